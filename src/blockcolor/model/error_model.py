"""From a user's errors to faces, and back."""

import copy
import dataclasses
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from blockcolor.arrays import Bits, Floats, Ints, SparseBits
from blockcolor.model.errors import ErrorRun, Errors, errors_on, unrolled
from blockcolor.model.keys import equal_rows
from blockcolor.model.lattice import Lattice, parities
from blockcolor.model.limits import MAX_ERRORS, check_counts

_SAMPLED_ERRORS = 100_000


class Merging(NamedTuple):
    """A lattice with one face for each distinct effect of some errors.

    Attributes:
        error_of_face: The likeliest of the errors that were merged into each face.
        face_of_error: Or -1, for an error that is impossible or flips nothing.
    """

    lattice: Lattice
    error_of_face: Ints
    face_of_error: Ints


@dataclasses.dataclass(frozen=True)
class ErrorModel:
    """A user's model. Its loops are unrolled only when the whole `lattice` is asked for.

    Decoders work on `syndrome ^ presumed_syndrome`: see `Errors`.

    Attributes:
        rounds: The `repetitions` of a check matrix, whose syndromes may then come as a table.
        weight_unit: What a weight of 1 on the lattice is in the units of the user's weights.
        observables_are_errors: It is a check matrix with no faults matrix.
        known_flips: The presumed syndrome and observables, for a model from a pickle of format 1.
            That kept only one error for each face.
    """

    runs: tuple[ErrorRun, ...]
    num_detectors: int
    rounds: int = 1
    weight_unit: float = 1.0
    observables_are_errors: bool = False
    known_flips: tuple[Bits, Bits] | None = None

    @classmethod
    def of(cls, errors: Errors, coordinates: Floats | None = None, **rest: Any) -> "ErrorModel":
        """A model with no loops."""
        coordinates = np.empty((0, 0)) if coordinates is None else coordinates
        run = ErrorRun(errors, np.arange(len(coordinates)), coordinates)
        return cls((run,), int(errors.detectors.shape[1]), **rest)

    @property
    def num_errors(self) -> int:
        return sum(run.num_errors for run in self.runs)

    @property
    def can_unroll(self) -> bool:
        return self.num_errors <= MAX_ERRORS

    @property
    def num_observables(self) -> int:
        return int(self.runs[0].errors.observables.shape[1])

    def errors(self, indices: Ints | None = None) -> Errors:
        """All of them, or those with these indices, which must come run by run."""
        return unrolled(self.runs, self.num_detectors, indices)

    def errors_on(self, start: int, stop: int) -> Errors:
        """Those that flip a detector from `start` up to `stop`."""
        return self.errors(errors_on(self.runs, start, stop))

    def coordinates(self, start: int, stop: int) -> Floats:
        """Those of the detectors from `start` up to `stop`. NaN where the model gave none."""
        table = np.full((stop - start, max(run.coordinates.shape[1] for run in self.runs)), np.nan)
        for run in reversed(self.runs):
            run.place_coordinates(table, start)
        return table

    @cached_property
    def probabilities(self) -> Floats:
        """For each error, the lesser of p and 1 - p."""
        check_counts(errors=self.num_errors)
        return np.concatenate(
            [np.tile(run.errors.probabilities, run.repetitions) for run in self.runs]
        )

    @cached_property
    def stated(self) -> Floats:
        """For each error, p."""
        stated = self.probabilities.copy()
        stated[self.presumed_errors] = 1 - stated[self.presumed_errors]
        return stated

    @cached_property
    def merging(self) -> Merging:
        return merged(*self.errors()[:3], self.coordinates(0, self.num_detectors))

    @property
    def lattice(self) -> Lattice:
        return self.merging.lattice

    @cached_property
    def presumed_errors(self) -> Ints:
        found, before = [np.empty(0, dtype=np.int64)], 0
        for run in self.runs:
            if len(rows := np.flatnonzero(run.errors.is_presumed)):
                size = len(run.errors.is_presumed)
                check_counts(errors=len(rows) * run.repetitions)
                found.append((before + size * np.arange(run.repetitions)[:, None] + rows).ravel())
            before += run.num_errors
        return np.concatenate(found)

    @cached_property
    def presumed_syndrome(self) -> Bits:
        if self.known_flips:
            return self.known_flips[0]
        return parities(np.ones(len(self.presumed_errors), np.uint8), self._presumed.detectors)

    @cached_property
    def presumed_observables(self) -> Bits:
        if self.known_flips:
            return self.known_flips[1]
        return parities(np.ones(len(self.presumed_errors), np.uint8), self._presumed.observables)

    @cached_property
    def presumed_weight(self) -> float:
        """The sum of ln((1-p)/p) over the presumed errors that are not certain."""
        absences = self._presumed.probabilities[self._presumed.probabilities > 0]
        return float((np.log(absences) - np.log1p(-absences)).sum())

    @cached_property
    def _presumed(self) -> Errors:
        return self.errors(self.presumed_errors)

    def errors_of(self, faces: Ints) -> Ints:
        """The sorted indices of the errors that a set of distinct faces stands for."""
        return np.setxor1d(self.merging.error_of_face[faces], self.presumed_errors).astype(np.int64)

    def some_shot(self) -> Bits:
        """A sample of the first errors. Stim's sampler takes 128 bytes for every unrolled error."""
        errors = self.errors(np.arange(min(self.num_errors, _SAMPLED_ERRORS)))
        happens = np.random.default_rng(0).random(len(errors.probabilities)) < errors.probabilities
        return parities(happens.astype(np.uint8), errors.detectors) ^ self.presumed_syndrome

    def stored(self) -> dict[str, Any]:
        """Plain data for a pickle."""
        runs = [
            {
                **_fields(run),
                "errors": (
                    *((m.indices, m.indptr, m.shape) for m in run.errors[:2]),
                    *run.errors[2:],
                ),
            }
            for run in self.runs
        ]
        return {**_fields(self), "runs": runs}

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "ErrorModel":
        stored = copy.deepcopy(stored)  # Its arrays may be read-only.
        runs = []
        for run in stored["runs"]:
            matrices = (
                scipy.sparse.csr_array((np.ones(len(indices), np.uint8), indices, starts), shape)
                for indices, starts, shape in run["errors"][:2]
            )
            runs.append(ErrorRun(**{**run, "errors": Errors(*matrices, *run["errors"][2:])}))
        return cls(**{**stored, "runs": tuple(runs)})


def merged(
    detectors: SparseBits, observables: SparseBits, probabilities: Floats, coordinates: Floats
) -> Merging:
    """Takes a row for each error, with p <= 1/2.

    Exact for independent errors, since only those with the same detectors and observables merge.
    """
    has_effect = np.diff(detectors.indptr) + np.diff(observables.indptr) > 0
    errors = np.flatnonzero((probabilities > 0) & has_effect)
    labels, likeliest = equal_rows((detectors, observables), errors, probabilities)
    # An odd number of them happen with probability (1 - prod(1 - 2p)) / 2.
    with np.errstate(divide="ignore"):
        odd = -np.expm1(np.bincount(labels[errors], np.log1p(-2 * probabilities[errors]))) / 2
    weights = np.maximum(np.log1p(-odd) - np.log(odd), 0.0)
    lattice = Lattice(detectors[likeliest], observables[likeliest], weights, coordinates)
    return Merging(lattice, likeliest, labels)


def _fields(instance: Any) -> dict[str, Any]:
    return {field.name: getattr(instance, field.name) for field in dataclasses.fields(instance)}
