"""How errors fall with distance.

Lambda, and the size that would reach a target, come from a line through the logarithm of the error
per round against distance. A memory's two bases are also combined, as Gidney and Jones do.
"""

import itertools
import math
from collections.abc import Sequence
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
BASIS_KEYS, BOTH_BASES = ("basis", "b"), "XZ"


class DistancePoint(NamedTuple):
    """One distance. Its `error` is the mean over its patches."""

    distance: float | None
    error: Interval
    qubits: int
    patches: list[Decay]
    circuit_distance: int | None = None

    @property
    def absence(self) -> str:
        """Why there is no error per round, if there is none."""
        return next((each.absence for each in self.patches if each.absence), "")

    @property
    def notes(self) -> list[str]:
        """Each names its patch or its basis, unless it holds for them all."""
        found = []
        for decay in self.patches:
            for note in decay.notes:
                is_shared = all(note in each.notes for each in self.patches)
                found.append(note if is_shared else f"{self._place_of(decay)}, {note}")
        return list(dict.fromkeys(found))

    def _place_of(self, decay: Decay) -> str:
        return " ".join(
            f"{words} {decay.rates[0].json_metadata.get(key)}"
            for key, words in {
                PATCH_KEY: "on patch",
                **dict.fromkeys(BASIS_KEYS, "in basis"),
            }.items()
            if len({each.rates[0].json_metadata.get(key) for each in self.patches}) > 1
        )


class Lambda(NamedTuple):
    """Between two neighbouring distances, or fitted to all from `start` to `end`."""

    start: float
    end: float
    factor: Interval


class Footprint(NamedTuple):
    """The size that reaches a target, with its 95% range.

    Attributes:
        extrapolation: Rows of qubits, errors and the ends of their band, beyond the last point.
    """

    distance: Interval
    qubits: Interval
    has_exact_qubits: bool
    extrapolation: Floats | None

    @property
    def is_extrapolated(self) -> bool:
        return self.extrapolation is not None


class Scaling(NamedTuple):
    """One decoder's errors against distance. They are per shot if the rounds are not known."""

    decoder: str
    shared: dict[str, Any]
    unit: str
    points: list[DistancePoint]

    @property
    def basis(self) -> str:
        return next((str(self.shared[key]).upper() for key in BASIS_KEYS if key in self.shared), "")

    def is_like(self, other: "Scaling") -> bool:
        """Whether the two differ in nothing but their basis."""
        ours, theirs = ({**each.shared, **dict.fromkeys(BASIS_KEYS)} for each in (self, other))
        return (self.decoder, self.unit, ours) == (other.decoder, other.unit, theirs)

    @property
    def circuit_distances(self) -> dict[float, int]:
        return {
            d: e.circuit_distance for e in self.points if (d := e.distance) and e.circuit_distance
        }

    @property
    def growth(self) -> float:
        """How much the circuit distance grows for each unit of distance, up to 1."""
        if len(found := list(self.circuit_distances.items())) < 2:
            return 1
        (start, least), (end, most) = found[0], found[-1]
        # Two distances cannot tell a constant shortfall from one that grows.
        ratios = [faults / distance for distance, faults in found] if len(found) == 2 else []
        return max(min((most - least) / (end - start), *ratios, 1), 0)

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
        """None unless firm points show that the errors fall.

        Small codes fail mostly by strings of about d faults. If shorter strings exist, those take
        over as the code grows. So beyond the last point, errors are taken to fall only as fast as
        the circuit distance grows, and only the low end of the range assumes that Lambda stays.
        """
        if (line := self.line) is None:
            return None
        measured = np.array([each.distance for each in self.firm_points], dtype=float)
        known = np.array([(each.distance, each.qubits) for each in self.points if each.distance])
        generated = generated_sizes(*known.T)
        sizes = generated or _fitted_sizes(*known.T)
        last, step = measured[-1], math.gcd(sizes.step, *np.diff(measured).astype(int))
        distances = np.arange(measured[0], max(MAX_DISTANCE, last) + 1, step)
        logs = line.band(np.minimum(distances, last + self.growth * (distances - last)))
        logs[1] = line.band(distances)[1]
        is_reached = logs <= math.log(target)
        if not is_reached.any(axis=1).all():
            return None
        needed = distances[is_reached.argmax(axis=1)]
        distance, qubits = (Interval(*e.tolist()) for e in (needed, sizes.qubits_at(needed)))
        is_exact = generated is not None or len(known) > 2
        is_beyond = (last <= distances) & (distances <= needed[0])
        curve = np.vstack([sizes.qubits_at(distances[is_beyond]), np.exp(logs[:, is_beyond])])
        return Footprint(distance, qubits, is_exact, curve if needed[0] > last else None)


