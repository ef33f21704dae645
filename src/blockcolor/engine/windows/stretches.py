"""Tells which stretches of a model's detectors have the same errors, as those of a loop do."""

import hashlib
from collections.abc import Hashable, Iterable

import numpy as np
import scipy.sparse

from blockcolor.arrays import Words
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import ErrorRun
from blockcolor.model.keys import row_keys


class Stretches:
    def __init__(self, model: ErrorModel) -> None:
        self._model, self._keys = model, [_keys_of(run) for run in model.runs]
        self._digests: dict[Hashable, bytes] = {}

    def kind(self, start: int, stop: int) -> Hashable:
        """Two stretches are of one kind only if a shift of the detectors makes them equal."""
        place_in_loops = tuple(
            (index, run.start + near.start * run.shift - start, len(near), stop - start)
            for index, run in enumerate(self._model.runs)
            if (near := run.repetitions_near(start, stop))
        )
        if place_in_loops not in self._digests:
            self._digests[place_in_loops] = self._digest(start, stop)
        return self._digests[place_in_loops], stop - start

    def distinct(self, spans: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
        """One stretch of each kind."""
        return list({self.kind(*span): span for span in spans}.values())

    def _digest(self, start: int, stop: int) -> bytes:
        """Hashes each error's key and place, which is far quicker than unrolling the errors."""
        places, keys = (hashlib.sha1(usedforsecurity=False) for _ in range(2))
        for run, own_keys in zip(self._model.runs, self._keys, strict=True):
            for repetition, rows in run.errors_on(start, stop):
                offset = run.start + repetition * run.shift - start
                places.update((run.extents[0][rows].astype(np.int64) + offset).data)
                keys.update(own_keys[rows].data)
        return places.digest() + keys.digest()


def _keys_of(run: ErrorRun) -> Words:
    """For each error, a key that is the same wherever the error is shifted to."""
    detectors, observables, probabilities, _ = run.errors
    relative = detectors.indices - np.repeat(run.extents[0], np.diff(detectors.indptr))
    shape = (detectors.shape[0], run.reach + 1)
    shifted = scipy.sparse.csr_array((detectors.data, relative, detectors.indptr), shape)
    # Stim's sums differ in their last bits from round to round.
    rounded = np.log(np.maximum(probabilities, 1e-320)).astype(np.float32).view(np.uint32)
    keys: Words = row_keys(observables, shifted) + rounded
    return keys
