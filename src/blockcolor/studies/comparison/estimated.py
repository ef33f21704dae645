"""Measures a rate that is too small to sample, by a campaign of runs that workers advance."""

import numpy as np

from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement, NamedTask
from blockcolor.studies.rare.campaign import Campaign, Goal
from blockcolor.studies.rare.judge import AdvanceJob, check_can_estimate
from blockcolor.studies.rare.run import Run

# Idle workers share a task, but a shorter run than this would start from too high a noise.
LEAST_RUN_SECONDS = 15


class Estimated(Measurement):
    advice = "Raise --max_seconds to get an estimate."

    def __init__(self, task: NamedTask, store: Store, goal: Goal) -> None:
        check_can_estimate(task.circuit)
        super().__init__(task, store.estimates_path)
        self._store = store
        self._campaign = Campaign(goal, store.finished_runs(self.strong_id))
        self._campaign.resume(store.unfinished_runs(self.strong_id))
        self._is_done = self._campaign.is_done  # It pools the runs, so it is too slow to ask often.

    def next_job(self, workers: int) -> AdvanceJob | None:
        campaign = self._campaign
        if not campaign.under_way:
            most = int(campaign.goal.budget.less(campaign.spent).seconds / LEAST_RUN_SECONDS)
            campaign.new_runs(np.random.default_rng(), min(workers, max(most, 1)))
        taken = {job.work.seed for job in self.under_way}
        return next((AdvanceJob(run) for run in campaign.under_way if run.seed not in taken), None)

    def record(self, result: Run) -> None:
        self._campaign.record(result)
        if result.findings is None:
            self._store.save_unfinished(self.strong_id, result)
        else:
            self._store.add_finished(self.strong_id, result, self.rate())
        self._is_done = self._campaign.is_done

    @property
    def progress(self) -> float:
        campaign = self._campaign
        return 1 if self._is_done else min(campaign.spent.share_of(campaign.goal.budget), 0.99)

    def rate(self) -> ShotRate:
        found = self._campaign.result()
        return self._rate_of(found.rate, found.reason)
