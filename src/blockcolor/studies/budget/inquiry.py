"""Finds failures, and then asks the decoder which of their faults made them fail.

We want d ln(failure rate) / d ln(a face's rate). By Russo's formula it is a mean over failing
shots. A shot adds 1 for each fault on that face whose removal makes the decoder succeed. It also
subtracts the face's rate if one more fault on that face makes the decoder succeed. A fault far from
the failure does neither, so it adds no variance. To probe a failure is to decode it again with each
of its faults removed, and with some random faults added.

An inquiry holds only plain data between its turns, so it can move to another process.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import sinter

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.rare.chains import Planter
from blockcolor.studies.rare.descent import ACCEPTANCE
from blockcolor.studies.rare.faults import FaultLists, no_ints
from blockcolor.studies.rare.floors import Survey, no_floats
from blockcolor.studies.rare.judge import AdvanceJob, Judge, OutOfWorkError
from blockcolor.studies.rare.poisson import Noise, drawn, resampled
from blockcolor.studies.rare.pooling import pooled
from blockcolor.studies.rare.run import Run
from blockcolor.studies.rare.turns import MAX_FAULTS
from blockcolor.studies.rare.work import Work
from blockcolor.studies.workers.schedule import Assignment

# This share of the budget goes to finding failures, and the rest to probing them.
FINDING_SHARE = 0.6
# This many failures, each probed once, fix a slope to about 0.02. The work then ends early.
ENOUGH = 20_000
# The failures are probed in about this many turns, so that little is lost when the work ends.
TURNS_PER_PASS = 16
MAX_DECODES_PER_TURN = 20_000


@dataclass
class Probes:
    """The terms of Russo's formula: failure `owners[i]` adds `values[i]` to face `faces[i]`."""

    owners: Ints = field(default_factory=no_ints)
    faces: Ints = field(default_factory=no_ints)
    values: Floats = field(default_factory=no_floats)


