"""Samples failures at the lowest scale of noise at which a run can afford enough of them.

The lower the scale, the more its failures are like those at the model's own noise, and the less
they cost to decode. So the scale starts low, and is raised until failures come quickly enough.
"""

from dataclasses import dataclass, field

from blockcolor.studies.rare.turns import Tally, Turn

LEAST_FAILURES = 24
# A quick decoder can afford more failures, which narrow the interval. So we ask for one failure in
# this many of the shots that the allowance buys.
MOST_SHOTS_PER_FAILURE = 1000
# If more than one shot in this many fails, splitting down from that scale costs more than sampling
# at a lower one.
LEAST_SHOTS_PER_FAILURE = 100
# If more than one shot in this many fails, raising the scale would make each failure cost more.
CROWDED = 20
STEP_UP = 1.2
# Once a scale has given this many failures, it is not raised again.
TRIAL_FAILURES = 4


@dataclass
class Start:
    """The search for a scale from which to start splitting.

    Attributes:
        allowance: What the shots at the chosen scale may cost, as a share of the run's limit.
        most_failures: Sampling stops here, since more would narrow the interval beyond what was
            asked.
        is_hopeless: Whether the noise can be raised no further, and still gives too few failures.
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
            # Scales at which most shots would have no more faults than now are skipped.
            self.scale, self.tally = max(self.scale * STEP_UP, 0.5 / growing), Tally()
        else:
            self.is_hopeless = True

    def _wanted(self, shots: float) -> float:
        """How many failures a scale must be on course for, if the allowance buys `shots` shots."""
        wanted = max(min(shots / MOST_SHOTS_PER_FAILURE, self.most_failures), LEAST_FAILURES)
        return max(min(wanted, shots / LEAST_SHOTS_PER_FAILURE), 2 * TRIAL_FAILURES)
