"""Notices shots whose detectors fire far more or less often than their model says."""

import warnings

import numpy as np
import scipy.special

from blockcolor.arrays import Bits, Floats
from blockcolor.gates.strengths import strengths_at
from blockcolor.model.error_model import ErrorModel

# A device is often twice as noisy as its model, and decodes well enough. This factor is not usual.
FAR = 3.0
# How often the shots of a model that is right may get a warning.
FALSE_ALARMS = 1e-6
NAMED = 3


class FiringWatch:
    """`add` all the shots, and then `warn`. `subject` names them."""

    def __init__(self, model: ErrorModel, subject: str) -> None:
        self._model, self._chances, self._subject = model, _firing_chances(model), subject
        self._counts, self._shots = np.zeros(model.num_detectors), 0

    def add(self, events: Bits) -> None:
        self._counts += events.sum(axis=0, dtype=np.uint32)
        self._shots += len(events)

    def warn(self) -> None:
        """Only if there is cause."""
        counts, expected = self._counts, np.maximum(self._shots * self._chances, 1e-9)
        deviances = scipy.special.kl_div(counts, expected)
        is_far = (counts > FAR * expected) | (expected > FAR * counts)
        far = np.flatnonzero(is_far & (deviances > np.log1p(len(counts) / FALSE_ALARMS)))
        if len(far):
            far = far[np.argsort(-deviances[far])]
            worst = "; ".join(
                f"D{k} fires in {counts[k] / self._shots:.1%} of shots, where the model says "
                f"{self._chances[k]:.1%}"
                for k in far[:NAMED]
            )
            warnings.warn(
                f"The model does not fit {self._subject}, so decoding may be needlessly poor. "
                f"{len(far)} of {len(counts)} detectors fire over {FAR:g} times more or less often "
                f"than it says: {worst}.{_likeliest_error(self._model, int(far[0]))} `blockcolor "
                "fit` can fit a circuit's noise to the shots.",
                stacklevel=2,
            )


def _likeliest_error(model: ErrorModel, detector: int) -> str:
    """Names it as a model's text does, where detectors are counted from the last shift."""
    found = [
        (float(run.errors.probabilities[row]), run.start + repetition * run.shift, int(row), index)
        for index, run in enumerate(model.runs)
        for repetition, rows in run.errors_on(detector, detector + 1)
        for row in rows
        if run.errors.detectors[row, detector - run.start - repetition * run.shift]
    ]
    if not found:
        return ""
    p, shift, row, index = max(found)
    errors = model.runs[index].errors
    targets = [f"{x}{k}" for x, m in zip("DL", errors[:2], strict=True) for k in m[[row]].indices]
    line = f"error({1 - p if errors.is_presumed[row] else p:.3g}) {' '.join(targets)}"
    place = f", after shift_detectors has added {shift}" * bool(shift)
    return f" The likeliest error on D{detector} is `{line}`{place}."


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
