"""Solves a lattice after replacing detectors by sums of detectors: see `model.generators`.

The change is invertible, so every syndrome keeps its corrections, whatever a shot's odds are.
"""

import dataclasses

import numpy as np

from blockcolor.arrays import SparseBits
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.model.lattice import parities, sparse_bits
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, Verdicts


class RegeneratedSolver(Solver):
    def __init__(self, problem: Problem, change: SparseBits, choose: Chooser) -> None:
        super().__init__(problem)
        self._change = change
        lattice = dataclasses.replace(self.lattice, faces=sparse_bits(self.lattice.faces @ change))
        is_open = problem.is_open.astype(np.int64) @ change > 0
        # A vertex of ours is right only if all the new ones that it is made of are.
        self._inner = choose(Problem(lattice, self.is_solved, is_open))

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        return self._inner.classify(self._changed(shots), seek=seek)

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        return self._inner.correct(self._changed(shots), seek=seek)

    def _changed(self, shots: Shots) -> Shots:
        return shots._replace(syndromes=parities(shots.syndromes, self._change))
