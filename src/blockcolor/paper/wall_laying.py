"""Lays the paper's walls: strips of triangles in two directions, at a fixed spacing.

The repair needs each colour's boundary graph to be connected, which holds if all the wall faces are
joined edge to edge. So pieces of wall that a patch's sides cut off are joined to the rest, and the
walls are extended to every side.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse.csgraph

from blockcolor.arrays import Flags, Ints
from blockcolor.geometry.embedding import VIRTUAL, Moves
from blockcolor.geometry.triangulation import Triangulation
from blockcolor.model.lattice import groups


def lay_walls(triangulation: Triangulation, spacing: int) -> Flags:
    """For each face, whether it is in a wall."""
    walls = triangulation.embedding.seam.copy()
    weights = triangulation.lattice.weights * ~walls
    for strips in triangulation.embedding.outlines.min(axis=1).T:
        # A correction may exceed OPT by the walls' weight, so the walls go where they are lightest.
        period = min(spacing, int(np.ptp(strips)) + 2)
        phases = strips % period
        walls |= phases == np.bincount(phases, weights, minlength=period).argmin()
    if not walls.any():
        walls[(triangulation.corners == VIRTUAL).sum(axis=1).argmax()] = True
    return _joined(triangulation, walls)


def _joined(triangulation: Triangulation, walls: Flags) -> Flags:
    """The walls, with shortest paths from their largest piece to the others and to each side."""
    pieces = list(_pieces(triangulation.moves, walls))
    sides = [
        side
        for is_on in triangulation.corners.T == VIRTUAL
        for side in _pieces(triangulation.moves, is_on)
    ]
    distances, parents, _ = scipy.sparse.csgraph.dijkstra(
        triangulation.moves.graph(len(walls)),
        directed=False,
        indices=max(pieces, key=len),
        return_predecessors=True,
        min_only=True,
    )
    joined = walls.copy()
    for faces in pieces + sides:
        face = faces[distances[faces].argmin()]
        while face >= 0:
            joined[face] = True
            face = parents[face]
    return joined


def _pieces(moves: Moves, is_member: Flags) -> Iterator[Ints]:
    """Splits the faces marked in `is_member` into groups that are joined edge to edge."""
    graph = moves.among(is_member).graph(len(is_member))
    _, labels = scipy.sparse.csgraph.connected_components(graph, directed=False)
    members = np.flatnonzero(is_member)
    return (members[places] for places in groups(labels[members]).values())
