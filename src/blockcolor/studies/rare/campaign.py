"""The runs of one estimate: when to start another, and what they show together."""

import copy
import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from blockcolor.studies.intervals import FIRM_SPAN, Interval
from blockcolor.studies.rare.findings import Findings
from blockcolor.studies.rare.floors import Survey
from blockcolor.studies.rare.pooling import Pooled, pooled
from blockcolor.studies.rare.run import Run
from blockcolor.studies.rare.work import Work

# No run starts with less than this share of the budget, since its estimate would be too noisy.
LEAST_SHARE = 0.1
# Small runs come first, so that an easy estimate ends early. Each later run gets `GROWTH` times as
# much work as all the runs before it.
FIRST_RUN = Work(decodes=100_000, seconds=5.0)
GROWTH = 4
# One large run is worth more than many small ones. So a run that would get this share of the
# remaining budget gets all of it.
SMALL_SHARE = 1 / 8
# An interval whose ends are further apart than this factor always comes with a reason.
WIDE = 3.0


class Goal(NamedTuple):
    """Work ends when either part of the budget is spent, or when high / low is at most `span`."""

    budget: Work
    span: float


@dataclass
class Campaign:
    goal: Goal
    finished: list[Findings] = field(default_factory=list)
    under_way: list[Run] = field(default_factory=list)

    @property
    def spent(self) -> Work:
        parts = [run.spent for run in self.finished] + [run.spent for run in self.under_way]
        return functools.reduce(Work.plus, parts, Work())

    @property
    def is_done(self) -> bool:
        if self.under_way:
            return False
        is_spent = self.spent.share_of(self.goal.budget) > 1 - LEAST_SHARE
        return is_spent or pooled(self.finished).rate.span <= min(self.goal.span, FIRM_SPAN)

    def resume(self, runs: list[Run]) -> None:
        """Takes up runs that were stored, perhaps under a larger budget of time."""
        seeds = {run.seed for run in self.finished}
        self.under_way = [run for run in runs if run.seed not in seeds]
        left = max(self.goal.budget.less(self.spent).seconds, 0)
        for run in self.under_way:
            most = run.spent.seconds + left / len(self.under_way)
            run.limit = run.limit._replace(seconds=min(run.limit.seconds, most))

    def new_runs(self, rng: np.random.Generator, count: int = 1) -> list[Run]:
        """Starts `count` runs that can work side by side, with equal parts of the budget."""
        limit = self._next_limit(count)
        errors = _errors_for(self.goal.span) - sum(run.errors for run in self.finished)
        surveys = [Survey(), *(run.survey for run in self.finished)]
        runs = [
            Run(
                seed=int(rng.integers(2**53)),
                limit=limit,
                enough_errors=max(math.ceil(errors / count), 1),
                survey=copy.copy(max(surveys, key=lambda survey: survey.tried)),
            )
            for _ in range(count)
        ]
        self.under_way += runs
        return runs

    def _next_limit(self, count: int) -> Work:
        left = Work(*(part / count for part in self.goal.budget.less(self.spent)))
        share = max(FIRST_RUN.share_of(left.plan), GROWTH * self.spent.share_of(left.plan) / count)
        if share >= SMALL_SHARE:
            return left
        if left.decodes < math.inf:
            return left._replace(decodes=round(share * left.decodes))
        return left._replace(seconds=share * left.seconds)

    def record(self, run: Run) -> None:
        """Stores a run's present state in place of its earlier one."""
        self.under_way = [each for each in self.under_way if each.seed != run.seed]
        if run.findings is None:
            self.under_way.append(run)
        else:
            self.finished.append(run.findings)

    def result(self) -> Pooled:
        found = pooled(self.finished)
        is_wide = found.rate.span > max(self.goal.span, WIDE) or not found.rate.firm
        if is_wide and not found.doubts:
            found.doubts.append(f"the {self.goal.budget.name} ran out")
        return found


def _errors_for(span: float) -> int:
    """How many failures direct sampling needs for an interval with high / low at most `span`."""
    errors = 1
    while errors < 10**9:
        _, low, high = Interval.counted(errors, 10**6 * errors)
        if high <= min(span, FIRM_SPAN) * low:
            break
        errors = math.ceil(1.03 * errors)
    return errors
