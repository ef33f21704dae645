"""Where a sweep's curves cross: the noise above which more distance does harm.

This is the finite-size fit of Wang, Harrington and Preskill (quant-ph/0207088): near the crossing,
every curve is one quadratic in (p - threshold) d^(1/nu). We fit it to ln(-ln(1 - 2 rate)) against
ln p, in which the curves are almost straight, so that a coarse sweep fits too.
"""

import collections
import math
from typing import Any, NamedTuple

import numpy as np
import scipy.optimize
import scipy.special

from blockcolor.arrays import Flags, Floats
from blockcolor.studies.comparison.decay import decays_of, failures_of
from blockcolor.studies.comparison.rates import MEMORY_KEYS, Family, ShotRate, families_of
from blockcolor.studies.comparison.scaling import point_of
from blockcolor.studies.intervals import REACH, Interval

# A fit starts with the noises that are within this factor of the crossing.
WINDOW = 2.0
# It drops the farthest while a misfit like its own is rarer than this. A lesser one widens the
# interval, which costs less than the loss of those points.
LEAST_CHANCE = 0.001
# The values that 1/nu may take. Codes have about 0.6 to 1.
EXPONENTS = (0.1, 3.0)
# Over a step of 1 in ln p, the gap between two curves may change its slope by about twice this.
BEND = 1.0


class SweepPoint(NamedTuple):
    distance: float
    noise: float
    error: Interval


class Collapse(NamedTuple):
    """One fit. Its `place` is the logarithm of the threshold, with a standard `deviation`."""

    place: float
    deviation: float
    exponent: float
    terms: Floats
    chance: float


class Crossing(NamedTuple):
    """A threshold, and the `fit` to these `points` behind it if they were enough for one.

    Attributes:
        note: Clauses on what the interval allows for.
    """

    threshold: Interval
    note: str
    points: list[SweepPoint]
    fit: Collapse | None = None


