"""How errors grow with the rounds, and how they fall with distance.

With one observable, the failures after r rounds are (1 - A (1 - 2e)^r) / 2. Here e is the error per
round, and A takes in the first and last rounds. With k observables, 1 - 2^-k replaces 1/2. Lambda,
and the size that would reach a target, come from a line through ln(e) against distance.
"""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.studies.comparison.rates import PATCH_KEY, Family, ShotRate, memories_of
from blockcolor.studies.intervals import REACH, Interval

# Lambda is the factor gained for this much more distance, which corrects one more fault.
DISTANCE_STEP = 2
# No target is sought beyond this distance.
MAX_DISTANCE = 1001


class FittedLine(NamedTuple):
    """A straight line, with the covariance of its slope and its intercept."""

    slope: float
    intercept: float
    covariance: Floats

    @classmethod
    def through(cls, places: Floats, values: Floats, deviations: Floats) -> "FittedLine":
        """Points that scatter more than their deviations allow make the line less certain."""
        terms, covariance = np.polyfit(places, values, 1, w=1 / deviations, cov="unscaled")
        residuals = (np.polyval(terms, places) - values) / deviations
        misfit = float(residuals @ residuals) / max(len(places) - 2, 1)
        return cls(float(terms[0]), float(terms[1]), covariance * max(misfit, 1))

    @property
    def slopes(self) -> Interval:
        reach = REACH * math.sqrt(self.covariance[0, 0])
        return Interval(self.slope, self.slope - reach, self.slope + reach)

    def band(self, places: Floats) -> Floats:
        """Three rows: the line at these places, and the ends of its 95% band."""
        rows = np.column_stack([places, np.ones(len(places))])
        reaches = REACH * np.sqrt(np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0))
        return np.asarray(self.slope * places + self.intercept + np.outer([0, -1, 1], reaches))


class Decay(NamedTuple):
    """One patch's error per round, and the `line` of its decay if that was fitted."""

    error: Interval
    rates: list[ShotRate]
    line: FittedLine | None = None

    def failures_after(self, rounds: Floats) -> Floats:
        assert self.line
        return np.asarray(_ceiling(self.rates[0]) * -np.expm1(-self.line.band(rounds)[0]))


def decay_of(rates: list[ShotRate]) -> Decay:
    """Takes one patch's rates. With too few firm ones for a fit, A is taken to be 1."""
    ceiling = _ceiling(rates[0])
    rounds = np.array([each.rounds or 1 for each in rates], dtype=float)
    with np.errstate(divide="ignore"):
        decays = -np.log1p(-np.minimum(np.array([each.error for each in rates]) / ceiling, 1))

    def per_round(decay: Floats | Interval) -> Interval:
        return Interval(*(ceiling * -np.expm1(-np.maximum(decay, 0))).tolist())

    is_usable = np.array([each.error.firm for each in rates]) & np.isfinite(decays[:, 2])
    # A single round is both first and last, so it lies off the line of the others.
    is_fitted = is_usable & (rounds > 1)
    if len(set(rounds[is_fitted])) > 1:
        values, lows, highs = decays[is_fitted].T
        line = FittedLine.through(rounds[is_fitted], values, (highs - lows) / (2 * REACH))
        return Decay(per_round(line.slopes), rates, line)
    if is_usable.any():
        longest = np.argmax(rounds * is_usable)
        return Decay(per_round(decays[longest] / rounds[longest]), rates)
    return Decay(per_round(Interval(0, 0, (decays[:, 2] / rounds).min())), rates)


def mean_of(errors: list[Interval]) -> Interval:
    """Over patches, each of which must be firm for the mean to be."""
    values, lows, highs = np.array(errors).T
    if not all(each.firm for each in errors):
        return Interval(0.0, 0.0, float(highs.mean()))
    below, above = (np.linalg.norm(ends - values) / len(errors) for ends in (lows, highs))
    return Interval(*(values.mean() + np.array([0, -below, above])).tolist())


def _ceiling(rate: ShotRate) -> float:
    """How often a guess fails."""
    return 1 - 0.5**rate.observables


class DistancePoint(NamedTuple):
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


class Footprint(NamedTuple):
    """The size that reaches a target, with its 95% range."""

    distance: Interval
    qubits: Interval
    is_extrapolated: bool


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
        step = 1 if (np.diff(measured) % DISTANCE_STEP).any() else DISTANCE_STEP
        distances = np.arange(measured[0], max(MAX_DISTANCE, measured[-1]) + 1, step)
        is_reached = line.band(distances) <= math.log(target)
        if not is_reached.any(axis=1).all():
            return None
        needed = distances[is_reached.argmax(axis=1)]
        distance, qubits = (Interval(*e.tolist()) for e in (needed, self._qubits_at(needed)))
        return Footprint(distance, qubits, is_extrapolated=bool(needed[0] > measured[-1]))

    def _qubits_at(self, distances: Floats) -> Floats:
        """A planar code's qubits are a quadratic in its distance."""
        known = np.array([(each.distance, each.qubits) for each in self.points if each.distance])
        powers = np.array([2, 0, 1][: len(known)])
        terms = np.linalg.lstsq(known[:, :1] ** powers, known[:, 1])[0]
        return np.asarray(distances[:, np.newaxis] ** powers @ terms).round()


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
        decays = list(map(decay_of, patches.values()))
        qubits = max(each.qubits for decay in decays for each in decay.rates)
        points.append(
            DistancePoint(distance, mean_of([each.error for each in decays]), qubits, decays)
        )
    return Scaling(first.decoder, family.shared, "round" if first.rounds else "shot", points)
