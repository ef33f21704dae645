"""From the failures of independent inquiries to the slope of each part of the noise.

There are two unbiased estimates, and the one with less variance is used. The probes give one. The
other needs no probe: it is the faults that a part causes in a failing shot, less those that it
causes in any shot. Related failures are averaged first, so an interval rests on independent ones.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
import scipy.special

from blockcolor.arrays import Floats, Ints
from blockcolor.studies.budget.inquiry import Inquiry
from blockcolor.studies.intervals import TAIL
from blockcolor.studies.rare.pooling import pooled


class Slopes(NamedTuple):
    """`reaches` is how far each 95% interval goes either way."""

    values: Floats
    reaches: Floats
    independent_failures: float


class _Sample(NamedTuple):
    """Some failures of one inquiry, with a sparse row of terms on the faces for each."""

    rate: float
    roots: Ints
    terms: Any


def slopes_of(inquiries: Sequence[Inquiry], shares: Any, rates: Floats) -> Slopes:
    """`shares` is sparse: d ln(each face's rate) / d ln(each part's probabilities)."""
    counted, probed = [], []
    for inquiry in inquiries:
        failures, probes, found = inquiry.failures, inquiry.probes, inquiry.run.findings
        if found is None or not failures.count:
            continue
        rate, shape = pooled([found]).rate.value, (failures.count, len(rates))
        faults = (np.ones(len(failures.faces)), (failures.owners, failures.faces))
        counted.append(_Sample(rate, inquiry.roots, scipy.sparse.csr_array(faults, shape)))
        if count := min(inquiry.probed, failures.count):
            passes, extra = divmod(inquiry.probed, failures.count)
            values = probes.values / (passes + (probes.owners < extra))
            terms = scipy.sparse.csr_array((values, (probes.owners, probes.faces)), shape)
            probed.append(_Sample(rate, inquiry.roots[:count], terms[:count]))
    by_counts, by_probes = _mean(counted, shares), _mean(probed, shares)
    by_counts = by_counts._replace(values=by_counts.values - rates @ shares)
    return min(by_counts, by_probes, key=lambda each: float(each.reaches @ each.reaches))


def _mean(samples: list[_Sample], shares: Any) -> Slopes:
    nothing = Slopes(np.full(shares.shape[1], np.nan), np.full(shares.shape[1], np.inf), 0.0)
    if not samples:
        return nothing
    total, groups = sum(each.rate for each in samples), []
    for rate, roots, _ in samples:
        places = (np.unique(roots, return_inverse=True)[1], np.arange(len(roots)))
        groups.append(
            scipy.sparse.csr_array((np.full(len(roots), rate / total / len(roots)), places))
        )
    weights = np.concatenate([each.sum(axis=1) for each in groups])
    sums = scipy.sparse.vstack([g @ s.terms @ shares for g, s in zip(groups, samples, strict=True)])
    means, count = sums.sum(axis=0), float(1 / (weights @ weights))
    if count < 2:
        return nothing._replace(values=means, independent_failures=count)
    squares = sums.power(2).sum(axis=0) - 2 * means * (weights @ sums) + means**2 / count
    deviations = np.sqrt(np.maximum(squares, 0) * count / (count - 1))
    return Slopes(means, scipy.special.stdtrit(count - 1, 1 - TAIL) * deviations, count)
