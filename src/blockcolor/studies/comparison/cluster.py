"""Collects on a dask.distributed cluster.

Each batch is a task of dask's, counted once when its result arrives. So dask can run a lost
worker's batches again elsewhere, and workers may come and go.
"""

import collections
import concurrent.futures
import contextlib
import pickle
import sys
import threading
from typing import Any

import sinter

from blockcolor.studies.comparison.books import Books
from blockcolor.studies.comparison.sampling import Batch, Outcome, Refusal, Trial

# One batch running and one waiting keep a thread busy.
BATCHES_PER_THREAD = 2
# Compiled decoders that a worker's thread keeps. Tasks start in order, so a few are enough.
TRIALS_KEPT = 4
CONNECT_SECONDS = 10

_per_thread = threading.local()


def collect_on_cluster(ledger: Books, address: str) -> None:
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
            _collect(ledger, client)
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


def _collect(ledger: Books, client: Any) -> None:
    import distributed

    shared: dict[str, Any] = {}
    keys: dict[Any, str] = {}
    under_way: dict[str, dict[Any, Batch]] = collections.defaultdict(dict)
    finished = distributed.as_completed(loop=client.loop)
    while (unfinished := ledger.unfinished()) or keys:
        threads = max(sum(client.nthreads().values()), 1)
        for key in unfinished:
            while len(keys) < BATCHES_PER_THREAD * threads and (
                batch := ledger.next_batch(key, list(under_way[key].values()), threads)
            ):
                if key not in shared:
                    # Not scattered: the scheduler can make this again if its worker is lost.
                    shared[key] = client.submit(_unchanged, ledger.tasks[key], pure=False)
                # As bytes, since dask would take a run apart in search of futures.
                future = client.submit(_outcome, key, shared[key], pickle.dumps(batch), pure=False)
                keys[future], under_way[key][future] = key, batch
                finished.add(future)
        for future in finished.next_batch():
            key = keys.pop(future)
            del under_way[key][future]
            error = future.exception()
            ledger.record(key, future.result() if error is None else Refusal.of(error))


def _unchanged(task: sinter.Task) -> sinter.Task:
    return task


def _outcome(key: str, task: sinter.Task, batch: bytes) -> Outcome | Refusal:
    trials: dict[str, Trial] = vars(_per_thread).setdefault("trials", {})
    trial = trials.pop(key, None) or Trial(task)
    outcome = trial.outcome(pickle.loads(batch))
    if not isinstance(outcome, Refusal):  # It may be mended before the next run on this cluster.
        trials[key] = trial
    if len(trials) > TRIALS_KEPT:
        del trials[next(iter(trials))]
    return outcome
