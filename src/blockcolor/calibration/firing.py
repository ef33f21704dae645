"""Notices shots whose detectors fire far more or less often than their model says."""

import warnings

import numpy as np
import scipy.special

from blockcolor.arrays import Bits, Floats
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.strengths import strengths_at

# A device is often twice as noisy as its model, and decodes well enough. This factor is not usual.
FAR = 3.0
# How often the shots of a model that is right may get a warning.
FALSE_ALARMS = 1e-6
NAMED = 3


class FiringWatch:
    """Warns at most once. `subject` names the shots."""

    def __init__(self, model: ErrorModel, subject: str) -> None:
        self._chances, self._subject = _firing_chances(model), subject
        self._counts, self._shots, self._has_warned = np.zeros(model.num_detectors), 0, False

    def add(self, events: Bits) -> None:
        if self._has_warned or not events.size:
            return
        self._counts += events.sum(axis=0, dtype=np.uint32)
        self._shots += len(events)
        counts, expected = self._counts, np.maximum(self._shots * self._chances, 1e-9)
        deviances = scipy.special.kl_div(counts, expected)
        is_far = (counts > FAR * expected) | (expected > FAR * counts)
        far = np.flatnonzero(is_far & (deviances > np.log(len(counts) / FALSE_ALARMS)))
        if len(far):
            self._has_warned = True
            worst = "; ".join(
                f"D{k} fires in {counts[k] / self._shots:.1%} of shots, where the model says "
                f"{self._chances[k]:.1%}"
                for k in far[np.argsort(-deviances[far])[:NAMED]]
            )
            warnings.warn(
                f"The model does not fit {self._subject}, so the decoder may fail more often than "
                f"it need. {len(far)} of {len(counts)} detectors fire over {FAR:g} times more or "
                f"less often than it says: {worst}. Is it the model of these shots? `blockcolor "
                "fit` can fit a circuit's noise to them.",
                stacklevel=2,
            )


def _firing_chances(model: ErrorModel) -> Floats:
    """Loop by loop, since the model may be too long to unroll."""
    sums = np.zeros(model.num_detectors)
    for run in model.runs:
        own = strengths_at(run.errors.probabilities) @ run.errors.detectors
        detectors, count = np.flatnonzero(own), run.repetitions if run.shift else 1
        places = run.start + run.shift * np.arange(count)[:, np.newaxis] + detectors
        values = np.tile(own[detectors] * (run.repetitions / count), count)
        sums += np.bincount(places.ravel(), values, len(sums))
    chances = -np.expm1(-sums) / 2
    return np.where(model.presumed_syndrome, 1 - chances, chances)
