"""Solves a lattice as two bases, in the shots that leave its few bridges between them quiet.

A bridge is a vertex of neither basis, and is usually postselected. The faces at the bridges are
left out of a shot that lights none of those faces' vertices. Any other shot is solved on the whole
lattice, which takes several times as long.
"""

from functools import cached_property

import numpy as np

from blockcolor.arrays import Flags, Floats
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, renumbered


class BridgedSolver(Solver):
    def __init__(self, problem: Problem, is_bridge: Flags, choose: Chooser) -> None:
        super().__init__(problem)
        self._problem, self._choose = problem, choose
        is_left_out = self.lattice.faces @ is_bridge > 0
        self._faces = np.flatnonzero(~is_left_out)
        self._near = np.unique(self.lattice.faces[np.flatnonzero(is_left_out)].indices)
        self._vertices = np.flatnonzero(~is_bridge)
        apart = self.lattice.restricted(self._faces, self._vertices)
        self._apart = choose(Problem(apart, *(each[self._vertices] for each in problem[1:])))
        self.is_solved[self._vertices] = self._apart.is_solved
        self._through_bridges: dict[Seek, Floats] = {}

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        needs_whole = shots.syndromes[:, self._near].any(axis=1)
        odds = None if shots.odds is None else shots.odds[:, self._faces]
        # A shot may also have odds of its own for the faces that are left out.
        if odds is not None:
            needs_whole |= np.diff(odds.indptr) < np.diff(shots.odds.indptr)
        syndromes = shots.syndromes.take(self._vertices, axis=1)
        syndromes[needs_whole] = 0
        faces, gaps = self._apart.correct(Shots(syndromes, odds), seek=seek)
        if seek:
            gaps = np.maximum(-np.log(np.exp(-gaps) + self._odds_through_bridges(seek)), 0)
        found = Corrections(renumbered(faces, self._faces, self.lattice.num_faces), gaps)
        if len(rows := np.flatnonzero(needs_whole)):
            return found.with_rows(rows, self._whole.correct(shots.rows(rows), seek=seek))
        return found

    @cached_property
    def _whole(self) -> Solver:
        return self._choose(self._problem)

    def _odds_through_bridges(self, seek: Seek) -> Floats:
        """The odds of the strings that were left out, from a shot with nothing lit."""
        if seek not in self._through_bridges:
            whole, apart = (
                each.classify(Shots(np.zeros((1, each.lattice.num_vertices), np.uint8)), seek=seek)
                for each in (self._whole, self._apart)
            )
            self._through_bridges[seek] = np.maximum(np.exp(-whole.gaps) - np.exp(-apart.gaps), 0)
        return self._through_bridges[seek]
