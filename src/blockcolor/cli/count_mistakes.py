"""Counts the shots in which any observable is mispredicted, and prints "mistakes / shots"."""

import argparse
import os
import shutil
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Future
from typing import IO

import numpy as np

from blockcolor.arrays import Bits
from blockcolor.cli.decoding import (
    add_decoding_arguments,
    checked_inputs,
    decoded_batches,
    decoder_from,
)
from blockcolor.cli.shot_options import add_input_format, shot_file
from blockcolor.decoders.base import BaseDecoder
from blockcolor.files.output import check_not_an_input, replacing
from blockcolor.files.recordings import batch_size_for, side_by_side
from blockcolor.files.shot_reading import Record, read_shots
from blockcolor.files.shot_writing import WRITERS
from blockcolor.files.source import Source, opened


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_decoding_arguments(parser, in_format="01")
    parser.add_argument("--obs_in", metavar="FILE", help="each shot's true observable flips")
    add_input_format(parser, "--obs_in_format", "01")
    parser.add_argument("--time", action="store_true", help="print the time to standard error")


def run(options: argparse.Namespace) -> None:
    if not (options.obs_in or options.in_includes_appended_observables or options.measurements):
        raise ValueError("Give the true flips with --obs_in or --in_includes_appended_observables.")
    inputs = [options.obs_in, *checked_inputs(options)]
    check_not_an_input(options.out, inputs)
    is_piped = options.obs_in is not None and stat.S_ISFIFO(os.stat(options.obs_in).st_mode)
    decoder = decoder_from(options)
    if options.obs_in is None:
        batches = decoded_batches(decoder, options)
        pairs: Iterator[tuple[Bits, ...]] = ((found.predictions, flips) for found, flips in batches)
    else:
        pairs = (_paired_with_pipe if is_piped else _paired_with_file)(decoder, options)

    mistakes = shots = 0
    start = time.perf_counter()
    with replacing(options.out) as out:
        for predictions, flips in pairs:
            mistakes += int(np.count_nonzero((predictions != flips).any(axis=1)))
            shots += len(flips)
        out.write(f"{mistakes} / {shots}\n".encode())
    if options.time:
        microseconds = 1e6 * (time.perf_counter() - start)
        print(f"Total decoding time: {microseconds:.0f}us", file=sys.stderr)
        print(f"Decoding time per shot: {microseconds / max(shots, 1):g}us", file=sys.stderr)


def _paired_with_file(
    decoder: BaseDecoder, options: argparse.Namespace
) -> Iterator[tuple[Bits, ...]]:
    with opened(options.obs_in) as source:
        predictions = (found.predictions for found, _ in decoded_batches(decoder, options))
        yield from _paired(predictions, source, decoder, options)


def _paired_with_pipe(
    decoder: BaseDecoder, options: argparse.Namespace
) -> Iterator[tuple[Bits, ...]]:
    """Both streams go to disk first: one program may be filling both pipes, in any order."""
    with tempfile.TemporaryFile() as flips, tempfile.TemporaryFile() as predictions:
        copied: Future[None] = Future()
        threading.Thread(target=_copy, args=(options.obs_in, flips, copied), daemon=True).start()
        for found, _ in decoded_batches(decoder, options):
            predictions.write(WRITERS["01"](found.predictions))
        copied.result()
        flips.seek(0)
        predictions.seek(0)
        batches = _flips_in(Source(predictions, "the predictions"), "01", decoder, options.threads)
        yield from _paired(batches, Source(flips, options.obs_in), decoder, options)


def _copy(path: str, target: IO[bytes], copied: Future[None]) -> None:
    try:
        with open(path, "rb") as pipe:
            shutil.copyfileobj(pipe, target)
    except (OSError, ValueError) as error:  # The second, if decoding failed and closed the target.
        copied.set_exception(error)
    else:
        copied.set_result(None)


def _flips_in(
    source: Source, shot_format: str, decoder: BaseDecoder, threads: int
) -> Iterator[Bits]:
    size = threads * batch_size_for(decoder.num_detectors + decoder.num_observables)
    return read_shots(source, shot_format, Record(0, decoder.num_observables), size)


def _paired(
    predictions: Iterator[Bits], source: Source, decoder: BaseDecoder, options: argparse.Namespace
) -> Iterator[tuple[Bits, ...]]:
    shot_format = shot_file(options.obs_in, options.obs_in_format).format_of(source)
    flips = _flips_in(source, shot_format, decoder, options.threads)
    shots = options.shots or options.measurements or "standard input"
    return side_by_side((shots, predictions), (source.name, flips))
