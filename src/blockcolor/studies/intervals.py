"""A value with its 95% interval, which is the form of every figure that a study reports."""

import math
from typing import NamedTuple

import scipy.special

# A 95% interval leaves out this probability on each side.
TAIL = 0.025
# For a normal distribution, it reaches this many standard deviations each way.
REACH = 1.96
# A rate is firm if its interval's ends are within this factor. That takes about six independent
# failures. With fewer, splitting can be too low by a factor of hundreds.
FIRM_SPAN = 6.0


class Interval(NamedTuple):
    """A value, and the ends of its 95% interval."""

    value: float
    low: float
    high: float

    @classmethod
    def counted(cls, errors: float, shots: float) -> "Interval":
        """A rate that was sampled directly, with Clopper and Pearson's interval."""
        right = shots - errors
        low = scipy.special.betaincinv(errors, right + 1, TAIL) if errors else 0.0
        high = scipy.special.betaincinv(errors + 1, right, 1 - TAIL) if right else 1.0
        return cls(float(errors / max(shots, 1)), float(low), float(high))

    @property
    def span(self) -> float:
        return self.high / self.low if self.low else math.inf

    @property
    def firm(self) -> bool:
        """Any sign of trouble widens an interval, so its ends tell whether to believe a rate."""
        return bool(0 < self.high <= FIRM_SPAN * self.low)

    def text(self, style: str) -> str:
        """As in "0.50 [0.40, 0.60]", for the format specification ".2f"."""
        return f"{self.value:{style}} [{self.low:{style}}, {self.high:{style}}]"
