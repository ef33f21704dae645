"""Measures decoders' logical error rates, and writes sinter's CSV and a plot.

It also gives errors per round and Lambda, for sampled circuits and for a device's recorded shots.
With no options it runs a short demonstration. Run the same command again to resume.
"""

import argparse
import contextlib
import math
import os
import sys
from pathlib import Path
from typing import Any

import sinter
import stim

from blockcolor.cli.circuit_options import (
    add_circuit_arguments,
    refuse_circuit_arguments,
    swept_circuits,
)
from blockcolor.cli.flag_types import add_processes_argument, number_above, positive_integer
from blockcolor.files.folders import Folder
from blockcolor.files.models import read_circuit
from blockcolor.peers import decoder_named
from blockcolor.studies.comparison.batches import Limits
from blockcolor.studies.comparison.cluster import collect_on_cluster
from blockcolor.studies.comparison.ledger import Ledger
from blockcolor.studies.comparison.local import collect_locally, usable_cores
from blockcolor.studies.comparison.plot import save_plot
from blockcolor.studies.comparison.rare_ledger import RareLedger
from blockcolor.studies.comparison.rare_plot import save_rare_plot
from blockcolor.studies.comparison.recorded import Feed, RecordedLedger, feeds_for
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.comparison.summary_file import write_summary
from blockcolor.studies.comparison.table import table_of, table_of_estimates, tables_of_scalings
from blockcolor.studies.comparison.tasks import metadata_of, tasks_for
from blockcolor.studies.rare.arguments import DEFAULT_SECONDS
from blockcolor.studies.rare.campaign import Goal
from blockcolor.studies.rare.estimate import DEFAULT_SPAN
from blockcolor.studies.rare.work import Work

DEFAULT_LIMITS = Limits(max_shots=100_000, max_errors=500)
DEFAULT_DECODERS = ["blockcolor", "restriction"]


