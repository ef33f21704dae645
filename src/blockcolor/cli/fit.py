"""Fits each gate's noise to a device's shots, and writes the circuit, a table and a picture."""

import argparse
import functools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import stim

from blockcolor.arrays import Bits
from blockcolor.cli.shot_options import add_shot_arguments, checked_shot_paths, shot_batches
from blockcolor.files.folders import FITTED_CIRCUIT, Folder, folders_at
from blockcolor.files.models import read_circuit
from blockcolor.files.output import check_not_an_input, chip_picture_in
from blockcolor.files.pictures import save_picture
from blockcolor.files.shot_reading import Record
from blockcolor.files.tables import paragraph
from blockcolor.studies.calibration.fitting import NoiseFitter, fit_together
from blockcolor.studies.calibration.forecast import Forecast
from blockcolor.studies.calibration.noise_fit import first_guess, save_fit


class _FitInput(NamedTuple):
    """A circuit, batches of its events and true flips, and the folders that get its fit."""

    name: str
    circuit: stim.Circuit
    batches: Iterator[tuple[Bits, ...]]
    inputs: list[Path]
    outs: list[Path]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument(
        "--circuit", metavar="FILE", help="the circuit, with a guess at its noise or with none"
    )
    source.add_argument(
        "--experiment",
        "--experiments",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FOLDER",
        help="folders that each hold a circuit and its shots, all from one chip",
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
    experiments = _experiments(options)
    inputs = [path for each in experiments for path in each.inputs]
    paths = {out: _paths_in(out) for each in experiments for out in each.outs}
    for path in (path for own in paths.values() for path in own):
        check_not_an_input(path, inputs)
    counted, forecasts = [], [Forecast(each.circuit) for each in experiments]
    for each, forecast in zip(experiments, forecasts, strict=True):
        fitter = NoiseFitter(first_guess(each.circuit))
        seen = fitter.counts(forecast.events_of(each.batches), bit_packed=False)
        if not seen.shots:
            raise ValueError(f"{each.name} holds no shots.")
        counted.append((fitter, seen))
    fits = fit_together(counted)
    for each, fit in zip(experiments, fits, strict=True):
        for circuit, table, picture in map(paths.__getitem__, each.outs):
            save_fit(fit, circuit, table)
            save_picture(fit.draw, picture, functools.partial(fit.draw, relative=True))
    for each, fit, forecast in zip(experiments, fits, forecasts, strict=True):
        report = [str(fit)] if each is experiments[0] else map(paragraph, fit.unexplained)
        title = [paragraph(f"{each.name}:")] * (len(experiments) > 1)
        print(*title, *report, "", paragraph(forecast.sentence(fit.circuit)), "", sep="\n")
    print("Wrote {}, {} and {}".format(*paths[options.out]))
    if len(experiments) > 1:
        print(
            f"Those are for {experiments[0].name}. Each experiment has its own below {options.out}."
        )


def _experiments(options: argparse.Namespace) -> list[_FitInput]:
    """The largest comes first, and its fit goes directly into --out."""
    if options.experiment is not None and (options.shots or options.measurements or options.sweep):
        raise ValueError("--experiment takes its shots from the folder, so name no other files.")
    files = checked_shot_paths(options)
    if options.experiment is None:
        circuit = read_circuit(options.circuit)
        batches = shot_batches(
            options, Record(circuit.num_detectors, circuit.num_observables), circuit
        )
        inputs = [Path(each) for each in (options.circuit, *files)]
        return [
            _FitInput(files[0] if files else "The input", circuit, batches, inputs, [options.out])
        ]
    folders = sorted(folders_at(options.experiment), key=_size_of, reverse=True)
    root = os.path.commonpath([each.path.resolve().parent for each in folders])
    experiments = []
    for each in folders:
        each.check_no_lost_flags("A noise fit")
        outs = [options.out] * (each is folders[0])
        outs += [options.out / each.path.resolve().relative_to(root)] * (len(folders) > 1)
        experiments.append(_FitInput(str(each.path), each.circuit, each.shots(), each.inputs, outs))
    return experiments


def _size_of(folder: Folder) -> tuple[int, int]:
    return folder.circuit.num_qubits, folder.circuit.num_detectors


def _paths_in(out: Path) -> list[Path]:
    return [out / FITTED_CIRCUIT, out / "sites.csv", chip_picture_in(out, "fit", "sites.csv")]
