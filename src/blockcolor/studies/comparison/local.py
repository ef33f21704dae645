"""Collects on this machine, in worker processes that may die at any time.

sinter's own collection waits for ever on a dead worker. Here its batch goes to another, and the run
carries on with one worker fewer, since the usual cause is a lack of memory.
"""

import collections
import contextlib
import multiprocessing
import multiprocessing.connection
import multiprocessing.resource_tracker
import os
import signal
import threading
from collections.abc import Iterator
from typing import Any

import sinter

from blockcolor.interruptions import held_back
from blockcolor.studies.comparison.books import Books
from blockcolor.studies.comparison.sampling import Batch, Refusal, Trial
from blockcolor.studies.comparison.tasks import label_of

# A task is given up once this many workers in a row have died on it with no other running.
MAX_LONE_DEATHS = 2

_SPAWN = multiprocessing.get_context("spawn")


class _Worker:
    """A process that holds the decoder of one task, `key`, and may be at work on a `batch`."""

    def __init__(self) -> None:
        self.key = ""
        self.batch: Batch | None = None
        self.pipe, theirs = _SPAWN.Pipe()
        self._process = _SPAWN.Process(target=_work, args=(theirs,), daemon=True)
        with theirs, _unreached_by_ctrl_c():
            self._process.start()

    def assign(self, key: str, task: sinter.Task, batch: Batch) -> None:
        with contextlib.suppress(OSError):  # Its death shows when its result is awaited.
            self.pipe.send((None if key == self.key else task, batch))
        self.key, self.batch = key, batch

    def stop(self) -> str:
        """Says how the process ended."""
        self._process.kill()
        self._process.join()
        self.pipe.close()
        status = self._process.exitcode or 0
        return f"signal {-status}" if status < 0 else f"exit status {status}"


class _Pool:
    def __init__(self, ledger: Books, processes: int) -> None:
        self.workers: list[_Worker] = []
        self._ledger = ledger
        self._processes = processes
        self._deaths: collections.Counter[str] = collections.Counter()
        self._lone_deaths: collections.Counter[str] = collections.Counter()

    def hand_out(self) -> None:
        for worker in self.workers:
            if not worker.batch and (batch := self._batch_for(worker.key)):
                worker.assign(*batch)
        # All start before any is sent its task, which can block until it is ready to read.
        count = len(self.workers)
        if count < self._size() and self._batch_for(""):
            for _ in range(self._size() - count):
                with held_back():
                    self.workers.append(_Worker())
            self.hand_out()

    def gather(self) -> bool:
        """Waits for some results, if any batch is under way."""
        busy: dict[Any, _Worker] = {worker.pipe: worker for worker in self.workers if worker.batch}
        is_alone = len(self.workers) == 1
        for pipe in multiprocessing.connection.wait(list(busy)) if busy else ():
            worker = busy[pipe]
            try:
                outcome = worker.pipe.recv()
            except (EOFError, OSError):
                self._bury(worker, was_alone=is_alone)
            else:
                worker.batch, self._lone_deaths[worker.key] = None, 0
                self._ledger.record(worker.key, outcome)
        return bool(busy)

    def _size(self) -> int:
        """Deaths that a task was given up for no longer count against the machine."""
        lost = sum(count for key, count in self._deaths.items() if key not in self._ledger.failed)
        return max(self._processes - lost, 1)

    def _batch_for(self, held: str) -> tuple[str, sinter.Task, Batch] | None:
        """More of the task whose decoder is held, or else of the one with the fewest workers."""
        under_way: dict[str, list[Batch]] = collections.defaultdict(list)
        for worker in self.workers:
            if worker.batch:
                under_way[worker.key].append(worker.batch)
        keys = sorted(self._ledger.unfinished(), key=lambda key: (key != held, len(under_way[key])))
        for key in keys:
            if batch := self._ledger.next_batch(key, under_way[key], self._size()):
                return key, self._ledger.tasks[key], batch
        return None

    def _bury(self, worker: _Worker, *, was_alone: bool) -> None:
        self.workers.remove(worker)
        key, ending = worker.key, worker.stop()
        self._deaths[key] += 1
        self._lone_deaths[key] += was_alone
        if self._lone_deaths[key] >= MAX_LONE_DEATHS:
            reason = f"its worker keeps dying ({ending}). Is there enough memory?"
            self._ledger.record(key, Refusal(reason))
        else:
            task = self._ledger.tasks[key]
            self._ledger.say(
                f"A worker died ({ending}) running {task.decoder} on "
                f"{label_of(task.json_metadata)}. Carrying on with {self._size()}."
            )


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def collect_locally(ledger: Books, processes: int) -> None:
    pool = _Pool(ledger, processes)
    try:
        pool.hand_out()
        while pool.gather():
            pool.hand_out()
    finally:
        for worker in pool.workers:
            worker.stop()


@contextlib.contextmanager
def _unreached_by_ctrl_c() -> Iterator[None]:
    """A terminal signals every process, and one started here leaves that to its parent."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    multiprocessing.resource_tracker.ensure_running()  # Starting it would clear the mask.
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _work(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            task, batch = pipe.recv()
            if task is not None:
                trial = None  # Frees the last decoder before the next is built.
                trial = Trial(task)
            assert trial is not None
            pipe.send(trial.outcome(batch))


def _exit_with_parent() -> None:
    if (parent := multiprocessing.parent_process()) is not None:
        parent.join()
        os._exit(1)
