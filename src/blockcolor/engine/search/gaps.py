"""Turns the gaps that a search saw into gaps that predict its failures.

A search overrates its answer, because it misses rivals. It misses most where the answer has much
slack or its sweeps disagree, so large gaps are reduced most there. The constants are fitted to
sampled failures, and benchmarks/gaps.py checks them.
"""

import numpy as np

from blockcolor.arrays import Bits, Flags, Floats

# A gap g becomes ln(1 + b g) / b, where b is the first of these, plus the second for each nat of
# slack, plus the third for each nat of disagreement up to the limit.
DAMPING, PER_SLACK, PER_DISAGREEMENT = 0.045, 0.016, 0.25
MAX_DISAGREEMENT = 3.0
# If the joint search's gap exceeds that of the bases by more than this, it has lost their rival.
MAX_GAP_GAIN = 3.0
# If its sweeps disagree it may have lost a class, so the bases get up to this share of a vote.
MAX_BASIS_VOTE = 0.5


def tempered(gaps: Floats, slacks: Floats, disagreements: Floats | float = 0.0) -> Floats:
    """Reduces large gaps and leaves small ones. `gaps` has an entry, or a row, for each shot."""
    damping = DAMPING + PER_SLACK * slacks
    damping = damping + PER_DISAGREEMENT * np.minimum(disagreements, MAX_DISAGREEMENT)
    reduced: Floats = (np.log1p(gaps.T * damping) / damping).T
    return reduced


def by_observable(gaps: Floats, margins: Floats, unseen: float) -> Floats:
    """Observables that the closest rival flips get the shot's gap, and the others a larger one."""
    margins = np.where(np.isfinite(margins), margins, np.maximum(gaps, unseen)[:, np.newaxis])
    each: Floats = gaps[:, np.newaxis] + margins - margins.min(1, keepdims=True, initial=np.inf)
    return each


def voted(bases: Floats, joint: Floats, disagreements: Floats, is_changed: Flags) -> Floats:
    """A weighted mean of the bases' gaps and the joint search's. It is negative if the bases lose.

    Args:
        is_changed: The shots for which the joint search prefers another class than the bases do.
    """
    joint = np.minimum(joint, bases + MAX_GAP_GAIN)
    trust = 1 / (1 + np.minimum(disagreements, MAX_BASIS_VOTE))
    votes: Floats = trust * np.where(is_changed, -joint, joint) + (1 - trust) * bases
    return votes


def revised(gaps: Floats, before: Floats, after: Floats, flips: Bits, slacks: Floats) -> Floats:
    """Updates calibrated `gaps`, once the joint search has moved a rival's gap to `after`.

    Args:
        flips: The observables that this rival flips. The others keep their gaps.
    """
    moved = tempered(after, slacks)
    # If the search for rivals found a closer one than `before`, the difference still counts.
    least = gaps if gaps.ndim == 1 else gaps.min(axis=1, initial=np.inf)
    moved = np.maximum(moved - np.maximum(tempered(before, slacks) - least, 0), 0)
    return moved if gaps.ndim == 1 else np.where(flips, moved[:, np.newaxis], gaps)
