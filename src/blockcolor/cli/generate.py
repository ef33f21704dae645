"""Writes memories or computations, one for each combination of the flags' values."""

import argparse
import io
import itertools
from pathlib import Path

import stim

from blockcolor.cli.circuit_options import add_circuit_arguments, generated_circuits
from blockcolor.cli.noise_options import chosen_noise
from blockcolor.codes.computation import chip_for, computation_name, logic_circuit
from blockcolor.codes.logic import read_logic
from blockcolor.codes.memory import GATELESS_NOISES, LAYOUTS
from blockcolor.codes.patches import Chip
from blockcolor.codes.superdense import ITINERARIES, wiring_of
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, replacing
from blockcolor.files.pictures import picture_format


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_circuit_arguments(parser, required=True)
    parser.add_argument(
        "--logic",
        type=Path,
        metavar="FILE",
        help="a Stim circuit on logical qubits, to run in place of a memory",
    )
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--out", metavar="FILE", help="for one circuit (default: standard output)")
    place.add_argument(
        "--out_dir",
        type=Path,
        metavar="DIR",
        help="a folder for the circuits, named for sinter's --metadata_func auto",
    )
    parser.add_argument(
        "--picture",
        metavar="FILE",
        help="also draw the first code at the first distance, as .png, .svg or .pdf",
    )


def run(options: argparse.Namespace) -> None:
    inputs = [options.logic, options.noise_file]
    check_not_an_input(options.out, inputs)
    check_not_an_input(options.picture, inputs)
    logic = None if options.logic is None else read_circuit(options.logic)
    circuits = generated_circuits(options) if logic is None else _computations(logic, options)
    picture = None if options.picture is None else _picture(logic, options)
    if options.out_dir is not None:
        for name in circuits:
            check_not_an_input(options.out_dir / name, inputs)
        options.out_dir.mkdir(parents=True, exist_ok=True)
    elif len(circuits) > 1:
        raise ValueError(f"These options make {len(circuits)} circuits, so give --out_dir.")
    for name, circuit in circuits.items():
        with replacing(options.out if options.out_dir is None else options.out_dir / name) as out:
            out.write(f"{circuit}\n".encode())
    if picture is not None:
        with replacing(options.picture) as out:
            out.write(picture)


def _computations(logic: stim.Circuit, options: argparse.Namespace) -> dict[str, stim.Circuit]:
    implied = {"code": "666", "circuit": "superdense", "rounds": None, "basis": None}
    for flag, value in implied.items():
        if given := [each for each in getattr(options, flag) or () if each != value]:
            raise ValueError(f"--{flag} {given[0]} is for memories, so not with --logic.")
    chosen, circuits = chosen_noise(options), {}
    error_rates = chosen.error_rates(options.error_rates)
    for distance, p in itertools.product(options.distances, error_rates):
        settings = {"distance": distance, "p": p, "gates": options.gates}
        name = computation_name(options.logic.stem, noise=chosen.name, **settings)
        circuits[name] = logic_circuit(logic, noise=chosen.noise, **settings)
    return circuits


def _picture(logic: stim.Circuit | None, options: argparse.Namespace) -> bytes:
    # Matplotlib is slow to load, and most runs draw nothing.
    from blockcolor.codes.chip_picture import HEXAGON_ASPECT, chip_figure

    path = Path(options.picture)
    kind = picture_format(path)
    if options.out is not None and Path(options.out).resolve() == path.resolve():
        raise ValueError(f"--out and --picture are both {path}.")
    code, distance = (options.code or ["666"])[0], options.distances[0]
    if options.noise in GATELESS_NOISES or options.circuit == ["midout"]:
        raise ValueError("--picture draws superdense circuits, which need circuit-level noise.")
    if code not in ITINERARIES:
        raise ValueError(f"--picture draws superdense circuits, and the {code} code has none.")
    if logic is None:
        layout = LAYOUTS[code](distance)
        wiring = wiring_of(layout, ITINERARIES[code])
        chip, labels = Chip(wiring.positions, [wiring], {}, layout.logicals[0]), [""]
    else:
        read = read_logic(logic, allows_surgery=True)
        chip, labels = chip_for(read, distance), [f"qubit {each}" for each in read.qubits]
    if not chip.patches:
        raise ValueError(f"{options.logic} has no qubit, so there is nothing to draw.")
    picture = io.BytesIO()
    figure = chip_figure(chip, labels, aspect=HEXAGON_ASPECT if code == "666" else 1)
    figure.savefig(picture, format=kind, dpi=120)
    return picture.getvalue()
