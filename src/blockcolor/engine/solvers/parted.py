"""Solves a lattice part by part. Parts of one shape share a solver, as if each were a shot.

That is exact, since parts share no face, vertex or observable, and each keeps its own weights. A
part is left out only if it has no observable and no needed vertex.
"""

import dataclasses
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Floats
from blockcolor.engine.solvers.solver import Chooser, Solver
from blockcolor.model.parts import Parts, parts_of
from blockcolor.model.problem import IMPOSSIBLE, Corrections, Problem, Seek, Shots, Verdicts

# Beyond this many shapes, those with few faces are swept together, in one call.
MAX_SHAPES = 32
FEW_FACES = 200
# Parts with weights of their own need odds for each face and shot. A call holds this many.
_ENTRIES_PER_CALL = 2**21


class _Shape(NamedTuple):
    """`odds` has a row for each part, unless they all have the solver's."""

    parts: Parts
    solver: Solver
    odds: Floats | None


class PartedSolver(Solver):
    """`choose_for_bundle` takes many small parts as one lattice, numbered part by part."""

    def __init__(self, problem: Problem, choose: Chooser, choose_for_bundle: Chooser) -> None:
        super().__init__(problem)
        wanted = [
            parts
            for parts in parts_of(self.lattice, problem.is_needed + 2 * problem.is_open)
            if parts.observables.size or problem.is_needed[parts.vertices].any()
        ]
        small = [each for each in wanted if each.faces.size <= FEW_FACES]
        self._shapes = []
        if len(small) > MAX_SHAPES:
            wanted = [each for each in wanted if each.faces.size > FEW_FACES]
            tables = zip(*small, strict=True)
            bundle = Parts(*(np.concatenate(each, axis=None)[np.newaxis] for each in tables))
            self._shapes.append(_shape(problem, bundle, choose_for_bundle))
        self._shapes += [
            _shape(problem, each, choose)
            for parts in wanted
            for each in _by_weights(parts, problem)
        ]
        self.is_solved[:] = False
        for parts, solver, _ in self._shapes:
            self.is_solved[parts.vertices] = solver.is_solved

    def classify(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Verdicts:
        observables = np.zeros((len(shots.syndromes), self.lattice.num_observables), dtype=np.uint8)
        total = _Gaps(seek.gaps(*observables.shape, np.inf))
        for (parts, solver, _), rows, local in self._local_shots(shots):
            flips, gaps = solver.classify(local, seek=seek)
            count = len(gaps) // len(parts.faces)
            observables[rows, parts.observables.ravel()] = flips.reshape(count, -1)
            if seek:
                total.add(rows, gaps, parts)
        return Verdicts(observables, total.gaps if seek else np.zeros(len(observables)))

    def correct(self, shots: Shots, *, seek: Seek = Seek.NOTHING) -> Corrections:
        total = _Gaps(seek.gaps(len(shots.syndromes), self.lattice.num_observables, np.inf))
        shot_numbers, faces = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int64)]
        for (parts, solver, _), rows, local in self._local_shots(shots):
            found, gaps = solver.correct(local, seek=seek)
            own_rows, own_faces = found.nonzero()
            shot, part = np.divmod(own_rows, len(parts.faces))
            shot_numbers.append(rows.start + shot)
            faces.append(parts.faces[part, own_faces])
            total.add(rows, gaps, parts)
        places = (np.concatenate(shot_numbers), np.concatenate(faces))
        shape = (len(shots.syndromes), self.lattice.num_faces)
        ones = np.ones(len(places[0]), dtype=np.uint8)
        return Corrections(scipy.sparse.csr_array((ones, places), shape=shape), total.gaps)

    def _local_shots(self, shots: Shots) -> Iterator[tuple[_Shape, slice, Shots]]:
        """Some rows of the shots, as a shot for each part of a shape."""
        count = len(shots.syndromes)
        for shape in self._shapes:
            (faces, vertices, _), _, odds = shape
            size = max(count if odds is None else _ENTRIES_PER_CALL // odds.size, 1)
            for start in range(0, count, size):
                syndromes, given = (
                    shots if size >= count else shots.rows(slice(start, start + size))
                )
                own_shots = len(syndromes) * len(faces)
                if vertices.shape != (1, syndromes.shape[1]) or (np.diff(vertices) < 0).any():
                    syndromes = syndromes.take(vertices.ravel(), axis=1)
                if given is not None:
                    given = given[:, faces.ravel()].reshape(own_shots, faces.shape[1]).tocsr()
                if odds is not None:
                    dense = np.tile(odds, (len(syndromes), 1))
                    if given is not None:
                        dense[given.nonzero()] = given.data
                    given = scipy.sparse.csr_array(dense)
                local = Shots(syndromes.reshape(own_shots, vertices.shape[1]), given)
                yield shape, slice(start, start + size), local


class _Gaps:
    """Combines the gaps of parts into those of shots. An observable gets its own part's gap."""

    def __init__(self, infinite: Floats) -> None:
        self._least, self._log_odds = infinite, -infinite

    def add(self, rows: slice, gaps: Floats, parts: Parts) -> None:
        least, log_odds = self._least[rows], self._log_odds[rows]
        gaps = gaps.reshape(len(least), gaps.size // len(least))
        if least.ndim == 1:
            least[:] = np.minimum(least, gaps.min(axis=1, initial=np.inf))
            log_odds[:] = np.logaddexp(log_odds, np.logaddexp.reduce(-gaps, axis=1))
        else:
            least[:, parts.observables.ravel()] = gaps

    @property
    def gaps(self) -> Floats:
        """The smallest gap, reduced if the other parts together are likelier to fail."""
        others = np.expm1(self._log_odds + np.nan_to_num(self._least, posinf=0))
        gaps: Floats = np.maximum(self._least - np.log(np.maximum(others, 1)), 0)
        return gaps


def _by_weights(parts: Parts, problem: Problem) -> list[Parts]:
    """A few large parts are worth a solver for each set of weights, with plans that suit it."""
    if len(parts.faces) == 1 or parts.faces.shape[1] <= FEW_FACES:
        return [parts]
    alike: dict[bytes, list[int]] = {}
    for index, faces in enumerate(parts.faces):
        alike.setdefault(problem.lattice.weights[faces].tobytes(), []).append(index)
    if len(alike) > MAX_SHAPES:
        return [parts]
    return [Parts(*(table[rows] for table in parts)) for rows in alike.values()]


def _shape(problem: Problem, parts: Parts, choose: Chooser) -> _Shape:
    faces, vertices, observables = (each[0] for each in parts)
    lattice = problem.lattice.restricted(faces, vertices)
    lattice = dataclasses.replace(lattice, homology=lattice.homology[:, observables])
    weights = problem.lattice.weights[parts.faces]
    odds = None
    if (weights != lattice.weights).any():
        odds = np.maximum(np.exp(-weights), IMPOSSIBLE)
        lattice = dataclasses.replace(lattice, weights=-np.log(odds.mean(axis=0)))
    return _Shape(parts, choose(Problem(lattice, *(each[vertices] for each in problem[1:]))), odds)
