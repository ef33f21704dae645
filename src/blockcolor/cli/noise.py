"""Adds noise to a noiseless Stim circuit, whose layers are separated by TICK."""

import argparse

from blockcolor.cli.noise_options import add_noise_arguments, chosen_noise
from blockcolor.codes.noise_model import PRESETS
from blockcolor.codes.noise_pass import add_noise
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--circuit", "--in", required=True, metavar="FILE", help="the noiseless circuit"
    )
    add_noise_arguments(parser, PRESETS, required=True)
    parser.add_argument(
        "--error_rates",
        "--error_rate",
        "-p",
        type=float,
        nargs=1,
        metavar="P",
        help="the probability that a two-qubit gate fails",
    )
    parser.add_argument(
        "--noiseless_qubits",
        type=int,
        nargs="+",
        default=(),
        metavar="Q",
        help="qubits that get no noise, as an operation does if it is tagged [noiseless]",
    )
    parser.add_argument("--out", metavar="FILE", help="default: standard output")


def run(options: argparse.Namespace) -> None:
    check_not_an_input(options.out, [options.circuit, options.noise_file])
    chosen = chosen_noise(options)
    (p,) = chosen.error_rates(options.error_rates)
    circuit = read_circuit(options.circuit)
    noisy = add_noise(circuit, chosen.noise, p, noiseless_qubits=options.noiseless_qubits)
    with replacing(options.out) as out:
        out.write(f"{noisy}\n".encode())
