"""The estimates of a comparison so far, and the runs that are still adding to them."""

import math
from pathlib import Path

import numpy as np
import sinter

from blockcolor.studies.comparison.books import BAR_STEPS, Books
from blockcolor.studies.comparison.checkpoints import Checkpoints
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.comparison.estimates_file import EstimatesFile
from blockcolor.studies.comparison.sampling import Batch, Outcome
from blockcolor.studies.rare.campaign import Campaign, Goal
from blockcolor.studies.rare.run import Run

# Idle workers share a task, but a shorter run than this would start from too high a noise.
LEAST_RUN_SECONDS = 15


class RareLedger(Books):
    """A campaign for each strong id."""

    def __init__(self, path: Path, tasks: list[sinter.Task], goal: Goal) -> None:
        """Resumes from the estimates at `path` and the checkpoints beside it, or starts them."""
        super().__init__(tasks)
        self._file = EstimatesFile(path)
        self._checkpoints = Checkpoints(path.with_name("unfinished"))
        self._campaigns = {
            key: Campaign(goal, self._file.earlier.get(key, [])) for key in self.tasks
        }
        for key, campaign in self._campaigns.items():
            campaign.resume(self._checkpoints.of(key))
        self._done = {key for key, campaign in self._campaigns.items() if campaign.is_done}
        self._show_progress()

    def next_batch(self, key: str, under_way: list[Batch], workers: int) -> Run | None:
        campaign = self._campaigns[key]
        if not campaign.under_way:
            most = int(campaign.goal.budget.less(campaign.spent).seconds / LEAST_RUN_SECONDS)
            count = min(math.ceil(workers / len(self.unfinished())), max(most, 1))
            campaign.new_runs(np.random.default_rng(), count)
        taken = {batch.seed for batch in under_way if isinstance(batch, Run)}
        return next((run for run in campaign.under_way if run.seed not in taken), None)

    def results(self) -> list[Estimate]:
        """The estimates of the tasks that were not refused, in their order."""
        return [self._estimate(key) for key in self.tasks if key not in self.failed]

    def _add(self, key: str, outcome: Outcome) -> None:
        assert isinstance(outcome, Run)
        self._campaigns[key].record(outcome)
        if outcome.findings is None:
            self._checkpoints.save(key, outcome)
        else:
            self._file.append(key, self._estimate(key), outcome.findings)
            self._checkpoints.remove(key, outcome)
        if self._campaigns[key].is_done:
            self._done.add(key)

    def _steps_of(self, key: str) -> int:
        campaign = self._campaigns[key]
        steps = int(BAR_STEPS * campaign.spent.share_of(campaign.goal.budget))
        return BAR_STEPS if key in self._done else min(steps, BAR_STEPS - 1)

    def _estimate(self, key: str) -> Estimate:
        task, found = self.tasks[key], self._campaigns[key].result()
        return Estimate.of(task, found.rate, found.low, found.high, found.reason)
