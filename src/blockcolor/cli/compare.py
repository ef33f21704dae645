"""Measures decoders' logical error rates, and writes sinter's CSV and plots.

It also gives errors per round, Lambda, thresholds, footprints and errors against discards, for
sampled circuits and for a device's recorded shots. With no options it runs a short demonstration.
Run the same command again to resume.
"""

import argparse
import math
import sys
from collections.abc import Sequence
from pathlib import Path

import sinter

from blockcolor.cli.circuit_options import (
    add_circuit_arguments,
    refuse_circuit_arguments,
    swept_circuits,
)
from blockcolor.cli.collect_options import (
    add_collect_arguments,
    chosen_postselection,
    custom_decoders,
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
from blockcolor.files.tables import paragraph
from blockcolor.peers import decoders_named, with_gaps
from blockcolor.sinter_plugin import GapCounter
from blockcolor.studies.comparison.comparing import check_target, finished
from blockcolor.studies.comparison.estimated import Estimated
from blockcolor.studies.comparison.recorded import recorded_in
from blockcolor.studies.comparison.sampled import DEFAULT_LIMITS, Limits, Sampled
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement, tasks_of
from blockcolor.studies.rare.arguments import DEFAULT_SECONDS
from blockcolor.studies.rare.campaign import Goal
from blockcolor.studies.rare.estimate import DEFAULT_SPAN
from blockcolor.studies.rare.work import Work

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
        "--gaps",
        action="store_true",
        help="count blockcolor's shots by gap, for the curve of errors against discards",
    )
    parser.add_argument(
        "--decoders",
        nargs="+",
        metavar="NAME",
        default=unstated(DEFAULT_DECODERS),
        help="blockcolor's, sinter's or your own, chromobius, tesseract or one of its presets "
        "(default: blockcolor restriction, or blockcolor alone for --experiments and --gaps)",
    )
    for name in ("max_shots", "max_errors"):
        parser.add_argument(
            f"--{name}",
            type=positive_integer,
            default=unstated(getattr(DEFAULT_LIMITS, name)),
            metavar="N",
            help="for each circuit and decoder (default: %(default)s, or all recorded shots)",
        )
    parser.add_argument(
        "--max_seconds",
        type=number_above(0),
        metavar="S",
        help="for each circuit and decoder, summed over workers "
        f"(default: no limit, or {DEFAULT_SECONDS} for --rare)",
    )
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="for the plots, summary.csv, and stats.csv or estimates.jsonl (default: %(default)s)",
    )
    place = parser.add_mutually_exclusive_group()
    add_processes_argument(place)
    place.add_argument("--dask", metavar="ADDRESS", help="run on this dask.distributed scheduler")
    rare = parser.add_argument_group("error rates too small to sample")
    rare.add_argument("--rare", action="store_true", help="estimate rates by splitting")
    rare.add_argument(
        "--span",
        type=number_above(1),
        metavar="X",
        help=f"stop once an interval's ends are within this factor (default: {DEFAULT_SPAN})",
    )
    add_collect_arguments(parser)
    add_circuit_arguments(parser, required=False)


def run(options: argparse.Namespace) -> None:
    _check(options)
    store = Store(options.out)
    for path in (store.summary_path, store.gaps_path, store.plot_path):
        check_not_an_input(path, [*(options.circuits or ()), options.noise_file])
    measurements = _measurements(options, store)
    place = {"processes": options.processes, "dask": options.dask}
    try:
        found = finished(measurements, target=options.target, **place)
    except KeyboardInterrupt:
        path = measurements[0].path
        raise KeyboardInterrupt(f"Interrupted. The same command resumes from {path}.") from None
    *names, last = (each.name for each in (measurements[0].path, *found._save(store)))
    print(found, paragraph(f"Wrote {', '.join(names)} and {last} in {options.out}"), sep="\n\n")


def _check(options: argparse.Namespace) -> None:
    if options.rare and Limits(options.max_shots, options.max_errors) != DEFAULT_LIMITS:
        raise ValueError("--rare stops at --max_seconds or --span, not at shots or errors.")
    if options.span and not options.rare:
        raise ValueError("--span is for --rare.")
    if options.fit and options.experiments is None:
        raise ValueError("--fit is for the recorded shots of --experiments.")
    if options.rare and options.experiments is not None:
        raise ValueError("--rare simulates its shots, so it cannot go with --experiments.")
    if options.rare and (options.gaps or chosen_postselection(options)):
        raise ValueError("--rare keeps every shot, so it cannot go with --gaps or postselection.")
    check_target(options.target)


def _decoders(options: argparse.Namespace) -> dict[str, sinter.Decoder]:
    names = options.decoders
    # The restriction decoder has no gaps and takes only colour codes, and a device may run any.
    if isinstance(names, Unstated) and (options.gaps or options.experiments is not None):
        names = DEFAULT_DECODERS[:1]
    decoders = decoders_named(names, custom_decoders(options))
    if options.gaps:
        decoders = with_gaps(decoders)
        if not any(isinstance(each, GapCounter) for each in decoders.values()):
            raise ValueError("--gaps needs a decoder that gives gaps, such as blockcolor.")
    return decoders


def _measurements(options: argparse.Namespace, store: Store) -> Sequence[Measurement]:
    decoders, postselection = _decoders(options), chosen_postselection(options)
    counts, seconds = (options.max_shots, options.max_errors), options.max_seconds or math.inf
    if options.experiments is not None:
        refuse_circuit_arguments(options, beside="--experiments")
        shots, errors = (sys.maxsize if isinstance(each, Unstated) else each for each in counts)
        limits, folders = Limits(shots, errors, seconds), options.experiments
        return recorded_in(
            folders, decoders, store, limits, fit=options.fit, postselection=postselection
        )
    if options.circuits is not None:
        refuse_circuit_arguments(options, beside="--circuits")
        circuits = {path: read_circuit(path) for path in options.circuits}
    else:
        circuits = swept_circuits(options)
    tasks = tasks_of(circuits, decoders, postselection)
    if options.rare:
        budget = Work(math.inf, options.max_seconds or DEFAULT_SECONDS)
        goal = Goal(budget, options.span or DEFAULT_SPAN)
        return [Estimated(task, store, goal) for task in tasks]
    return [Sampled(task, store, Limits(*counts, seconds)) for task in tasks]
