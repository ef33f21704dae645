"""Measures decoders' logical error rates, and writes sinter's CSV and a plot.

With no options it runs a short demonstration. Run the same command again to resume.
"""

import argparse
import contextlib
import math
import os
import sys
from pathlib import Path

import sinter
import stim

from blockcolor.cli.circuit_options import (
    add_circuit_arguments,
    refuse_circuit_arguments,
    swept_circuits,
)
from blockcolor.cli.flag_types import number_above, positive_integer
from blockcolor.comparison.batches import Limits
from blockcolor.comparison.cluster import collect_on_cluster
from blockcolor.comparison.ledger import Ledger
from blockcolor.comparison.local import collect_locally
from blockcolor.comparison.plot import save_plot
from blockcolor.comparison.rare_ledger import RareLedger
from blockcolor.comparison.rare_plot import save_rare_plot
from blockcolor.comparison.table import table_of, table_of_estimates
from blockcolor.comparison.tasks import metadata_of, tasks_for
from blockcolor.files.models import read_circuit
from blockcolor.peers import decoder_named
from blockcolor.rare.arguments import DEFAULT_SECONDS
from blockcolor.rare.campaign import Goal
from blockcolor.rare.estimate import DEFAULT_SPAN
from blockcolor.rare.work import Work

DEFAULT_LIMITS = Limits(max_shots=100_000, max_errors=500)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--circuits", nargs="+", metavar="FILE", help="Stim circuits, in place of generated ones"
    )
    parser.add_argument(
        "--decoders",
        nargs="+",
        metavar="NAME",
        default=["blockcolor", "restriction"],
        help="blockcolor's or sinter's, chromobius or tesseract (default: blockcolor restriction)",
    )
    for name, default in DEFAULT_LIMITS._asdict().items():
        parser.add_argument(
            f"--{name}",
            type=positive_integer,
            default=default,
            metavar="N",
            help="for each circuit and decoder (default: %(default)s)",
        )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="for plot.png, and stats.csv or estimates.jsonl (default: %(default)s)",
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument(
        "--processes", type=positive_integer, metavar="N", help="default: one for each core"
    )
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
    tasks, png = _tasks(options), options.out / "plot.png"
    if options.rare:
        path = options.out / "estimates.jsonl"
        budget = Work(math.inf, options.max_seconds or DEFAULT_SECONDS)
        estimates = RareLedger(path, tasks, Goal(budget, options.span or DEFAULT_SPAN))
        _collect(estimates, path, options)
        save_rare_plot(results := estimates.results(), png)
        table = table_of_estimates(results)
    else:
        path = options.out / "stats.csv"
        counts = Ledger(path, tasks, limits)
        _collect(counts, path, options)
        save_plot(totals := counts.results(), png)
        table = table_of(totals)
    print(f"{table}\n\nWrote {path} and {png}")


def _collect(ledger: Ledger | RareLedger, path: Path, options: argparse.Namespace) -> None:
    try:
        with contextlib.closing(ledger):
            if options.dask is None:
                collect_locally(ledger, options.processes or _usable_cores())
            else:
                collect_on_cluster(ledger, options.dask)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Interrupted. The same command resumes from {path}.") from None
    if not ledger.results():
        raise ValueError("Every decoder refused every circuit.")


def _tasks(options: argparse.Namespace) -> list[sinter.Task]:
    for name in options.decoders:
        decoder_named(name)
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


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
