"""Shares the work of compiling between processes that have the same cache."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator

import filelock

# A process that has held a kernel for this many seconds may be suspended, so others stop waiting.
_PATIENCE, _POLL = 180.0, 0.1


@contextlib.contextmanager
def turn_at(path: str, while_waiting: Callable[[], None]) -> Iterator[None]:
    """Holds a lock file if it can. Without it, the worst outcome is to compile a kernel twice."""
    lock = filelock.FileLock(path)
    for _ in range(round(_PATIENCE / _POLL)):
        try:
            lock.acquire(timeout=_POLL)
            break
        except filelock.Timeout:
            while_waiting()
        except (OSError, NotImplementedError):
            break
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def running_beside(module: str) -> Iterator[None]:
    """Runs a module as a program on a spare core, until the block ends."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with contextlib.ExitStack() as stack:
        if (cores or 1) > 1 and sys.executable:
            with contextlib.suppress(OSError):
                program = subprocess.Popen(
                    [sys.executable, "-m", module],
                    env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                stack.enter_context(program)
                stack.callback(program.kill)
        yield
