"""A user's errors, with loops kept as loops, so that any stretch of them can be unrolled alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Flags, Floats, Ints, SparseBits
from blockcolor.model.limits import check_counts


class Errors(NamedTuple):
    """A row for each error.

    An error with p > 1/2 is presumed to have happened, and stands for its own absence. That keeps
    every weight non-negative.

    Attributes:
        probabilities: The lesser of p and 1 - p.
    """

    detectors: SparseBits
    observables: SparseBits
    probabilities: Floats
    is_presumed: Flags


@dataclass(frozen=True)
class ErrorRun:
    """Errors that repeat. Their detectors are counted from the start of each repetition.

    Attributes:
        declared: The detectors that have coordinates.
        coordinates: Shape (declared, any), in the first repetition. NaN where none is given.
        start: The first repetition's first detector.
        shift: The detectors from one repetition to the next.
        coordinate_shift: The same for the coordinates.
    """

    errors: Errors
    declared: Ints
    coordinates: Floats
    start: int = 0
    repetitions: int = 1
    shift: int = 0
    coordinate_shift: Floats | float = 0.0

    @property
    def num_errors(self) -> int:
        return len(self.errors.probabilities) * self.repetitions

    @cached_property
    def extents(self) -> tuple[Ints, Ints]:
        """Each error's first and last detector, or 0 if it has none."""
        starts, indices = self.errors.detectors.indptr, np.append(self.errors.detectors.indices, 0)
        has_any = np.diff(starts) > 0
        return indices[starts[:-1]] * has_any, indices[starts[1:] - 1] * has_any

    @cached_property
    def reach(self) -> int:
        """The most that two detectors of one error lie apart."""
        return int((self.extents[1] - self.extents[0]).max(initial=0))

    def repetitions_near(self, start: int, stop: int) -> range:
        """Those that may have errors on the detectors from `start` up to `stop`."""
        return self._repetitions_between(start - self._bounds[1], stop - self._bounds[0])

    def errors_on(self, start: int, stop: int) -> Iterator[tuple[int, Ints]]:
        """Each such repetition, with the rows of those errors."""
        order, firsts = self._by_first_detector
        for repetition in self.repetitions_near(start, stop):
            offset = self.start + repetition * self.shift
            low, high = np.searchsorted(firsts, [start - offset - self.reach, stop - offset])
            rows = order[low:high]
            yield repetition, rows[self.extents[1][rows] >= start - offset]

    def place_coordinates(self, table: Floats, start: int) -> None:
        """Writes into a table whose first row is the detector `start`."""
        if not len(self.declared):
            return
        low, high = int(self.declared.min()), int(self.declared.max())
        near = self._repetitions_between(start - high, start + len(table) - low)
        steps = np.arange(near.start, near.stop if self.shift else min(near.stop, 1))[::-1, None]
        rows = self.declared[::-1] + self.start + steps * self.shift - start
        step, place = np.nonzero((rows >= 0) & (rows < len(table)))
        # In Stim the first declaration counts, so it is written last.
        moved = self.coordinates[::-1][place] + steps[step] * self.coordinate_shift
        table[rows[step, place], : moved.shape[1]] = moved

    def _repetitions_between(self, least: int, beyond: int) -> range:
        """Those that start at a detector from `least` up to `beyond`."""
        if not self.shift:
            return range(self.repetitions if least <= self.start < beyond else 0)
        first, stop = (-((self.start - each) // self.shift) for each in (least, beyond))
        return range(max(first, 0), min(stop, self.repetitions))

    @cached_property
    def _bounds(self) -> tuple[int, int]:
        first, last = self.extents
        return (int(first.min()), int(last.max())) if len(first) else (2**62, -(2**62))

    @cached_property
    def _by_first_detector(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.extents[0], kind="stable")
        return order, self.extents[0][order]


def errors_on(runs: Sequence[ErrorRun], start: int, stop: int) -> Ints:
    """The indices of the errors that flip a detector from `start` up to `stop`."""
    found: list[Ints] = [np.empty(0, dtype=np.int64)]
    before = 0
    for run in runs:
        size = len(run.errors.probabilities)
        found += [
            before + repetition * size + rows for repetition, rows in run.errors_on(start, stop)
        ]
        before += run.num_errors
    return np.concatenate(found)


def unrolled(runs: Sequence[ErrorRun], num_detectors: int, indices: Ints | None = None) -> Errors:
    """All errors, or those with these indices, which must come run by run."""
    if indices is None:
        targets = sum(run.errors.detectors.nnz * run.repetitions for run in runs)
        targets += sum(run.errors.observables.nnz * run.repetitions for run in runs)
        check_counts(errors=sum(run.num_errors for run in runs), targets=targets)
    pieces, before = [], 0
    for run in runs:
        if indices is None:
            own: Ints = np.arange(run.num_errors)
        else:
            own = indices[(indices >= before) & (indices < before + run.num_errors)] - before
        before += run.num_errors
        repetitions, rows = np.divmod(own, max(len(run.errors.probabilities), 1))
        is_whole = indices is None and run.repetitions == 1
        piece = run.errors if is_whole else Errors._make(each[rows] for each in run.errors)
        starts, offsets = piece.detectors.indptr, run.start + repetitions * run.shift
        moved = piece.detectors.indices + np.repeat(offsets.astype(np.int32), np.diff(starts))
        shape = (len(rows), num_detectors)
        detectors = scipy.sparse.csr_array((piece.detectors.data, moved, starts), shape)
        pieces.append(piece._replace(detectors=detectors))
    columns = list(zip(*pieces, strict=True))
    matrices = (scipy.sparse.vstack(each, format="csr") for each in columns[:2])
    return Errors(*matrices, *map(np.concatenate, columns[2:]))
