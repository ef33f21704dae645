"""Draws a shot from above: on the chip if there is a circuit, and otherwise among its detectors."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import stim

from blockcolor.arrays import Floats
from blockcolor.files.chip import ChipMap
from blockcolor.model.lattice import Lattice
from blockcolor.model.layout import inferred_layout, stated_layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from blockcolor.explaining.shot_explanation import Fault


class Scene:
    def __init__(self, lattice: Lattice, circuit: stim.Circuit | None) -> None:
        self._lattice, self._circuit = lattice, circuit

    def draw_events(self, axes: "Axes", detectors: Sequence[int]) -> None:
        if self._chip:
            self._chip.draw(axes)
            # Detectors can share the chip's picture only if both have coordinates.
            if not self._chip.has_coordinates or stated_layout(self._lattice) is None:
                return
        else:
            x, y = np.unique(self._places, axis=0).T
            axes.scatter(x, y, s=12, color="0.8")
            axes.set_axis_off()
        x, y = self._places[list(detectors)].T
        axes.scatter(x, y, s=150, marker="*", color="#f0c419", zorder=4, label="detection event")

    def draw_faults(
        self, axes: "Axes", faults: Sequence["Fault"], label: str, colour: str, side: int
    ) -> None:
        """Each lies on the qubits of its likeliest cause, or else on its detectors.

        Their names go above them if `side` is 1, below if it is -1, and nowhere if it is 0.
        """
        from matplotlib.collections import LineCollection

        area = 2.2 * self._chip.marker_area if self._chip else 200
        spots = [(each, points) for each in faults if len(points := self._points(each))]
        if not spots:
            return
        spokes = [[points.mean(axis=0), point] for _, points in spots for point in points]
        axes.add_collection(LineCollection(spokes, linewidths=3, zorder=1, color=colour))
        centres = np.array([points.mean(axis=0) for _, points in spots])
        x, y = np.concatenate([points for _, points in spots]).T
        axes.scatter(x, y, s=area, alpha=0.45, linewidths=0, zorder=1, label=label, color=colour)
        names: dict[tuple[float, ...], list[str]] = {}
        for (fault, _), centre in zip(spots, centres, strict=True):
            cause = fault.causes[0] if fault.causes else None
            name = (
                f"{cause.gate or 'idle'}, round {cause.round}" if cause else f"error {fault.error}"
            )
            names.setdefault(tuple(centre), []).append(name)
        for (x, y), own in names.items() if side else ():
            place: dict[str, Any] = {"ha": "center", "va": "bottom" if side > 0 else "top"}
            text = {"color": colour, "fontsize": 7.5, "zorder": 8, **place}
            offset = (0, side * np.sqrt(area) / 2)
            axes.annotate("\n".join(own), (x, y), offset, textcoords="offset points", **text)

    def _points(self, fault: "Fault") -> Floats:
        if self._chip:
            qubits = fault.causes[0].qubits if fault.causes else ()
            return self._chip.points(each for each in qubits if each in self._chip.places)
        return self._places[list(fault.detectors)]

    @cached_property
    def _chip(self) -> ChipMap | None:
        return None if self._circuit is None else ChipMap(self._circuit)

    @cached_property
    def _places(self) -> Floats:
        stated = stated_layout(self._lattice)
        return (inferred_layout(self._lattice) if stated is None else stated)[:, :2]
