"""Assignments, the jobs that they are cut into, and the schedule that hands those out.

An assignment stays in the main process, and knows what is left to do on one task. A job travels to
a worker and runs itself there. Its result travels back, and the assignment records it.
"""

import abc
import math
import sys
import uuid
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

import sinter
from tqdm import tqdm

from blockcolor.files.tables import label_of

# A job should be long enough to hide the cost of handing it out, and cheap to lose in a crash.
JOB_SECONDS = 2.0
# The progress bar has this many steps for each assignment.
BAR_STEPS = 1000

_Kept = TypeVar("_Kept")


class Job(Protocol):
    def run(self, bench: "Workbench") -> Any:
        """Does the work, in a worker. The job and its result must pickle."""


class Refusal(NamedTuple):
    """The result of a job that failed. It ends the job's assignment, and the others go on."""

    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Refusal":
        first_line, *_ = str(error).strip().splitlines() or [type(error).__name__]
        return cls(first_line)


class Workbench:
    """What a worker keeps between the jobs of one assignment, such as a compiled decoder."""

    def __init__(self, task: sinter.Task) -> None:
        self.task = task
        self._kept: dict[str, Any] = {}

    def kept(self, name: str, make: Callable[[], _Kept]) -> _Kept:
        """Calls `make` only the first time that this name is asked for."""
        if name not in self._kept:
            self._kept[name] = make()
        found: _Kept = self._kept[name]
        return found

    def result_of(self, job: Job) -> Any:
        try:
            return job.run(self)
        except Exception as error:  # Other packages' decoders refuse in ways of their own.
            return Refusal.of(error)


class Assignment(abc.ABC):
    """All the work on one task.

    Attributes:
        needs: An assignment that must finish first. If that one fails, so does this one.
        key: Workers know the assignment by this name.
        under_way: The jobs that were handed out, and whose results have not come back.
    """

    def __init__(self, task: sinter.Task, needs: "Assignment | None" = None) -> None:
        self.task, self.needs, self.key = task, needs, uuid.uuid4().hex
        self.under_way: list[Any] = []
        self.refusal: Refusal | None = None

    @property
    def label(self) -> str:
        """What messages call its circuit."""
        return label_of(self.task.json_metadata)

    @abc.abstractmethod
    def next_job(self, workers: int) -> Job | None:
        """A job, if more is needed than is `under_way`. `workers` is its fair share of them."""

    @abc.abstractmethod
    def record(self, result: Any) -> None:
        """Takes in what one of its jobs returned."""

    @property
    @abc.abstractmethod
    def progress(self) -> float:
        """The share of the work that is done. It reaches 1 only when no job is left to do."""

    @property
    def has_failed(self) -> bool:
        return self.refusal is not None or (self.needs is not None and self.needs.has_failed)

    @property
    def is_over(self) -> bool:
        return self.has_failed or self.progress >= 1


class Schedule:
    """Hands out the jobs of some assignments, and shows their progress until it is closed."""

    def __init__(self, assignments: Sequence[Assignment]) -> None:
        needed = [each.needs for each in assignments if each.needs and not each.is_over]
        self._assignments = list(dict.fromkeys([*needed, *assignments]))
        self._put_back: dict[Assignment, list[Job]] = {each: [] for each in self._assignments}
        self._bar = tqdm(
            total=BAR_STEPS * len(self._assignments),
            initial=self._steps_done(),
            desc=f"{len(assignments)} task{'s' * (len(assignments) != 1)}",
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

    def take(
        self, workers: int, priority: Callable[[Assignment], Any] = lambda _: 0
    ) -> tuple[Assignment, Job] | None:
        """A job of the assignment with the lowest `priority`, among those that have one."""
        unfinished = [each for each in self._assignments if not each.is_over]
        for each in sorted(unfinished, key=priority):
            if self._put_back[each]:
                return each, self._put_back[each].pop()
            is_ready = each.needs is None or each.needs.is_over
            if is_ready and (job := each.next_job(math.ceil(workers / len(unfinished)))):
                each.under_way.append(job)
                return each, job
        return None

    def put_back(self, assignment: Assignment, job: Job) -> None:
        """Takes back a job that did not run, so that another worker gets it."""
        self._put_back[assignment].append(job)

    def finish(self, assignment: Assignment, job: Job, result: Any) -> None:
        assignment.under_way.remove(job)
        if assignment.has_failed:
            return
        if isinstance(result, Refusal):
            assignment.refusal, task = result, assignment.task
            self.say(f"{task.decoder} refused {assignment.label}: {result.reason}")
        else:
            assignment.record(result)
        self._bar.update(self._steps_done() - self._bar.n)

    def _steps_done(self) -> int:
        shares = (1 if each.is_over else each.progress for each in self._assignments)
        return int(BAR_STEPS * sum(shares))
