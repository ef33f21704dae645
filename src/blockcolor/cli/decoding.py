"""What the commands that decode share: a decoder, and a stream of decoded batches."""

import argparse
import os
import sys
from collections.abc import Iterator

import numpy as np

from blockcolor.arrays import Bits
from blockcolor.cli.flag_types import positive_integer
from blockcolor.cli.shot_options import (
    add_input_format,
    add_shot_arguments,
    checked_shot_paths,
    shot_batches,
    shot_file,
)
from blockcolor.decoders.base import BaseDecoder, Call, Decoded
from blockcolor.decoders.peer_calls import check_correlations
from blockcolor.decoders.shots import counting_from
from blockcolor.files.models import read_circuit, read_dem
from blockcolor.files.recordings import batch_size_for, lost_record, side_by_side
from blockcolor.files.shot_reading import Record
from blockcolor.model.dem import dem_from_circuit
from blockcolor.model.problem import Seek
from blockcolor.sinter_plugin import SamplingDecoder, sinter_decoders
from blockcolor.studies.calibration.firing import FiringWatch


def add_model_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    model = parser.add_mutually_exclusive_group(required=required)
    model.add_argument("--dem", metavar="FILE", help="the detector error model")
    model.add_argument("--circuit", metavar="FILE", help="a Stim circuit to take the model from")
    parser.add_argument(
        "--decoder",
        choices=[
            k for k, each in sinter_decoders().items() if not isinstance(each, SamplingDecoder)
        ],
        default="blockcolor",
        help="default: %(default)s",
    )


def add_decoding_arguments(parser: argparse.ArgumentParser, *, in_format: str) -> None:
    add_model_arguments(parser)
    add_shot_arguments(parser, in_format=in_format, otherwise="standard input")
    parser.add_argument(
        "--lost", metavar="FILE", help="a bit for each measurement: 1 where its atom was missing"
    )
    add_input_format(parser, "--lost_format", in_format)
    parser.add_argument(
        "--enable_correlations",
        action="store_true",
        help="PyMatching's flag: the default decoder always uses correlations",
    )
    parser.add_argument(
        "--threads", type=positive_integer, default=1, metavar="N", help="default: %(default)s"
    )
    parser.add_argument(
        "--skip_unexplained",
        action="store_true",
        help="predict no flip for a shot that no errors explain, and count such shots",
    )
    parser.add_argument("--out", metavar="FILE", help="default: standard output")


def checked_inputs(options: argparse.Namespace) -> list[str]:
    """The files that decoding reads. Flags that do not go together fail before the slow part."""
    if options.lost is not None:
        if options.circuit is None:
            raise ValueError("--lost needs --circuit, which says what each lost atom missed.")
        os.stat(options.lost)
    return [options.dem, options.circuit, options.lost, *checked_shot_paths(options)]


def decoder_from(options: argparse.Namespace) -> BaseDecoder:
    circuit = None if options.circuit is None else read_circuit(options.circuit)
    dem = read_dem(options.dem) if circuit is None else dem_from_circuit(circuit)
    decoder: BaseDecoder = sinter_decoders()[options.decoder].decoder_for_dem(dem)
    decoder._circuit = circuit
    check_correlations(decoder, options.enable_correlations or None)
    return decoder


def decoded_batches(
    decoder: BaseDecoder, options: argparse.Namespace, seek: Seek = Seek.NOTHING
) -> Iterator[tuple[Decoded, Bits]]:
    """What each batch decodes to, and any true flips that came with it."""
    call = Call(threads=options.threads, skip_unexplained=options.skip_unexplained, seek=seek)
    watch = FiringWatch(decoder._model, options.shots or options.measurements or "the shots")
    done = skipped = 0
    if options.lost is None:
        decoder._warn_if_lossy()
    for events, flips, lost in _with_lost_flags(decoder, options):
        with counting_from(done):
            found = decoder._decode(events, call._replace(lost=lost))
        # Loss fires detectors that the model knows nothing of.
        if lost is None and not decoder._has_loss:
            watch.add(events)
        done, skipped = done + len(events), skipped + int(found.is_skipped.sum())
        yield found, flips
    watch.warn()
    if options.skip_unexplained:
        print(f"blockcolor: Skipped {skipped} of {done} shots as unexplained.", file=sys.stderr)


def _with_lost_flags(
    decoder: BaseDecoder, options: argparse.Namespace
) -> Iterator[tuple[Bits, Bits, Bits | None]]:
    record = Record(decoder.num_detectors, decoder.num_observables)
    batches = shot_batches(options, record, decoder._circuit, options.threads)
    if options.lost is None:
        yield from ((events, flips, None) for events, flips in batches)
        return
    size = options.threads * batch_size_for(record.width)
    flags = shot_file(options.lost, options.lost_format).batches(
        lost_record(decoder._circuit), size
    )
    name = options.shots or options.measurements or "standard input"
    for shots, lost in side_by_side((name, map(np.hstack, batches)), (options.lost, flags)):
        yield shots[:, : record.bits], shots[:, record.bits :], lost
