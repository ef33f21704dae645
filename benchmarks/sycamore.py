"""Fitted noise on Google's Sycamore memories, beside the decoders whose predictions they published.

    python benchmarks/sycamore.py FOLDER

FOLDER holds the experiments of Google Quantum AI, Nature 614, 676 (2023), from Zenodo record
6804040. Noise is fitted to the even shots, starting from the noiseless circuit and SI1000, and
every decoder is scored on the same odd shots.
"""

import argparse
from pathlib import Path

import numpy as np
import scipy.special
import stim
from measuring import timed, write_csv

import blockcolor
from blockcolor.files.folders import Folder
from blockcolor.studies.calibration.noise_fit import first_guess

RESULTS = Path(__file__).with_suffix("") / "sycamore.csv"
COLUMNS = ["d", "rounds", "patch", "decoder", "shots", "errors", "foreseen", "seconds_to_fit"]


def rows_of(path, shots):
    folder, scored = Folder(path), slice(1, 2 * shots, 2)
    place = [folder.metadata[key] for key in ("d", "r", "patch")]
    events, flips = map(np.concatenate, zip(*folder.shots(), strict=True))
    guess = first_guess(stim.Circuit.from_file(path / "circuit_ideal.stim"))
    fit, seconds = timed(blockcolor.fit_noise, guess, events[::2])
    predictions, gaps = blockcolor.Decoder(fit.circuit).decode_batch_with_gaps(events[scored])

    def counted(predictions):
        return len(predictions), (predictions != flips[scored]).any(axis=1).sum()

    yield *place, "blockcolor", *counted(predictions), scipy.special.expit(-gaps).sum(), seconds
    for name in folder.rivals:
        theirs = np.concatenate([batch[2] for batch in folder.shots(name)])
        yield *place, name, *counted(theirs[scored]), "", ""


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--shots", type=int, default=25_000, help="scored in each experiment")
    options = parser.parse_args()
    paths = sorted(options.folder.glob("surface_code_*"))
    write_csv(RESULTS, COLUMNS, (row for path in paths for row in rows_of(path, options.shots)))
