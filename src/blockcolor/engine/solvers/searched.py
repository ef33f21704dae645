"""Solves a lattice that has no two bases, by searching all of it at once."""

from blockcolor.arrays import Ints
from blockcolor.engine.search.policy import POLICIES
from blockcolor.engine.search.searcher import Searcher
from blockcolor.engine.solvers.solver import Solver
from blockcolor.model.problem import Corrections, Problem, Seek, Shots
from blockcolor.model.sides import Side
from blockcolor.options import Effort


class SearchedSolver(Solver):
    def __init__(self, problem: Problem, directions: list[Ints], effort: Effort) -> None:
        super().__init__(problem)
        whole = Side.whole(problem.lattice)
        self._searcher = Searcher(problem, whole, None, directions, POLICIES[effort])

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        found = self._searcher.search(shots, seek=seek)
        return Corrections(self._searcher.faces(found.chosen), found.gaps)
