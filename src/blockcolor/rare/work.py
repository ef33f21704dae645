"""What an estimate spends: the decoder's shots, and time."""

import math
from typing import NamedTuple


class Work(NamedTuple):
    """In a budget, a part that is not limited is infinite."""

    decodes: float = 0
    seconds: float = 0.0

    @property
    def name(self) -> str:
        """What a budget is short of, when it runs out."""
        return "time" if self.seconds < math.inf else "decodes"

    @property
    def plan(self) -> "Work":
        """The part of a budget to share out. Decodes come first, so that a seed fixes a result."""
        return Work(self.decodes, math.inf) if self.decodes < math.inf else self

    def plus(self, other: "Work") -> "Work":
        return Work(self.decodes + other.decodes, self.seconds + other.seconds)

    def less(self, other: "Work") -> "Work":
        return Work(*(a - b if a < math.inf else a for a, b in zip(self, other, strict=True)))

    def share_of(self, budget: "Work") -> float:
        """By the part that is nearer to running out."""
        return max(self.decodes / budget.decodes, self.seconds / budget.seconds)


UNLIMITED = Work(math.inf, math.inf)
