"""Completes a correction that explains only the vertices on which the observables depend.

The whole lattice is searched, with the odds raised of every face that has a chosen part. So the
search keeps to those parts, and finds the faces that best explain the other vertices with them.
"""

from functools import cached_property

import numpy as np
import scipy.sparse

from blockcolor.arrays import Flags, SparseBits
from blockcolor.engine.solvers.methods import solver_for
from blockcolor.engine.solvers.searched import SearchedSolver
from blockcolor.engine.solvers.solver import Solver
from blockcolor.frontier.order import directions_of
from blockcolor.model.keys import equal_rows
from blockcolor.model.lattice import Lattice, on_columns, sparse_bits
from blockcolor.model.problem import Corrections, Problem, Shots, effects, renumbered
from blockcolor.model.span import Span, any_corrections, span_of_rows
from blockcolor.options import Effort


class Completer:
    def __init__(self, lattice: Lattice, effort: Effort) -> None:
        self._lattice, self._effort = lattice, effort
        self._shares: dict[bytes, tuple[np.ndarray, SparseBits]] = {}

    def completed(self, shots: Shots, faces: SparseBits, is_solved: Flags) -> SparseBits:
        """Faces that explain each whole syndrome, and flip the same observables."""
        lattice = self._lattice
        rows = np.flatnonzero((shots.syndromes != effects(faces, lattice.faces)).any(axis=1))
        if not len(rows):
            return faces
        shots, chosen = shots.rows(rows), faces[rows]
        if (lattice.faces @ is_solved > 0)[lattice.faces @ ~is_solved > 0].any():
            raised = self._raised(chosen, is_solved)
            odds = raised if shots.odds is None else shots.odds.maximum(raised)
            found = self._joint.correct(shots._replace(odds=odds)).faces
        else:  # The other vertices are parts of their own.
            left = shots.syndromes ^ effects(chosen, lattice.faces)
            found = sparse_bits(chosen + self._parted.correct(shots._replace(syndromes=left)).faces)
        strayed = effects(sparse_bits(found + chosen), lattice.homology)
        if strayed.any():  # Very rare, so any cycle that puts the class right will do.
            targets = np.hstack([np.zeros_like(shots.syndromes), strayed])
            found = sparse_bits(found.toarray() ^ any_corrections(self._cycles, targets))
        no_gaps = np.zeros(faces.shape[0])
        return Corrections(faces, no_gaps).with_rows(rows, Corrections(found, no_gaps[rows])).faces

    def _raised(self, chosen: SparseBits, is_solved: Flags) -> SparseBits:
        """Each face with a chosen part gets its share of that part's odds."""
        lattice, key = self._lattice, is_solved.tobytes()
        if key not in self._shares:
            odds, faces = np.exp(-lattice.weights), np.arange(lattice.num_faces)
            parts, _ = equal_rows(
                (on_columns(lattice.faces, is_solved), lattice.homology), faces, odds
            )
            shares = np.maximum(odds / np.bincount(parts, odds)[parts], odds)
            self._shares[key] = parts, scipy.sparse.csr_array((shares, (parts, faces)))
        parts, shares = self._shares[key]
        return sparse_bits(renumbered(chosen, parts, shares.shape[0])) @ shares

    @cached_property
    def _joint(self) -> Solver:
        problem = Problem.of(self._lattice, explain_all=True)
        return SearchedSolver(problem, directions_of(self._lattice), self._effort)

    @cached_property
    def _parted(self) -> Solver:
        return solver_for(Problem.of(self._lattice, explain_all=True), self._effort)

    @cached_property
    def _cycles(self) -> Span:
        """The span of the faces with their observables as further vertices."""
        both = (self._lattice.faces, self._lattice.homology)
        return span_of_rows(scipy.sparse.hstack(both, format="csr"))
