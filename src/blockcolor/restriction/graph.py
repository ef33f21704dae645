"""A weighted graph for PyMatching, which may be shared between threads."""

import threading

import numpy as np
import pymatching
import scipy.sparse

from blockcolor.arrays import Bits, Floats, Ints, SparseBits
from blockcolor.model.lattice import identity, sparse_bits

# This limits shots times nodes in one call to PyMatching, since Ctrl-C waits until it returns.
NODES_PER_CALL = 2**18


class Graph:
    """Edges with one end lead to the boundary. Of parallel edges, the lightest is used.

    Args:
        edges: Shape (edges, nodes), with one or two entries in each row.
        weights: For each edge.
        labels: Shape (edges, any). `match` returns the XOR of these rows over the matched edges.
            The default is the identity, which gives the edges themselves.
    """

    def __init__(self, edges: SparseBits, weights: Floats, labels: SparseBits = None) -> None:
        if labels is None:
            labels = identity(len(weights))
        self._num_labels = labels.shape[1]
        self._lock = threading.Lock()
        self._matching = pymatching.Matching.from_check_matrix(
            scipy.sparse.csc_matrix(edges.T),
            weights=weights,
            faults_matrix=scipy.sparse.csc_matrix(labels.T),
            merge_strategy="smallest-weight",
            use_virtual_boundary_node=True,
        )

    def match(self, syndromes: Bits) -> tuple[Bits, Floats]:
        """For each syndrome, the summed labels and the weight of a lightest set of edges."""
        labels = np.zeros((len(syndromes), self._num_labels), dtype=np.uint8)
        weights = np.zeros(len(syndromes))
        size = max(NODES_PER_CALL // max(syndromes.shape[1], 1), 1)
        for start in range(0, len(syndromes), size):
            rows = slice(start, start + size)
            if syndromes[rows].any():  # PyMatching cannot take a graph with no edges.
                with self._lock:
                    labels[rows], weights[rows] = self._matching.decode_batch(
                        syndromes[rows], return_weights=True
                    )
        return labels, weights


def merged_weights(parts: SparseBits, probabilities: Floats) -> Floats:
    """The weight of each column of `parts`, which flips when an odd number of its rows happen."""
    with np.errstate(divide="ignore"):
        log_bias = np.log1p(-2 * probabilities) @ parts
    merged = np.maximum(-np.expm1(log_bias) / 2, np.finfo(float).tiny)
    weights: Floats = np.maximum(np.log1p(-merged) - np.log(merged), 0.0)
    return weights


def selection(rows: Ints, columns: Ints, shape: tuple[int, int]) -> SparseBits:
    """The matrix with ones at these positions."""
    ones = np.ones(len(rows), dtype=np.uint8)
    return sparse_bits(scipy.sparse.coo_array((ones, (rows, columns)), shape=shape))
