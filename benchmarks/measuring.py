"""What the benchmarks share: timed decoding on seeded shots, and tables of results."""

import argparse
import csv
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sinter
import stim

from blockcolor.model.dem import dem_from_circuit
from blockcolor.peers import decoder_named

# sinter's largest batch.
BATCH = 1024
# A slow decoder gets pieces of about this long, so that it stops near its budget.
PIECE_SECONDS = 2
TESSERACT = {
    "tesseract-long": "tesseract-long-beam",
    "tesseract-long-sparse": "tesseract-long-beam-sparsify-color-code-like",
    "tesseract-short-sparse": "tesseract-short-beam-sparsify-color-code-like",
}
# Chromobius is quickest, and as accurate, when it is told to ignore the basis with no observable.
ONE_BASIS = "chromobius-one-basis"
COLUMNS = ["decoder", "shots", "errors", "microseconds_per_shot", "first_decoders_errors"]
COLOURS = {
    "blockcolor": "#0072b2",
    "blockcolor-fast": "#56b4e9",
    "blockcolor-thorough": "#009e73",
    "chromobius": "#d55e00",
    ONE_BASIS: "#d55e00",
    "restriction": "#7f7f7f",
    "tesseract-short-sparse": "#cc79a7",
}


def arguments_of(doc, *, parts=()):
    parser = argparse.ArgumentParser(description=doc.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1, help="multiplies shots and budgets")
    parser.add_argument("--plot-only", action="store_true", help="redraw from the CSV files")
    if parts:
        parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    return parser.parse_args()


def timed(function, *args, **options):
    """The result, and the CPU seconds."""
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def compiled(name, dem):
    if name == ONE_BASIS:  # For an X memory. A fourth coordinate of -1 means "ignore".
        text = re.sub(r"(detector\((?:[^,)]*, ){3})[345]\b", r"\1-1", str(dem))
        name, dem = "chromobius", stim.DetectorErrorModel(text)
    return decoder_named(TESSERACT.get(name, name)).compile_decoder_for_dem(dem=dem)


class Tally:
    """One decoder's record on one circuit. Time is CPU time, and leaves out compiling."""

    def __init__(self, decoder, budget):
        self._decode, self._budget = decoder.decode_shots_bit_packed, budget
        self._pieces, self.shots, self.seconds = [], 0, 0.0

    @property
    def has_time(self):
        return self.seconds < self._budget

    @property
    def wrong(self):
        return np.concatenate(self._pieces)

    def add(self, events, flips):
        if not self.shots:  # Some decoders finish their preparation on the first shot.
            self._decode(bit_packed_detection_event_data=events[:1])
        while len(events) and self.has_time:
            size = int(PIECE_SECONDS * self.shots / max(self.seconds, 1e-9)) // 16 * 16 or 16
            predictions, seconds = timed(
                self._decode, bit_packed_detection_event_data=events[:size]
            )
            self._pieces.append(np.any(predictions != flips[:size], axis=1))
            self.shots, self.seconds = self.shots + len(predictions), self.seconds + seconds
            events, flips = events[size:], flips[size:]


def race(circuit, budgets, shots, *, decoders=None):
    """A row of `COLUMNS` for each decoder. They take the same shots in turn, each until it has
    used its budget of seconds. The last column counts the first decoder's errors on the shots that
    this one decoded, if it got so far."""
    dem, decoders = dem_from_circuit(circuit), decoders or {}
    tallies = {
        name: Tally(decoders.get(name) or compiled(name, dem), budget)
        for name, budget in budgets.items()
    }
    sampler = circuit.compile_detector_sampler(seed=0)
    for done in range(0, int(shots), BATCH):
        if any(tally.has_time for tally in tallies.values()):
            count = min(BATCH, int(shots) - done)
            batch = sampler.sample(count, separate_observables=True, bit_packed=True)
            for tally in tallies.values():
                tally.add(*batch)
    first = next(iter(tallies.values())).wrong
    for name, tally in tallies.items():
        shared = first[: tally.shots].sum() if len(first) >= tally.shots else ""
        yield name, tally.shots, tally.wrong.sum(), 1e6 * tally.seconds / tally.shots, shared


class Rate(NamedTuple):
    """Errors per shot, with the distances to the ends of its one-sigma interval."""

    best: float
    below: float
    above: float

    @classmethod
    def of(cls, errors, shots):
        fit = sinter.fit_binomial(
            num_shots=int(shots), num_hits=int(errors), max_likelihood_factor=np.exp(0.5)
        )
        return cls(fit.best, fit.best - fit.low, fit.high - fit.best)


def draw_rates(ax, rows, column, **style):
    """Rows with no errors are left out, since the axis is logarithmic."""
    rows = [row for row in rows if int(row["errors"])]
    rates = np.array([Rate.of(row["errors"], row["shots"]) for row in rows]).reshape(-1, 3)
    places = [float(row[column]) for row in rows]
    ax.errorbar(places, rates[:, 0], rates[:, 1:].T, marker="o", markersize=4, capsize=2, **style)


def write_csv(path: Path, header, rows, *, append=False):
    """Prints and saves each row as it comes, so that an interrupted run keeps what it has."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("a" if append else "w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        if not file.tell():
            writer.writerow(header)
        for row in rows:
            cells = [f"{each:.5g}" if isinstance(each, float) else each for each in row]
            writer.writerow(cells)
            file.flush()
            print(*(f"{key}={cell}" for key, cell in zip(header, cells, strict=True)), flush=True)


def read_csv(path: Path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
