"""Replaces two faces of a correction by one that is their sum, where that is no heavier.

Solved one basis at a time, a Y error comes out as an X error and a Z error. In other generators
a Z error may come out as an X and a Y.
"""

import numpy as np
import scipy.sparse

from blockcolor.arrays import Floats, Ints, SparseBits
from blockcolor.model.keys import ABSENT, find_rows, row_keys
from blockcolor.model.lattice import Lattice, identity, on_entries, sparse_bits
from blockcolor.model.problem import Shots


class Fuser:
    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._keys = row_keys(lattice.faces, lattice.homology)
        self._stars = lattice.faces.T.tocsr()

    def fused(self, shots: Shots, faces: SparseBits) -> SparseBits:
        """The same effects. Below, `first` and `second` are places among the entries of `faces`."""
        rows = np.repeat(np.arange(faces.shape[0]), np.diff(faces.indptr))
        distinct, places = np.unique(faces.indices, return_inverse=True)
        first, sums = self._nested(distinct)[places].nonzero()
        shot_keys = row_keys(identity(faces.shape[0]), seed=1)
        keys = self._keys[faces.indices] ^ shot_keys[rows]
        second = find_rows(keys[first] ^ self._keys[sums], keys, np.arange(len(keys)))
        is_pair = (second != ABSENT) & (first != second)
        if not is_pair.any():
            return faces
        first, second, sums = first[is_pair], second[is_pair], sums[is_pair]
        weights = self._weights(shots, rows, faces.indices)
        gains = weights[first] + weights[second] - self._weights(shots, rows[first], sums)
        chosen, is_used = faces.indices.copy(), np.zeros(len(keys), dtype=bool)
        data = np.ones(len(keys), dtype=np.uint8)
        for pair in np.argsort(-gains, kind="stable")[: np.count_nonzero(gains >= 0)]:
            a, b = first[pair], second[pair]
            if not (is_used[a] or is_used[b]):
                is_used[a] = is_used[b] = True
                chosen[a], data[b] = sums[pair], 0
        return sparse_bits(scipy.sparse.csr_array((data, chosen, faces.indptr), faces.shape))

    def _nested(self, faces: Ints) -> SparseBits:
        """A row for each of these faces: those that have all its vertices, or only some of them."""
        own = self._lattice.faces[faces]
        shared = own.astype(np.int32) @ self._stars
        sizes = np.repeat(np.diff(own.indptr), np.diff(shared.indptr))
        others = np.diff(self._lattice.faces.indptr)[shared.indices]
        return on_entries(shared, shared.data == np.minimum(sizes, others))

    def _weights(self, shots: Shots, rows: Ints, faces: Ints) -> Floats:
        weights: Floats = self._lattice.weights[faces]
        if shots.odds is not None:
            odds = shots.odds[rows, faces]
            weights[odds > 0] = -np.log(odds[odds > 0])
        return weights
