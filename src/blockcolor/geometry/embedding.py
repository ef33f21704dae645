"""Lays a three-coloured triangulation flat, from its faces alone.

In the 6.6.6 and 4.8.8 lattices each triangle is the mirror image of its neighbours, so placing one
places them all. Positions are integers, on axes in which every triangle is half a unit square. If
a walk returns to a triangle somewhere else, the lattice is a torus and the shift is a period.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph

from blockcolor.arrays import Flags, Floats, Ints

VIRTUAL = -1
"""This stands for the missing vertex of a face on a side of the patch."""


class Moves(NamedTuple):
    """The paper's two-face moves: pairs of faces that differ in one corner.

    Attributes:
        faces: Shape (moves, 2).
        colours: The colour of the corner that differs.
    """

    faces: Ints
    colours: Ints

    def among(self, is_member: Flags) -> "Moves":
        """The moves between faces that are both members."""
        is_kept = is_member[self.faces].all(axis=1)
        return Moves(self.faces[is_kept], self.colours[is_kept])

    def graph(self, num_faces: int, lengths: Floats | None = None) -> Any:
        """The faces as a scipy graph, with an edge for each move, in one direction."""
        lengths = np.ones(len(self.faces)) if lengths is None else lengths
        return scipy.sparse.csr_array((lengths, tuple(self.faces.T)), shape=(num_faces,) * 2)


class Embedding(NamedTuple):
    """A lattice in the plane. A torus is cut open along two closed strips of faces.

    Attributes:
        positions: Shape (vertices, 2).
        outlines: Shape (faces, 3, 2). Where each face's corners are, virtual ones included.
        seam: The faces that the cuts pass through.
        axes: Shape (2, 2). `positions @ axes` has the true angles.
    """

    positions: Ints
    outlines: Ints
    seam: Flags
    axes: Floats

    @property
    def is_666(self) -> bool:
        return bool(self.axes[1, 0])

    def periods(self, corners: Ints) -> Ints:
        """Shape (2, 2): the shortest shifts that take a torus to itself. A patch has none."""
        shifts = (self.outlines - self.positions[corners])[corners != VIRTUAL]
        return _shortest_basis(np.unique(shifts, axis=0))


def embedding_of(corners: Ints, moves: Moves) -> Embedding | None:
    """Embeds faces that are joined edge to edge. Returns None if they are not 6.6.6 or 4.8.8.

    Args:
        corners: Shape (faces, 3). Each face's vertex of each colour, or VIRTUAL.
    """
    is_real = corners != VIRTUAL
    first = moves.faces[:, 0]
    # A side's virtual vertex has no single position. So two faces are mirror images only if both
    # ends of their shared edge are real vertices.
    is_mirror = is_real[first].sum(axis=1) - is_real[first, moves.colours] == 2
    mirrors = Moves(moves.faces[is_mirror], moves.colours[is_mirror])
    walk = list(_walk(corners, moves, is_mirror))
    for square_colour in (None, 0, 1, 2):
        outlines = _unfolded(walk, square_colour)
        periods = _periods(outlines, mirrors, square_colour)
        if periods is None:
            continue
        positions = np.empty((corners.max() + 1, 2), dtype=np.int64)
        # Faces with the fewest virtual corners are written last, so their positions are kept.
        for count in (1, 2, 3):
            is_used = is_real & (is_real.sum(axis=1) == count)[:, np.newaxis]
            positions[corners[is_used]] = _wrapped(outlines[is_used], periods)
        if len(np.unique(positions, axis=0)) < len(positions):
            continue
        positions -= positions.min(axis=0)
        shifts = positions[corners] - outlines
        # A face on the seam could be placed on either side of the cut. We use the far side.
        farthest = np.where(is_real, shifts.sum(axis=2), -np.inf).argmax(axis=1)
        anchors = shifts[np.arange(len(corners)), farthest, np.newaxis]
        seam = ((shifts != anchors).any(axis=2) & is_real).any(axis=1)
        slant = [0.5, math.sqrt(0.75)] if square_colour is None else [0.0, 1.0]
        return Embedding(positions, outlines + anchors, seam, np.array([[1.0, 0.0], slant]))
    return None


def _walk(corners: Ints, moves: Moves, is_mirror: Flags) -> Iterator[tuple[int, int, int]]:
    """Yields each face, an earlier neighbour, and the colour of the corner in which they differ.

    A neighbour that is the face's mirror image is preferred.
    """
    start = int((corners != VIRTUAL).all(axis=1).argmax())
    graph = moves.graph(len(corners), np.where(is_mirror, 1.0, len(corners)))
    distances, parents = scipy.sparse.csgraph.dijkstra(
        graph, directed=False, indices=start, return_predecessors=True
    )
    order = np.argsort(distances, kind="stable")
    colours = (corners[order] != corners[parents[order].clip(0)]).argmax(axis=1)
    return zip(order.tolist(), parents[order].tolist(), colours.tolist(), strict=True)


def _mirrored(triangle: Any, colour: int, square_colour: int | None) -> Any:
    """Where a corner lands when it is mirrored in the opposite edge.

    In the 4.8.8 lattice, the corner of `square_colour` is a right angle. In 6.6.6 that is None.
    """
    if square_colour in (None, colour):
        return triangle[colour - 1] + triangle[colour - 2] - triangle[colour]
    return 2 * triangle[square_colour] - triangle[colour]


def _unfolded(walk: list[tuple[int, int, int]], square_colour: int | None) -> Ints:
    first = [0j, 1 + 0j, 1j]
    first.insert(square_colour or 0, first.pop(0))
    triangles = [first] * len(walk)
    for face, parent, colour in walk[1:]:
        triangles[face] = triangles[parent].copy()
        triangles[face][colour] = _mirrored(triangles[parent], colour, square_colour)
    points = np.array(triangles)
    return np.stack([points.real, points.imag], axis=2).astype(np.int64)


def _periods(outlines: Ints, mirrors: Moves, square_colour: int | None) -> Ints | None:
    """No periods for a patch, two for a torus, and None for anything else."""
    shifts = []
    for colour in range(3):
        faces, neighbours = mirrors.faces[mirrors.colours == colour].T
        images = outlines[faces]
        images[:, colour] = _mirrored(images.swapaxes(0, 1), colour, square_colour)
        offsets = images - outlines[neighbours]
        if (offsets != offsets[:, :1]).any():
            return None
        shifts.append(offsets[:, 0])
    periods = _shortest_basis(np.unique(np.concatenate(shifts), axis=0))
    return None if len(periods) == 1 else periods


def _shortest_basis(vectors: Ints) -> Ints:
    """A basis of the vectors' integer combinations: Euclid's algorithm, then Lagrange's."""
    slanted, height = np.zeros(2, dtype=np.int64), 0
    for vector in vectors:
        while vector[0]:
            slanted, vector = vector, slanted - slanted[0] // vector[0] * vector
        height = math.gcd(height, int(vector[1]))
    basis = [each for each in (slanted, np.array([0, height])) if each.any()]
    while len(basis) == 2:
        short, long = sorted(basis, key=lambda each: each @ each)
        multiple = round(int(short @ long) / int(short @ short))
        basis = [short, long - multiple * short]
        if multiple == 0:
            break
    return np.array(basis, dtype=np.int64).reshape(-1, 2)


def _wrapped(points: Ints, periods: Ints) -> Ints:
    """The points, moved into the parallelogram that the periods span."""
    if not len(periods):
        return points
    (a, b), (c, d) = periods
    laps = points @ np.array([[d, -b], [-c, a]]) // (a * d - b * c)
    wrapped: Ints = points - laps @ periods
    return wrapped
