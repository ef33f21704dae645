"""What is asked of a lattice, and the forms that the answers take."""

import enum
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, Floats, Ints, SparseBits
from blockcolor.model.lattice import Lattice

# A face that a shot makes impossible keeps these odds, since sparse rows lose their zeros.
IMPOSSIBLE = 1e-300


class Problem(NamedTuple):
    """A lattice to find the classes of.

    Attributes:
        is_needed: The vertices that corrections must explain even if no observable depends on them.
        is_open: The vertices at a window's open end, whose faces are cut short.
    """

    lattice: Lattice
    is_needed: Flags
    is_open: Flags

    @classmethod
    def of(cls, lattice: Lattice, *, explain_all: bool = False) -> "Problem":
        nowhere = np.zeros(lattice.num_vertices, dtype=bool)
        return cls(lattice, nowhere | explain_all, nowhere)


class Shots(NamedTuple):
    """Syndromes, each of which some faces explain.

    Attributes:
        syndromes: Shape (shots, vertices), C-ordered.
        odds: Sparse, shape (shots, faces). Its entries, all above 0, replace the faces' own odds.
    """

    syndromes: Bits
    odds: Any = None

    def rows(self, rows: Ints | slice) -> "Shots":
        return Shots(self.syndromes[rows], None if self.odds is None else self.odds[rows])

    def have_usual_odds(self) -> Flags:
        """Flags the shots that have no odds of their own."""
        if self.odds is None:
            return np.ones(len(self.syndromes), dtype=bool)
        return np.asarray(np.diff(self.odds.indptr) == 0)


class Seek(enum.IntEnum):
    """Which gaps are wanted. A rival that proves better than the answer is predicted instead."""

    NOTHING = 0
    CLOSEST_RIVAL = 1
    EACH_OBSERVABLE = 2

    def gaps(self, shots: int, observables: int, value: float) -> Floats:
        """An array of the shape that they take."""
        return np.full((shots, observables) if self == Seek.EACH_OBSERVABLE else shots, value)


class Verdicts(NamedTuple):
    """For each shot, the likeliest class's observables, and ln(its mass / the runner-up's)."""

    observables: Bits
    gaps: Floats


class Corrections(NamedTuple):
    """For each shot, a sparse row of light faces in the likeliest class, and the gap."""

    faces: SparseBits
    gaps: Floats

    def with_rows(self, rows: Ints, others: "Corrections") -> "Corrections":
        """These corrections, with the others in place of some rows."""
        order = np.arange(len(self.gaps))
        order[rows] = len(order) + np.arange(len(rows))
        faces = scipy.sparse.vstack([self.faces, others.faces], format="csr")[order]
        return Corrections(faces, np.concatenate([self.gaps, others.gaps])[order])


def effects(selections: SparseBits, matrix: SparseBits) -> Bits:
    """For each sparse row, the sum modulo 2 of the rows of `matrix` that it selects."""
    sums: Bits = (selections @ matrix).toarray() & 1
    return sums


def renumbered(rows: Any, columns: Ints, count: int) -> Any:
    """The sparse rows with entry k moved to column `columns[k]` of `count`."""
    moved = (rows.data, columns[rows.indices], rows.indptr)
    return scipy.sparse.csr_array(moved, (rows.shape[0], count))


def gap_of_either(a: Floats, b: Floats) -> Floats:
    """The gap of two independent decisions together: the odds of their failing add."""
    gaps: Floats = np.maximum(-np.logaddexp(-a, -b), 0.0)
    return gaps
