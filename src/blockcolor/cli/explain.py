"""Explains one shot: the faults that the decoder believes in, and where it went wrong if it did.

With no shots given, it finds a simulated shot that the decoder fails on.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np

from blockcolor.arrays import Bits
from blockcolor.cli.decoding import add_model_arguments, decoder_from
from blockcolor.cli.flag_types import whole_number
from blockcolor.cli.shot_options import (
    add_input_format,
    add_shot_arguments,
    checked_shot_paths,
    shot_batches,
    shot_file,
)
from blockcolor.decoders.default import Decoder
from blockcolor.decoders.shots import counting_from
from blockcolor.files.models import read_dem
from blockcolor.files.output import check_not_an_input
from blockcolor.files.pictures import picture_format, save_picture
from blockcolor.files.recordings import batch_size_for, side_by_side
from blockcolor.files.shot_reading import Record
from blockcolor.studies.intervals import FIRM_SPAN
from blockcolor.studies.rare.estimate import estimate_error_rate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser)
    add_shot_arguments(parser, in_format="01", otherwise="a simulated failure")
    parser.add_argument("--obs_in", metavar="FILE", help="each shot's true observable flips")
    add_input_format(parser, "--obs_in_format", "01")
    parser.add_argument(
        "--shot",
        type=whole_number,
        metavar="N",
        help="counting from 0 (default: the first that fails, if the true flips are known)",
    )
    parser.add_argument("--seed", type=whole_number, metavar="N", help="for a simulated failure")
    parser.add_argument("--out", metavar="FILE", help="a picture: .png, .pdf or .svg")
    parser.set_defaults(enable_correlations=False)


def run(options: argparse.Namespace) -> None:
    files = checked_shot_paths(options)
    if not files and (options.shot is not None or options.obs_in is not None):
        raise ValueError("--shot and --obs_in need the shots, from --in or --measurements.")
    if options.out is not None:
        picture_format(options.out)
        check_not_an_input(options.out, [options.dem, options.circuit, options.obs_in, *files])
    if not isinstance(decoder := decoder_from(options), Decoder):
        raise ValueError(f"{options.decoder} cannot explain a shot. Use --decoder blockcolor.")
    number, events, flips = (_recorded if files else _simulated)(decoder, options)
    with counting_from(number):
        explanation = decoder.explain(events, flips if len(flips) else None)
    print(f"Shot {number} of {files[0]}" if files else "A simulated shot that fails")
    print(explanation)
    if options.out is not None:
        save_picture(explanation.draw, options.out)
        print(f"\nWrote {options.out}")


def _simulated(decoder: Decoder, options: argparse.Namespace) -> tuple[int, Bits, Bits]:
    model = read_dem(options.dem) if decoder._circuit is None else decoder._circuit
    # A limit on decodes makes the seed fix the shot.
    limits: dict[str, Any] = {"max_decodes": 1_000_000, "max_seconds": 120, "span": FIRM_SPAN}
    found = estimate_error_rate(model, options.decoder, seed=options.seed, **limits)
    if not len(found.events):
        raise ValueError(f"No failure was found to explain, since {found.reason}.")
    return 0, found.events[0], found.flips[0]


def _recorded(decoder: Decoder, options: argparse.Namespace) -> tuple[int, Bits, Bits]:
    record, done = Record(decoder.num_detectors, decoder.num_observables), 0
    name = options.shots or options.measurements
    batches: Iterator[Bits] = map(np.hstack, shot_batches(options, record, decoder._circuit))
    streams = [(name, batches)]
    if options.obs_in is not None:
        file, size = shot_file(options.obs_in, options.obs_in_format), batch_size_for(record.width)
        streams.append((file.name, file.batches(record._replace(bits=0), size)))
    for shots, *given in side_by_side(*streams):
        events, flips = shots[:, : record.bits], given[0] if given else shots[:, record.bits :]
        rows = np.flatnonzero(done + np.arange(len(events)) == (options.shot or 0))
        if options.shot is None and flips.size:
            with counting_from(done):
                rows = np.flatnonzero((decoder.decode_batch(events) != flips).any(axis=1))
        if len(rows):
            return done + int(rows[0]), events[rows[0]], flips[rows[0]]
        done += len(events)
    if options.shot is None and done:
        raise ValueError(f"None of the {done} shots of {name} fails. Choose one with --shot.")
    raise ValueError(f"{name} holds only {done} shots, so it has no shot {options.shot or 0}.")
