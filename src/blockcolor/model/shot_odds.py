"""From the probabilities that a shot gives some errors to the odds of their faces."""

from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.arrays import Floats, Ints
from blockcolor.model.error_model import Merging
from blockcolor.model.lattice import on_entries
from blockcolor.model.problem import IMPOSSIBLE


def face_odds(merging: Merging, own: Floats, given: Any) -> Any:
    """The odds of each face in which a shot replaces the probability of some error."""
    if given is None:
        return None
    faces = merging.face_of_error
    given = on_entries(given, (given.data != own[given.indices]) & (faces[given.indices] >= 0))
    shape = (given.shape[0], merging.lattice.num_faces)
    # The real part sums the changes to ln(1 - 2p), and the imaginary part counts them.
    changes = _log_bias(given.data) - _log_bias(own[given.indices]) + 1j
    totals = _summed(changes, faces[given.indices], given.indptr, shape)
    before = np.bincount(faces + 1, _log_bias(own), shape[1] + 1)[1:][totals.indices]
    log_bias = np.minimum(before + totals.data.real, 0.0)
    # With every error of a face replaced, the old sum's rounding must not drown a tiny new one.
    is_whole = (
        totals.data.imag == np.bincount(faces + 1, minlength=shape[1] + 1)[1:][totals.indices]
    )
    if is_whole.any():
        fresh = _summed(_log_bias(given.data), faces[given.indices], given.indptr, shape)
        log_bias = np.where(is_whole, fresh.data, log_bias)
    odds = np.maximum(np.tanh(-log_bias / 2), IMPOSSIBLE)
    return scipy.sparse.csr_array((odds, totals.indices, totals.indptr), shape)


def _log_bias(probabilities: Floats) -> Floats:
    return np.log1p(-np.minimum(2 * probabilities, 1 - 1e-12))


def _summed(values: np.ndarray, columns: Ints, starts: Ints, shape: tuple[int, int]) -> Any:
    rows = scipy.sparse.csr_array((values, columns, starts.copy()), shape)
    rows.sum_duplicates()
    return rows
