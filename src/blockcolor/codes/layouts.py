"""Where the qubits and plaquettes of each colour code lie. Coordinates are integers."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

Point: TypeAlias = tuple[int, int]

# Anticlockwise from the right, in units where x is squeezed to keep the coordinates whole.
HEXAGON_CORNERS = ((2, 0), (1, 1), (-1, 1), (-2, 0), (-1, -1), (1, -1))
_SQUARE = ((1, 0), (0, 1), (-1, 0), (0, -1))
_OCTAGON = ((2, 1), (1, 2), (-1, 2), (-2, 1), (-2, -1), (-1, -2), (1, -2), (2, -1))


class Plaquette(NamedTuple):
    """The support of one X check and one Z check.

    Attributes:
        colour: 0, 1 or 2. Plaquettes that share a qubit differ in colour.
        qubits: Indices into the layout's qubits.
        bases: A surface code's plaquette has only one of the checks, and no colour to speak of.
    """

    centre: tuple[float, float]
    colour: int
    qubits: tuple[int, ...]
    bases: str = "XZ"


@dataclass(frozen=True)
class Layout:
    """A code.

    Attributes:
        qubits: The position of each data qubit.
        logicals: A support for each logical qubit. Z on each is a basis of the logical Z
            operators.
        x_logicals: The same for X, if those differ. In a colour code they do not.
    """

    qubits: tuple[Point, ...]
    plaquettes: tuple[Plaquette, ...]
    logicals: tuple[tuple[int, ...], ...]
    x_logicals: tuple[tuple[int, ...], ...] = ()

    def logicals_in(self, basis: str) -> tuple[tuple[int, ...], ...]:
        return self.x_logicals if basis == "X" and self.x_logicals else self.logicals

    def checks_in(self, basis: str) -> list[Plaquette]:
        return [each for each in self.plaquettes if basis in each.bases]


def triangle_666(distance: int) -> Layout:
    """The triangle of hexagons: (3 d^2 + 1) / 4 qubits, for an odd distance d >= 3."""
    _check_odd(distance)
    side = 3 * (distance - 1) // 2
    sites = [(i, j) for j in range(side + 1) for i in range(side + 1 - j)]
    qubits = [(2 * i + j, j) for i, j in sites if (i - j) % 3 != 1]
    tiles = [((2 * i + j, j), i % 3, HEXAGON_CORNERS) for i, j in sites if (i - j) % 3 == 1]
    return _triangle(qubits, tiles)


def triangle_488(distance: int) -> Layout:
    """The triangle of squares and octagons: (d^2 - 1) / 2 + d qubits, for an odd d >= 3."""
    _check_odd(distance)
    size = (distance - 1) // 2
    squares = [(4 * a + 2, 4 * b + 2) for b in range(size) for a in range(size - b)]
    octagons = [(a, b) for b in range(1, size + 1) for a in range(1, size + 2 - b)]
    octagons += [(a, 0) for a in range(1, size + 1, 2)] + [(0, b) for b in range(2, size + 1, 2)]
    tiles: list[_Tile] = [(centre, 0, _SQUARE) for centre in squares]
    tiles += [((4 * a, 4 * b), 1 + (a + b) % 2, _OCTAGON) for a, b in octagons]

    # The qubits are the points where tiles meet, and one more at each corner of the triangle.
    rings = [[(x + dx, y + dy) for dx, dy in shape] for (x, y), _, shape in tiles]
    shared = {point for point, count in Counter(p for r in rings for p in r).items() if count > 1}
    corners = [
        next(p for k, p in enumerate(ring) if p not in shared and ring[k - 1] in shared)
        for ring in rings
        if len(shared.intersection(ring)) % 2
    ]
    return _triangle(sorted([*shared, *corners], key=lambda point: point[::-1]), tiles)


def torus_666(distance: int) -> Layout:
    """Hexagons on a torus: 9 d^2 / 8 qubits and four logical ones, for d a multiple of 4."""
    if distance < 4 or distance % 4:
        raise ValueError(f"Expected a torus's distance to be 4, 8, 12, ..., but got {distance}.")
    size = 3 * distance // 4

    def wrapped(point: Point) -> Point:
        laps, x = divmod(point[0], 3 * size)
        return x, (point[1] - size * laps) % (2 * size)

    def around(cells: Iterable[Point], offsets: tuple[Point, ...]) -> list[Point]:
        return [wrapped((3 * i + dx, i + 2 * j + dy)) for i, j in cells for dx, dy in offsets]

    cells = [(i, j) for j in range(size) for i in range(size)]
    qubits = around(cells, ((1, 1), (2, 2)))
    tiles = [(around([(i, j)], ((0, 0),))[0], (i - j) % 3, HEXAGON_CORNERS) for i, j in cells]
    index = {point: qubit for qubit, point in enumerate(qubits)}
    # A hexagon meets a zigzag path around the torus in three consecutive qubits. Leaving out every
    # third qubit of the path makes that overlap even, and so gives a logical operator.
    logicals = tuple(
        tuple(index[point] for k, point in enumerate(strip) if k % 3 != skipped)
        for strip in (
            around([(i, 0) for i in range(size)], ((1, 1), (2, 2))),
            around([(0, j) for j in range(size)], ((1, 1), (2, 2))),
        )
        for skipped in (0, 1)
    )
    return Layout(tuple(qubits), _plaquettes(qubits, tiles, wrapped), logicals)


_Tile: TypeAlias = tuple[Point, int, tuple[Point, ...]]
"""A plaquette's centre, its colour, and the offsets of its corners."""


def _check_odd(distance: int) -> None:
    if distance < 3 or distance % 2 == 0:
        raise ValueError(f"Expected a triangle's distance to be 3, 5, 7, ..., but got {distance}.")


def _triangle(qubits: list[Point], tiles: Iterable[_Tile]) -> Layout:
    plaquettes = _plaquettes(qubits, tiles, lambda point: point)
    red = {qubit for each in plaquettes if each.colour == 0 for qubit in each.qubits}
    side = tuple(qubit for qubit in range(len(qubits)) if qubit not in red)
    return Layout(tuple(qubits), plaquettes, (side,))


def _plaquettes(
    qubits: list[Point], tiles: Iterable[_Tile], wrapped: Callable[[Point], Point]
) -> tuple[Plaquette, ...]:
    index = {point: qubit for qubit, point in enumerate(qubits)}
    plaquettes = []
    for (x, y), colour, shape in tiles:
        ring = (wrapped((x + dx, y + dy)) for dx, dy in shape)
        plaquettes.append(Plaquette((x, y), colour, tuple(index[p] for p in ring if p in index)))
    return tuple(plaquettes)
