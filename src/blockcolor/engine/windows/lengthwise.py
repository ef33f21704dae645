"""Finds logical strings that run the length of a model, as in a stability experiment.

A window would decide such a string from its own short stretch, and so lose the code's distance. The
test counts cycles, which are sets of errors that flip no detector, so it does not matter how the
observables are written.
"""

import warnings

import numpy as np
import scipy.sparse
import scipy.special

from blockcolor.arrays import SparseBits
from blockcolor.engine.windows.stretches import Stretches
from blockcolor.engine.windows.window_lengths import Lengths
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import sparse_bits
from blockcolor.model.span import rank, span_of_rows

# The elimination is cubic in the observables. With more, such a string is presumed.
MAX_COUNTED_OBSERVABLES = 4096
# The stretch that is tried first, in multiples of the distance that one error can span.
_FIRST_REACHES = 3


def has_lengthwise_string(model: ErrorModel, lengths: Lengths) -> bool:
    """Whether the model has a class of cycles that those inside its windows do not make.

    A window fails about as often as a chain of errors crosses half its buffer. A cycle inside a
    window that needs an even rarer error is no substitute for the long string, so it is left out.
    """
    flipped = sum(run.errors.probabilities @ run.errors.observables for run in model.runs)
    most, local = int(np.count_nonzero(flipped)), 0
    if most <= MAX_COUNTED_OBSERVABLES:
        spans = Stretches(model).distinct(lengths.spans(model.num_detectors))
        least = scipy.special.expit(-lengths.buffer_weight / 2)
        start, stop = spans[0]
        # In a memory, the first few rounds already have a string for every observable.
        for some in ([(start, min(start + _FIRST_REACHES * lengths.reach, stop))], spans):
            detectors, observables = zip(*(_inside(model, *s, least) for s in some), strict=True)
            local = _classes(scipy.sparse.block_diag(detectors), scipy.sparse.vstack(observables))
            if local == most:
                return False
    if not model.can_unroll:
        warnings.warn(
            "The model is too large to decode whole, and may have a logical string along its whole "
            "length. If so, it fails more often than it should, since it is decoded in windows.",
            stacklevel=2,
        )
        return False
    lattice = model.lattice
    return most > MAX_COUNTED_OBSERVABLES or local < _classes(lattice.faces, lattice.homology)


def _inside(model: ErrorModel, start: int, stop: int, least: float) -> tuple[SparseBits, ...]:
    """The effects of the errors, likelier than `least`, that flip no detector beyond a stretch."""
    detectors, observables, probabilities, _ = model.errors_on(start, stop)
    inside = detectors[:, start:stop]
    is_inside = (np.diff(inside.indptr) == np.diff(detectors.indptr)) & (probabilities > least)
    return inside[is_inside], observables[is_inside]


def _classes(detectors: SparseBits, observables: SparseBits) -> int:
    """The dimension of the observables' flips, over the sets of errors that flip no detector."""
    both = scipy.sparse.hstack([detectors, observables])
    with_flips, without = (rank(span_of_rows(sparse_bits(each))) for each in (both, detectors))
    return with_flips - without
