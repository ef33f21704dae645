"""The error per round of one patch, from its failures after several numbers of rounds.

An observable is wrong after r rounds with probability (1 - A (1 - 2e)^r) / 2. Here e is its error
per round, and A takes in the first and last rounds. As in sinter, several observables are taken to
fail independently and equally often, and a round fails if any of them does.
"""

import collections
import math
from typing import NamedTuple

import numpy as np
import scipy.special
from numpy.typing import ArrayLike

from blockcolor.arrays import Floats
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.intervals import FIRM_SPAN, REACH, Interval

# Where A cannot be fitted, the first and last rounds may add or save this many rounds' errors.
END_ROUNDS = 1.0
# Numbers of rounds within this factor of each other tell little about A.
CLOSE_ROUNDS = 1.5
# How often repeats of one experiment may be taken to disagree when they do not.
FALSE_DISAGREEMENT = 0.01
ONE_LENGTH = (
    "A was not fitted, since there is only one number of rounds, so the figure includes the errors "
    "of the first and last rounds"
)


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
    """One patch's error per round, and the `line` of its decay if that was fitted.

    Attributes:
        notes: Clauses on what was left out or assumed.
        absence: Why there is no error per round, if there is none. Then `error` means nothing.
    """

    error: Interval
    rates: list[ShotRate]
    line: FittedLine | None = None
    notes: tuple[str, ...] = ()
    absence: str = ""

    def failures_after(self, rounds: Floats) -> Floats:
        assert self.line
        return failures_of(self.line.band(rounds)[0], self.rates[0].observables)


def decay_of(rates: list[ShotRate]) -> Decay:
    """Takes one patch's rates. Those with the same rounds are repeats, and are pooled first."""
    rates, notes = _pooled(rates)
    if rates[0].rounds is None:
        return Decay(rates[0].error, rates, notes=tuple(notes))
    rounds = np.array([each.rounds for each in rates], dtype=float)
    decays = np.array([decays_of(each.error, each.observables) for each in rates])
    # What is left of the observable, exp(-decay), must be firm too, or the failures say nothing.
    is_clear = decays[:, 2] < decays[:, 1] + math.log(FIRM_SPAN)
    is_firm = np.array([each.error.firm for each in rates])
    # A single round is both first and last, so it lies off the line of the others.
    is_on_line = (rounds > 1) | (rounds == 1).all()
    is_usable = is_firm & is_clear & is_on_line
    if not is_usable.any():
        is_usable = is_firm & is_clear

    def absent(reason: str) -> Decay:
        return Decay(Interval(0, 0, 1), rates, absence=reason)

    def found(decay: Interval, line: FittedLine | None = None) -> Decay:
        error = Interval(*failures_of(np.maximum(decay, 0), rates[0].observables).tolist())
        return Decay(error, rates, line, tuple(notes))

    line = None
    if is_usable.sum() > 1:
        values, lows, highs = decays[is_usable].T
        line = FittedLine.through(rounds[is_usable], values, (highs - lows) / (2 * REACH))
    shortest, longest = decays[is_on_line][[0, -1]]
    if longest[2] < shortest[1] or (line and line.slopes.high <= 0):
        return absent("it fails less often with more rounds, as a stability experiment does")
    if not is_usable.any():
        if np.isinf(limit := float((decays[:, 2] / rounds).min())) and not is_firm.any():
            return absent("the shots are too few to tell it from a guess")
        if np.isinf(limit) or is_firm.all():
            return absent("it fails about as often as a guess would")
        return found(Interval(0, 0, limit))
    for reason, is_out in (
        ("a single round is both first and last", ~is_on_line),
        ("failures there are too few", is_on_line & ~is_firm),
        ("failures there are about as common as a guess's", is_on_line & is_firm),
    ):
        if len(left_out := rounds[is_out & ~is_usable]):
            notes.append(f"r={_listed(left_out)} was left out, since {reason}")
    last = rounds[is_usable][-1]
    value, low, high = decays[is_usable][-1].tolist()
    if len(rates) == 1:
        notes.append(ONE_LENGTH)
        return found(Interval(value / last, low / last, high / last))
    plain = Interval(
        value / last, low / (last + END_ROUNDS), high / max(last - END_ROUNDS, last / 2)
    )
    if line:
        is_close = last < CLOSE_ROUNDS * rounds[is_usable][0] and plain.span < line.slopes.span
        agrees = line.slopes.low <= plain.high and plain.low <= line.slopes.high
        if not agrees or (line.slopes.firm and not is_close):
            return found(line.slopes, line)
    if plain.low > (limit := float((decays[:, 2] / rounds)[rounds >= last].min())):
        return found(Interval(0, 0, limit))  # A longer run with few failures rules it out.
    cause = "these shots cannot tell it from e" if line else "only one number of rounds is left"
    notes.append(
        f"A was not fitted, since {cause}, so the figure comes from r={last:g}, and its interval "
        f"allows for {END_ROUNDS:g} round more or less"
    )
    return found(plain)


def _pooled(rates: list[ShotRate]) -> tuple[list[ShotRate], list[str]]:
    """One rate for each number of rounds, in their order, and notes on repeats that disagree."""
    repeats = collections.defaultdict(list)
    for each in sorted(rates, key=lambda each: each.rounds or 0):
        repeats[each.rounds].append(each)
    pooled, notes = [], []
    for rounds, (first, *others) in repeats.items():
        counts = [each.counts for each in (first, *others) if each.counts]
        if others and len(counts) > len(others):
            errors, kept = np.array([(c.errors, c.shots - c.discards) for c in counts]).T
            mean, scatter = errors.sum() / kept.sum(), 1.0
            squares = ((errors - mean * kept) ** 2 / kept).sum() / (mean * (1 - mean) or 1)
            if scipy.special.chdtrc(len(others), squares) < FALSE_DISAGREEMENT:
                scatter = squares / len(others)
                where = f" at r={rounds:g}" if rounds else ""
                notes.append(f"the repeats{where} disagree, so their interval was widened")
            error = Interval.counted(errors.sum() / scatter, kept.sum() / scatter)
            first = first._replace(error=error)
        elif others:
            first = first._replace(error=mean_of([each.error for each in (first, *others)]))
        pooled.append(first)
    return pooled, notes


def mean_of(errors: list[Interval]) -> Interval:
    """Over patches, each of which must be firm for the mean to be."""
    values, lows, highs = np.array(errors).T
    if not all(each.firm for each in errors):
        return Interval(0.0, 0.0, float(highs.mean()))
    below, above = (np.linalg.norm(ends - values) / len(errors) for ends in (lows, highs))
    return Interval(*(values.mean() + np.array([0, -below, above])).tolist())


def decays_of(failures: ArrayLike, observables: int) -> Floats:
    """-ln(1 - 2p), where p is how often one observable is wrong."""
    with np.errstate(divide="ignore"):
        own = -np.expm1(np.log1p(-np.minimum(failures, 1)) / max(observables, 1))
        return np.asarray(-np.log1p(-np.minimum(2 * own, 1)))


def failures_of(decays: Floats, observables: int) -> Floats:
    """The inverse of `decays_of`."""
    return np.asarray(-np.expm1(max(observables, 1) * np.log1p(np.expm1(-decays) / 2)))


def _listed(rounds: Floats) -> str:
    return ", ".join(f"{each:g}" for each in rounds)
