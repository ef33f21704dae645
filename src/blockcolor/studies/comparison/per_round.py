"""The logical error per round of a memory, from its failures after different numbers of rounds.

With one observable, the failures after r rounds are (1 - A (1 - 2e)^r) / 2. Here e is the error per
round, and A takes in the first and last rounds. With k observables, 1 - 2^-k replaces 1/2.
"""

import math
from typing import NamedTuple

import numpy as np

from blockcolor.arrays import Floats
from blockcolor.studies.comparison.estimates import Estimate
from blockcolor.studies.rare.pooling import is_firm

# A 95% interval reaches this many standard deviations each way.
REACH = 1.96


class Interval(NamedTuple):
    """A value, and its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def firm(self) -> bool:
        return is_firm(self.low, self.high)


class Line(NamedTuple):
    """A straight line, with the covariance of its slope and its intercept."""

    slope: float
    intercept: float
    covariance: Floats

    @classmethod
    def through(cls, places: Floats, values: Floats, deviations: Floats) -> "Line":
        """Points that scatter more than their deviations allow make the line less certain."""
        rows = np.column_stack([places, np.ones(len(places))]) / deviations[:, np.newaxis]
        covariance = np.linalg.inv(rows.T @ rows)
        solution = covariance @ (rows.T @ (values / deviations))
        misfit = ((rows @ solution - values / deviations) ** 2).sum() / max(len(places) - 2, 1)
        return cls(float(solution[0]), float(solution[1]), covariance * max(misfit, 1))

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
    estimates: list[Estimate]
    line: Line | None = None

    def failures_after(self, rounds: Floats) -> Floats:
        assert self.line
        return np.asarray(_ceiling(self.estimates[0]) * -np.expm1(-self.line.band(rounds)[0]))


def decay_of(estimates: list[Estimate]) -> Decay:
    """Takes one patch's results. With too few firm ones for a fit, A is taken to be 1."""
    ceiling = _ceiling(estimates[0])
    rounds = np.array([each.rounds or 1 for each in estimates], dtype=float)
    rates = np.array([(each.rate, each.low, each.high) for each in estimates])
    with np.errstate(divide="ignore"):
        decays = -np.log1p(-np.minimum(rates / ceiling, 1))

    def per_round(decay: Floats | Interval) -> Interval:
        return Interval(*(ceiling * -np.expm1(-np.maximum(decay, 0))).tolist())

    is_usable = np.array([each.firm for each in estimates]) & np.isfinite(decays[:, 2])
    # A single round is both first and last, so it lies off the line of the others.
    is_fitted = is_usable & (rounds > 1)
    if len(set(rounds[is_fitted])) > 1:
        values, lows, highs = decays[is_fitted].T
        line = Line.through(rounds[is_fitted], values, (highs - lows) / (2 * REACH))
        return Decay(per_round(line.slopes), estimates, line)
    if is_usable.any():
        longest = np.argmax(rounds * is_usable)
        return Decay(per_round(decays[longest] / rounds[longest]), estimates)
    return Decay(per_round(Interval(0, 0, (decays[:, 2] / rounds).min())), estimates)


def mean_of(errors: list[Interval]) -> Interval:
    """Over patches, each of which must be firm for the mean to be."""
    values, lows, highs = np.array(errors).T
    if not all(each.firm for each in errors):
        return Interval(0.0, 0.0, float(highs.mean()))
    below, above = (np.linalg.norm(ends - values) / len(errors) for ends in (lows, highs))
    return Interval(*(values.mean() + np.array([0, -below, above])).tolist())


def _ceiling(estimate: Estimate) -> float:
    """How often a guess fails."""
    return 1 - 0.5**estimate.observables
