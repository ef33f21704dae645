"""Solves graphs, and pairs of graphs such as a surface code's, with PyMatching.

Matching finds a lightest correction of a graph outright, and its correlated form takes in the
other basis. On a wide graph that beats a pruned sweep, which then serves only for gaps, and for
shots with probabilities of their own.

It needs every face to be one edge, or one edge in each basis that is also a face by itself.
"""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import scipy.sparse
import stim

from blockcolor.arrays import Bits, SparseBits
from blockcolor.engine.solvers.solver import Solver
from blockcolor.model.keys import ABSENT, find_rows, row_keys
from blockcolor.model.lattice import Lattice, identity, sparse_bits
from blockcolor.model.problem import Corrections, Problem, Seek, Shots, Verdicts, effects
from blockcolor.model.sides import Side

# PyMatching holds off Ctrl-C until it returns, so a call gets this many shots times vertices.
VERTICES_PER_CALL = 2**18


def is_graph(lattice: Lattice) -> bool:
    return bool(np.diff(lattice.faces.indptr).max() <= 2)


class MatchedSolver(Solver):
    """Each of the `sides` is a graph, and each of its edges a face of the whole."""

    def __init__(
        self, problem: Problem, sides: Sequence[Side], make_swept: Callable[[Problem], Solver]
    ) -> None:
        import pymatching  # It imports matplotlib, which would slow the start of other models.

        super().__init__(problem)
        self._problem, self._make_swept = problem, make_swept
        self._options = {"enable_correlations": len(sides) > 1}
        self._matching = pymatching.Matching.from_detector_error_model(
            _decomposed(self.lattice, sides), **self._options
        )
        self._lock = threading.Lock()

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        if seek or shots.odds is not None:
            return super().classify(shots, seek=seek)
        count, size = len(shots.syndromes), max(VERTICES_PER_CALL // self.lattice.num_vertices, 1)
        observables = np.empty((count, self.lattice.num_observables), dtype=np.uint8)
        for start in range(0, count, size):
            rows = slice(start, start + size)
            with self._lock:
                found = self._matching.decode_batch(shots.syndromes[rows], **self._options)
            observables[rows] = found
        return Verdicts(observables, np.zeros(count))

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        gaps = seek.gaps(len(shots.syndromes), self.lattice.num_observables, 0.0)
        corrections = Corrections(self._match(shots.syndromes), gaps)
        if seek:
            swept = self._swept.classify(shots, seek=seek)
            agrees = swept.observables == effects(corrections.faces, self.lattice.homology)
            gaps[:] = np.where(agrees if gaps.ndim > 1 else agrees.all(axis=1), swept.gaps, 0.0)
        if shots.odds is not None and len(rows := np.flatnonzero(np.diff(shots.odds.indptr))):
            own = self._swept.correct(shots.rows(rows), seek=seek)
            corrections = corrections.with_rows(rows, own)
        return corrections

    def _match(self, syndromes: Bits) -> SparseBits:
        with self._lock:
            edges = [
                self._matching.decode_to_edges_array(row, **self._options) for row in syndromes
            ]
        # The boundary is -1, which picks the key 0.
        vertex_keys = np.append(row_keys(identity(self.lattice.num_vertices)), np.uint64(0))
        keys = np.bitwise_xor.reduce(vertex_keys[np.concatenate(edges)], axis=1)
        by_weight = np.argsort(self.lattice.weights, kind="stable")
        faces = find_rows(keys, row_keys(self.lattice.faces), by_weight)
        # Only at a window's open end can an edge be no face, and what lies there is never kept.
        is_face = (faces != ABSENT).astype(np.uint8)
        rows = (is_face, faces * is_face, np.cumsum([0, *map(len, edges)]))
        return sparse_bits(scipy.sparse.csr_array(rows, (len(edges), self.lattice.num_faces)))

    @cached_property
    def _swept(self) -> Solver:
        return self._make_swept(self._problem._replace(is_needed=self.is_solved))


def _decomposed(lattice: Lattice, sides: Sequence[Side]) -> stim.DetectorErrorModel:
    """Lightest first, since of two parallel edges PyMatching keeps the first one's observables."""
    order = np.argsort(lattice.weights, kind="stable")
    columns = []
    for side in sides:
        rows = zip(side.lattice.faces.tolil().rows, side.lattice.homology.tolil().rows, strict=True)
        names = [f"D{each}" for each in side.vertices]
        edges = [
            " ".join([*(names[each] for each in ends), *(f"L{each}" for each in flips)])
            if ends
            else ""
            for ends, flips in rows
        ]
        columns.append(np.array([*edges, ""], dtype=object)[side.part_of_face[order]])
    lines = [
        f"error({min(probability, 0.5)!r}) {' ^ '.join(filter(None, edges))}"
        for probability, *edges in zip(lattice.probabilities[order].tolist(), *columns, strict=True)
        if any(edges)
    ]
    lines += [f"logical_observable L{each}" for each in range(lattice.num_observables)[-1:]]
    return stim.DetectorErrorModel("\n".join([*lines, f"detector D{lattice.num_vertices - 1}"]))
