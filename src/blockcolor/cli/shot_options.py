"""The flags that name a model and its shots, which several commands share."""

import argparse
import contextlib
import os
from collections.abc import Iterator

import stim
from tqdm import tqdm

from blockcolor.arrays import Bits
from blockcolor.cli.flag_types import Unstated, unstated
from blockcolor.files.recordings import ShotFile, batch_size_for, converted
from blockcolor.files.shot_reading import READERS, Record
from blockcolor.files.source import Source


def add_shot_arguments(parser: argparse.ArgumentParser, *, in_format: str, otherwise: str) -> None:
    shots = parser.add_mutually_exclusive_group()
    shots.add_argument(
        "--in", dest="shots", metavar="FILE", help=f"detection events (default: {otherwise})"
    )
    shots.add_argument("--measurements", metavar="FILE", help="raw results, in place of --in")
    add_input_format(parser, "--in_format", in_format)
    parser.add_argument(
        "--in_includes_appended_observables",
        action="store_true",
        help="each shot's detectors are followed by its observables",
    )
    parser.add_argument("--sweep", metavar="FILE", help="the sweep bits of --measurements")
    add_input_format(parser, "--sweep_format", in_format)


def add_input_format(parser: argparse.ArgumentParser, flag: str, default: str) -> None:
    told = "default: the file's extension, or else %(default)s"
    parser.add_argument(flag, choices=list(READERS), default=unstated(default), help=told)


def shot_file(path: str | None, shot_format: str) -> ShotFile:
    return ShotFile(path, shot_format, is_stated=not isinstance(shot_format, Unstated))


def checked_shot_paths(options: argparse.Namespace) -> list[str]:
    """A large model takes a while to prepare, so a mistyped name should fail before that."""
    if options.measurements is None and options.sweep is not None:
        raise ValueError("--sweep is for --measurements. Detection events allow for it already.")
    if options.measurements is not None and options.circuit is None:
        raise ValueError("--measurements needs --circuit, which says how they make up detectors.")
    if options.measurements is not None and options.in_includes_appended_observables:
        raise ValueError("--measurements give the observables, so none are appended to them.")
    paths = [each for each in (options.shots, options.measurements, options.sweep) if each]
    for path in paths:
        os.stat(path)
    return paths


def shot_batches(
    options: argparse.Namespace, record: Record, circuit: stim.Circuit | None, threads: int = 1
) -> Iterator[tuple[Bits, Bits]]:
    """Detection events, and their true flips. Those have no columns if the file lacks them."""
    size, sources = threads * batch_size_for(record.width), list[Source]()
    if circuit is not None and options.measurements is not None:
        sweep = options.sweep and shot_file(options.sweep, options.sweep_format)
        results = shot_file(options.measurements, options.in_format)
        batches = converted(circuit, results, sweep, size, sources.append)
    else:
        record = record._replace(measurements=circuit.num_measurements if circuit else None)
        file = shot_file(options.shots, options.in_format)
        is_appended = options.in_includes_appended_observables
        rows = file.batches(record, size, sources.append, has_observables=is_appended)
        batches = ((each[:, : record.bits], each[:, record.bits :]) for each in rows)
    bar = None
    with contextlib.ExitStack() as bars:
        for events, flips in batches:
            (source,) = sources
            if bar is None:  # `disable=None` shows it only on a terminal.
                style = {"unit": "B" if source.size else " shots", "unit_scale": True}
                bar = bars.enter_context(
                    tqdm(total=source.size, disable=None, leave=False, **style)
                )
            yield events, flips
            bar.update(source.consumed - bar.n if source.size else len(events))
