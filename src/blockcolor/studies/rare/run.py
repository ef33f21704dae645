"""One independent attempt at an error rate, within a budget.

It looks at the model's own noise first, with plain shots, single faults, and chains. Splitting gets
the rest of the budget. So even if splitting fails, the run has an upper limit, and has looked for
failures that need only a few faults.

A run works in short turns. Between them it is plain data, so it can be stored, or moved to another
process. Each turn takes its random numbers from the run's seed and the turn's number.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from blockcolor.studies.rare.chains import Planter
from blockcolor.studies.rare.descent import Descent
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.findings import Failures, Findings
from blockcolor.studies.rare.floors import Planting, Survey
from blockcolor.studies.rare.judge import Judge, OutOfWorkError
from blockcolor.studies.rare.poisson import Noise, resampled
from blockcolor.studies.rare.start import Start
from blockcolor.studies.rare.turns import Tally, Turn
from blockcolor.studies.rare.work import Work

# Each stage may spend these shares of the run's limit. Each plain shot that fails adds to the share
# for plain shots, so sampling takes over wherever it finds about as many independent failures as
# splitting would.
PLAIN_SHARE = 0.15
SHARE_PER_ERROR = 0.1
SURVEY_SHARE = 0.05
BLAME_SHARE = 0.05
CHAIN_SHARE = 0.1
# Sampling at a higher scale gets this share of what the stages above leave.
START_SHARE = 0.3
# The descent plans to spend this share of what is left after that. The rest is a margin, because a
# descent that runs out of budget gives no estimate.
DESCENT_SHARE = 0.9
# This many failures at a higher scale, or with a culprit added, tell as much as one plain failure.
FAILURES_PER_ERROR = 4
# More failures than this add little precision, and computing their boosts takes time.
MAX_KEPT = 400


@dataclass
class Run:
    """The state of one run.

    Attributes:
        limit: Its part of the budget.
        enough_errors: The run ends once this many plain shots have failed.
        survey: The trial of single faults, which carries on from where an earlier run stopped.
        cost: The work done so far, as a share of the limit.
    """

    seed: int
    limit: Work
    enough_errors: int
    survey: Survey
    turns: int = 0
    cost: float = 0.0
    spent: Work = field(default_factory=Work)
    plain: Tally = field(default_factory=Tally)
    surveyed: Tally = field(default_factory=Tally)
    blamed: Tally = field(default_factory=Tally)
    planting: Planting = field(default_factory=Planting)
    start: Start | None = None
    descent: Descent | None = None
    findings: Findings | None = None

    def advance(self, judge: Judge, seconds: float = math.inf) -> None:
        """Takes turns for about this long, or until it has its findings."""
        pause = self.spent.seconds + seconds
        while self.findings is None and self.spent.seconds < pause:
            judge.allow(self.limit.less(self.spent))
            turn = Turn(judge, np.random.default_rng([self.seed, self.turns]), self.limit.plan)
            try:
                is_over = not self._take(turn)
            except OutOfWorkError:
                is_over = True
            self.turns += 1
            self.cost += turn.cost
            self.spent = self.spent.plus(judge.spent)
            if is_over:
                self.conclude(judge.noise, judge.planter)

    def _take(self, turn: Turn) -> bool:
        """Takes one turn at the first stage that has work left, and says whether there was any."""
        if self.plain.failures.count >= self.enough_errors:
            return False
        return (
            self._sample(turn)
            or self._survey(turn)
            or self._plant(turn, CHAIN_SHARE)
            or self._split(turn)
            or self._plant(turn, 1.0)
        )

    def _sample(self, turn: Turn) -> bool:
        plain = self.plain
        allowance = min(PLAIN_SHARE + SHARE_PER_ERROR * plain.failures.count, 1.0)
        if is_due := plain.cost < allowance:
            plain.sample(turn, 1.0, allowance, max(plain.shots // 4, 16))
        return is_due

    def _survey(self, turn: Turn) -> bool:
        survey, blamed = self.survey, self.blamed
        if survey.tried < len(turn.judge.noise.rates) and self.surveyed.cost < SURVEY_SHARE:
            survey.advance(turn, self.surveyed, SURVEY_SHARE)
        elif (
            len(survey.culprits)
            and blamed.cost < BLAME_SHARE
            and blamed.failures.count < FAILURES_PER_ERROR * self.enough_errors
        ):
            survey.blame(turn, blamed, BLAME_SHARE)
        else:
            return False
        return True

    def _plant(self, turn: Turn, share: float) -> bool:
        planted = self.planting.tally
        allowance = min(share, planted.cost + 1 - self.cost)
        is_due = planted.cost < allowance and planted.failures.count < MAX_KEPT
        if is_due := is_due and turn.judge.noise.total > 0:
            self.planting.advance(turn, allowance)
        return is_due

    def _split(self, turn: Turn) -> bool:
        if self.descent:
            if is_due := not self.descent.is_done:
                self.descent.advance(turn)
            return is_due
        left = 1 - self.cost
        if left <= 0 or (self.start and self.start.is_hopeless):
            return False
        if self.start is None:
            self.start = Start(START_SHARE * left, FAILURES_PER_ERROR * self.enough_errors)
        elif not self.start.is_done:
            self.start.advance(turn)
        else:
            tally = self.start.tally
            self.descent = Descent.of(turn, tally, self.start.scale, DESCENT_SHARE * left)
            tally.failures = FaultLists()
        return True

    def conclude(self, noise: Noise, planter: Planter) -> None:
        """Ends the run with what it has found."""
        rng, boosts_of = np.random.default_rng([self.seed, self.turns]), planter.boosts
        culprits = self.survey.culprits[: None if self.blamed.shots else 0]
        found = Findings(
            seed=self.seed,
            spent=self.spent,
            shots=self.plain.shots,
            errors=self.plain.failures.count,
            chains=self.planting.tally.shots,
            survey=self.survey,
            untried_share=1 - self.survey.tried / max(len(noise.rates), 1),
            shortfall=self._shortfall(noise),
        )

        sampled = FaultLists.stacked([self.plain.failures, self.planting.tally.failures])
        boosts = np.append(boosts_of(self.plain.failures), self.planting.boosts)
        is_clear = sampled.counts_of(culprits) == 0
        found.sampled, sampled = Failures(boosts[is_clear]), sampled.where(is_clear)

        descended = FaultLists()
        if (descent := self.descent) and descent.is_done:
            found.descent_decodes = descent.decodes
            kept, weights = np.arange(descent.shots.count), descent.weights
            if len(kept) > MAX_KEPT:
                order = np.argsort(descent.roots, kind="stable")
                picks = order[resampled(rng, weights[order], MAX_KEPT)]
                kept, copies = np.unique(picks, return_counts=True)
                weights = copies * weights.sum() / MAX_KEPT
            is_clear = descent.shots.counts_of(culprits)[kept] == 0
            descended = descent.shots.picked(kept := kept[is_clear])
            found.descended = Failures(boosts_of(descended), weights[is_clear], descent.roots[kept])

        blamed = self.blamed.failures
        # A shot can be drawn in one way for each culprit that it holds, so by Mecke's formula its
        # weight is divided by their number.
        weights = noise.rates[culprits].sum() / (self.blamed.shots * blamed.counts_of(culprits))
        found.blamed = Failures(boosts_of(blamed), weights, np.arange(blamed.count))
        found.examples = FaultLists.stacked([sampled, descended, blamed])
        self.findings = found

    def _shortfall(self, noise: Noise) -> str:
        if self.start is None or (self.descent and self.descent.is_done):
            return ""
        if self.start.is_hopeless and not noise.total:
            return "the model has no noise"
        if self.start.is_hopeless:
            return "the decoder did not fail at any multiple of the noise"
        scale = (self.descent or self.start).scale
        return (
            f"the {self.limit.name} ran out while the simulated noise was still {scale:.3g} times "
            "the real noise"
        )
