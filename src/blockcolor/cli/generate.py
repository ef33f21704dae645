"""Writes colour-code memories or computations, one for each distance and error rate."""

import argparse
import itertools
from pathlib import Path

import stim

from blockcolor.cli.circuit_options import add_circuit_arguments, generated_circuits
from blockcolor.cli.noise_options import chosen_noise
from blockcolor.codes.transversal import computation_name, transversal_circuit
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, replacing


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_circuit_arguments(parser, required=True)
    parser.add_argument(
        "--logic", type=Path, metavar="FILE", help="Stim gates on logical qubits, not a memory"
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--out", metavar="FILE", help="for one circuit (default: standard output)")
    place.add_argument(
        "--out_dir",
        type=Path,
        metavar="DIR",
        help="a folder for the circuits, named for sinter's --metadata_func auto",
    )


def run(options: argparse.Namespace) -> None:
    check_not_an_input(options.out, [options.logic, options.noise_file])
    circuits = generated_circuits(options) if options.logic is None else _computations(options)
    if options.out_dir is not None:
        options.out_dir.mkdir(parents=True, exist_ok=True)
    elif len(circuits) > 1:
        raise ValueError(f"These options make {len(circuits)} circuits, so give --out_dir.")
    for name, circuit in circuits.items():
        with replacing(options.out if options.out_dir is None else options.out_dir / name) as out:
            out.write(f"{circuit}\n".encode())


def _computations(options: argparse.Namespace) -> dict[str, stim.Circuit]:
    implied = {"code": "666", "circuit": "superdense", "rounds": None, "basis": None}
    for flag, value in implied.items():
        if (given := getattr(options, flag)) not in (None, value):
            raise ValueError(f"--{flag} {given} is for memories, so not with --logic.")
    logic, chosen, circuits = read_circuit(options.logic), chosen_noise(options), {}
    for distance, p in itertools.product(
        options.distances, chosen.error_rates(options.error_rates)
    ):
        settings = {"distance": distance, "p": p, "gates": options.gates}
        name = computation_name(options.logic.stem, noise=chosen.name, **settings)
        circuits[name] = transversal_circuit(logic, noise=chosen.noise, **settings)
    return circuits
