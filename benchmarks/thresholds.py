"""Where more distance stops helping, under circuit noise and under bit flips."""

from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from measuring import COLUMNS, arguments_of, draw_rates, race, read_csv, write_csv

from blockcolor.codes import memory_circuit

RESULTS = Path(__file__).with_suffix("")
# For each noise: the default decoder's seconds at each distance, and the probabilities, each with
# a factor on those seconds.
GRIDS = {
    "si1000": ({9: 2, 13: 4, 21: 12}, {0.002: 0, 0.0025: 0, 0.003: 1, 0.0035: 1, 0.004: 1}),
    "bitflip": ({25: 1, 45: 4, 65: 9}, {0.08: 0, 0.09: 3, 0.1: 1, 0.105: 1, 0.11: 1}),
}
PEER_SECONDS = 0.15
TITLES = {"si1000": "Superdense circuit, SI1000", "bitflip": "Bit flips"}


def measure(noise, scale):
    distances, probabilities = GRIDS[noise]
    for distance, seconds in distances.items():
        for p, factor in probabilities.items():
            ours = {
                "blockcolor": factor * seconds,
                "blockcolor-fast": factor * PEER_SECONDS * seconds / 2,
            }
            budgets = {**(ours if factor else {}), "chromobius": PEER_SECONDS * seconds}
            if noise == "bitflip" and distance <= 65 and p <= 0.1:
                budgets["restriction"] = PEER_SECONDS * seconds
            budgets = {name: scale * each for name, each in budgets.items()}
            for row in race(memory_circuit(noise=noise, distance=distance, p=p), budgets, 20_000):
                yield distance, p, *row


def plot():
    figure = Figure(figsize=(9, 6.6), layout="constrained")
    for noise, axes in zip(GRIDS, figure.subplots(2, 2, sharey="row", sharex="row"), strict=True):
        rows, distances = read_csv(RESULTS / f"{noise}.csv"), GRIDS[noise][0]
        colours = matplotlib.colormaps["viridis"](np.linspace(0, 0.85, len(distances)))
        for name, ax in zip(("blockcolor", "chromobius"), axes, strict=True):
            for distance, colour in zip(distances, colours, strict=True):
                own = [row for row in rows if (row["decoder"], int(row["d"])) == (name, distance)]
                draw_rates(ax, own, "p", color=colour, label=f"d = {distance}")
            ax.set(title=f"{TITLES[noise]}: {name}", xlabel="p", yscale="log")
            ax.grid(which="both", alpha=0.2)
        axes[0].set_ylabel("Logical errors per shot")
        axes[1].legend(loc="lower right")
    figure.savefig(RESULTS / "thresholds.png", dpi=120)


if __name__ == "__main__":
    arguments = arguments_of(__doc__, parts=list(GRIDS))
    for part in () if arguments.plot_only else arguments.parts:
        write_csv(RESULTS / f"{part}.csv", ["d", "p", *COLUMNS], measure(part, arguments.scale))
    if all((RESULTS / f"{noise}.csv").exists() for noise in GRIDS):
        plot()
