"""Draws a shot from above: on the chip if there is a circuit, and otherwise among its detectors."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import stim

from blockcolor.arrays import Floats
from blockcolor.files.chip import ChipMap
from blockcolor.model.lattice import Lattice
from blockcolor.model.layout import inferred_layout, stated_layout

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from blockcolor.explaining.shot_explanation import Fault


class FaultGroup(NamedTuple):
    """The faults' names go above them if `side` is 1, below if it is -1, and nowhere if it is 0."""

    faults: Sequence["Fault"]
    label: str
    colour: str
    side: int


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

    def draw_faults(self, axes: "Axes", groups: Sequence[FaultGroup]) -> None:
        """Each lies on the qubits of its likeliest cause, or else on its detectors.

        Colours never blend: groups that meet on a qubit each get a sector of it, and a later
        group's lines are thinner.
        """
        from matplotlib.collections import LineCollection

        area = 2.2 * self._chip.marker_area if self._chip else 200
        spots = [[(e, at) for e in group.faults if len(at := self._points(e))] for group in groups]
        covered = [{tuple(point) for _, points in own for point in points} for own in spots]
        for index, (group, own) in enumerate(zip(groups, spots, strict=True)):
            if not own:
                continue
            spokes = [[points.mean(axis=0), point] for _, points in own for point in points]
            width = 2 * (len(groups) - index)
            axes.add_collection(LineCollection(spokes, lw=width, color=group.colour, zorder=1))
            style: dict[str, Any] = {"s": area, "color": group.colour, "lw": 0, "zorder": 1.5}
            axes.scatter([], [], label=group.label, **style)
            sectors = defaultdict(list)
            for point in covered[index]:
                sharers = [k for k, points in enumerate(covered) if point in points]
                sectors[sharers.index(index), len(sharers)].append(point)
            for sector, points in sectors.items():
                x, y = np.transpose(points)
                axes.scatter(x, y, marker=_sector(*sector), **style)
            if group.side:
                _name(axes, own, group, np.sqrt(area) / 2)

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


def _sector(index: int, count: int) -> Any:
    """The outline of one of `count` equal parts of a disc, as a marker."""
    angles = np.pi / 2 + 2 * np.pi * np.linspace(index, index + 1, 61) / count
    return np.vstack([[0, 0], np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])


def _name(
    axes: "Axes", spots: list[tuple["Fault", Floats]], group: FaultGroup, clearance: float
) -> None:
    """A name lies beyond its fault's outermost points, so that it covers none of them."""
    from matplotlib.patheffects import withStroke

    names = defaultdict(list)
    for fault, points in spots:
        heights = group.side * points[:, 1]
        cause = fault.causes[0] if fault.causes else None
        name = f"{cause.gate or 'idle'}, round {cause.round}" if cause else f"error {fault.error}"
        names[tuple(points[heights == heights.max()].mean(axis=0))].append(name)
    style: dict[str, Any] = {"ha": "center", "va": "bottom" if group.side > 0 else "top"}
    style |= {"color": group.colour, "fontsize": 7.5, "zorder": 8, "textcoords": "offset points"}
    style["path_effects"] = [withStroke(linewidth=2, foreground="white")]
    for place, own in names.items():
        axes.annotate("\n".join(own), place, (0, group.side * (clearance + 1)), **style)
