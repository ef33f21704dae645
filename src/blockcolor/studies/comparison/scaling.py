"""How errors fall with distance: Lambda, and the distance and qubits that would reach a target."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.studies.comparison.estimates import PATCH_KEY, Estimate, Family, memories_of
from blockcolor.studies.comparison.per_round import REACH, Decay, Interval, Line, decay_of, mean_of

# Lambda is the factor gained for this much more distance, which corrects one more fault.
DISTANCE_STEP = 2
# No target is sought beyond this distance.
MAX_DISTANCE = 1001


class Point(NamedTuple):
    """One distance. Its `error` is the mean over its patches."""

    distance: float | None
    error: Interval
    qubits: int
    patches: list[Decay]


class Lambda(NamedTuple):
    """Between two neighbouring distances, or fitted to all from `start` to `end`."""

    start: float
    end: float
    factor: Interval


class Goal(NamedTuple):
    """The size that reaches a target, with its 95% range."""

    distance: Interval
    qubits: Interval
    is_extrapolated: bool


class Scaling(NamedTuple):
    """One decoder's errors against distance. They are per shot if the rounds are not known."""

    decoder: str
    shared: dict[str, Any]
    unit: str
    points: list[Point]

    @property
    def firm_points(self) -> list[Point]:
        return [each for each in self.points if each.distance and each.error.firm]

    @property
    def line(self) -> Line | None:
        """The logarithm of the error against distance."""
        if len(points := self.firm_points) < 2:
            return None
        values, lows, highs = np.log([each.error for each in points]).T
        places = np.array([each.distance for each in points], dtype=float)
        return Line.through(places, values, (highs - lows) / (2 * REACH))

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

    def goal(self, target: float) -> Goal | None:
        """If Lambda stays as measured. None unless firm points show that the errors fall."""
        if (line := self.line) is None:
            return None
        measured = np.array([each.distance for each in self.firm_points], dtype=float)
        step = 1 if (np.diff(measured) % DISTANCE_STEP).any() else DISTANCE_STEP
        distances = np.arange(measured[0], max(MAX_DISTANCE, measured[-1]) + 1, step)
        is_reached = line.band(distances) <= math.log(target)
        if not is_reached.any(axis=1).all():
            return None
        needed = distances[is_reached.argmax(axis=1)]
        distance, qubits = (Interval(*e.tolist()) for e in (needed, self._qubits_at(needed)))
        return Goal(distance, qubits, is_extrapolated=bool(needed[0] > measured[-1]))

    def _qubits_at(self, distances: Floats) -> Floats:
        """A planar code's qubits are a quadratic in its distance."""
        known = np.array([(each.distance, each.qubits) for each in self.points if each.distance])
        powers = np.array([2, 0, 1][: len(known)])
        terms = np.linalg.lstsq(known[:, :1] ** powers, known[:, 1])[0]
        return np.asarray(distances[:, np.newaxis] ** powers @ terms).round()


def scalings_of(results: list[Estimate]) -> list[Scaling]:
    """Leaves out circuits that say nothing beyond their rate per shot."""
    scalings = map(_scaling, memories_of(results))
    return [each for each in scalings if each.unit == "round" or len(each.points) > 1]


def _scaling(family: Family) -> Scaling:
    points, first = [], family.members[0]
    for distance, members in itertools.groupby(family.members, lambda each: each.distance):
        patches: dict[object, list[Estimate]] = {}
        for each in members:
            patches.setdefault(each.json_metadata.get(PATCH_KEY), []).append(each)
        decays = list(map(decay_of, patches.values()))
        qubits = max(each.qubits for decay in decays for each in decay.estimates)
        points.append(Point(distance, mean_of([each.error for each in decays]), qubits, decays))
    return Scaling(first.decoder, family.shared, "round" if first.rounds else "shot", points)
