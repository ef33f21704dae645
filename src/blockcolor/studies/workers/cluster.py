"""Runs jobs on a dask.distributed cluster.

Each job is a task of dask's, counted once when its result arrives. So dask can run a lost worker's
jobs again elsewhere, and workers may come and go.
"""

import concurrent.futures
import contextlib
import pickle
import sys
import threading
from collections.abc import Sequence
from typing import Any

import sinter

from blockcolor.studies.workers.schedule import Assignment, Job, Refusal, Schedule, Workbench

# One job running and one waiting keep a thread busy.
JOBS_PER_THREAD = 2
# A worker's thread keeps this many workbenches. Assignments start in order, so a few are enough.
BENCHES_KEPT = 4
CONNECT_SECONDS = 10

_per_thread = threading.local()


def run_on_cluster(assignments: Sequence[Assignment], address: str) -> None:
    try:
        import distributed
    except ImportError:
        raise ValueError("--dask needs `pip install 'blockcolor[dask]'`.") from None
    if not address.strip():  # dask would start a cluster of its own.
        raise ValueError("Expected --dask to be a scheduler's address, but it is empty.")
    try:
        client = _connected(distributed.Client, address)
    except OSError as error:
        raise ValueError(f"No dask scheduler answers at {address}: {error}") from None
    except Exception as error:  # dask fails on a malformed address in many ways.
        raise ValueError(
            f"Expected --dask to be a scheduler's address, such as tcp://head:8786, but got "
            f"{address!r}: {error}"
        ) from None
    with client:
        if not client.nthreads():
            print(f"Waiting for workers to join {address}.", file=sys.stderr)
        try:
            with contextlib.closing(Schedule(assignments)) as schedule:
                _run(schedule, client)
        except (OSError, concurrent.futures.CancelledError) as error:
            if client.status == "running" and isinstance(error, OSError):
                raise
            raise ValueError(f"Lost the scheduler at {address}. Run again to resume.") from None


def _connected(kind: Any, address: str) -> Any:
    """dask leaves a client that failed to connect open, and its finaliser can deadlock the next."""
    client = kind.__new__(kind)
    try:
        client.__init__(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except BaseException:
        with contextlib.suppress(Exception):
            client.close()
        raise
    return client


def _run(schedule: Schedule, client: Any) -> None:
    import distributed

    tasks: dict[str, Any] = {}
    running: dict[Any, tuple[Assignment, Job]] = {}
    finished = distributed.as_completed(loop=client.loop)
    while True:
        threads = max(sum(client.nthreads().values()), 1)
        while len(running) < JOBS_PER_THREAD * threads and (taken := schedule.take(threads)):
            assignment, job = taken
            if (key := assignment.key) not in tasks:
                # A scattered task would be lost with its worker, but dask can make this one again.
                tasks[key] = client.submit(_unchanged, assignment.task, pure=False)
            # The job goes as bytes, since dask would take it apart in search of futures.
            future = client.submit(_result_of, key, tasks[key], pickle.dumps(job), pure=False)
            running[future] = taken
            finished.add(future)
        if not running:
            return
        for future in finished.next_batch():
            error = future.exception()
            result = future.result() if error is None else Refusal.of(error)
            schedule.finish(*running.pop(future), result)


def _unchanged(task: sinter.Task) -> sinter.Task:
    return task


def _result_of(key: str, task: sinter.Task, job: bytes) -> Any:
    benches: dict[str, Workbench] = vars(_per_thread).setdefault("benches", {})
    benches[key] = benches.pop(key, Workbench(task))  # The one used last comes last.
    if len(benches) > BENCHES_KEPT:
        del benches[next(iter(benches))]
    return benches[key].result_of(pickle.loads(job))
