"""Shots whose right answer is known without a decoder: under half of a logical string."""

import numpy as np
import scipy.sparse
import scipy.sparse.csgraph
from twins import SEED, sampled_from, sparse_errors_of


def light_strings(dem, count, random):
    """Logical strings of errors with one or two detectors, each the lightest for jittered weights.

    Each is a matrix of its errors' effects, from end to end. A path from the boundary to itself
    flips the observable if it changes between two copies of the graph.
    """
    effects, probabilities = sparse_errors_of(dem)
    boundary = dem.num_detectors
    sizes = np.diff(effects[:, :boundary].indptr)
    effects, weights = effects[sizes <= 2], -np.log(probabilities[sizes <= 2])
    ends = np.array([[*row, boundary][:2] for row in effects[:, :boundary].tolil().rows])
    flips, size = effects[:, [boundary]].toarray()[:, 0], boundary + 1
    starts = np.r_[ends[:, 0], ends[:, 0] + size]
    stops = np.r_[
        ends[:, 1] + size * flips.astype(int), ends[:, 1] + size * (1 - flips.astype(int))
    ]
    error_between = {
        frozenset(pair): k % len(ends) for k, pair in enumerate(np.c_[starts, stops].tolist())
    }
    for _ in range(count):
        jittered = np.tile(weights * random.uniform(0.6, 1.4, len(weights)), 2)
        graph = scipy.sparse.csr_array((jittered, (starts, stops)), (2 * size, 2 * size))
        _, before = scipy.sparse.csgraph.dijkstra(
            graph, directed=False, indices=boundary, return_predecessors=True
        )
        path, vertex = [], boundary + size
        while vertex != boundary:
            path.append(error_between[frozenset((vertex, before[vertex]))])
            vertex = before[vertex]
        yield effects[path].toarray()


def with_half_strings(dem, strings, shots_each, *, less=1, seed=SEED):
    """Ordinary shots, each with faults in a row on top: half of a logical string, less some."""
    random, chains = np.random.default_rng(seed), []
    for string in light_strings(dem, strings, random):
        length = len(string) // 2 - less
        starts = random.integers(len(string) - length + 1, size=shots_each)
        chains += [string[start : start + length].sum(axis=0) % 2 for start in starts]
    noise = np.hstack(sampled_from(dem, len(chains)))
    return np.split((np.array(chains) ^ noise).astype(np.uint8), [dem.num_detectors], axis=1)


def neighbouring_faults(dem, faults, count, seed=SEED):
    """Shots of a few faults that each share a detector with the last, their flips and weights."""
    effects, probabilities = sparse_errors_of(dem)
    detectors, random = effects[:, : dem.num_detectors], np.random.default_rng(seed)

    def any_in(rows, matrix):
        return matrix.indices[random.integers(matrix.indptr[rows], matrix.indptr[rows + 1])]

    chain = [random.integers(len(probabilities), size=count)]
    for _ in range(faults - 1):
        chain.append(any_in(any_in(chain[-1], detectors), detectors.T.tocsr()))
    flipped = (sum(effects[each] for each in chain).toarray() % 2).astype(np.uint8)
    shots, flips = np.split(flipped, [dem.num_detectors], axis=1)
    return shots, flips, np.log(1 / probabilities - 1)[chain].sum(axis=0)
