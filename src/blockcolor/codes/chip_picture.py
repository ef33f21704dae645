"""Draws a chip: its plaquettes in their colours, its qubits and couplers, and its seams."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from blockcolor.codes.patches import Chip

_COLOURS = ("#f08a80", "#8fd19e", "#8db8f0")
# The coordinates of hexagons are squeezed to whole numbers, and this makes them regular again.
HEXAGON_ASPECT = math.sqrt(3)


def chip_figure(chip: Chip, labels: Sequence[str], *, aspect: float) -> Figure:
    """`labels` names each patch, and `aspect` stretches the y axis."""
    places = np.array(chip.positions, dtype=float).reshape(-1, 2) * (1, aspect)
    width, height = np.ptp(places, axis=0) + 4
    inches = min(0.3, 30 / width, 30 / height)
    figure = Figure(figsize=(max(6, inches * width), inches * height + 0.8), layout="constrained")
    ax = figure.add_subplot(aspect="equal")
    ax.set_axis_off()

    def fill(plaquettes: list[tuple[int, list[int]]], hatch: str = "") -> None:
        rings = [_in_order(places[qubits]) for _, qubits in plaquettes]
        colours = [_COLOURS[colour] for colour, _ in plaquettes]
        ax.add_collection(
            PolyCollection(rings, facecolors=colours, edgecolors="white", hatch=hatch)
        )

    gadgets = [each for patch in chip.patches for each in patch.gadgets]
    couplings = [gate for each in gadgets for gate in each.couplings["X"]]
    own = [(each.plaquette.colour, each.support("X")) for each in gadgets]
    for seam in chip.seams.values():
        merged = [(each.plaquette.colour, each.support("X")) for each in seam.gadgets]
        for each in gadgets:
            if more := seam.extensions.get(each.plaquette.centre):
                qubits = each.support("X") + [gate.qubit for gate in more]
                merged.append((each.plaquette.colour, qubits))
                couplings += more
        fill(merged, hatch="////")
        couplings += [gate for each in seam.gadgets for gate in each.couplings["X"]]
    fill(own)

    gadgets += [each for seam in chip.seams.values() for each in seam.gadgets]
    couplers = [[each.ancilla, each.qubit] for each in couplings]
    couplers += [list(each.readers.values()) for each in gadgets]
    ax.add_collection(
        LineCollection(list(places[couplers]), colors="#555555", linewidths=2 * inches)
    )
    is_data = np.isin(np.arange(len(places)), [each.qubit for each in couplings])
    for is_drawn, colour, size in ((is_data, "black", 20), (~is_data, "white", 13)):
        (x, y), area = places[is_drawn].T, (size * inches) ** 2
        ax.scatter(x, y, s=area, c=colour, edgecolors="black", lw=2 * inches, zorder=3)
    for patch, label in zip(chip.patches, labels, strict=True):
        middle = places[patch.data, 0].mean()
        ax.text(middle, places[:, 1].max() + 1, label, ha="center", va="bottom")

    key = [
        Line2D([], [], color="black", marker="o", ls="", label="data qubit"),
        Line2D([], [], color="black", marker="o", ls="", mfc="white", ms=4, label="ancilla"),
        Line2D([], [], color="#555555", lw=0.8, label="coupler"),
    ]
    seam_key = Patch(facecolor="#bbbbbb", edgecolor="white", hatch="////", label="seam")
    handles = [*key, seam_key] if chip.seams else key
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _in_order(corners: np.ndarray) -> np.ndarray:
    dx, dy = (corners - corners.mean(axis=0)).T
    return corners[np.argsort(np.arctan2(dy, dx))]