@dataclass
class Inquiry:
    """One independent search for failures, and the probes of what it found.

    Attributes:
        failures: Shots that the decoder fails on. Each stands for the same share of the rate.
        roots: Failures with the same number here descend from the same sampled failure.
        probed: The number of probes so far. They take the failures in order, and then start again.
        moved_share: The share of a shot's faults that one random move changes.
    """

    run: Run
    limit: Work
    probing: Work = field(default_factory=Work)
    failures: FaultLists = field(default_factory=FaultLists)
    roots: Ints = field(default_factory=no_ints)
    probes: Probes = field(default_factory=Probes)
    probed: int = 0
    moved_share: float = 0.1
    is_done: bool = False

    @classmethod
    def start(cls, rng: np.random.Generator, limit: Work) -> "Inquiry":
        finding = Work(*(FINDING_SHARE * part for part in limit))
        return cls(Run(int(rng.integers(2**53)), finding, ENOUGH, Survey()), limit)

    @property
    def spent(self) -> Work:
        return self.run.spent.plus(self.probing)

    def advance(self, judge: Judge, seconds: float = math.inf) -> None:
        """Works for about this long, or until it is done."""
        pause = self.spent.seconds + seconds
        if self.run.findings is None:
            self.run.advance(judge, seconds)
            if self.run.findings is not None:
                self._take_failures()
        while self.run.findings is not None and not self.is_done and self.spent.seconds < pause:
            judge.allow(self.limit.less(self.spent))
            try:
                self._probe(judge, np.random.default_rng([self.run.seed, 0, self.probed]))
            except OutOfWorkError:
                self.is_done = True
            self.probing = self.probing.plus(judge.spent)
            self.is_done |= self.probed >= ENOUGH

    def cut_short(self, noise: Noise) -> None:
        """Stops looking for failures, and keeps those that it has found so far."""
        if self.run.findings is None:
            self.run.conclude(noise, Planter(noise))
            self._take_failures()

    def _take_failures(self) -> None:
        found, rng = self.run.findings, np.random.default_rng(self.run.seed)
        assert found is not None
        weights = pooled([found]).weights
        if not weights.sum():
            self.is_done = True
            return
        roots, first = np.arange(len(weights)), len(found.sampled.boosts)
        roots[first : first + len(found.descended.roots)] = len(weights) + found.descended.roots
        picks = rng.permutation(resampled(rng, weights, len(weights)))
        self.failures, self.roots = found.examples.picked(picks), roots[picks]

    def _probe(self, judge: Judge, rng: np.random.Generator) -> None:
        noise, total = judge.noise, self.failures.count
        # Each failure gets about as many moves, and as many added faults, as it has faults.
        tries = math.ceil(len(self.failures.faces) / total) or 1
        most = min(MAX_DECODES_PER_TURN, MAX_FAULTS // tries) // (3 * tries)
        start = self.probed % total
        size = max(min(total // TURNS_PER_PASS, self.probed + 1, most), 1)
        rows = np.arange(start, min(start + size, total))
        shots = self.failures.picked(rows)
        # Probing the same faults twice tells us nothing new. So we first move the faults at random
        # if the failures were probed before, or if some descend from the same sample.
        if self.probed >= total or len(np.unique(self.roots)) < total:
            shots = self._moved(judge, rng, shots, tries)

        copies = shots.picked(shots.owners)
        own = FaultLists(copies.count, np.arange(copies.count), shots.faces)
        is_needed = ~judge.fails(copies + own)  # A second fault on a face cancels the first.
        owners = np.repeat(np.arange(shots.count), tries)
        added = drawn(rng, np.cumsum(noise.rates), len(owners) * bool(noise.total))
        is_cure = ~judge.fails(shots.picked(owners) + FaultLists.of_rows(added[:, np.newaxis]))

        values = np.repeat([1, -noise.total / tries], [is_needed.sum(), is_cure.sum()])
        self.probes = Probes(
            np.r_[self.probes.owners, rows[shots.owners[is_needed]], rows[owners[is_cure]]],
            np.r_[self.probes.faces, shots.faces[is_needed], added[is_cure]],
            np.r_[self.probes.values, values],
        )
        others = self.failures.with_faults(~np.isin(self.failures.owners, rows))
        self.failures = others + FaultLists(total, rows[shots.owners], shots.faces)
        self.probed += len(rows)

    def _moved(
        self, judge: Judge, rng: np.random.Generator, shots: FaultLists, moves: int
    ) -> FaultLists:
        for index in range(moves):
            move = (judge.noise.nudged, judge.noise.redrawn)[index % 2]
            proposed = move(rng, shots, self.moved_share, 1.0)
            is_taken = judge.fails(proposed)
            shots = shots.replaced(proposed, is_taken)
            change = math.exp((is_taken.mean() - ACCEPTANCE) / moves)
            self.moved_share = min(self.moved_share * change, 0.9)
        return shots


class Inquiries(Assignment):
    """Advances several inquiries into one task side by side, in workers."""

    def __init__(self, task: sinter.Task, inquiries: list[Inquiry]) -> None:
        super().__init__(task)
        self._by_seed = {each.run.seed: each for each in inquiries}

    @property
    def latest(self) -> list[Inquiry]:
        return list(self._by_seed.values())

    def next_job(self, workers: int) -> AdvanceJob | None:
        taken = {job.work.run.seed for job in self.under_way}
        free = [each for each in self.latest if not each.is_done and each.run.seed not in taken]
        return AdvanceJob(min(free, key=lambda each: each.spent.seconds)) if free else None

    def record(self, result: Inquiry) -> None:
        self._by_seed[result.run.seed] = result

    @property
    def progress(self) -> float:
        shares = [1 if e.is_done else min(e.spent.share_of(e.limit), 0.99) for e in self.latest]
        return sum(shares) / len(shares)
