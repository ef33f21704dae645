"""Combines the findings of independent runs into one rate and its interval.

Plain shots, shots with chains, and splitting can each find any failure in principle, but each finds
only some kinds in practice. So each failure is shared among the three methods, in proportion to how
likely each was to draw it. That is Veach and Guibas's balance heuristic.

For this, splitting is treated as a number of plain shots, which we call its worth. We choose just
enough shots to give a few failures. That understates splitting, so that sampling overrules it where
it has missed a kind of failure.

When splitting goes wrong its estimate is usually too low, and it can be so by any factor. So on any
sign of trouble the upper limit is that of the plain shots, which needs no assumption.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.special

from blockcolor.arrays import Floats
from blockcolor.studies.intervals import TAIL, Interval
from blockcolor.studies.rare.findings import Findings

# Splitting is worth as many plain shots as would give half of its independent failures, or this
# many failures if that is fewer.
MAX_CREDITED_FAILURES = 3.0
# With fewer independent failures than this, the variance is itself little better than a guess.
FEW_FAILURES = 4
# Sampling seldom raises the rate from splitting by this factor, unless splitting missed something.
SURPRISE = 2.0
# Runs disagree if the probability that chance alone would spread them so far is below this.
DISAGREEMENT = 0.01
# Giving splitting this worth yields its estimate alone, since sampled shots then get no weight.
_OVERWHELMING = 1e150


class Pooled(NamedTuple):
    """The result. `weights` is what each failure adds to the rate, in the order of the examples."""

    rate: Interval
    doubts: list[str]
    method: str
    weights: Floats

    @property
    def reason(self) -> str:
        return "; ".join(self.doubts)


class _Sum(NamedTuple):
    """A rate as a sum of weights.

    `variance` is relative to the square of the rate. It is the sum of the squares of the
    independent failures' shares of the rate, so its reciprocal is their effective number.
    """

    rate: float
    variance: float
    weights: Floats

    @property
    def log_variance(self) -> float:
        """The variance v of the log rate. After Lee and Whiteley, `variance` is 1 - exp(-v)."""
        return -math.log(max(1 - self.variance, 0.01))

    @property
    def interval(self) -> Interval:
        """The 95% interval, which reaches further up than down.

        That is because a log-normal estimate with the right mean is usually too low.
        """
        variance = self.log_variance
        reach = scipy.special.stdtrit(1 / self.variance + 2, 1 - TAIL) * math.sqrt(variance)
        low, high = self.rate * math.exp(-reach), self.rate * math.exp(variance / 2 + reach)
        return Interval(self.rate, low, high)


def pooled(runs: list[Findings]) -> Pooled:
    shots, errors = sum(run.shots for run in runs), sum(run.errors for run in runs)
    _, least, most = Interval.counted(errors, shots)
    descents = [run for run in runs if run.descent_decodes]
    if not descents or not (split := _shared(descents, _OVERWHELMING)).rate:
        return _without_descents(runs, errors, shots)

    found = _balanced(runs, min(0.5 / split.variance, MAX_CREDITED_FAILURES))
    _, low, high = found.interval
    doubts, method = [], "splitting"
    if found.rate > max(split.interval.high, SURPRISE * split.rate):
        doubts.append("sampling found failures of a kind that splitting missed")
        method = "sampling" if errors else "importance sampling"
    if split.variance * FEW_FAILURES > 1:
        doubts.append(f"splitting rests on fewer than {FEW_FAILURES} independent failures")
    if least_run := _lowest_if_they_disagree(descents):
        doubts.append("independent runs disagree")
        low = min(low, least_run)
    # The weights of shots with chains are heavy-tailed, so they may raise the interval's lower end
    # but may not bring its upper end closer.
    high = most if doubts else min(max(high, found.rate * split.interval.high / split.rate), most)
    if high < low:
        doubts.append("sampling found fewer failures than splitting predicts")
        found, low, method = found._replace(rate=errors / shots), least, "sampling"
    if untried := min(run.untried_share for run in runs):
        doubts.append(
            f"the least likely {math.ceil(100 * untried)}% of faults were not tested on their own"
        )
    return Pooled(Interval(min(found.rate, high), low, high), doubts, method, found.weights)


def _without_descents(runs: list[Findings], errors: int, shots: int) -> Pooled:
    """Only plain shots can give an upper limit, but any failure raises the lower one."""
    rate, low, high = Interval.counted(errors, shots)
    doubts = [run.shortfall for run in runs[-1:] if run.shortfall]
    found = _shared(runs, 0.0)
    if found.rate and not errors:
        rate, low = min(found.rate, high), min(found.interval.low, high)
        return Pooled(Interval(rate, low, high), doubts, "importance sampling", found.weights)
    return Pooled(Interval(rate, low, high), doubts, "sampling", found.weights)


def _balanced(runs: list[Findings], credited_failures: float) -> _Sum:
    """Splitting's worth in shots depends on the rate, so the two are solved for together."""
    rate = 1.0
    for _ in range(200):
        found = _shared(runs, credited_failures / rate)
        if abs(math.log(found.rate / rate)) < 1e-4:
            break
        rate = found.rate
    return found


def _shared(runs: list[Findings], worth: float) -> _Sum:
    """The rate by the balance heuristic, if splitting counts as `worth` plain shots."""
    both = Findings(shots=sum(run.shots for run in runs), chains=sum(run.chains for run in runs))
    decodes = max(sum(run.descent_decodes for run in runs), 1)

    def per_exposure(boosts: Floats) -> Floats:
        exposures = both.exposures(boosts) + worth
        return np.asarray(1 / np.where(exposures > 0, exposures, np.inf))

    parts, of_roots, seen, expected = [np.empty(0)], 0.0, 0.0, 0.0
    for run in runs:
        share = run.descent_decodes / decodes
        sampled, each = per_exposure(run.sampled.boosts), per_exposure(run.descended.boosts)
        descended = run.descended.weights * (share * worth * each)
        exposures = run.exposures(run.blamed.boosts) + share * worth
        blamed = run.blamed.weights * (exposures * per_exposure(run.blamed.boosts))
        parts += [sampled, descended, blamed]
        of_roots += (np.bincount(run.descended.roots, descended) ** 2).sum() + blamed @ blamed
        seen += float(sampled @ sampled)
        # Sampling adds variance even when it happens to find nothing.
        exposures = both.exposures(run.descended.boosts)
        expected += share * float(run.descended.weights @ (exposures * each**2))
    weights = np.concatenate(parts)
    rate, variance = float(weights.sum()), float(of_roots + max(seen, expected))
    return _Sum(rate, variance / rate / rate if variance else 1.0, weights)


def _lowest_if_they_disagree(descents: list[Findings]) -> float:
    """The lowest of the runs' own rates, if chance cannot explain their spread. Otherwise zero."""
    sums = [each for run in descents if (each := _shared([run], _OVERWHELMING)).rate]
    if len(sums) < 2:
        return 0.0
    variances = np.array([each.log_variance for each in sums])
    logs = np.log([each.rate for each in sums]) + variances / 2
    misfit = (logs - np.average(logs, weights=1 / variances)) ** 2 @ (1 / variances)
    is_chance = scipy.special.chdtrc(len(sums) - 1, misfit) > DISAGREEMENT
    return 0.0 if is_chance else min(each.rate for each in sums)
