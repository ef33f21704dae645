"""Turns heralds of erasure into odds for each shot, and solves the lattice without them.

A lit herald's likeliest outcome is presumed. What is left to decide is whether to swap it for
another, which flips no herald: so each swap is a face of the inner lattice. A model's errors are
independent, so under an unlit herald a swap is the two outcomes happening together.

That is exact for two outcomes. With more, two swaps must add up to another error of the same qubit,
which `model.heralds` checks. Shots that change an outcome's own odds are solved with the heralds.
"""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.arrays import Flags, Ints, SparseBits
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.model.heralds import outcome_sums
from blockcolor.model.keys import ABSENT, equal_rows, find_rows, row_keys
from blockcolor.model.lattice import Lattice, from_places, identity, on_entries, sparse_bits
from blockcolor.model.problem import (
    IMPOSSIBLE,
    Corrections,
    Problem,
    Seek,
    Shots,
    Verdicts,
    effects,
)

# If outcomes have the same odds but for rounding, the one that flips nothing else is presumed.
_TIE = 1e-6


class HeraldedSolver(Solver):
    def __init__(self, problem: Problem, is_herald: Flags, choose: Chooser) -> None:
        super().__init__(problem)
        lattice, self._problem, self._choose = problem.lattice, problem, choose
        self._heralds, self._others = np.flatnonzero(is_herald), np.flatnonzero(~is_herald)
        self._herald_of_face = lattice.faces[:, self._heralds]
        self._is_outcome = np.diff(self._herald_of_face.indptr) > 0
        rests, odds = lattice.faces[:, self._others], np.exp(-lattice.weights)
        is_harmless = np.diff(rests.indptr) + np.diff(lattice.homology.indptr) == 0
        outcomes, heralds = self._herald_of_face.nonzero()
        order = np.lexsort((lattice.weights[outcomes] - _TIE * is_harmless[outcomes], heralds))
        presumed = outcomes[order[np.searchsorted(heralds[order], np.arange(len(self._heralds)))]]
        self._presumed = identity(lattice.num_faces)[presumed]
        self._presumed_vertices = rests[presumed]
        self._presumed_homology = lattice.homology[presumed]

        # An ordinary face's swap is itself. An outcome's is itself plus the presumed outcome.
        self._swaps = sparse_bits(identity(len(odds)) + self._herald_of_face @ self._presumed)
        vertices, homology = (sparse_bits(self._swaps @ each) for each in (rests, lattice.homology))
        has_effect = np.diff(self._swaps.indptr) > 0
        self._inner_face, self._outer_face = equal_rows(
            (vertices, homology), np.flatnonzero(has_effect), odds + ~self._is_outcome
        )
        faces = self._outer_face
        self._ordinary_odds = np.where(self._is_outcome[faces], 0.0, odds[faces])
        outcomes, heralds = outcomes[has_effect[outcomes]], heralds[has_effect[outcomes]]
        # Under a lit herald, a swap has the ratio of the two odds, which is 1 for an erasure.
        ratios = np.exp(lattice.weights[presumed[heralds]] - lattice.weights[outcomes])
        self._swap_odds = scipy.sparse.csr_array(
            (ratios, (heralds, outcomes)), shape=(len(self._heralds), len(odds))
        )
        inner_faces, pairs = self._inner_face[outcomes], odds[presumed[heralds]] * odds[outcomes]
        self._odds = self._ordinary_odds + np.bincount(inner_faces, pairs, len(faces))
        self._raised = scipy.sparse.csr_array(
            (ratios - pairs, (heralds, inner_faces)), shape=(len(self._heralds), len(faces))
        )

        coordinates = lattice.coordinates[self._others]
        weights = -np.log(np.clip(self._odds, IMPOSSIBLE, 1.0))
        inner = Lattice(vertices[faces], homology[faces], weights, coordinates)
        self._inner = choose(Problem(inner, *(each[self._others] for each in problem[1:])))
        self.is_solved[self._others] = self._inner.is_solved

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        if len(self._rows_with_own_erasures(shots)):
            return super().classify(shots, seek=seek)
        lit, inner = self._without_heralds(shots)
        observables, gaps = self._inner.classify(inner, seek=seek)
        return Verdicts(observables ^ effects(lit, self._presumed_homology), gaps)

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        lit, inner = self._without_heralds(shots)
        found, gaps = self._inner.correct(inner, seek=seek)
        faces = sparse_bits(self._outer_faces(found, lit) @ self._swaps + lit @ self._presumed)
        # Swaps to X and to Z leave three of a herald's four outcomes, which add up to the other.
        counts = faces @ self._herald_of_face
        thrice = on_entries(counts, (counts.data == 3) & self._sums_to_nothing[counts.indices])
        corrections = Corrections(sparse_bits(faces + thrice @ self._herald_of_face.T), gaps)
        if len(rows := self._rows_with_own_erasures(shots)):
            plain = self._plain.correct(shots.rows(rows), seek=seek)
            corrections = corrections.with_rows(rows, plain)
        return corrections

    def _without_heralds(self, shots: Shots) -> tuple[SparseBits, Shots]:
        """The lit heralds, and the shots of the inner lattice."""
        heralds = shots.syndromes.take(self._heralds, axis=1).view(bool)
        lit = from_places(np.flatnonzero(heralds), heralds.shape[1], heralds.shape)
        odds = lit @ self._raised
        if shots.odds is not None:
            changes = shots.odds[:, self._outer_face]
            changes.data = (changes.data - self._ordinary_odds[changes.indices]) * (1 - 1e-12)
            odds = odds + changes
        odds.data = np.clip(odds.data + self._odds[odds.indices], IMPOSSIBLE, 1.0)
        odds.sort_indices()
        syndromes = shots.syndromes.take(self._others, axis=1)
        if self._presumed_vertices.nnz:
            syndromes ^= effects(lit, self._presumed_vertices)
        return lit, Shots(syndromes, odds)

    def _outer_faces(self, found: SparseBits, lit: SparseBits) -> SparseBits:
        """An inner face stands for the likeliest swap that a lit herald allows, if there is one."""
        allowed, count = lit @ self._swap_odds, len(self._outer_face)
        inner = self._inner_face[allowed.indices]
        better = np.flatnonzero(allowed.data > self._ordinary_odds[inner])
        places = find_rows(
            _rows_of(found) * count + found.indices,
            _rows_of(allowed) * count + inner,
            better[np.argsort(-allowed.data[better], kind="stable")],
        )
        outer = self._outer_face[found.indices]
        outer[places != ABSENT] = allowed.indices[places[places != ABSENT]]
        shape = (found.shape[0], self.lattice.num_faces)
        return scipy.sparse.csr_array((found.data, outer, found.indptr), shape)

    def _rows_with_own_erasures(self, shots: Shots) -> Ints:
        return np.flatnonzero([] if shots.odds is None else shots.odds @ self._is_outcome)

    @cached_property
    def _sums_to_nothing(self) -> Flags:
        keys = row_keys(self.lattice.faces, self.lattice.homology)
        return np.asarray(outcome_sums(self._herald_of_face, keys) == 0)

    @cached_property
    def _plain(self) -> Solver:
        """A solver that keeps the heralds, for shots that change the odds of an erasure."""
        return self._choose(self._problem._replace(is_needed=self.is_solved))


def _rows_of(matrix: Any) -> Ints:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int64), np.diff(matrix.indptr))
