"""Solves a CSS lattice one basis at a time, each reweighted by beliefs about the other.

A basis is a `Side`. One with no observable is searched only on close calls, and so is the whole
lattice, which is several times larger and twice as wide.
"""

from functools import reduce

import numpy as np

from blockcolor.arrays import Bits, Flags, Floats, Ints, Words
from blockcolor.frontier.order import directions_of
from blockcolor.model.keys import ABSENT
from blockcolor.model.lattice import sparse_bits
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, Verdicts, gap_of_either
from blockcolor.model.set_maps import no_sets
from blockcolor.model.sides import Linker, Side
from blockcolor.options import Effort
from blockcolor.search.fitting import close_calls
from blockcolor.search.gaps import revised
from blockcolor.search.ladder import BUDGETS
from blockcolor.search.searcher import Found, Searcher, Seeds
from blockcolor.solvers.solver import Solver

# If more of a side's errors never happen without the other's, it says too little by itself.
MAX_TIED_SHARE = 0.1
# A joint gap that exceeds the sides' by more than this has missed the rival that they saw.
MAX_GAP_GAIN = 3.0
# Joint sweeps that disagree may have lost a class, so the sides get up to this many votes to one.
MAX_SIDE_VOTE = 0.5


def wanted_sides(problem: Problem, sides: tuple[Side, Side]) -> list[int] | None:
    """Those to search, or None if they cannot stand in for the whole."""
    wanted = [
        index
        for index, side in enumerate(sides)
        if side.lattice.homology.nnz or problem.is_needed[side.vertices].any()
    ]
    is_sound = len(wanted) == 1 or all(side.is_complete for side in sides)
    is_loose = all(_tied_share(sides[k], sides[1 - k]) <= MAX_TIED_SHARE for k in wanted)
    return wanted if wanted and is_sound and is_loose else None


def _tied_share(side: Side, other: Side) -> float:
    chances = side.lattice.probabilities
    return float(chances @ (other.part_of_face[side.face_of_part] != ABSENT) / chances.sum())


class TwoLatticeSolver(Solver):
    """`directions` maps each side that is to be searched to the directions of its sweeps."""

    def __init__(
        self,
        problem: Problem,
        sides: tuple[Side, Side],
        directions: dict[int, list[Ints]],
        effort: Effort,
    ) -> None:
        super().__init__(problem)
        budget = BUDGETS[effort]
        self._close_calls = close_calls(self.lattice, budget)

        def searcher(index: int, own: list[Ints]) -> Searcher:
            return Searcher(problem, sides[index], sides[1 - index], own, budget)

        self._searchers = [searcher(index, own) for index, own in directions.items()]
        # For a side that no observable depends on, which only the joint rungs need.
        self._other_basis_searchers = [
            searcher(index, directions_of(sides[index].lattice))
            for index in {0, 1} - directions.keys()
        ]
        whole = Side.whole(self.lattice)
        self._linked = Linker(sides)
        self._joint = Searcher(
            problem, whole, None, directions_of(self.lattice), budget, is_seeded=True
        )
        self.is_solved[:] = False
        for index in directions:
            self.is_solved[sides[index].vertices] = True

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        chosen, gaps, rows, joint = self._search(shots, seek)
        parts = map(Searcher.faces, self._searchers, chosen)
        own = Corrections(reduce(lambda first, second: sparse_bits(first + second), parts), gaps)
        if not len(rows):
            return own
        return own.with_rows(rows, Corrections(self._joint.faces(joint), gaps[rows]))

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        """Lists no faces, which would be a tenth of the time on a small code."""
        chosen, gaps, rows, joint = self._search(shots, seek)
        observables = self._observables(chosen)
        observables[rows] = self._joint.observables(joint)
        return Verdicts(observables, gaps)

    def _search(self, shots: Shots, seek: Seek) -> tuple[list[Words], Floats, Ints, Words]:
        """Each side's faces, the gaps, and the rows where the joint rungs' faces replace those."""
        founds = [each.search(shots, seek=seek) for each in self._searchers]
        chosen, gaps = [f.chosen for f in founds], reduce(gap_of_either, [f.gaps for f in founds])
        rows = np.flatnonzero(np.any([self._is_close(each.reports) for each in founds], axis=0))
        if not len(rows):
            return chosen, gaps, rows, no_sets(0, self.lattice.num_faces)
        close = [each.rows(rows) for each in founds]
        joint, is_taken, gaps[rows] = self._joined(shots.rows(rows), close, gaps[rows])
        return chosen, gaps, rows[is_taken], joint[is_taken]

    def _observables(self, chosen: list[Words]) -> Bits:
        return reduce(np.bitwise_xor, map(Searcher.observables, self._searchers, chosen))

    def _is_close(self, reports: np.ndarray) -> Flags:
        calls = self._close_calls
        is_close: Flags = reports["gap"] < np.minimum(calls.gap + reports["slack"], calls.widest)
        return is_close & (reports["disagreement"] < calls.disagreement)

    def _joined(
        self, shots: Shots, founds: list[Found], sought: Floats
    ) -> tuple[Words, Flags, Floats]:
        """The joint rungs' faces, whether they are of the class that wins, and the new gaps."""
        rest = [each.search(shots, seek=Seek.NOTHING) for each in self._other_basis_searchers]
        own = [each.chosen for each in founds]
        searchers = [*self._searchers, *self._other_basis_searchers]
        best = _in_problem(searchers, [*own, *(each.chosen for each in rest)])
        strings = [(f.chosen ^ f.rivals) * self._is_close(f.reports)[:, np.newaxis] for f in founds]
        rival = best ^ _in_problem(self._searchers, strings)
        slacks = [each.reports["slack"] for each in founds]
        # A chain of Y errors leaves slack in both bases, also in one with no observable.
        both = np.sum([*slacks, *(each.reports["slack"] for each in rest)], axis=0)
        seeds = Seeds(self._linked(best), self._linked(rival), both)
        joint = self._joint.search(shots, seek=Seek.NOTHING, seeds=seeds)
        changes = self._joint.observables(joint.chosen) ^ self._observables(own)
        own_gaps = reduce(gap_of_either, [each.reports["gap"] for each in founds])
        gaps = np.minimum(joint.reports["gap"], own_gaps + MAX_GAP_GAIN)
        trust = 1 / (1 + np.minimum(joint.reports["disagreement"], MAX_SIDE_VOTE))
        votes = trust * np.where(changes.any(axis=1), -gaps, gaps) + (1 - trust) * own_gaps
        flips = np.where(votes[:, np.newaxis] < 0, changes, self._observables(strings))
        gaps = revised(sought, own_gaps, np.abs(votes), flips, np.max(slacks, axis=0))
        # Where both agree, the joint faces are lighter than those that the sides find apart.
        return joint.chosen, (votes < 0) | ~changes.any(axis=1), gaps


def _in_problem(searchers: list[Searcher], chosen: list[Words]) -> Words:
    """The problem's faces, from those of each side."""
    return reduce(np.bitwise_xor, [s.in_problem(c) for s, c in zip(searchers, chosen, strict=True)])
