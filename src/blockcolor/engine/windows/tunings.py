"""Which shots, with probabilities of their own, the solvers of a model can still serve.

Solvers and windows are fitted to the model's noise. A shot that is far from it gets others, which
depend only on that shot, and never on the rest of its batch.
"""

import dataclasses
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Ints
from blockcolor.model.error_model import ErrorModel

# A solver serves shots whose noise is within this many powers of ten of what it was prepared for.
MAX_DECADES = 2
# An impossible error gets this probability once some shot has made it possible.
DORMANT_PROBABILITY = 1e-30
# The most shots times errors in a group whose probabilities are all stored.
_ENTRIES_PER_GROUP = 2**21


class Tuning(NamedTuple):
    """How the model is changed to suit some shots.

    Attributes:
        decades: Its probabilities are multiplied by this power of ten.
        wakes: Errors that it rules out become possible.
    """

    decades: int = 0
    wakes: bool = False

    def applied_to(self, model: ErrorModel) -> ErrorModel:
        runs = []
        for run in model.runs:
            own = run.errors.probabilities
            own = np.where(own, own, self.wakes * DORMANT_PROBABILITY)
            tuned = np.clip(own * 10.0**self.decades, (own > 0) * np.finfo(float).tiny, 0.5)
            runs.append(dataclasses.replace(run, errors=run.errors._replace(probabilities=tuned)))
        return dataclasses.replace(model, runs=tuple(runs))


class Group(NamedTuple):
    """Some rows of a batch, with their probabilities in place of those of the tuned model.

    Attributes:
        fits_windows: Their probabilities changed by less in all than the sum of the model's. A
            larger change may make chains of errors light enough to cross a window's buffer.
    """

    rows: Ints
    probabilities: Any
    tuning: Tuning
    fits_windows: bool


def groups_of(model: ErrorModel, given: Any) -> Iterator[Group]:
    own, count = model.probabilities, given.shape[0]
    shots, replaced = np.repeat(np.arange(count), np.diff(given.indptr)), own[given.indices]
    changes, total = given.data - replaced, own.sum()
    wakes = np.bincount(shots, (replaced == 0) & (changes > 0), count) > 0
    fits = np.bincount(shots, np.abs(changes), count) <= total
    # Rounding may leave nothing of the errors that a shot does not replace, hence the minimum.
    kept = np.maximum(total - np.bincount(shots, replaced, count), 1e-12 * total)
    kept[np.diff(given.indptr) == len(own)] = 0
    prepared = total + wakes * DORMANT_PROBABILITY * np.count_nonzero(own == 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        decades = np.log10(kept + np.bincount(shots, given.data, count)) - np.log10(prepared)
    is_far = np.isfinite(decades) & (np.abs(decades) > MAX_DECADES)
    decades = np.clip(np.where(is_far, decades, 0).round(), -300, 300).astype(np.int64)
    kinds = np.column_stack([decades, wakes, fits & ~is_far])
    for kind in np.unique(kinds, axis=0):
        rows = np.flatnonzero((kinds == kind).all(axis=1))
        tuning = Tuning(int(kind[0]), bool(kind[1]))
        size = max(_ENTRIES_PER_GROUP // len(own), 1) if tuning.decades else count
        for some in np.split(rows, np.arange(size, len(rows), size)):
            theirs = given if len(some) == count else given[some]
            theirs = _spelt_out(theirs, own) if tuning.decades else theirs
            yield Group(some, theirs, tuning, bool(kind[2]))


def _spelt_out(given: Any, own: Any) -> Any:
    """The same probabilities, with an entry for every error, even where it is zero."""
    count, width = given.shape
    values = np.tile(own, (count, 1))
    values[np.repeat(np.arange(count), np.diff(given.indptr)), given.indices] = given.data
    entries = (values.ravel(), np.tile(np.arange(width), count), width * np.arange(count + 1))
    return scipy.sparse.csr_array(entries, given.shape)
