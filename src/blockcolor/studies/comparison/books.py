"""What a comparison keeps track of, whether it counts errors or estimates rare ones."""

import abc
import sys

import sinter
from tqdm import tqdm

from blockcolor.studies.comparison.sampling import Batch, Outcome, Refusal
from blockcolor.studies.comparison.tasks import label_of

# Steps of the progress bar in one task.
BAR_STEPS = 1000


class Books(abc.ABC):
    """Hands out batches by strong id. Refusals are reported and remembered, but never written."""

    def __init__(self, tasks: list[sinter.Task]) -> None:
        self.tasks = {task.strong_id(): task for task in tasks}
        self.failed: set[str] = set()

    @abc.abstractmethod
    def next_batch(self, key: str, under_way: list[Batch], workers: int) -> Batch | None:
        """More of the task, if it needs any beside those that workers have."""

    @abc.abstractmethod
    def _add(self, key: str, outcome: Outcome) -> None: ...

    @abc.abstractmethod
    def _steps_of(self, key: str) -> int:
        """`BAR_STEPS` or more if and only if the task is done."""

    def _show_progress(self) -> None:
        """For once earlier results have been read."""
        self._bar = tqdm(
            total=BAR_STEPS * len(self.tasks),
            initial=sum(map(self._steps_done, self.tasks)),
            desc=f"{len(self.tasks)} task{'s' * (len(self.tasks) != 1)}",
            bar_format="{l_bar}{bar}| {elapsed}<{remaining}",
            mininterval=0.2 if sys.stderr.isatty() else 30,  # A log needs only a few lines.
            maxinterval=30,
            miniters=0,
            smoothing=0,
        )

    def close(self) -> None:
        self._bar.close()

    def say(self, message: str) -> None:
        """Prints a line above the progress bar."""
        self._bar.write(message, file=sys.stderr)

    def record(self, key: str, outcome: Outcome | Refusal) -> None:
        if key in self.failed:
            return
        task, before = self.tasks[key], self._steps_done(key)
        if isinstance(outcome, Refusal):
            self.failed.add(key)
            self.say(f"{task.decoder} refused {label_of(task.json_metadata)}: {outcome.reason}")
        else:
            self._add(key, outcome)
        self._bar.update(self._steps_done(key) - before)

    def unfinished(self) -> list[str]:
        return [key for key in self.tasks if self._steps_done(key) < BAR_STEPS]

    def _steps_done(self, key: str) -> int:
        return BAR_STEPS if key in self.failed else min(self._steps_of(key), BAR_STEPS)
