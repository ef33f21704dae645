"""Samples failures at the lowest scale of noise at which a run can afford enough of them.

The lower it is, the more they are like the failures at the model's own noise, and the less they
cost to decode. So the search climbs from below, and stays while failures come quickly enough.
"""

from dataclasses import dataclass, field

from blockcolor.rare.turns import Tally, Turn

LEAST_FAILURES = 24
# A quick decoder can afford more failures, and so a narrower interval: one for this many shots.
MOST_SHOTS_PER_FAILURE = 1000
# Where more shots fail than one in this many, splitting down from there costs more than sampling.
LEAST_SHOTS_PER_FAILURE = 100
# Where more shots fail than one in this many, a higher scale costs more for each failure.
CROWDED = 20
STEP_UP = 1.2
# The failures after which a scale is kept.
TRIAL_FAILURES = 4


@dataclass
class Start:
    """Attributes:
    allowance: What the shots at the chosen scale may cost.
    most_failures: More would narrow the interval beyond what was asked.
    """

    allowance: float
    most_failures: int
    scale: float = STEP_UP
    tally: Tally = field(default_factory=Tally)
    is_hopeless: bool = False

    @property
    def is_done(self) -> bool:
        found = self.tally.failures.count
        is_spent = self.tally.cost >= self.allowance or found >= self.most_failures
        return found >= TRIAL_FAILURES and is_spent

    def advance(self, turn: Turn) -> None:
        noise, tally = turn.judge.noise, self.tally
        found, limit = tally.failures.count, self.allowance
        if found < TRIAL_FAILURES and tally.cost:
            limit *= min((found + 1) / self._wanted(limit * tally.shots / tally.cost), 1.0)
        if tally.shots < found * CROWDED and found < TRIAL_FAILURES:
            limit = max(self.allowance, 2 * tally.cost)
        if tally.cost < limit:
            tally.sample(turn, self.scale, limit, max(tally.shots, 16))
        elif growing := noise.unsaturated_total(self.scale):
            # No shot is wasted on scales at which most would have no more faults than now.
            self.scale, self.tally = max(self.scale * STEP_UP, 0.5 / growing), Tally()
        else:
            self.is_hopeless = True

    def _wanted(self, shots: float) -> float:
        """The failures that a scale must promise, if the allowance buys this many of its shots."""
        wanted = max(min(shots / MOST_SHOTS_PER_FAILURE, self.most_failures), LEAST_FAILURES)
        return max(min(wanted, shots / LEAST_SHOTS_PER_FAILURE), 2 * TRIAL_FAILURES)