class _Unstated(int):
    """A flag's default, as opposed to the same number given by the user."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "--circuits", nargs="+", metavar="FILE", help="Stim circuits, in place of generated ones"
    )
    source.add_argument(
        "--experiments",
        nargs="+",
        type=Path,
        metavar="FOLDER",
        help="folders that each hold a circuit and its recorded shots",
    )
    parser.add_argument(
        "--fit",
        action="store_true",
        help="decode each half of an experiment's shots with noise fitted to the other half",
    )
    parser.add_argument(
        "--target",
        type=number_above(0),
        metavar="RATE",
        help="extrapolate to the distance and the qubits that reach this error per round",
    )
    parser.add_argument(
        "--decoders",
        nargs="+",
        metavar="NAME",
        default=DEFAULT_DECODERS,
        help="blockcolor's or sinter's, chromobius or tesseract "
        "(default: blockcolor restriction, or blockcolor alone for experiments)",
    )
    for name, default in DEFAULT_LIMITS._asdict().items():
        parser.add_argument(
            f"--{name}",
            type=positive_integer,
            default=_Unstated(default),
            metavar="N",
            help="for each circuit and decoder (default: %(default)s, or all recorded shots)",
        )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="for plot.png, summary.csv, and stats.csv or estimates.jsonl (default: %(default)s)",
    )
    place = parser.add_mutually_exclusive_group()
    add_processes_argument(place)
    place.add_argument("--dask", metavar="ADDRESS", help="run on this dask.distributed scheduler")
    rare = parser.add_argument_group("error rates too small to sample")
    rare.add_argument("--rare", action="store_true", help="estimate rates by splitting")
    rare.add_argument(
        "--max_seconds",
        type=number_above(0),
        metavar="S",
        help=f"for each circuit and decoder, summed over workers (default: {DEFAULT_SECONDS})",
    )
    rare.add_argument(
        "--span",
        type=number_above(1),
        metavar="X",
        help=f"stop once an interval's ends are within this factor (default: {DEFAULT_SPAN})",
    )
    add_circuit_arguments(parser, required=False)


def run(options: argparse.Namespace) -> None:
    limits = Limits(options.max_shots, options.max_errors)
    if options.rare and limits != DEFAULT_LIMITS:
        raise ValueError("--rare stops at --max_seconds or --span, not at shots or errors.")
    if not options.rare and (options.max_seconds or options.span):
        raise ValueError("--max_seconds and --span are for --rare.")
    if options.fit and options.experiments is None:
        raise ValueError("--fit is for the recorded shots of --experiments.")
    if options.rare and options.experiments is not None:
        raise ValueError("--rare simulates its shots, so it cannot go with --experiments.")
    if options.target and options.target >= 1:
        raise ValueError(f"Expected --target to be a rate below 1, but got {options.target:g}.")
    for name in options.decoders:
        decoder_named(name)
    png, summary = options.out / "plot.png", options.out / "summary.csv"
    if options.rare:
        path, advice = options.out / "estimates.jsonl", "Raise --max_seconds to get an estimate."
        budget = Work(math.inf, options.max_seconds or DEFAULT_SECONDS)
        runs = RareLedger(path, _tasks(options), Goal(budget, options.span or DEFAULT_SPAN))
        _collect(runs, path, options)
        scalings = scalings_of(estimates := runs.results())
        save_rare_plot(estimates, png, scalings, options.target)
        table = table_of_estimates(estimates)
    else:
        path = options.out / "stats.csv"
        if options.experiments is None:
            counts, advice = (
                Ledger(path, _tasks(options), limits),
                "Raise --max_shots, or try --rare.",
            )
        else:
            limits = Limits(*(sys.maxsize if isinstance(n, _Unstated) else n for n in limits))
            counts, advice = RecordedLedger(path, _feeds(options), limits), "It needs more shots."
        _collect(counts, path, options)
        scalings = scalings_of(estimates := counts.estimates())
        save_plot(counts.results(), png, scalings, options.target)
        table = table_of(counts.results())
    write_summary(summary, estimates, scalings, options.target)
    tables = tables_of_scalings(scalings, options.target, advice)
    print(table, *tables, f"Wrote {path}, {summary} and {png}", sep="\n\n")


def _collect(ledger: Ledger | RareLedger, path: Path, options: argparse.Namespace) -> None:
    try:
        with contextlib.closing(ledger):
            if options.dask is None:
                collect_locally(ledger, options.processes or usable_cores())
            else:
                collect_on_cluster(ledger, options.dask)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. The same command resumes from {path}.") from None
    if not ledger.results():
        raise ValueError("Every decoder refused every circuit.")


def _feeds(options: argparse.Namespace) -> list[Feed]:
    refuse_circuit_arguments(options, beside="--experiments")
    # The restriction decoder takes only colour codes, and a device may run any code.
    decoders = options.decoders[: 1 if options.decoders is DEFAULT_DECODERS else None]
    paths = {each.resolve(): each for each in options.experiments}.values()
    # A pattern such as data/* also matches the files that lie beside the folders.
    folders = [Folder(each) for each in [p for p in paths if not p.is_file()] or paths]
    folders.sort(key=lambda each: [f"{each.metadata.get(key, '')!s:>9}" for key in "dr"])
    feeds, seen = [], list[dict[str, Any]]()
    for folder in folders:
        metadata = folder.metadata
        if metadata in seen:  # Another run of the same experiment.
            metadata = {**metadata, "folder": str(folder.path)}
        seen.append(metadata)
        feeds += feeds_for(folder, metadata, decoders, fit=options.fit)
    return feeds


def _tasks(options: argparse.Namespace) -> list[sinter.Task]:
    tasks, seen = [], []
    for path, circuit in _circuits(options).items():
        metadata = metadata_of(path)
        if metadata in seen:  # The same name in another folder.
            metadata = {**metadata, "folder": os.path.dirname(path)}
        seen.append(metadata)
        try:
            tasks += tasks_for(circuit, metadata, options.decoders)
        except ValueError as error:
            print(f"Skipping {path}: {str(error).splitlines()[0]}", file=sys.stderr)
    if not tasks:
        raise ValueError("None of the circuits can be decoded.")
    return tasks


def _circuits(options: argparse.Namespace) -> dict[str, stim.Circuit]:
    if options.circuits is not None:
        refuse_circuit_arguments(options, beside="--circuits")
        return {path: read_circuit(path) for path in options.circuits}
    return swept_circuits(options)
