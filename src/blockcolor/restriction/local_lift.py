"""The local lift of Kubica and Delfosse (arXiv:1905.07393), for a triangulated surface.

Two of the restricted lattices contain any given colour. Together their matchings meet each vertex
of that colour in an even number of edges, which cut the ring of faces around it into two sets.
Either set is a valid lift, and the lighter is taken.

A triangular patch is closed with a virtual vertex of each colour, one beyond each side, and a free
face that joins those three and stands for no error. The ring around a virtual vertex is a whole
side, which is a logical operator. So the choice there is between the two logical classes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from blockcolor._numba.decorators import kernel
from blockcolor.arrays import Bits, Floats, Ints
from blockcolor.model.lattice import parities
from blockcolor.restriction.projection import Patch
from blockcolor.restriction.restricted import RestrictedLattice

COLOURS = range(3)
_NO_EDGE = -1


class _FaceRings(NamedTuple):
    """The faces in order around each vertex of one colour: `faces[starts[i]:starts[i + 1]]`.

    Attributes:
        crossings: The edge between each face and the next. The edges belong to the two lattices
            by turns, and a ring starts at an even position.
    """

    starts: Ints
    faces: Ints
    crossings: Ints


class LocalLift:
    def __init__(self, patch: Patch) -> None:
        self._lattice = patch.lattice
        corners, across = _closed_surface(patch)
        self._restricted = [RestrictedLattice(patch, colour) for colour in COLOURS]
        sides = np.full_like(corners, _NO_EDGE)
        for colour, restricted in enumerate(self._restricted):
            faces, edges = restricted.edge_of_face.nonzero()
            sides[faces, colour] = edges
        self._rings = [_rings(corners, across, sides, colour) for colour in COLOURS]

    def candidates(self, syndromes: Bits) -> Iterator[tuple[Bits, Floats]]:
        """For each colour, every shot's class and its correction's weight."""
        matchings = [each.match(syndromes) for each in self._restricted]
        for colour, rings in enumerate(self._rings):
            first, second = (matchings[other] for other in COLOURS if other != colour)
            corrections = np.zeros((len(syndromes), self._lattice.num_faces), dtype=np.uint8)
            weights = np.zeros(len(syndromes))
            _lift(rings, self._lattice.weights, first, second, corrections, weights)
            yield parities(corrections, self._lattice.homology), weights


def _closed_surface(patch: Patch) -> tuple[Ints, Ints]:
    """For each face and colour: the corner, and the face across the side opposite that corner."""
    lattice = patch.lattice
    faces, vertices = lattice.faces.nonzero()
    corners = np.tile(lattice.num_vertices + np.arange(3), (lattice.num_faces + 1, 1))
    corners[faces, patch.colours[vertices]] = vertices
    _require(np.count_nonzero(corners < lattice.num_vertices) == len(vertices))
    if len(vertices) == 3 * lattice.num_faces:
        corners = corners[:-1]
    across = np.empty_like(corners)
    for colour in COLOURS:
        ends = np.delete(corners, colour, axis=1)
        _, edges, counts = np.unique(ends, axis=0, return_inverse=True, return_counts=True)
        _require(bool(np.all(counts == 2)))
        pairs = np.argsort(edges.ravel()).reshape(-1, 2)
        across[pairs, colour] = pairs[:, ::-1]
    return corners, across


def _rings(corners: Ints, across: Ints, sides: Ints, colour: int) -> _FaceRings:
    others = np.delete(COLOURS, colour)
    steps = across[:, others].T.tolist()
    faces: list[int] = []
    starts = [0]
    # Each ring starts from its highest-numbered face, so that a virtual vertex's ring starts with
    # the free face.
    _, from_end = np.unique(corners[::-1, colour], return_index=True)
    for leader in (len(corners) - 1 - from_end).tolist():
        faces.append(leader)
        while (face := steps[(len(faces) - 1) % 2][faces[-1]]) != leader:
            faces.append(face)
        starts.append(len(faces))
    _require(len(faces) == len(corners))
    return _FaceRings(
        np.array(starts), np.array(faces), sides[faces, np.resize(others, len(faces))]
    )


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError(
            "The local lift needs a triangular or closed colour code at code capacity, where the "
            'errors of each basis tile a surface. This model needs lift="matching".'
        )


@kernel
def _lift(
    rings: _FaceRings,
    face_weights: Floats,
    first: Bits,
    second: Bits,
    corrections: Bits,
    weights: Floats,
) -> None:
    """Fills in each shot's correction and its weight, from the two lattices' matchings."""
    for shot, correction in enumerate(corrections):
        for ring in range(len(rings.starts) - 1):
            start, stop = rings.starts[ring], rings.starts[ring + 1]
            start += rings.faces[start] == len(face_weights)  # The free face is no error.
            is_inside = 0
            inside = total = 0.0
            for position in range(start, stop):
                face, edge = rings.faces[position], rings.crossings[position]
                correction[face] = is_inside
                inside += is_inside * face_weights[face]
                total += face_weights[face]
                if edge != _NO_EDGE:
                    is_inside ^= second[shot, edge] if position % 2 else first[shot, edge]
            if inside > total - inside:
                for face in rings.faces[start:stop]:
                    correction[face] ^= 1
            weights[shot] += min(inside, total - inside)
