"""What an estimate spends: the decoder's shots, and time."""

import math
from typing import NamedTuple


class Work(NamedTuple):
    """An amount of work, or a budget for it. A part of a budget that has no limit is infinite."""

    decodes: float = 0
    seconds: float = 0.0

    @property
    def name(self) -> str:
        """The word for this budget in a message that says that it ran out."""
        return "time" if self.seconds < math.inf else "decodes"

    @property
    def plan(self) -> "Work":
        """The limit to share among the stages: decodes if finite, so that a seed fixes a result."""
        return Work(self.decodes, math.inf) if self.decodes < math.inf else self

    def plus(self, other: "Work") -> "Work":
        return Work(self.decodes + other.decodes, self.seconds + other.seconds)

    def less(self, other: "Work") -> "Work":
        return Work(*(a - b if a < math.inf else a for a, b in zip(self, other, strict=True)))

    def share_of(self, budget: "Work") -> float:
        """The share of the budget's decodes or of its time that this is, whichever is larger."""
        return max(self.decodes / budget.decodes, self.seconds / budget.seconds)


UNLIMITED = Work(math.inf, math.inf)
