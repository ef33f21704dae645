"""How errors fall with distance.

Lambda, and the size that would reach a target, come from a line through the logarithm of the error
per round against distance.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.codes.sizes import CodeSizes, generated_sizes
from blockcolor.studies.comparison.decay import Decay, FittedLine, decay_of, mean_of
from blockcolor.studies.comparison.rates import PATCH_KEY, Family, ShotRate, memories_of
from blockcolor.studies.intervals import REACH, Interval

# Lambda is the factor gained for this much more distance, which corrects one more fault.
DISTANCE_STEP = 2
# No target is sought beyond this distance.
MAX_DISTANCE = 1001


class DistancePoint(NamedTuple):
    """One distance. Its `error` is the mean over its patches."""

    distance: float | None
    error: Interval
    qubits: int
    patches: list[Decay]

    @property
    def absence(self) -> str:
        """Why there is no error per round, if there is none."""
        return next((each.absence for each in self.patches if each.absence), "")

    @property
    def notes(self) -> list[str]:
        """Each names its patch, unless it holds for them all."""
        found = []
        for decay in self.patches:
            for note in decay.notes:
                is_shared = all(note in each.notes for each in self.patches)
                patch = decay.rates[0].json_metadata.get(PATCH_KEY)
                found.append(note if is_shared else f"on patch {patch}, {note}")
        return list(dict.fromkeys(found))


class Lambda(NamedTuple):
    """Between two neighbouring distances, or fitted to all from `start` to `end`."""

    start: float
    end: float
    factor: Interval


class Footprint(NamedTuple):
    """The size that reaches a target, with its 95% range."""

    distance: Interval
    qubits: Interval
    is_extrapolated: bool
    has_exact_qubits: bool


class Scaling(NamedTuple):
    """One decoder's errors against distance. They are per shot if the rounds are not known."""

    decoder: str
    shared: dict[str, Any]
    unit: str
    points: list[DistancePoint]

    @property
    def firm_points(self) -> list[DistancePoint]:
        return [each for each in self.points if each.distance and each.error.firm]

    @property
    def line(self) -> FittedLine | None:
        """The logarithm of the error against distance."""
        if len(points := self.firm_points) < 2:
            return None
        values, lows, highs = np.log([each.error for each in points]).T
        places = np.array([each.distance for each in points], dtype=float)
        return FittedLine.through(places, values, (highs - lows) / (2 * REACH))

    @property
    def lambdas(self) -> list[Lambda]:
        found, points = [], self.firm_points
        for small, large in itertools.pairwise(points):
            assert small.distance
            assert large.distance
            (a, a_low, a_high), (b, b_low, b_high) = np.log([small.error, large.error])
            below, above = math.hypot(a - a_low, b_high - b), math.hypot(a_high - a, b - b_low)
            falls = np.array([0, -below, above]) + a - b
            factors = np.exp(falls * DISTANCE_STEP / (large.distance - small.distance))
            found.append(Lambda(small.distance, large.distance, Interval(*factors.tolist())))
        if len(points) > 2 and (line := self.line):
            value, high, low = np.exp(-DISTANCE_STEP * np.array(line.slopes)).tolist()
            found.append(Lambda(found[0].start, found[-1].end, Interval(value, low, high)))
        return found

    def footprint(self, target: float) -> Footprint | None:
        """If Lambda stays as measured. None unless firm points show that the errors fall."""
        if (line := self.line) is None:
            return None
        measured = np.array([each.distance for each in self.firm_points], dtype=float)
        known = np.array([(each.distance, each.qubits) for each in self.points if each.distance])
        generated = generated_sizes(*known.T)
        sizes = generated or _fitted_sizes(*known.T)
        distances = np.arange(measured[0], max(MAX_DISTANCE, measured[-1]) + 1, sizes.step)
        is_reached = line.band(distances) <= math.log(target)
        if not is_reached.any(axis=1).all():
            return None
        needed = distances[is_reached.argmax(axis=1)]
        distance, qubits = (Interval(*e.tolist()) for e in (needed, sizes.qubits_at(needed)))
        is_exact = generated is not None or len(known) > 2
        return Footprint(distance, qubits, bool(needed[0] > measured[-1]), is_exact)


def _fitted_sizes(distances: Floats, qubits: Floats) -> CodeSizes:
    """A planar code's qubits are a quadratic in its distance."""
    powers, terms = np.array([2, 0, 1][: len(distances)]), np.zeros(3)
    terms[2 - powers] = np.linalg.lstsq(distances[:, np.newaxis] ** powers, qubits)[0]
    return CodeSizes(1 if (np.diff(distances) % DISTANCE_STEP).any() else DISTANCE_STEP, terms)


def scalings_of(rates: list[ShotRate]) -> list[Scaling]:
    """Leaves out circuits that say nothing beyond their rate per shot."""
    scalings = map(_scaling, memories_of(rates))
    return [each for each in scalings if each.unit == "round" or len(each.points) > 1]


def _scaling(family: Family) -> Scaling:
    points, first = [], family.members[0]
    for distance, members in itertools.groupby(family.members, lambda each: each.distance):
        patches: dict[object, list[ShotRate]] = {}
        for each in members:
            patches.setdefault(each.json_metadata.get(PATCH_KEY), []).append(each)
        decays = [decay_of(patches[name]) for name in sorted(patches, key=str)]
        qubits = max(each.qubits for decay in decays for each in decay.rates)
        points.append(
            DistancePoint(distance, mean_of([each.error for each in decays]), qubits, decays)
        )
    return Scaling(first.decoder, family.shared, "round" if first.rounds else "shot", points)
