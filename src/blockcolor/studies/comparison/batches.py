"""How many shots of a task a worker is given at a time, on this machine or on a cluster."""

import math
from typing import NamedTuple

import sinter

# A batch should be long enough to hide the cost of handing it out, and cheap to lose in a crash.
BATCH_SECONDS = 2.0
FIRST_BATCH_SHOTS = 16
# A batch is at most this many times the shots that its speed was measured on.
MAX_GROWTH = 16


class Limits(NamedTuple):
    """A task is done when it reaches either."""

    max_shots: int
    max_errors: int


def next_size(total: sinter.AnonTaskStats, limits: Limits, under_way: int) -> int:
    """The shots to ask for next: none if those under way are likely to finish the task."""
    max_shots, max_errors = limits
    to_reach_errors = (max_errors - total.errors) * (total.shots + 1) / (total.errors + 1)
    wanted = min(max_shots - total.shots, math.ceil(to_reach_errors)) - under_way
    in_time = int(BATCH_SECONDS * total.shots / max(total.seconds, 1e-3))
    size = min(max(in_time, 1), MAX_GROWTH * total.shots) if total.shots else FIRST_BATCH_SHOTS
    return int(max(min(wanted, size), 0))
