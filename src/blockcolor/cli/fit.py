"""Fits each gate's noise to a device's shots, and writes the circuit, a table and a picture."""

import argparse
from pathlib import Path

from blockcolor.cli.shot_options import add_shot_arguments, checked_shot_paths, shot_batches
from blockcolor.files.folders import Folder
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, replacing
from blockcolor.files.pictures import save_picture
from blockcolor.files.shot_reading import Record
from blockcolor.files.tables import write_csv
from blockcolor.studies.calibration.noise_fit import FittedSite, first_guess, fit_noise


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--circuit", metavar="FILE", help="the circuit, with a guess at its noise or with none"
    )
    source.add_argument(
        "--experiment", type=Path, metavar="FOLDER", help="a folder with a circuit and its shots"
    )
    add_shot_arguments(parser, in_format="b8", otherwise="standard input")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("fit"),
        metavar="DIR",
        help="for fitted.stim, sites.csv and chip.png (default: %(default)s)",
    )


def run(options: argparse.Namespace) -> None:
    paths = [options.out / name for name in ("fitted.stim", "sites.csv", "chip.png")]
    if options.experiment is not None and (options.shots or options.measurements or options.sweep):
        raise ValueError("--experiment takes its shots from the folder, so name no other files.")
    inputs = [options.circuit, *checked_shot_paths(options)]
    for path in paths:
        check_not_an_input(str(path), inputs)
    if options.experiment is not None:
        folder = Folder(options.experiment)
        circuit, events = folder.circuit, (batch[0] for batch in folder.shots())
    else:
        circuit = read_circuit(options.circuit)
        record = Record(circuit.num_detectors, circuit.num_observables)
        events = (batch for batch, _ in shot_batches(options, record, circuit))
    fit = fit_noise(first_guess(circuit), events)
    if not fit.shots:
        raise ValueError(f"{options.shots or options.measurements or 'The input'} holds no shots.")
    options.out.mkdir(parents=True, exist_ok=True)
    with replacing(paths[0]) as out:
        out.write(f"{fit.circuit}\n".encode())
    rows = [(*site[:2], " ".join(map(str, site.qubits)), *site[3:]) for site in fit.sites]
    write_csv(paths[1], [FittedSite._fields, *rows])
    save_picture(fit.draw, paths[2])
    print("{}\n\nWrote {}, {} and {}".format(fit, *paths))
