"""The likelihood of the shots, taken one small neighbourhood of detectors at a time.

A neighbourhood is a detector and those most strongly linked to it. For any set of its detectors,
the mean of (-1)^parity is exp(-y), where y sums the strengths of the faces that flip the set an odd
number of times. A Walsh-Hadamard transform turns those means into the exact probability of every
pattern of events. The product over all neighbourhoods is a composite likelihood.

It extends the statistics of pairs (Spitz and others, arXiv:1712.02360) to patterns. On a real
device, which is never quite the model, that gives noise with which the decoder fails less often.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from blockcolor.arrays import Floats, Ints, SparseBits
from blockcolor.gates.strengths import Strengths
from blockcolor.model.layout import link_sums

# The detectors in a neighbourhood. One more doubles the work for each.
SIZE = 9
# So many shots are taken to show a pattern at random, so that none is impossible.
OUTLIERS = 1e-6
# Only patterns that are expected this often count towards the misfit.
COMMON = 5


class Evidence(NamedTuple):
    """How the log likelihood depends on the strength of each mark: see `Neighbourhoods`.

    Attributes:
        information: Fisher's, as a sparse matrix.
        misfit: Pearson's chi-squared for each of the `common` patterns. It is 1 for a true model.
    """

    gradient: Floats
    information: Any
    misfit: float
    common: int


class Neighbourhoods:
    """A mark is a pattern that one face can leave in a neighbourhood.

    Attributes:
        members: A row for each detector, of those in its neighbourhood.
        kinds: For each, a number that it shares with its copies in other rounds.
        table: What each component adds to the strength of each mark of each kind.
    """

    def __init__(self, strengths: Strengths, members: Ints | None = None) -> None:
        faces, self._strengths = strengths.model.lattice.faces, strengths.table
        self.members = _nearest(faces, strengths.table.sum(axis=1)) if members is None else members
        count, size = self.members.shape
        bits = (np.tile(1 << np.arange(size), count), self.members.ravel())
        weighing = scipy.sparse.csr_array((*bits, size * np.arange(count + 1)), (count, count))
        marks = (weighing @ faces.T).tocoo()
        self.kinds = _kinds(marks, strengths.table, size)
        keys, rows = np.unique((self.kinds[marks.row] << size) + marks.data, return_inverse=True)
        owners, self._marks = np.divmod(keys, 1 << size)
        self._starts = np.searchsorted(owners, np.arange(self.kinds.max() + 2))
        entries = (np.ones(len(rows), dtype=np.float32), (rows, marks.col))
        self._faces = scipy.sparse.csr_array(entries, (len(keys), faces.shape[0]))
        per_copy = scipy.sparse.diags_array(1 / np.bincount(self.kinds)[owners])
        self.table = per_copy @ (self._faces @ strengths.table)
        self._walsh = scipy.linalg.hadamard(1 << size, dtype=float)

    def evidence(self, factors: Floats, patterns: Ints, hidden: Ints) -> Evidence:
        """At these factors on the components, given how often each pattern was seen.

        `hidden` has, for each kind, the bits of the detectors to leave out. Those are taken never
        to fire, in the model and in the shots alike.
        """
        strengths, everything = self.table @ factors, np.arange(len(self._walsh))
        owners = np.repeat(np.arange(len(patterns)), np.diff(self._starts))
        marks, sums = self._marks & ~hidden[owners], np.zeros(patterns.shape)
        np.add.at(sums, (owners, marks), strengths)
        patterns = patterns.copy()
        for kind in np.flatnonzero(hidden).tolist():
            patterns[kind] = np.bincount(
                everything & ~hidden[kind], patterns[kind], len(everything)
            )
        means = np.exp((sums @ self._walsh - sums.sum(axis=1, keepdims=True)) / 2)
        chances = (np.maximum(means @ self._walsh, 0) + OUTLIERS) / len(everything)
        gradient, blocks = np.zeros(len(strengths)), []
        for kind, (seen, own) in enumerate(zip(patterns, chances, strict=True)):
            rows = slice(*self._starts[kind : kind + 2])
            # One more fault with a mark turns each pattern into the one that differs by that mark.
            slopes = (own[everything ^ marks[rows, np.newaxis]] - own) / 2
            gradient[rows] = slopes @ (seen / own)
            blocks.append((slopes * (seen.sum() / own)) @ slopes.T)
        expected = chances * patterns.sum(axis=1, keepdims=True)
        squares = ((patterns - expected)[expected > COMMON] ** 2) / expected[expected > COMMON]
        information = scipy.sparse.csr_array(scipy.sparse.block_diag(blocks))
        return Evidence(gradient, information, squares.sum() / max(len(squares), 1), len(squares))

    def overcounting(self, factors: Floats, changes: Floats) -> float:
        """By what factor it overrates the evidence to take the neighbourhoods as independent.

        They overlap, so one fault shows in several. This compares the true variance of the gradient
        with the supposed one, along these `changes` to the components' log factors.
        """
        moves = self.table @ (factors[:, np.newaxis] * changes) / (self.table @ factors)[:, None]
        strengths = self._strengths @ factors
        together = strengths @ ((self._faces.T @ moves) ** 2).sum(axis=1)
        apart = strengths @ (self._faces.T @ (moves**2).sum(axis=1))
        return max(float(together / apart), 1.0) if apart else 1.0


def _nearest(faces: SparseBits, strengths: Floats) -> Ints:
    """A detector with too few neighbours fills its row with itself."""
    links = link_sums(faces, strengths).tocoo()
    count = faces.shape[1]
    # Rounded, so that ties fall the same way in every round.
    order = np.lexsort((links.col, -np.log(links.data).round(6), links.row != links.col, links.row))
    rows, columns = links.row[order], links.col[order]
    ranks = np.arange(len(rows)) - np.searchsorted(rows, rows)
    members = np.repeat(np.arange(count)[:, np.newaxis], min(SIZE, count), axis=1)
    members[rows[ranks < SIZE], ranks[ranks < SIZE]] = columns[ranks < SIZE]
    return members


def _kinds(marks: Any, table: Any, size: int) -> Ints:
    """Neighbourhoods are copies if the same components leave the same marks, as two hashes tell."""
    rng = np.random.default_rng(0)
    hashes = [
        np.bincount(
            marks.row,
            rng.random(1 << size)[marks.data] * (table @ rng.random(table.shape[1]))[marks.col],
            marks.shape[0],
        ).astype(np.float32)
        for _ in range(2)
    ]
    return np.unique(np.column_stack(hashes), axis=0, return_inverse=True)[1].ravel()