def _fitted_sizes(distances: Floats, qubits: Floats) -> CodeSizes:
    """A planar code's qubits are a quadratic in its distance."""
    powers, terms = np.array([2, 0, 1][: len(distances)]), np.zeros(3)
    terms[2 - powers] = np.linalg.lstsq(distances[:, np.newaxis] ** powers, qubits)[0]
    return CodeSizes(1 if (np.diff(distances) % DISTANCE_STEP).any() else DISTANCE_STEP, terms)


def scalings_of(rates: list[ShotRate]) -> list[Scaling]:
    """Leaves out circuits that say nothing beyond their rate per shot."""
    scalings = list(map(_scaling, memories_of(rates)))
    for x, z in itertools.product(list(scalings), repeat=2):
        if (x.basis, z.basis) == ("X", "Z") and x.is_like(z):
            is_given = any(each.basis == BOTH_BASES and each.is_like(x) for each in scalings)
            scalings += [] if is_given else [_combined(x, z)]
    return [each for each in scalings if len(each.points) > (0 if each.unit == "round" else 1)]


def point_of(rates: list[ShotRate]) -> DistancePoint:
    """Takes one family's rates at one distance."""
    patches: dict[object, list[ShotRate]] = {}
    for each in rates:
        patches.setdefault(each.json_metadata.get(PATCH_KEY), []).append(each)
    decays = [decay_of(patches[name]) for name in sorted(patches, key=str)]
    error, qubits = mean_of([each.error for each in decays]), max(each.qubits for each in rates)
    return DistancePoint(rates[0].distance, error, qubits, decays, _least_faults(rates))


def _scaling(family: Family) -> Scaling:
    first, groups = family.members[0], itertools.groupby(family.members, lambda each: each.distance)
    points = [point_of(list(members)) for _, members in groups]
    return Scaling(first.decoder, family.shared, "round" if first.rounds else "shot", points)


def _combined(x: Scaling, z: Scaling) -> Scaling:
    """A memory fails if either basis does: 1 - (1 - x)(1 - z), at the distances that both have."""
    points = []
    for a, b in itertools.product(x.points, z.points):
        if a.distance == b.distance:
            (p, *p_ends), (q, *q_ends) = a.error, b.error
            below, above = np.hypot(
                (np.array(p_ends) - p) * (1 - q), (np.array(q_ends) - q) * (1 - p)
            )
            value = p + q - p * q
            error = Interval(value, max(value - float(below), 0), min(value + float(above), 1))
            sizes = max(a.qubits, b.qubits), a.patches + b.patches, _least_faults([a, b])
            points.append(
                DistancePoint(
                    a.distance, Interval(0, 0, 1) if a.absence or b.absence else error, *sizes
                )
            )
    shared = {key: BOTH_BASES if key in BASIS_KEYS else value for key, value in x.shared.items()}
    return x._replace(shared=shared, points=points)


def _least_faults(found: Sequence[ShotRate | DistancePoint]) -> int | None:
    return min((each.circuit_distance for each in found if each.circuit_distance), default=None)
