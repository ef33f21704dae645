"""Failures and time against distance at p = 0.001, for the README's plot.

Every rate is a count of failures in sampled shots. It takes about 10 minutes.
"""

import math
from pathlib import Path

import scipy.stats
from matplotlib.figure import Figure
from measuring import COLOURS, COLUMNS, ONE_BASIS, arguments_of, race, read_csv, write_csv

from blockcolor.codes import memory_circuit

FOLDER = Path(__file__).with_suffix("")
P = 0.001
# At each distance, the shots that all decoders are timed on, taking turns.
TIMED_SHOTS = {5: 40_960, 7: 30_720, 9: 15_360, 11: 8192, 13: 6144, 17: 3072, 21: 1536, 25: 1024}
DISTANCES = list(TIMED_SHOTS)
# Tesseract is timed on fewer shots, and only up to d = 11.
TESSERACT, TESSERACT_SHOTS = "tesseract-short-sparse", {5: 1024, 7: 512, 9: 256, 11: 128}
# The seconds that each decoder gets to count failures, at each distance.
SECONDS = {
    "blockcolor": (4, 20, 70, 70, 70, 30, 12, 12),
    "blockcolor-fast": (2, 8, 25, 25, 20),
    ONE_BASIS: (1, 2, 8, 8, 14),
}
# Tesseract's authors give these rates for their own X-basis superdense circuits.
PUBLISHED = {5: 1.52e-3, 7: 2.71e-4, 9: 4.18e-5, 11: 6.1e-6}
LABELS = {
    TESSERACT: "Tesseract: published rates, fastest preset's time",
    ONE_BASIS: "Chromobius on one basis",
}
# With fewer failures, only an upper limit is drawn.
FEWEST_FAILURES = 4
# Beyond this distance the upper limits rise, but only because fewer shots are affordable.
LAST_DRAWN = 13


def circuit_of(distance):
    return memory_circuit(noise="si1000", distance=distance, p=P)


def times(scale):
    for distance, shots in TIMED_SHOTS.items():
        circuit = circuit_of(distance)
        rows = list(race(circuit, dict.fromkeys(SECONDS, math.inf), scale * shots))
        if distance in TESSERACT_SHOTS:
            rows += race(circuit, {TESSERACT: math.inf}, scale * TESSERACT_SHOTS[distance])
        for row in rows:
            yield distance, *row


def interval(errors, shots):
    """The 95% interval of the rate. With no failures, its upper end is 3.7 / shots."""
    return tuple(map(float, scipy.stats.binomtest(int(errors), int(shots)).proportion_ci()))


def counts(scale):
    for index, distance in enumerate(DISTANCES):
        budgets = {name: scale * each[index] for name, each in SECONDS.items() if index < len(each)}
        for name, shots, errors, *_ in race(circuit_of(distance), budgets, 10**8):
            yield distance, name, shots, errors, *interval(errors, shots)


def draw_counts(ax, name, shift):
    rows = [row for row in read_csv(FOLDER / "counts.csv") if row["decoder"] == name]
    rows = [row for row in rows if int(row["d"]) <= LAST_DRAWN]
    counted = [row for row in rows if int(row["errors"]) >= FEWEST_FAILURES]
    places = [int(row["d"]) + shift for row in counted]
    rates = [int(row["errors"]) / int(row["shots"]) for row in counted]
    ax.plot(places, rates, "o-", color=COLOURS[name], ms=4, label=LABELS.get(name, name))
    for row in rows:
        place, low, high = int(row["d"]) + shift, float(row["low"]), float(row["high"])
        if row in counted:
            ax.vlines(place, low, high, COLOURS[name], lw=1)
        else:
            ax.plot(place, high, "v", color=COLOURS[name], mfc="white", ms=6)


def plot():
    figure = Figure(figsize=(9.5, 4.6), layout="constrained")
    rates, speeds = figure.subplots(1, 2)
    for index, name in enumerate(SECONDS):
        draw_counts(rates, name, 0.15 * (index - 1))
    style = {"color": COLOURS[TESSERACT], "label": LABELS[TESSERACT]}
    rates.plot(list(PUBLISHED), list(PUBLISHED.values()), "x--", **style)
    timed = read_csv(FOLDER / "times.csv")
    for name in (*SECONDS, TESSERACT):
        own = [row for row in timed if row["decoder"] == name]
        milliseconds = [float(row["microseconds_per_shot"]) / 1000 for row in own]
        speeds.plot([int(row["d"]) for row in own], milliseconds, "o-", color=COLOURS[name], ms=4)
    for ax, label in ((rates, "Logical errors per shot"), (speeds, "Milliseconds per shot")):
        ax.set(yscale="log", xlabel="Distance d", ylabel=label)
        ax.grid(alpha=0.2)
    rates.set_xticks([each for each in DISTANCES if each <= LAST_DRAWN])
    speeds.set_xticks(DISTANCES)
    rates.set_title("Bars are 95% intervals. Triangles are upper limits.", fontsize=9)
    figure.suptitle(f"Superdense colour-code circuit, SI1000 noise at p = {P}, d rounds")
    figure.legend(loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    figure.savefig(FOLDER / "distance.png", dpi=120)


if __name__ == "__main__":
    parts = {
        "times": (times, COLUMNS),
        "counts": (counts, ["decoder", "shots", "errors", "low", "high"]),
    }
    arguments = arguments_of(__doc__, parts=list(parts))
    for part in () if arguments.plot_only else arguments.parts:
        measure, header = parts[part]
        write_csv(FOLDER / f"{part}.csv", ["d", *header], measure(arguments.scale))
    if all((FOLDER / f"{part}.csv").exists() for part in parts):
        plot()
