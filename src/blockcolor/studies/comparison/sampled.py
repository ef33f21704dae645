"""Measures a rate by counting a decoder's errors, on shots that each worker samples for itself."""

import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import sinter

from blockcolor.gates.loss_marks import has_loss
from blockcolor.peers import decoder_of
from blockcolor.scoring import ScoringSampler
from blockcolor.studies.comparison.loss_remarks import remarks_on_sampled_loss
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import Measurement, NamedTask
from blockcolor.studies.intervals import Interval
from blockcolor.studies.workers.schedule import JOB_SECONDS, Assignment, Workbench

FIRST_JOB_SHOTS = 16
# A job has at most this many times the shots that its speed was measured on.
MAX_GROWTH = 16
# Shots are sampled this many at a time, as in sinter. It bounds a worker's memory.
SHOTS_PER_CALL = 1024


class Limits(NamedTuple):
    """A count is done when it reaches any. The seconds are summed over workers, and over runs."""

    max_shots: int
    max_errors: int
    max_seconds: float = math.inf


DEFAULT_LIMITS = Limits(max_shots=100_000, max_errors=500)


class Counted(Measurement):
    """A measurement whose jobs return counts. A subclass says where their shots come from."""

    def __init__(
        self, task: NamedTask, store: Store, limits: Limits, needs: Assignment | None = None
    ) -> None:
        super().__init__(task, store.stats_path, needs)
        own = task.collection_options  # As in sinter, the lower limit holds.
        self._store, self._limits = (
            store,
            limits._replace(
                max_shots=min(limits.max_shots, own.max_shots or limits.max_shots),
                max_errors=min(limits.max_errors, own.max_errors or limits.max_errors),
            ),
        )
        self.total = store.earlier_counts(self.strong_id)

    def record(self, result: sinter.AnonTaskStats) -> None:
        self.total += result
        self._store.add_counts(self.strong_id, self.task, result)

    @property
    def progress(self) -> float:
        spent = self.total.shots, self.total.errors, self.total.seconds
        return float(max(each / limit for each, limit in zip(spent, self._limits, strict=True)))

    def rate(self) -> ShotRate | None:
        if not self.total.shots:
            return None
        kept = self.total.shots - self.total.discards
        return self._rate_of(Interval.counted(self.total.errors, kept), counts=self.total)

    def _next_size(self, under_way: int = 0) -> int:
        """The shots to ask for next: none if those under way are likely to finish the count."""
        total, (max_shots, max_errors, max_seconds) = self.total, self._limits
        to_reach_errors = (max_errors - total.errors) * (total.shots + 1) / (total.errors + 1)
        speed = max(total.shots, 1) / max(total.seconds, 1e-3)
        to_reach_seconds = (max_seconds - total.seconds) * speed
        wanted = (
            math.ceil(min(max_shots - total.shots, to_reach_errors, to_reach_seconds)) - under_way
        )
        # Under a limit on time, the first job of a slow decoder must not pass it.
        first = FIRST_JOB_SHOTS if math.isinf(max_seconds) else 1
        size = min(max(int(JOB_SECONDS * speed), 1), MAX_GROWTH * total.shots) or first
        return int(max(min(wanted, size), 0))


class Sampled(Counted):
    def __init__(self, task: NamedTask, store: Store, limits: Limits) -> None:
        super().__init__(task, store, limits)
        rare = "" if has_loss(task.circuit) else ", or try --rare"
        self.advice = f"Raise --max_shots or --max_seconds{rare}."

    def remarks(self) -> list[str]:
        return remarks_on_sampled_loss(self.task)

    def next_job(self, workers: int) -> "SampleJob | None":
        shots = self._next_size(sum(job.shots for job in self.under_way))
        return SampleJob(shots) if shots else None


@dataclass(eq=False)
class SampleJob:
    shots: int

    def run(self, bench: Workbench) -> sinter.AnonTaskStats:
        sampler = bench.kept("sampler", lambda: _sampler_of(bench))
        start, total = time.monotonic(), sinter.AnonTaskStats()
        while total.shots < self.shots:
            counts = sampler.sample(min(SHOTS_PER_CALL, self.shots - total.shots))
            if not counts.shots:
                raise ValueError("Expected the sampler to take at least one shot.")
            total += counts
        return replace(total, seconds=time.monotonic() - start)


def _sampler_of(bench: Workbench) -> sinter.CompiledSampler:
    if isinstance(decoder := decoder_of(bench.task), sinter.Sampler):
        return decoder.compiled_sampler_for_task(bench.task)
    return ScoringSampler(decoder, bench.task)
