"""Checks the flags of lost results that users give, and serves them as each shot's own odds."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from blockcolor.arrays import Bits, Flags, SparseBits
from blockcolor.decoders.shot_probabilities import ShotProbabilities
from blockcolor.engine.loss.loss_odds import LossOdds


class LostFlags:
    """Stands in for `ShotProbabilities`, and adds those of a `soft` readout to its own."""

    def __init__(
        self,
        given: ArrayLike,
        odds: LossOdds,
        shots: int,
        soft: ShotProbabilities | None,
    ) -> None:
        self._lost = _checked(given, shots, odds.reads_atom)
        self._odds, self._soft = odds, soft
        self.entries_per_shot = odds.num_errors + (soft.entries_per_shot if soft else 0)

    def of(self, rows: slice, syndromes: Bits) -> tuple[Any, SparseBits]:
        own = self._odds.probabilities(syndromes, self._lost[rows])
        if self._soft is None:
            return own, scipy.sparse.csr_array(own.shape, dtype=np.uint8)
        soft, toggled = self._soft.of(rows, syndromes)
        split = self._odds.num_errors  # A sum would drop the readout's zeros.
        return scipy.sparse.hstack([own[:, :split], soft[:, split:]], format="csr"), toggled


def _checked(given: ArrayLike, shots: int, reads_atom: Flags) -> Bits:
    shape = (shots, len(reads_atom))
    try:
        lost = np.asarray(given.toarray() if scipy.sparse.issparse(given) else given)  # type: ignore[union-attr]
    except ValueError as ragged:
        raise ValueError("Expected the rows of lost to be equally long.") from ragged
    if (shots, lost.shape) in ((1, shape[1:]), (0, (0,))):
        lost = lost.reshape(shape)
    if lost.shape != shape:
        raise ValueError(
            f"Expected lost of shape {shape}, with a flag for each measurement of each shot and "
            f"not bit-packed, but got shape {lost.shape}."
        )
    if lost.dtype.kind not in "biuf":
        raise ValueError(f"Expected lost to hold zeros and ones, but got {lost.dtype}.")
    if lost.dtype.kind != "b" and len(others := np.argwhere((lost != 0) & (lost != 1))):
        shot, result = others[0]
        raise ValueError(
            f"Expected lost to hold zeros and ones, but measurement {result} of shot {shot} has "
            f"{lost[shot, result]}."
        )
    if len(strays := np.flatnonzero(lost.any(axis=0) & ~reads_atom)):
        raise ValueError(
            f"Measurement {strays[0]} is flagged as lost, but it is a herald or padding, which "
            "reads no atom. Expected a flag for every result, in the order of Stim's record."
        )
    return lost.astype(np.uint8, copy=False)
