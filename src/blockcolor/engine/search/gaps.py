"""Turns the gaps that a search saw into gaps that predict its failures.

A search overrates its answer, because it misses rivals. It misses most where the shot is risky, or
its sweeps disagree, so large gaps are reduced most there.
"""

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.engine.search.policy import Policy

# A noisy model allows much surprise, so there it is disagreement that shows a search to be lost.
RISK_PER_DISAGREEMENT, MOST_DISAGREEMENT = 2.5, 3.0


def risks_for_gaps(reports: np.ndarray) -> Floats:
    disagreements = np.minimum(reports["disagreement"], MOST_DISAGREEMENT)
    risks: Floats = reports["risk"] + RISK_PER_DISAGREEMENT * disagreements
    return risks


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
