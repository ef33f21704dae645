"""Predicts each shot's observable flips from its detection events, or from its raw measurements."""

import argparse
import contextlib
import os

from blockcolor.cli.decoding import (
    add_decoding_arguments,
    checked_inputs,
    decoded_batches,
    decoder_from,
)
from blockcolor.decoders.default import Decoder
from blockcolor.files.output import check_not_an_input, replacing
from blockcolor.files.shot_writing import WRITERS
from blockcolor.model.problem import Seek


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_decoding_arguments(parser, in_format="b8")
    parser.add_argument("--out_format", choices=list(WRITERS), default="01", help="default: 01")
    parser.add_argument(
        "--gaps_out",
        metavar="FILE",
        help="a line for each shot with its gap: it is wrong with probability 1 / (1 + e^gap)",
    )


def run(options: argparse.Namespace) -> None:
    inputs = checked_inputs(options)
    outputs = [each for each in (options.out, options.gaps_out) if each is not None]
    for path in outputs:
        check_not_an_input(path, inputs)
    if len(set(map(os.path.realpath, outputs))) < len(outputs):
        raise ValueError("--out and --gaps_out name the same file.")
    decoder, has_gaps = decoder_from(options), options.gaps_out is not None
    if has_gaps and not isinstance(decoder, Decoder):
        raise ValueError(f"{options.decoder} gives no gaps. Use --decoder blockcolor.")
    with (
        replacing(options.out) as out,
        replacing(options.gaps_out) if has_gaps else contextlib.nullcontext() as gaps,
    ):
        seek = Seek.CLOSEST_RIVAL if has_gaps else Seek.NOTHING
        for found, _ in decoded_batches(decoder, options, seek):
            out.write(WRITERS[options.out_format](found.predictions))
            out.flush()
            if gaps is not None:
                gaps.write("".join(f"{gap:.6g}\n" for gap in found.gaps).encode())
