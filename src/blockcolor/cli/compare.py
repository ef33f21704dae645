"""Measures decoders' logical error rates, and writes sinter's CSV and a plot.

It also gives errors per round and Lambda, for sampled circuits and for a device's recorded shots.
With no options it runs a short demonstration. Run the same command again to resume.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

from blockcolor.cli.circuit_options import (
    add_circuit_arguments,
    refuse_circuit_arguments,
    swept_circuits,
)
from blockcolor.cli.flag_types import (
    Unstated,
    add_processes_argument,
    number_above,
    positive_integer,
    unstated,
)
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input
from blockcolor.peers import decoder_named
from blockcolor.studies.comparison.comparing import compare
from blockcolor.studies.comparison.estimated import Estimated
from blockcolor.studies.comparison.recorded import recorded_in
from blockcolor.studies.comparison.sampled import Limits, Sampled
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.table import tables_of
from blockcolor.studies.comparison.tasks import Measurement, tasks_of
from blockcolor.studies.rare.arguments import DEFAULT_SECONDS
from blockcolor.studies.rare.campaign import Goal
from blockcolor.studies.rare.estimate import DEFAULT_SPAN
from blockcolor.studies.rare.work import Work

DEFAULT_LIMITS = Limits(max_shots=100_000, max_errors=500)
DEFAULT_DECODERS = ["blockcolor", "restriction"]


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
        default=unstated(DEFAULT_DECODERS),
        help="blockcolor's or sinter's, chromobius or tesseract "
        "(default: blockcolor restriction, or blockcolor alone for experiments)",
    )
    for name, default in DEFAULT_LIMITS._asdict().items():
        parser.add_argument(
            f"--{name}",
            type=positive_integer,
            default=unstated(default),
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
    _check(options)
    store = Store(options.out)
    for path in (store.summary_path, store.plot_path):
        check_not_an_input(path, [*(options.circuits or ()), options.noise_file])
    measurements = _measurements(options, store)
    figures = compare(
        measurements, store, target=options.target, processes=options.processes, dask=options.dask
    )
    wrote = f"Wrote {measurements[0].path}, {store.summary_path} and {store.plot_path}"
    print(*tables_of(figures), wrote, sep="\n\n")


def _check(options: argparse.Namespace) -> None:
    if options.rare and (options.max_shots, options.max_errors) != DEFAULT_LIMITS:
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


def _measurements(options: argparse.Namespace, store: Store) -> Sequence[Measurement]:
    limits, decoders = Limits(options.max_shots, options.max_errors), options.decoders
    if options.experiments is not None:
        refuse_circuit_arguments(options, beside="--experiments")
        limits = Limits(*(sys.maxsize if isinstance(n, Unstated) else n for n in limits))
        # The restriction decoder takes only colour codes, and a device may run any code.
        decoders = DEFAULT_DECODERS[:1] if isinstance(decoders, Unstated) else decoders
        return recorded_in(options.experiments, decoders, store, limits, fit=options.fit)
    if options.circuits is not None:
        refuse_circuit_arguments(options, beside="--circuits")
        tasks = tasks_of({path: read_circuit(path) for path in options.circuits}, decoders)
    else:
        tasks = tasks_of(swept_circuits(options), decoders)
    if options.rare:
        budget = Work(math.inf, options.max_seconds or DEFAULT_SECONDS)
        goal = Goal(budget, options.span or DEFAULT_SPAN)
        return [Estimated(task, store, goal) for task in tasks]
    return [Sampled(task, store, limits) for task in tasks]
