"""Solves a lattice on its stabilisers alone, without its gauge faces: see `model.gauges`.

That is exact, since every way of completing a correction with gauge faces is equally likely. A shot
that gives a gauge face another probability is solved on the whole lattice.
"""

from functools import cached_property

import numpy as np
import scipy.sparse

from blockcolor.arrays import Ints, SparseBits
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.model.gauges import Gauges
from blockcolor.model.lattice import connected_components, parities, sparse_bits
from blockcolor.model.problem import (
    Corrections,
    Problem,
    Seek,
    Shots,
    Verdicts,
    effects,
    renumbered,
)
from blockcolor.model.shot_odds import face_odds
from blockcolor.model.span import any_corrections


class GaugedSolver(Solver):
    def __init__(self, problem: Problem, gauges: Gauges, choose: Chooser) -> None:
        super().__init__(problem)
        self._problem, self._gauges, self._choose = problem, gauges, choose
        # Vertices that gauge faces join are explained all together, or not at all.
        _, groups = connected_components(self.lattice.faces[gauges.faces])
        is_needed = np.isin(groups, groups[problem.is_needed])
        members = gauges.stabilisers.astype(np.int64)
        flags = (each @ members > 0 for each in (is_needed, problem.is_open))
        self._inner = choose(Problem(gauges.merging.lattice, *flags))
        # A stabiliser that no face flips needs no explaining.
        inner = gauges.merging.lattice
        is_left = ~self._inner.is_solved & np.isin(range(inner.num_vertices), inner.faces.indices)
        self.is_solved = ~np.isin(groups, groups[members @ is_left > 0])

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        if len(self._rows_with_own_gauges(shots)):
            return super().classify(shots, seek=seek)
        return self._inner.classify(self._on_stabilisers(shots), seek=seek)

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        found, gaps = self._inner.correct(self._on_stabilisers(shots), seek=seek)
        faces = self._likeliest_faces(found, shots)
        left = (shots.syndromes ^ effects(faces, self.lattice.faces)) * self.is_solved
        rest = sparse_bits(any_corrections(self._gauges.span, left))
        faces = sparse_bits(faces + renumbered(rest, self._gauges.faces, faces.shape[1]))
        corrections = Corrections(faces, gaps)
        if len(rows := self._rows_with_own_gauges(shots)):
            whole = self._whole.correct(shots.rows(rows), seek=seek)
            corrections = corrections.with_rows(rows, whole)
        return corrections

    def _on_stabilisers(self, shots: Shots) -> Shots:
        syndromes = parities(shots.syndromes, self._gauges.stabilisers)
        if shots.odds is None:
            return Shots(syndromes)
        given = shots.odds.copy()
        given.data = given.data / (1 + given.data)
        return Shots(syndromes, face_odds(self._gauges.merging, self.lattice.probabilities, given))

    def _likeliest_faces(self, found: SparseBits, shots: Shots) -> SparseBits:
        """Of the faces that act alike on the stabilisers, the likeliest in each shot."""
        merging, count = self._gauges.merging, self.lattice.num_faces
        if shots.odds is None or not found.nnz:
            return sparse_bits(renumbered(found, merging.error_of_face, count))
        entries, faces = self._alike[found.indices].nonzero()
        given = shots.odds[found.nonzero()[0][entries], faces]
        odds = np.where(given > 0, given, np.exp(-self.lattice.weights[faces]))
        best = faces[np.lexsort((-odds, entries))][np.searchsorted(entries, np.arange(found.nnz))]
        rows = (found.data, best, found.indptr)
        return sparse_bits(scipy.sparse.csr_array(rows, (found.shape[0], count)))

    def _rows_with_own_gauges(self, shots: Shots) -> Ints:
        if shots.odds is None:
            return np.empty(0, dtype=np.int64)
        own = shots.odds[:, self._gauges.faces]
        return np.unique(own.nonzero()[0][own.data < 1 - 1e-9])

    @cached_property
    def _alike(self) -> SparseBits:
        """For each face of the inner lattice, those of ours that it stands for."""
        inner = self._gauges.merging.face_of_error
        faces = np.flatnonzero(inner >= 0)
        return scipy.sparse.csr_array((np.ones(len(faces), np.uint8), (inner[faces], faces)))

    @cached_property
    def _whole(self) -> Solver:
        return self._choose(self._problem._replace(is_needed=self.is_solved))
