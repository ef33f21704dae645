"""Checks the probabilities that users give for each shot."""

from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, SparseBits
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.lattice import on_entries, sparse_bits


class ShotProbabilities:
    """A dense row for all shots or for each, or sparse rows whose stored entries are given.

    With `results`, the columns are only the model's last so many errors, which are wrong results.
    """

    def __init__(
        self, given: Any, model: ErrorModel, num_shots: int, results: int | None = None
    ) -> None:
        if model.known_flips:
            raise ValueError(
                "This decoder comes from a pickle of format 1, which lacks the list of errors that "
                "error_probabilities refers to. Make it again from its model."
            )
        name, column, count = "error_probabilities", "error", model.num_errors
        whole = "of the flattened model"
        if results is not None:
            name, column, count, whole = f"readout_{name}", "measurement", results, "of the circuit"
        self._model, self._first = model, model.num_errors - count
        is_sparse = scipy.sparse.issparse(given)
        try:
            values: Any = given if is_sparse else np.asarray(given)
        except ValueError as ragged:
            raise ValueError(f"Expected the rows of {name} to be equally long.") from ragged
        if values.shape not in ((count,), (num_shots, count)):
            raise ValueError(
                f"Expected {name} of shape ({count},) or ({num_shots}, {count}), one "
                f"for each {column} {whole}, but got shape {values.shape}."
            )
        if values.dtype.kind not in "biuf":
            raise ValueError(f"Expected {name} to be numbers, but got {values.dtype}.")
        values = values.reshape(1, count) if values.ndim == 1 else values
        if is_sparse:
            values = scipy.sparse.csr_array(values, dtype=np.float64, copy=True)
            values.sum_duplicates()
        numbers = values.data if is_sparse else values
        if numbers.size and not (numbers.min() >= 0 and numbers.max() <= 1):
            bad = np.flatnonzero(~((numbers >= 0) & (numbers <= 1)))[0]
            shot, error = divmod(bad, count)
            if is_sparse:
                shot, error = np.searchsorted(values.indptr, bad, "right") - 1, values.indices[bad]
            raise ValueError(
                f"Expected {name} from 0 to 1, but {column} {error} of shot {shot} has "
                f"{numbers.flat[bad]}."
            )
        self._values = values

    @property
    def entries_per_shot(self) -> int:
        rows = max(self._values.shape[0], 1)
        return int(self._values.size // rows)

    def of(self, rows: slice, syndromes: Bits) -> tuple[Any, SparseBits]:
        """For these shots, the lesser of p and 1 - p where given, as sparse rows; and the
        errors that are presumed in the shot or in the model, but not in both."""
        values = self._values[rows] if self._values.shape[0] > 1 else self._values
        if not scipy.sparse.issparse(values):
            is_new = values != self._model.stated[self._first :]
            shots, errors = np.divmod(np.flatnonzero(is_new), values.shape[1])
            starts = np.searchsorted(shots, np.arange(len(values) + 1))
            entries = (values[shots, errors].astype(np.float64), errors, starts)
            values = scipy.sparse.csr_array(entries, values.shape)
        if self._first:
            entries = (values.data, values.indices + self._first, values.indptr)
            values = scipy.sparse.csr_array(entries, (values.shape[0], self._model.num_errors))
        if values.shape[0] < len(syndromes):
            values = values[np.zeros(len(syndromes), dtype=np.int64)]
        lesser = values.copy()
        lesser.data = np.minimum(values.data, 1 - values.data)
        differs = (values.data > 0.5) != np.isin(values.indices, self._model.presumed_errors)
        toggled = on_entries(values, differs)
        toggled.data = np.ones(toggled.nnz, dtype=np.uint8)
        return lesser, sparse_bits(toggled)


def effects_of_errors(model: ErrorModel, chosen: SparseBits) -> tuple[Bits, Bits]:
    """The detectors and the observables that each sparse row of errors flips."""
    used = np.unique(chosen.indices).astype(np.int64)
    detectors, observables = (
        (chosen[:, used] @ each).toarray() & 1 for each in model.errors(used)[:2]
    )
    return detectors, observables
