"""The statistics of a comparison so far, kept in sinter's CSV as they come in."""

from pathlib import Path

import sinter

from blockcolor.studies.comparison.batches import Limits, next_size
from blockcolor.studies.comparison.books import BAR_STEPS, Books
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.comparison.sampling import Batch, Outcome
from blockcolor.studies.comparison.stats_file import StatsFile


class Ledger(Books):
    """Totals by strong id."""

    def __init__(self, path: Path, tasks: list[sinter.Task], limits: Limits) -> None:
        """Resumes from the CSV at `path`, or starts it."""
        super().__init__(tasks)
        self.limits = limits
        self._file = StatsFile(path)
        earlier = self._file.earlier
        self.totals = {key: earlier.get(key, sinter.AnonTaskStats()) for key in self.tasks}
        self._show_progress()

    def close(self) -> None:
        super().close()
        self._file.close()

    def next_batch(self, key: str, under_way: list[Batch], workers: int) -> Batch | None:
        return self._next_size(key, sum(b for b in under_way if isinstance(b, int))) or None

    def estimates(self) -> list[Estimate]:
        return [Estimate.counted(self.tasks[each.strong_id], each) for each in self.results()]

    def results(self) -> list[sinter.TaskStats]:
        """The totals of the tasks that have any, in their order."""
        return [
            self._named(key, total)
            for key, total in self.totals.items()
            if total.shots > total.discards and key not in self.failed
        ]

    def _limits_of(self, key: str) -> Limits:
        return self.limits

    def _next_size(self, key: str, under_way: int) -> int:
        return next_size(self.totals[key], self._limits_of(key), under_way)

    def _add(self, key: str, outcome: Outcome) -> None:
        self.totals[key] += outcome
        self._file.append(self._named(key, outcome))

    def _steps_of(self, key: str) -> int:
        total, (max_shots, max_errors) = self.totals[key], self._limits_of(key)
        steps = max(BAR_STEPS * total.shots // max_shots, BAR_STEPS * total.errors // max_errors)
        return int(steps)

    def _named(self, key: str, stats: sinter.AnonTaskStats) -> sinter.TaskStats:
        return sinter.TaskStats(
            strong_id=key,
            decoder=self.tasks[key].decoder,
            json_metadata=self.tasks[key].json_metadata,
            shots=stats.shots,
            errors=stats.errors,
            discards=stats.discards,
            seconds=stats.seconds,
        )
