"""Runs jobs on this machine, in worker processes that may die at any time.

sinter's own collection waits for ever on a dead worker. Here its job goes to another, and the run
carries on with one worker fewer, since the usual cause is a lack of memory.
"""

import collections
import contextlib
import multiprocessing
import multiprocessing.connection
import multiprocessing.resource_tracker
import os
import signal
import sys
import threading
import types
from collections.abc import Iterator, Sequence
from typing import Any

from blockcolor.interruptions import held_back
from blockcolor.studies.workers.schedule import Assignment, Job, Refusal, Schedule, Workbench

# An assignment is given up once this many workers in a row have died on it with no other running.
MAX_LONE_DEATHS = 2

_SPAWN = multiprocessing.get_context("spawn")


class _Worker:
    """A process that keeps the workbench of the assignment `held`, and may be running a `job`."""

    def __init__(self) -> None:
        self.held: Assignment | None = None
        self.job: Job | None = None
        self.pipe, theirs = _SPAWN.Pipe()
        self._process = _SPAWN.Process(target=_work, args=(theirs,), daemon=True)
        with theirs, _sigint_blocked(), _script_hidden():
            self._process.start()

    def assign(self, assignment: Assignment, job: Job) -> None:
        # Sending to a dead worker fails, but we deal with its death when we wait for its result.
        with contextlib.suppress(OSError):
            self.pipe.send((None if assignment is self.held else assignment.task, job))
        self.held, self.job = assignment, job

    def priority(self, assignment: Assignment) -> tuple[bool, int]:
        """It prefers the assignment whose decoder it has built, then the one with fewest jobs."""
        return assignment is not self.held, len(assignment.under_way)

    def stop(self) -> str:
        """Ends the process, and returns words that say how it ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        status = self._process.exitcode or 0
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class _Pool:
    def __init__(self, schedule: Schedule, processes: int) -> None:
        self.workers: list[_Worker] = []
        self._schedule = schedule
        self._processes = processes
        self._deaths: collections.Counter[Assignment] = collections.Counter()
        self._lone_deaths: collections.Counter[Assignment] = collections.Counter()

    def hand_out(self) -> None:
        """Gives a job to each idle worker, and starts more workers if jobs are left over."""
        size = self._size()
        for worker in self.workers:
            if not worker.job and (taken := self._schedule.take(size, worker.priority)):
                worker.assign(*taken)
        if len(self.workers) < size and (spare := self._schedule.take(size)):
            self._schedule.put_back(*spare)
            # Sending a job can block until its worker is up, so all are started first.
            while len(self.workers) < size:
                with held_back():
                    self.workers.append(_Worker())
            self.hand_out()

    def gather(self) -> bool:
        """Waits for at least one result. Returns False at once if no job is running."""
        busy: dict[Any, tuple[_Worker, Assignment, Job]] = {
            each.pipe: (each, each.held, each.job)
            for each in self.workers
            if each.held and each.job
        }
        is_alone = len(self.workers) == 1
        for pipe in multiprocessing.connection.wait(list(busy)) if busy else ():
            worker, assignment, job = busy[pipe]
            try:
                result = worker.pipe.recv()
            except (EOFError, OSError):
                self.workers.remove(worker)
                self._count_death(assignment, job, worker.stop(), was_alone=is_alone)
            else:
                worker.job, self._lone_deaths[assignment] = None, 0
                self._schedule.finish(assignment, job, result)
        return bool(busy)

    def _size(self) -> int:
        """Each death costs one worker, unless we blamed it on an assignment and gave that up."""
        lost = sum(count for each, count in self._deaths.items() if not each.has_failed)
        return max(self._processes - lost, 1)

    def _count_death(
        self, assignment: Assignment, job: Job, ending: str, *, was_alone: bool
    ) -> None:
        self._deaths[assignment] += 1
        self._lone_deaths[assignment] += was_alone
        if self._lone_deaths[assignment] >= MAX_LONE_DEATHS:
            reason = f"its worker keeps dying ({ending}). Is there enough memory?"
            self._schedule.finish(assignment, job, Refusal(reason))
        else:
            self._schedule.put_back(assignment, job)
            self._schedule.say(
                f"A worker died ({ending}) running {assignment.task.decoder} on "
                f"{assignment.label}. Carrying on with {self._size()}."
            )


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_locally(assignments: Sequence[Assignment], processes: int) -> None:
    with contextlib.closing(Schedule(assignments)) as schedule:
        pool = _Pool(schedule, processes)
        try:
            pool.hand_out()
            while pool.gather():
                pool.hand_out()
        finally:
            for worker in pool.workers:
                worker.stop()


@contextlib.contextmanager
def _sigint_blocked() -> Iterator[None]:
    """A terminal sends Ctrl-C to the workers too, but only the main process should act on it.

    A process that starts within this block inherits the blocked signal.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Its start would unblock the signal.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


@contextlib.contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process would run the user's script again, though it needs nothing from there."""
    script, sys.modules["__main__"] = sys.modules["__main__"], types.ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _work(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, job = pipe.recv()
            if task is not None:
                bench = Workbench(task)
            pipe.send(bench.result_of(job))


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
