"""Where the patches of a computation lie, and the seams between them.

For lattice surgery the patches are cut from one lattice of hexagons. They point up and down in
turn, and each is the mirror image of its neighbour across one line of the lattice. That line is
their seam: hexagons of a single colour, with a pair of data qubits between one and the next.
"""

import itertools
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from blockcolor.codes.layouts import HEXAGON_CORNERS, Layout, Plaquette, Point, triangle_666
from blockcolor.codes.superdense import (
    HEXAGON,
    ITINERARIES,
    Coupling,
    Gadget,
    Position,
    Wiring,
    ancilla_positions,
    couplings_of,
    wiring_of,
)


class Seam(NamedTuple):
    """The qubits between two patches. They are used only while the patches are merged.

    Attributes:
        extensions: For each hexagon of a patch that the seam completes, by its centre, the gates
            that reach the two data qubits of the seam.
        gadgets: The seam's own plaquettes, wired for both bases: its hexagons, and a lone ancilla
            for each pair of its data qubits.
    """

    data: list[int]
    extensions: dict[Position, list[Coupling]]
    gadgets: list[Gadget]


class Chip(NamedTuple):
    """Every qubit of a computation.

    Attributes:
        patches: All list their data qubits and gadgets in the same order, as a transversal gate
            pairs them.
        seams: The seam between patches k and k + 1, by k.
        logical: Which of a patch's data qubits carry its logical X and Z.
    """

    positions: list[Position]
    patches: list[Wiring]
    seams: dict[int, Seam]
    logical: tuple[int, ...]


def chip_of(distance: int, num_patches: int, seams: Collection[int]) -> Chip:
    """With no seams the patches need not fit together, and all point up."""
    triangle = triangle_666(distance)
    # One operator on all of a patch's qubits serves for the seams on both of its sides.
    logical = tuple(range(len(triangle.qubits))) if seams else triangle.logicals[0]
    chip = Chip([], [], {}, logical)
    for number in range(num_patches):
        layout = _in_lattice(triangle, number) if seams else _side_by_side(triangle, number)
        chip.patches.append(wiring_of(layout, ITINERARIES["666"], first=len(chip.positions)))
        chip.positions.extend(chip.patches[-1].positions)
    for left in sorted(seams):
        chip.seams[left] = _added_seam(chip.positions, *chip.patches[left : left + 2])
    return chip


def _side_by_side(triangle: Layout, number: int) -> Layout:
    shift = number * (max(x for x, _ in triangle.qubits) + 3)
    return _moved(triangle, lambda x, y: (x + shift, y))


def _in_lattice(triangle: Layout, number: int) -> Layout:
    side = max(y for _, y in triangle.qubits)

    def place(x: int, y: int) -> Point:
        if number % 2:  # The mirror is one step of the lattice beyond the triangle's right side.
            beyond = side + 1 - (x + y) // 2
            x, y = x + 3 * beyond, y + beyond
        return x + number // 2 * (2 * side + 6), y

    layout = _moved(triangle, place)
    plaquettes = tuple(each._replace(colour=_colour_at(each.centre)) for each in layout.plaquettes)
    return Layout(layout.qubits, plaquettes, layout.logicals)


def _moved(layout: Layout, place: Callable[[int, int], Point]) -> Layout:
    plaquettes = tuple(
        each._replace(centre=place(*map(int, each.centre))) for each in layout.plaquettes
    )
    return Layout(tuple(place(*point) for point in layout.qubits), plaquettes, layout.logicals)


def _colour_at(centre: Position) -> int:
    return int(centre[0] - centre[1]) // 2 % 3


def _around(points: Iterable[Position]) -> set[Point]:
    """The six neighbours of each point. Those of a hexagon's centre are its corners."""
    return {(int(x) + dx, int(y) + dy) for x, y in points for dx, dy in HEXAGON_CORNERS}


def _added_seam(positions: list[Position], left: Wiring, right: Wiring) -> Seam:
    """Appends the seam's qubits to `positions`."""

    def added(position: Position) -> int:
        positions.append(position)
        return len(positions) - 1

    # The seam's data qubits are the corners that hexagons of both patches lack.
    corners = [_around(each.plaquette.centre for each in patch.gadgets) for patch in (left, right)]
    own = {point: added(point) for point in sorted(corners[0] & corners[1])}
    extensions = {
        plaquette.centre: couplings
        for plaquette, readers, _ in left.gadgets + right.gadgets
        if (couplings := couplings_of(plaquette.centre, HEXAGON, readers, own))
    }

    qubit_at = own | {_whole(positions[qubit]): qubit for qubit in left.data + right.data}
    beside = [_around(positions[qubit] for qubit in patch.data) for patch in (left, right)]
    gadgets = []
    for centre in sorted(point for point in beside[0] & beside[1] if _is_centre(point)):
        readers = dict(zip("XZ", map(added, ancilla_positions(centre, HEXAGON)), strict=True))
        gates = couplings_of(centre, HEXAGON, readers, qubit_at)
        plaquette = Plaquette(centre, _colour_at(centre), tuple(each.qubit for each in gates))
        gadgets.append(Gadget(plaquette, readers, {"X": gates, "Z": gates}))

    taken = {(each.layer, each.qubit) for gadget in gadgets for each in gadget.couplings["X"]}
    for pair in sorted({tuple(sorted(c.qubit for c in each)) for each in extensions.values()}):
        (x1, y1), (x2, y2) = (positions[qubit] for qubit in pair)
        ancilla = added(middle := ((x1 + x2) / 2, (y1 + y2) / 2))
        layers = next(
            each
            for each in itertools.permutations(range(len(HEXAGON.visits[0])), 2)
            if taken.isdisjoint(zip(each, pair, strict=True))
        )
        gates = [Coupling(layer, ancilla, qubit) for layer, qubit in zip(layers, pair, strict=True)]
        plaquette = Plaquette(middle, gadgets[0].plaquette.colour, pair)
        gadgets.append(Gadget(plaquette, {"X": ancilla, "Z": ancilla}, {"X": gates, "Z": gates}))
    return Seam(list(own.values()), extensions, gadgets)


def _is_centre(site: Point) -> bool:
    x, y = site
    return (x - 3 * y) % 6 == 2


def _whole(position: Position) -> Point:
    return int(position[0]), int(position[1])
