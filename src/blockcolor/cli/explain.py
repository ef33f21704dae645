"""Explains one shot: the faults that the decoder believes in, and where it went wrong if it did.

With no shots given, it finds a simulated shot that the decoder fails on.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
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
from blockcolor.files.folders import Folder
from blockcolor.files.models import read_dem
from blockcolor.files.output import check_not_an_input
from blockcolor.files.pictures import picture_format, save_picture
from blockcolor.files.recordings import batch_size_for, side_by_side
from blockcolor.files.shot_reading import Record
from blockcolor.model.dem import dem_from_circuit
from blockcolor.studies.intervals import FIRM_SPAN
from blockcolor.studies.rare.estimate import estimate_error_rate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_model_arguments(parser, required=False)
    parser.add_argument(
        "--experiment",
        type=Path,
        metavar="FOLDER",
        help="a folder with a circuit and its shots. --circuit or --dem replaces its circuit.",
    )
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
    folder = None if options.experiment is None else _folder(options, files)
    if options.dem is None and options.circuit is None:
        raise ValueError("Expected --circuit, --dem or --experiment.")
    if not (files or folder) and (options.shot is not None or options.obs_in is not None):
        raise ValueError("--shot and --obs_in need the shots, from --in or --measurements.")
    name, inputs = (folder.path, folder.inputs) if folder else (files and files[0], files)
    if options.out is not None:
        picture_format(options.out)
        check_not_an_input(options.out, [options.dem, options.circuit, options.obs_in, *inputs])
    if not isinstance(decoder := decoder_from(options), Decoder):
        raise ValueError(f"{options.decoder} cannot explain a shot. Use --decoder blockcolor.")
    if folder:
        number, events, flips = _chosen(decoder, _folder_shots(decoder, folder), name, options.shot)
    elif files:
        number, events, flips = _chosen(decoder, _file_shots(decoder, options), name, options.shot)
    else:
        number, events, flips = _simulated(decoder, options)
    with counting_from(number):
        explanation = decoder.explain(events, flips if len(flips) else None)
    print(f"Shot {number} of {name}" if name else "A simulated shot that fails")
    print(explanation)
    if options.out is not None:
        save_picture(explanation.draw, options.out)
        print(f"\nWrote {options.out}")


def _folder(options: argparse.Namespace, files: list[str]) -> Folder:
    """Also makes its circuit the model, if the options name no other."""
    if files or options.obs_in is not None:
        raise ValueError("--experiment takes its shots from the folder, so name no other files.")
    folder = Folder(options.experiment)
    folder.check_no_lost_flags("An explanation")
    if options.dem is None and options.circuit is None:
        if not dem_from_circuit(folder.circuit).num_errors:
            raise ValueError(
                f"The circuit in {folder.path} has no noise. Run `blockcolor fit --experiment` on "
                "it, and add --circuit fit/fitted.stim."
            )
        options.circuit = folder.circuit_path
    return folder


def _simulated(decoder: Decoder, options: argparse.Namespace) -> tuple[int, Bits, Bits]:
    model = read_dem(options.dem) if decoder._circuit is None else decoder._circuit
    # A limit on decodes makes the seed fix the shot.
    limits: dict[str, Any] = {"max_decodes": 1_000_000, "max_seconds": 120, "span": FIRM_SPAN}
    found = estimate_error_rate(model, options.decoder, seed=options.seed, **limits)
    if not len(found.events):
        raise ValueError(f"No failure was found to explain, since {found.reason}.")
    return 0, found.events[0], found.flips[0]


def _folder_shots(decoder: Decoder, folder: Folder) -> Iterator[tuple[Bits, ...]]:
    given, own = (
        f"{each.num_detectors} detectors and {each.num_observables} observables"
        for each in (decoder, folder.circuit)
    )
    if given != own:
        raise ValueError(f"The model has {given}, but the circuit in {folder.path} has {own}.")
    return folder.shots()


def _file_shots(decoder: Decoder, options: argparse.Namespace) -> Iterator[tuple[Bits, ...]]:
    record = Record(decoder.num_detectors, decoder.num_observables)
    batches: Iterator[Bits] = map(np.hstack, shot_batches(options, record, decoder._circuit))
    streams = [(options.shots or options.measurements, batches)]
    if options.obs_in is not None:
        file, size = shot_file(options.obs_in, options.obs_in_format), batch_size_for(record.width)
        streams.append((file.name, file.batches(record._replace(bits=0), size)))
    for shots, *given in side_by_side(*streams):
        yield shots[:, : record.bits], given[0] if given else shots[:, record.bits :]


def _chosen(
    decoder: Decoder, batches: Iterator[tuple[Bits, ...]], name: object, shot: int | None
) -> tuple[int, Bits, Bits]:
    done = 0
    for events, flips in batches:
        rows = np.flatnonzero(done + np.arange(len(events)) == (shot or 0))
        if shot is None and flips.size:
            with counting_from(done):
                rows = np.flatnonzero((decoder.decode_batch(events) != flips).any(axis=1))
        if len(rows):
            return done + int(rows[0]), events[rows[0]], flips[rows[0]]
        done += len(events)
    if shot is None and done:
        raise ValueError(f"None of the {done} shots of {name} fails. Choose one with --shot.")
    raise ValueError(f"{name} holds only {done} shots, so it has no shot {shot or 0}.")
