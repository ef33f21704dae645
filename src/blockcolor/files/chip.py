"""A map of a circuit's qubits, on which values for qubits and for pairs of them are shown."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from blockcolor.arrays import Floats
from blockcolor.gates.circuit_text import used_qubits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more qubits than this, their numbers would be too small to read.
MAX_NUMBERED = 150


class ChipMap:
    """Qubits lie at their QUBIT_COORDS. If any lacks them, all lie on a grid, in order."""

    def __init__(self, circuit: stim.Circuit, also: Iterable[int] = ()) -> None:
        qubits = sorted(used_qubits(circuit).union(also))
        stated = circuit.get_final_qubit_coordinates()
        self.has_coordinates = all(stated.get(qubit) for qubit in qubits)
        if self.has_coordinates:
            self.places = {qubit: np.array([*stated[qubit], 0.0][:2]) for qubit in qubits}
        else:
            width = math.isqrt(len(qubits)) + 1
            self.places = {q: np.array([k % width, k // width]) for k, q in enumerate(qubits)}
        self.marker_area = min(9000 / max(len(qubits), 1), 300)

    def points(self, qubits: Iterable[int]) -> Floats:
        return np.array([self.places[qubit] for qubit in qubits], dtype=float).reshape(-1, 2)

    def draw(self, axes: "Axes") -> None:
        """The qubits alone, as a background."""
        style: dict[str, Any] = {"facecolors": "white", "edgecolors": "0.6", "linewidths": 0.6}
        x, y = self.points(self.places).T
        axes.scatter(x, y, s=self.marker_area, zorder=2, **style)
        if len(self.places) <= MAX_NUMBERED:
            size = 0.45 * math.sqrt(self.marker_area)
            for qubit, (x, y) in self.places.items():
                axes.text(x, y, str(qubit), ha="center", va="center", fontsize=size, zorder=6)
        axes.margins(0.08)
        axes.set_axis_off()

    def shade(
        self, axes: "Axes", values: Mapping[tuple[int, ...], float], label: str, **colours: Any
    ) -> None:
        """Colours each qubit, and a line for each pair. `colours` are a cmap and a norm."""
        from matplotlib.collections import LineCollection

        self.draw(axes)
        singles = {qubits[0]: value for qubits, value in values.items() if len(qubits) == 1}
        pairs = {qubits: value for qubits, value in values.items() if len(qubits) == 2}
        width = 0.3 * math.sqrt(self.marker_area)
        lines = LineCollection(list(map(self.points, pairs)), linewidths=width, zorder=1, **colours)
        lines.set_array(list(pairs.values()))
        axes.add_collection(lines)
        x, y = self.points(singles).T
        shades = list(singles.values())
        dots = axes.scatter(x, y, self.marker_area, shades, edgecolors="0.3", zorder=3, **colours)
        bar = axes.figure.colorbar(dots, ax=axes, label=label, shrink=0.8, format="{x:g}")
        bar.ax.yaxis.set_minor_formatter("{x:g}")