class NoiseSweep(NamedTuple):
    """One decoder's firm rates against distance and the noise that the metadata calls `key`."""

    decoder: str
    shared: dict[str, Any]
    key: str
    unit: str
    observables: int
    points: list[SweepPoint]

    def trends(self) -> dict[float, float]:
        """At each noise, how clearly errors rise with distance, in standard deviations."""
        noises = np.unique([each.noise for each in self.points])
        seen = collections.defaultdict(list)
        for distance in {each.distance for each in self.points}:
            own = sorted(each[1:] for each in self.points if each.distance == distance)
            places = np.log([noise for noise, _ in own])
            rows = scipy.special.logit(np.clip([error for _, error in own], 1e-300, 1 - 1e-9))
            # Distances need not share their noises, so each curve is interpolated.
            for noise in noises[(noises >= own[0][0]) & (noises <= own[-1][0])]:
                value, low, high = (np.interp(math.log(noise), places, each) for each in rows.T)
                seen[float(noise)].append((distance, value, (high - low) / (2 * REACH)))
        return {p: _trend(*np.array(seen[p]).T) for p in sorted(seen) if len(seen[p]) > 1}

    def crossing(self) -> Crossing | None:
        """None unless errors clearly fall with distance at one noise, and rise at a higher one."""
        if (ends := self._bracket()) is None:
            return None
        points, fit = self._window(*ends)
        if fit is None:
            note = "too few rates lie near the crossing for a fit, so it is only bracketed"
            return Crossing(Interval(math.sqrt(ends[0] * ends[1]), *ends), note, self.points)
        places = [fit.place + sign * REACH * fit.deviation for sign in (-1, 1)]
        smallest, second, *larger = sorted({each.distance for each in points})
        note = f"fitted to d={smallest:g} to {(larger or [second])[-1]:g}"
        rest = self._fit([each for each in points if each.distance > smallest], fit)
        if rest is None:
            note += "; the interval does not allow for finite size, which needs three distances"
        else:
            # Crossings near their limit as about 1 / (d1 d2). What chance can explain of the drift
            # is not extrapolated, since that would only magnify the sampling error.
            drift = rest.place - fit.place
            chance = REACH * math.sqrt(max(rest.deviation**2 - fit.deviation**2, 0))
            onward = max(abs(drift) - chance, 0) * smallest / (second - smallest)
            places += [each + drift + math.copysign(onward, drift) for each in places]
            places += [rest.place + sign * REACH * rest.deviation for sign in (-1, 1)]
            note += (
                f"; without d={smallest:g} it is {math.exp(rest.place):.3g}, and the interval "
                "allows for that drift"
            )
        # Between two noises a curve is only guessed, with an error that grows as their gap squared.
        offsets = np.log([each.noise for each in points]) - fit.place
        guess = BEND * -offsets[offsets <= 0].max(initial=-1) * offsets[offsets >= 0].min(initial=1)
        threshold = Interval(
            *np.exp([fit.place, min(places) - guess, max(places) + guess]).tolist()
        )
        return Crossing(threshold, note, points, fit)

    def fitted_errors(self, fit: Collapse, distance: float, noises: Floats) -> Floats:
        scaled = (np.log(noises) - fit.place) * distance**fit.exponent
        return failures_of(np.exp(np.polyval(fit.terms, scaled)), self.observables)

    def _bracket(self) -> tuple[float, float] | None:
        """The nearest noises that are clearly below and clearly above the crossing."""
        if not (trends := self.trends()):
            return None
        noises, scores = np.array(list(trends.items())).T
        split = int(np.cumsum(scores).argmin()) + 1
        below = noises[:split][scores[:split] < -REACH]
        above = noises[split:][scores[split:] > REACH]
        return (float(below[-1]), float(above[0])) if len(below) and len(above) else None

    def _window(self, low: float, high: float) -> tuple[list[SweepPoint], Collapse | None]:
        middle = math.sqrt(low * high)
        points = [each for each in self.points if np.isfinite(self._transformed([each])).all()]
        inside = {each.noise for each in points if low <= each.noise <= high}
        outside = sorted(
            (abs(math.log(noise / middle)), noise) for noise in {e.noise for e in points} - inside
        )
        least = max(3 - len(inside), 0)  # A quadratic needs three noises.
        most = max(sum(reach <= math.log(WINDOW) for reach, _ in outside), least)
        for count in range(most, least - 1, -1):
            noises = inside | {noise for _, noise in outside[:count]}
            near = [each for each in points if each.noise in noises]
            fit = self._fit(near, middle)
            if fit is None or fit.chance >= LEAST_CHANCE:
                break
        is_within = fit is not None and low <= math.exp(fit.place) <= high
        return near, fit if is_within else None

    def _fit(self, points: list[SweepPoint], start: float | Collapse) -> Collapse | None:
        """A fit that starts from another keeps that one's exponent."""
        counts = collections.Counter(each.distance for each in points)
        if sum(count > 1 for count in counts.values()) < 2:
            return None
        distances, noises = np.array([each[:2] for each in points]).T
        values, lows, highs = self._transformed(points).T
        weights, degree = 2 * REACH / (highs - lows), min(len(set(noises)) - 1, 2)
        is_refit = isinstance(start, Collapse)
        place, exponent = start[0:3:2] if isinstance(start, Collapse) else (math.log(start), 0.8)
        terms = np.polyfit(
            (np.log(noises) - place) * distances**exponent, values, degree, w=weights
        )
        guess = np.array([place, exponent, *terms])
        is_free: Flags = np.arange(len(guess)) != (1 if is_refit else -1)
        if len(points) < is_free.sum():
            return None

        def residuals(free: Floats) -> Floats:
            guess[is_free] = free
            scaled = (np.log(noises) - guess[0]) * distances ** guess[1]
            return np.asarray((np.polyval(guess[2:], scaled) - values) * weights)

        bounds = np.tile([-np.inf, np.inf], (len(guess), 1))
        bounds[:2] = np.log([noises.min() / WINDOW, noises.max() * WINDOW]), EXPONENTS
        guess[0] = np.clip(place, *bounds[0])
        found = scipy.optimize.least_squares(residuals, guess[is_free], bounds=bounds[is_free].T)
        # A curve that is shifted as a whole shows drift, which `crossing` allows for by itself.
        shifts = (distances[:, np.newaxis] == np.unique(distances)[:-2]) * weights[:, np.newaxis]
        freedoms, left = np.hstack([found.jac, shifts]), residuals(found.x)
        squares = float(((left - freedoms @ np.linalg.lstsq(freedoms, left)[0]) ** 2).sum())
        spare = max(len(points) - freedoms.shape[1], 0)
        # Points that scatter more than their intervals allow make the place less certain.
        variance = np.linalg.pinv(found.jac.T @ found.jac)[0, 0] * max(squares / max(spare, 1), 1)
        chance = float(scipy.special.chdtrc(spare, squares)) if spare else 1.0
        return Collapse(float(guess[0]), math.sqrt(variance), float(guess[1]), guess[2:], chance)

    def _transformed(self, points: list[SweepPoint]) -> Floats:
        return np.log(decays_of([each.error for each in points], self.observables))


def _trend(distances: Floats, values: Floats, deviations: Floats) -> float:
    """Only sampling error counts: near a crossing, errors against distance lie on no line."""
    terms, covariance = np.polyfit(distances, values, 1, w=1 / deviations, cov="unscaled")
    return float(terms[0] / math.sqrt(covariance[0, 0]))


def sweeps_of(rates: list[ShotRate]) -> list[NoiseSweep]:
    """Any fraction in the metadata may be a noise. A sweep has two of its values and distances."""
    keys = (key for each in rates for key, v in each.json_metadata.items() if isinstance(v, float))
    sweeps = []
    for key in dict.fromkeys(keys):
        swept = [each for each in rates if each.distance and each.number(key)]
        for family in families_of(swept, across=(*MEMORY_KEYS, key)):
            places = {(each.distance, each.number(key)) for each in family.members}
            if all(len(set(each)) > 1 for each in zip(*places, strict=True)):
                sweeps.append(_sweep(family, key))
    return sweeps


def _sweep(family: Family, key: str) -> NoiseSweep:
    """Per shot if each distance has one number of rounds, and otherwise per round."""
    first, groups = family.members[0], collections.defaultdict(list)
    lengths = {(each.distance, each.rounds) for each in family.members}
    is_per_shot = len(lengths) == len(dict(lengths))
    for each in family.members:
        groups[each.distance, each.number(key)].append(each.as_one_shot() if is_per_shot else each)
    points = [
        SweepPoint(distance or 0, noise or 0, error)
        for (distance, noise), members in groups.items()
        if (error := point_of(members).error).firm
    ]
    unit = "shot" if is_per_shot else "round"
    return NoiseSweep(first.decoder, family.shared, key, unit, first.observables, sorted(points))
