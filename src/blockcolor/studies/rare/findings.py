"""What a finished run found: enough to pool it with others, without its model."""

from dataclasses import dataclass, field

import numpy as np

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.rare.faults import FaultLists, no_ints
from blockcolor.studies.rare.floors import Survey, no_floats
from blockcolor.studies.rare.work import Work


@dataclass
class Failures:
    """Failures at the model's own noise.

    Attributes:
        boosts: Each failure's boost, as `chains` defines it.
        weights: How much of the error rate each stands for. It is empty for sampled failures, whose
            weights are worked out in pooling.
        roots: Failures that have the same number here descend from the same sampled failure.
    """

    boosts: Floats = field(default_factory=no_floats)
    weights: Floats = field(default_factory=no_floats)
    roots: Ints = field(default_factory=no_ints)


@dataclass
class Findings:
    """A run's counts, and its failures in three groups that do not overlap.

    Attributes:
        shots: The number of plain shots at the model's own noise, of which `errors` failed.
        chains: The number of shots that had a chain added.
        sampled: The failures among those two kinds of shot, if they hold no culprit.
        descended: The failures from splitting that hold no culprit.
        blamed: The failures among shots to which one of the `survey`'s culprits was added.
        examples: The faults of the failures, group after group. They are not stored in files.
        untried_share: The share of the faces that the survey has not tried alone.
        descent_decodes: The decodes spent on splitting, or zero if it did not reach scale 1.
        shortfall: Why the run did not do all that it meant to.
    """

    seed: int = 0
    spent: Work = field(default_factory=Work)
    shots: int = 0
    errors: int = 0
    chains: int = 0
    sampled: Failures = field(default_factory=Failures)
    descended: Failures = field(default_factory=Failures)
    blamed: Failures = field(default_factory=Failures)
    examples: FaultLists = field(default_factory=FaultLists)
    survey: Survey = field(default_factory=Survey)
    untried_share: float = 0.0
    descent_decodes: int = 0
    shortfall: str = ""

    @property
    def is_possible(self) -> bool:
        """Whether the counts and lengths agree, which they may not in a damaged file."""
        return self.errors <= self.shots and all(
            len(each.boosts) == len(each.weights) == len(each.roots)
            for each in (self.descended, self.blamed)
        )

    def exposures(self, boosts: Floats) -> Floats:
        """How many plain shots would be as likely as this run to draw a shot of each boost."""
        return np.asarray(self.shots + self.chains * boosts)
