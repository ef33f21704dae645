"""Completes a correction that explains only the vertices on which the observables depend.

The whole lattice is searched, with the odds raised of every face that has a chosen part. So the
search keeps to those parts, and finds the faces that best explain the other vertices with them.
A long lattice is searched a stretch at a time, since the search's tables would take gigabytes.
"""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Flags, SparseBits
from blockcolor.engine.solvers.methods import solver_for
from blockcolor.engine.solvers.searched import SearchedSolver
from blockcolor.engine.solvers.solver import Solver
from blockcolor.engine.windows.windows import Window
from blockcolor.frontier.order import directions_of
from blockcolor.model.error_model import merged
from blockcolor.model.keys import equal_rows, row_keys
from blockcolor.model.lattice import Lattice, on_columns, sparse_bits
from blockcolor.model.problem import Corrections, Problem, Shots, effects, renumbered
from blockcolor.model.span import Span, any_corrections, span_of, span_of_rows, unexplained
from blockcolor.options import Effort

# A lattice with more faces is searched in stretches, of this many windows each.
MAX_WHOLE_FACES, STRETCH_WINDOWS = 200_000, 8


class Completer:
    def __init__(self, lattice: Lattice, effort: Effort) -> None:
        self._lattice, self._effort = lattice, effort
        self._shares: dict[bytes, tuple[np.ndarray, SparseBits]] = {}
        self._searchers: dict[bytes, tuple[Solver, Span]] = {}

    def completed(
        self, shots: Shots, faces: SparseBits, is_solved: Flags, windows: list[Window]
    ) -> SparseBits:
        """Faces that explain each whole syndrome, and flip the same observables."""
        lattice = self._lattice
        rows = np.flatnonzero((shots.syndromes != effects(faces, lattice.faces)).any(axis=1))
        if not len(rows):
            return faces
        shots, chosen = shots.rows(rows), faces[rows]
        if (lattice.faces @ is_solved > 0)[lattice.faces @ ~is_solved > 0].any():
            raised = self._raised(chosen, is_solved)
            odds = raised if shots.odds is None else shots.odds.maximum(raised)
            is_long = lattice.num_faces > MAX_WHOLE_FACES and len(windows) > STRETCH_WINDOWS
            found = self._by_stretches(shots.syndromes, odds, windows) if is_long else None
            if found is None:
                found = self._joint.correct(shots._replace(odds=odds)).faces
        else:  # The other vertices are parts of their own.
            left = shots.syndromes ^ effects(chosen, lattice.faces)
            found = sparse_bits(chosen + self._parted.correct(shots._replace(syndromes=left)).faces)
        strayed = effects(sparse_bits(found + chosen), lattice.homology)
        if strayed.any():  # Very rare, so any cycle that puts the class right will do.
            targets = np.hstack([np.zeros_like(shots.syndromes), strayed])
            found = sparse_bits(found.toarray() ^ any_corrections(self._cycles, targets))
        no_gaps = np.zeros(faces.shape[0])
        return Corrections(faces, no_gaps).with_rows(rows, Corrections(found, no_gaps[rows])).faces

    def _by_stretches(self, syndromes: Bits, odds: Any, windows: list[Window]) -> SparseBits | None:
        """Each stretch looks one window ahead. None if one leaves the next with no explanation."""
        lattice, left = self._lattice, syndromes.copy()
        starts, vertices = lattice.faces.indptr, np.append(lattice.faces.indices, 0)
        firsts = np.where(np.diff(starts) > 0, vertices[starts[:-1]], 0)
        total = scipy.sparse.csr_array((len(left), lattice.num_faces), dtype=np.uint8)
        heads, end = windows[::STRETCH_WINDOWS], lattice.num_vertices
        ends = [*((each.start, each.stop) for each in heads[1:]), (end, end)]
        for start, (cut, stop) in zip((each.start for each in heads), ends, strict=True):
            own = np.flatnonzero((firsts >= start) & (firsts < stop))
            part = lattice.restricted(own, np.arange(start, stop))
            part, likeliest, _ = merged(
                part.faces, part.homology, part.probabilities, part.coordinates
            )
            (searcher, span), own = self._searcher_of(part), own[likeliest]
            events = np.ascontiguousarray(left[:, start:stop])
            if unexplained(span, events).any():
                return None
            found = searcher.correct(Shots(events, odds[:, own])).faces
            kept = sparse_bits(
                renumbered(on_columns(found, firsts[own] < cut), own, total.shape[1])
            )
            left ^= effects(kept, lattice.faces)
            total = total + kept
        return sparse_bits(total)

    def _searcher_of(self, part: Lattice) -> tuple[Solver, Span]:
        """Stretches that are alike share one."""
        keys = row_keys(part.faces, part.homology)
        key = hashlib.sha256(keys.tobytes() + part.weights.tobytes()).digest()
        if key not in self._searchers:
            self._searchers[key] = _joint_searcher(part, self._effort), span_of(part)
        return self._searchers[key]

    def _raised(self, chosen: SparseBits, is_solved: Flags) -> SparseBits:
        """Each face with a chosen part gets its share of that part's odds."""
        lattice, key = self._lattice, is_solved.tobytes()
        if key not in self._shares:
            odds, faces = np.exp(-lattice.weights), np.arange(lattice.num_faces)
            parts, _ = equal_rows(
                (on_columns(lattice.faces, is_solved), lattice.homology), faces, odds
            )
            shares = np.maximum(odds / np.bincount(parts, odds)[parts], odds)
            self._shares[key] = parts, scipy.sparse.csr_array((shares, (parts, faces)))
        parts, shares = self._shares[key]
        return sparse_bits(renumbered(chosen, parts, shares.shape[0])) @ shares

    @cached_property
    def _joint(self) -> Solver:
        return _joint_searcher(self._lattice, self._effort)

    @cached_property
    def _parted(self) -> Solver:
        return solver_for(Problem.of(self._lattice, explain_all=True), self._effort)

    @cached_property
    def _cycles(self) -> Span:
        """The span of the faces with their observables as further vertices."""
        both = (self._lattice.faces, self._lattice.homology)
        return span_of_rows(scipy.sparse.hstack(both, format="csr"))


def _joint_searcher(lattice: Lattice, effort: Effort) -> Solver:
    return SearchedSolver(Problem.of(lattice, explain_all=True), directions_of(lattice), effort)
