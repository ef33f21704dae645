"""Turns the gaps that a search saw into gaps that predict its failures.

A search overrates its answer, because it misses rivals. It misses most where the shot is risky, so
large gaps are reduced most there.
"""

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.engine.search.policy import Policy


def tempered(gaps: Floats, risks: Floats, policy: Policy) -> Floats:
    """Reduces large gaps and leaves small ones. `gaps` has an entry, or a row, for each shot."""
    damping = policy.damping + policy.damping_per_risk * risks
    reduced: Floats = (np.log1p(gaps.T * damping) / damping).T
    return reduced


def by_observable(gaps: Floats, margins: Floats, unseen: float) -> Floats:
    """Observables that the closest rival flips get the shot's gap, and the others a larger one."""
    margins = np.where(np.isfinite(margins), margins, np.maximum(gaps, unseen)[:, np.newaxis])
    each: Floats = gaps[:, np.newaxis] + margins - margins.min(1, keepdims=True, initial=np.inf)
    return each
