"""Solves a CSS lattice one basis at a time, each reweighted by beliefs about the other.

A basis is a `Side`. A shot with a small gap is a close call, and is searched again on the whole
lattice, which is several times larger and twice as wide. A basis that no observable depends on is
searched only for close calls.
"""

import dataclasses
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Bits, Floats, Ints, Words
from blockcolor.engine.search.gaps import tempered
from blockcolor.engine.search.policy import Policy
from blockcolor.engine.search.searcher import Found, Searcher
from blockcolor.engine.solvers.solver import Solver
from blockcolor.frontier.order import directions_of
from blockcolor.model.keys import ABSENT
from blockcolor.model.lattice import sparse_bits
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, Verdicts, gap_of_either
from blockcolor.model.sides import Linker, Side

# If more of a side's errors never happen without the other's, it says too little by itself.
MAX_TIED_SHARE = 0.1
# The joint search of a larger lattice takes seconds to prepare, and at low noise it may never be
# needed. So it is prepared at the first close call.
MAX_EAGER_FACES = 100_000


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


class _JointSearch(NamedTuple):
    """What close calls need: the whole lattice, and any side that no observable depends on."""

    whole: Searcher
    other_sides: list[Searcher]
    linked: Linker


class TwoLatticeSolver(Solver):
    """`directions` maps each side that is to be searched to the directions of its sweeps."""

    def __init__(
        self,
        problem: Problem,
        sides: tuple[Side, Side],
        directions: dict[int, list[Ints]],
        policy: Policy,
    ) -> None:
        super().__init__(problem)
        self._problem, self._sides, self._policy = problem, sides, policy
        self._unwanted = {0, 1} - directions.keys()
        proposing = dataclasses.replace(policy, judges=0)
        self._searchers = [self._searcher(k, own, proposing) for k, own in directions.items()]
        self.is_solved[:] = False
        for index in directions:
            self.is_solved[sides[index].vertices] = True
        if self.lattice.num_faces <= MAX_EAGER_FACES:
            _ = self._joint

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        chosen, gaps, rows, joint = self._search(shots, seek)
        parts = map(Searcher.faces, self._searchers, chosen)
        own = Corrections(reduce(lambda first, second: sparse_bits(first + second), parts), gaps)
        if joint is None:
            return own
        return own.with_rows(rows, Corrections(self._joint.whole.faces(joint), gaps[rows]))

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        """Lists no faces, since that would be a tenth of the time on a small code."""
        chosen, gaps, rows, joint = self._search(shots, seek)
        observables = self._observables(chosen)
        if joint is not None:
            observables[rows] = self._joint.whole.observables(joint)
        return Verdicts(observables, gaps)

    def _searcher(self, index: int, directions: list[Ints], policy: Policy) -> Searcher:
        side, other = self._sides[index], self._sides[1 - index]
        return Searcher(self._problem, side, other, directions, policy)

    @cached_property
    def _joint(self) -> _JointSearch:
        # The other side only gives the joint search a place to start, so it needs few sweeps.
        brief = dataclasses.replace(self._policy, sweeps=self._policy.other_sweeps, judges=0)
        others = [
            self._searcher(index, directions_of(self._sides[index].lattice), brief)
            for index in self._unwanted
        ]
        # Both classes' faces are kept anyway, and the sides have already looked for other classes.
        threshold = self._policy.threshold * self._policy.joint_threshold
        judging = dataclasses.replace(self._policy, sweeps=0, threshold=threshold)
        side = Side.whole(self.lattice)
        whole = Searcher(self._problem, side, None, directions_of(self.lattice), judging)
        return _JointSearch(whole, others, Linker(self._sides))

    def _search(self, shots: Shots, seek: Seek) -> tuple[list[Words], Floats, Ints, Words | None]:
        """Each side's faces, the gaps, and any rows where faces of the whole replace the sides'."""
        founds = [each.search(shots, seek=seek) for each in self._searchers]
        chosen, gaps = [f.chosen for f in founds], reduce(gap_of_either, [f.gaps for f in founds])
        rows = np.flatnonzero(np.any([each.reports["is_close"] for each in founds], axis=0))
        if not len(rows):
            return chosen, gaps, rows, None
        close = [each.rows(rows) for each in founds]
        joint, gaps[rows] = self._joined(shots.rows(rows), close, gaps[rows], seek)
        return chosen, gaps, rows, joint

    def _observables(self, chosen: list[Words]) -> Bits:
        return reduce(np.bitwise_xor, map(Searcher.observables, self._searchers, chosen))

    def _joined(
        self, shots: Shots, founds: list[Found], sought: Floats, seek: Seek
    ) -> tuple[Words, Floats]:
        """The joint search's faces, and the new gaps."""
        whole, other_sides, linked = self._joint
        every = [*founds, *(each.search(shots, seek=Seek.NOTHING) for each in other_sides)]
        best = _in_problem([*self._searchers, *other_sides], [each.chosen for each in every])
        strings = [f.strings * f.reports["is_close"][:, np.newaxis] for f in founds]
        start, rival = linked(best), linked(best ^ _in_problem(self._searchers, strings))
        # A chain of Y errors is surprising in both bases, even in one with no observable.
        risks = np.max([each.reports["risk"] for each in every], axis=0)
        joint = whole.judge(shots, start, start ^ rival, risks, seek=seek)
        # A gap that has grown by more than this shows that the joint search has lost the rival.
        widest = reduce(gap_of_either, [f.reports["gap"] for f in founds]) + self._policy.entropy
        gaps = tempered(np.minimum(joint.reports["gap"], widest), risks, self._policy)
        if sought.ndim > 1:  # Only the observables that the rival flips get the new gap.
            flips = whole.observables(joint.strings) | self._observables(strings)
            gaps = np.where(flips, gaps[:, np.newaxis], sought)
        return joint.chosen, gaps


def _in_problem(searchers: list[Searcher], chosen: list[Words]) -> Words:
    """The problem's faces, from those of each side."""
    return reduce(np.bitwise_xor, [s.in_problem(c) for s, c in zip(searchers, chosen, strict=True)])
