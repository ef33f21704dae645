"""Error rate and time against distance at p = 0.001: the README's plot, and its table of targets.

It takes about two hours, and carries on where it stopped. Parts may run side by side.
"""

import math
import statistics
from pathlib import Path

import numpy as np
from estimating import estimate_missing
from matplotlib.figure import Figure
from measuring import COLOURS, COLUMNS, arguments_of, race, read_csv, write_csv

from blockcolor.codes import memory_circuit

FOLDER = Path(__file__).with_suffix("")
P = 0.001
DISTANCES = (5, 7, 9, 11, 13, 17, 21, 25)
# The most that each decoder's estimate may take, at each distance.
SECONDS = {
    "blockcolor": (10, 20, 60, 150, 360, 900, 1700),
    "blockcolor-fast": (10, 10, 30, 60, 120, 240, 300, 360),
    "blockcolor-thorough": (10, 30, 90, 200),
    "chromobius": (5, 5, 10, 15, 30, 60, 90, 120),
    "restriction": (5, 5, 10, 15, 30, 60, 90, 120),
}
TESSERACT, TESSERACT_REACH = "tesseract-short-sparse", 11
# Its authors' rates, for their own X-basis superdense circuits.
PUBLISHED = {5: 1.52e-3, 7: 2.71e-4, 9: 4.18e-5, 11: 6.1e-6}
LABELS = {
    TESSERACT: "Tesseract: published rates, fastest preset's time",
    "chromobius": "Chromobius",
}
TARGETS = (1e-6, 1e-9)
# Gains are fitted apart on each side of this distance, since one line would hide a floor.
KNEE = 13


def settings(distance):
    return {"noise": "si1000", "distance": distance, "p": P}


def times(scale):
    for distance in DISTANCES:
        names = [*SECONDS, TESSERACT] if distance <= TESSERACT_REACH else SECONDS
        budgets = dict.fromkeys(names, scale * distance / 5)
        for row in race(memory_circuit(**settings(distance)), budgets, 20_000):
            yield distance, *row


def curves():
    """For each decoder, its rows in order of distance."""
    rows = sorted(read_csv(FOLDER / "rates.csv"), key=lambda row: int(row["d"]))
    return {name: [row for row in rows if row["decoder"] == name] for name in SECONDS}


def is_in_doubt(row):
    doubts = ("independent", "sampling found", "times the noise")
    return any(each in row["reason"] for each in doubts)


def line_through(rates):
    """The slope and intercept of ln(rate) against d."""
    return statistics.linear_regression(list(rates), [math.log(each) for each in rates.values()])


def distance_for(target, rates):
    """The least odd distance whose rate is at most the target, and how that is known."""
    slope, intercept = line_through(dict(list(rates.items())[-4:]))
    for distance in range(min(rates), 200, 2):
        if distance > max(rates):
            log, source = intercept + slope * distance, "extrapolated"
        else:
            log = np.interp(distance, list(rates), np.log(list(rates.values())))
            source = "measured" if distance in rates else "interpolated"
        if log <= math.log(target):
            return distance, (3 * distance**2 - 1) // 2, source
    return "", "", "not reached"


def targets():
    rows_of = curves()
    measured = {
        name: {int(row["d"]): float(row["rate"]) for row in rows if float(row["rate"])}
        for name, rows in rows_of.items()
    }
    for name, rates in {**measured, "tesseract, published": PUBLISHED}.items():
        halves = (
            {d: rate for d, rate in rates.items() if d <= KNEE},
            {d: rate for d, rate in rates.items() if d >= KNEE},
        )
        gains = [math.exp(-2 * line_through(each)[0]) if len(each) > 1 else "" for each in halves]
        for target in TARGETS:
            distance, *rest = distance_for(target, rates)
            below = [row for row in rows_of.get(name, []) if int(row["d"]) <= (distance or 0) + 2]
            yield name, *gains, target, distance, *rest, any(map(is_in_doubt, below))


def draw_curve(ax, rows, name, shift):
    """A point in doubt is hollow, and its interval is faint: the upper end is plain sampling's."""
    rows = [row for row in rows if float(row["rate"])]
    places = np.array([int(row["d"]) for row in rows]) + shift
    rates, lows, highs = ([float(row[key]) for row in rows] for key in ("rate", "low", "high"))
    ax.plot(places, rates, "o-", color=COLOURS[name], ms=4, label=LABELS.get(name, name))
    for place, rate, low, high, row in zip(places, rates, lows, highs, rows, strict=True):
        ax.vlines(place, low, high, COLOURS[name], ":" if is_in_doubt(row) else "-", lw=1)
        if is_in_doubt(row):
            ax.plot(place, rate, "o", color=COLOURS[name], mfc="white", ms=5)


def plot():
    figure = Figure(figsize=(9.5, 4.6), layout="constrained")
    rates, speeds = figure.subplots(1, 2)
    for index, (name, rows) in enumerate(curves().items()):
        draw_curve(rates, rows, name, 0.15 * (index - 1))
    style = {"color": COLOURS[TESSERACT], "label": LABELS[TESSERACT]}
    rates.plot(list(PUBLISHED), list(PUBLISHED.values()), "x--", **style)
    timed = read_csv(FOLDER / "times.csv")
    for name in (*SECONDS, TESSERACT):
        own = [row for row in timed if row["decoder"] == name]
        milliseconds = [float(row["microseconds_per_shot"]) / 1000 for row in own]
        speeds.plot([int(row["d"]) for row in own], milliseconds, "o-", color=COLOURS[name], ms=4)
    for ax, label in ((rates, "Logical errors per shot"), (speeds, "Milliseconds per shot")):
        ax.set(yscale="log", xlabel="Distance d", ylabel=label, xticks=DISTANCES)
        ax.grid(alpha=0.2)
    rates.set_title("95% intervals. Hollow: splitting is in doubt.", fontsize=9)
    figure.suptitle(f"Superdense colour-code circuit, SI1000 noise at p = {P}, d rounds")
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    figure.savefig(FOLDER / "distance.png", dpi=120)


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=[*SECONDS, "times"])
    for part in () if arguments.plot_only else arguments.parts:
        if part == "times":
            write_csv(FOLDER / "times.csv", ["d", *COLUMNS], times(arguments.scale))
        else:
            budgets = zip(DISTANCES, SECONDS[part], strict=False)
            points = [(settings(d), part, arguments.scale * each) for d, each in budgets]
            estimate_missing(FOLDER / "rates.csv", points)
    if (FOLDER / "times.csv").exists() and all(curves().values()):
        gains = [f"gain_to_d{KNEE}", f"gain_from_d{KNEE}"]
        header = ["decoder", *gains, "target", "d", "qubits", "source", "in_doubt"]
        write_csv(FOLDER / "targets.csv", header, targets())
        plot()
