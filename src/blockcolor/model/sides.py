"""Splits a CSS lattice into two, one for each basis.

Each face has a part in one basis or in both, and equal parts merge. The observables go with the
parts, so that either side's class can be found without solving the other.

The bases are only a guess. What a side needs is checked here: every face's observables must be the
sum of its parts'. Corrections of both sides add up to one of the whole only if they are complete.
"""

from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Flags, Ints, SparseBits, Words
from blockcolor.model.bases import inferred_bases
from blockcolor.model.basis_parts import BasisParts
from blockcolor.model.keys import ABSENT, equal_rows
from blockcolor.model.lattice import Lattice, from_places
from blockcolor.model.set_maps import SetMap


class Side(NamedTuple):
    """The lattice of one basis.

    Attributes:
        vertices: Their numbers in the whole.
        part_of_face: For each face of the whole, its part here, or `ABSENT`.
        face_of_part: For each face here, the likeliest of the whole that has it, if possible alone.
        is_complete: Every face here is one of the whole by itself.
    """

    lattice: Lattice
    vertices: Ints
    part_of_face: Ints
    face_of_part: Ints
    is_complete: bool

    @classmethod
    def whole(cls, lattice: Lattice) -> "Side":
        faces = np.arange(lattice.num_faces, dtype=np.int32)
        return cls(lattice, np.arange(lattice.num_vertices), faces, faces, is_complete=True)

    def reordered(self, order: Ints) -> "Side":
        """The same, with the faces numbered in this order."""
        places = np.append(np.argsort(order), ABSENT).astype(np.int32)
        return self._replace(
            lattice=self.lattice.restricted(order),
            part_of_face=places[self.part_of_face],
            face_of_part=self.face_of_part[order],
        )


def sides_of(lattice: Lattice, is_open: Flags) -> tuple[Side, Side] | None:
    """None if there are no two bases, or the observables cannot be shared out between them.

    Faces on open vertices are cut short, so they need not be consistent with the others.
    """
    parts = BasisParts(lattice, inferred_bases(lattice, is_open))
    if not all(map(len, parts.vertices)):
        return None
    is_link, is_cut = parts.is_link, lattice.faces @ is_open > 0
    members, shares, is_stuck = parts.shares(is_cut)
    if is_stuck.any():
        return None
    odds, sides = np.exp(-lattice.weights), []
    for columns, faces, homology, own in zip(
        parts.vertices, parts.faces, shares, members, strict=True
    ):
        rows = np.flatnonzero(own)
        part_of_face, best = equal_rows((faces, homology), rows, odds + ~is_link)
        weights = np.maximum(-np.log(np.bincount(part_of_face[rows], odds[rows])), 0.0)
        side = Lattice(faces[best], homology[best], weights, lattice.coordinates[columns])
        sides.append(Side(side, columns, part_of_face, best, not (is_link & ~is_cut)[best].any()))
    return sides[0], sides[1]


class Linker:
    """The sides give a Y error as an X and a Z. This puts their link in place of such pairs."""

    def __init__(self, sides: tuple[Side, Side]) -> None:
        is_link = (sides[0].part_of_face != ABSENT) & (sides[1].part_of_face != ABSENT)
        links, count = np.flatnonzero(is_link), len(is_link)
        triples = np.column_stack([links, *(s.face_of_part[s.part_of_face[links]] for s in sides)])
        triples = triples[~is_link[triples[:, 1:]].any(axis=1)]

        def matrix(faces: Ints) -> SparseBits:
            places = np.sort(faces) + count * np.arange(len(faces))[:, np.newaxis]
            return from_places(places.ravel(), count, (len(faces), count))

        self._triples = SetMap(matrix(triples))
        self._first, self._second = (SetMap(matrix(triples[:, [k]]).T.tocsr()) for k in (1, 2))

    def __call__(self, faces: Words) -> Words:
        return faces ^ self._triples(self._first(faces) & self._second(faces))
