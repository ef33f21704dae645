"""One ladder of ever harder looks, and a budget on it for each effort.

A shot climbs while its answer has much slack or a small gap. Each rung keeps the best answer so
far, and most look only at a block around the doubt. benchmarks/tuning.py varies every setting.
"""

from typing import NamedTuple

from blockcolor.options import Effort


class Rung(NamedTuple):
    """A look at a shot, and what settles the shot there.

    Attributes:
        threshold: The sweep leaves out faces whose beliefs never reached these odds.
        length: Its list of states, as a multiple of the first rung's.
        depth: It drops states that are so many nats below the best.
        hops: Its block reaches so far from the doubt. With none, it is the whole lattice.
        sweeps: The most that it takes, each from a new direction.
        slack: A settled shot exceeds the model's usual slack by fewer nats than this,
        gap: and has at least this gap,
        per_nat: and so much more for each nat by which its sweeps disagree.
        power: The exponent on the estimate for faces to come, which counts each at every vertex.
    """

    threshold: float
    length: float
    depth: float
    hops: int = 0
    sweeps: int = 1
    slack: float = float("inf")
    gap: float = 0.0
    per_nat: float = 0.0
    power: float = 0.9


# Most failures need a face that the threshold dropped, so each rung lowers it.
RUNGS = (
    Rung(threshold=1e-4, length=1, depth=10, sweeps=2, slack=2, gap=7, per_nat=4),
    Rung(threshold=1e-6, length=3, depth=13, hops=3, sweeps=4, slack=6, per_nat=4),
    Rung(threshold=1e-8, length=6, depth=15, hops=5, sweeps=3, slack=10, per_nat=3, power=0.7),
    Rung(threshold=1e-12, length=12, depth=20, sweeps=5, slack=12, per_nat=1.5, power=0.6),
)
# Close calls on one basis go on to both bases at once, around the string that parts the classes.
JOINT_RUNGS = (
    Rung(threshold=2e-4, length=2, depth=16, hops=1, slack=7, gap=0.3, per_nat=1.5, power=0.85),
    Rung(threshold=1e-4, length=6, depth=20, hops=1, sweeps=2, slack=8, per_nat=1, power=0.85),
    Rung(threshold=3e-7, length=12, depth=26, hops=1, sweeps=2, slack=12, per_nat=1, power=0.75),
    Rung(threshold=1e-6, length=20, depth=26, hops=2, sweeps=3, per_nat=1, power=0.75),
)
# Around vertices that a sweep left wrong. Each rung may use one more of these.
REPAIRS = (
    Rung(threshold=2e-5, length=1, depth=11, hops=2),
    Rung(threshold=1e-6, length=2, depth=12, hops=3),
    Rung(threshold=1e-8, length=4, depth=14, hops=4),
    Rung(threshold=0, length=4, depth=30, hops=6),
)
# Only for gaps: a free sweep, a held one, and a deeper held one if no rival has shown yet.
RIVAL_LOOKS = (
    Rung(threshold=3e-5, length=3, depth=13),
    Rung(threshold=1e-4, length=1, depth=12),
    Rung(threshold=0, length=1.3, depth=25),
)


class Budget(NamedTuple):
    """What an effort may spend on the ladder.

    Attributes:
        length: Multiplies every list.
        depth: Multiplies every depth, and the logarithm of every threshold. Below 1, it
            spares the upper rungs on a quiet lattice.
        caution: Multiplies the gaps that settle a shot.
        tolerance: Nats added to the slack that every rung allows.
        rounds: Multiplies the rounds of beliefs.
        work: An explained shot stops climbing after so many states for each face of the lattice,
            and as many again for each nat of its slack, up to a limit.
        close_gap: A basis with a smaller gap, and as much again as its slack, asks the joint rungs,
        widest_gap: if its gap is also below this. That is for a busy lattice.
    """

    length: float
    depth: float
    caution: float
    tolerance: float
    rounds: float
    work: float
    close_gap: float
    widest_gap: float


BUDGETS: dict[Effort, Budget] = {
    "fast": Budget(length=0.4, depth=0.72, caution=0.95, tolerance=3, rounds=0.7, work=140,
                   close_gap=-2, widest_gap=2.5),
    "default": Budget(length=1, depth=1, caution=1, tolerance=0, rounds=1, work=2000,
                      close_gap=2.7, widest_gap=5),
    "thorough": Budget(length=3, depth=1.2, caution=1.5, tolerance=0, rounds=1.3, work=30_000,
                       close_gap=8, widest_gap=10),
}  # fmt: skip
