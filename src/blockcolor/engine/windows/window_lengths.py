"""How long a model's windows must be, if it is long enough to have any.

A window fails when a chain of errors reaches from its open end to its core. That is rarer than a
logical error only if the buffer between them is heavy, so the buffer is measured in weight.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse.csgraph

from blockcolor.arrays import Floats, Ints, SparseBits
from blockcolor.engine.windows.stretches import Stretches
from blockcolor.model.error_model import ErrorModel
from blockcolor.model.errors import Errors
from blockcolor.model.layout import link_sums

# The lightest chain across a buffer weighs this share of one across the patch. More costs time.
BUFFER_PER_WIDTH = 0.45
# Beliefs need this many links between the open end and the core, however heavy they are.
MIN_BUFFER_LINKS = 5
# The least and greatest length of a core, in buffers. Long cores repeat less work, but take more
# memory and cost more to search again. Between those bounds, a core holds about this many errors.
CORE_BUFFERS = (1.5, 3.0)
CORE_ERRORS = 400_000
# The first guess at a buffer's length comes from a stretch of so many reaches, in mid-model.
_SAMPLED_REACHES = 4
# A rarer link is taken to have this probability, lest one stray vertex set the patch's width.
_RAREST = 1e-9


class Lengths(NamedTuple):
    """All are counted in detectors. `reach` is the furthest apart that two of one error lie."""

    reach: int
    core: int
    buffer: int
    buffer_weight: float

    def cuts(self, num_detectors: int) -> range:
        """Where each window's core starts."""
        return range(0, round((num_detectors - self.buffer) / self.core) * self.core, self.core)

    def spans(self, num_detectors: int) -> list[tuple[int, int]]:
        """Each window's start and stop. It starts before its core, to see the errors on the cut."""
        cuts = self.cuts(num_detectors)
        stops = [*(cut + self.buffer for cut in cuts[1:]), num_detectors]
        return [(max(cut - self.reach, 0), stop) for cut, stop in zip(cuts, stops, strict=True)]


def lengths_of(model: ErrorModel) -> Lengths | None:
    """None unless the model is much longer than it is wide, with its detectors in time order."""
    count, reach = model.num_detectors, max(run.reach for run in model.runs)
    if not reach or count < 2 * _SAMPLED_REACHES * reach:
        return None
    if any(run.repetitions > 1 and run.num_errors and not run.shift for run in model.runs):
        return None
    start, stop = count // 2, count // 2 + _SAMPLED_REACHES * reach
    sample = model.errors_on(start, stop)
    hops = _distances(_links(sample, start, stop), np.arange(reach), unweighted=True)[-reach:]
    if not np.isfinite(hops).any():
        return None
    per_link = (_SAMPLED_REACHES - 1) * reach / max(hops[np.isfinite(hops)].mean(), 1)
    buffer = max(round(MIN_BUFFER_LINKS * per_link), 2 * reach)
    period, stretches = _period(model, sample, start, reach), Stretches(model)
    while True:
        core = np.clip(CORE_ERRORS * count / model.num_errors, *np.multiply(CORE_BUFFERS, buffer))
        lengths = Lengths(reach, math.ceil(int(core) / period) * period, buffer, 0.0)
        if count < 2 * (lengths.core + buffer):
            return None
        # Noise and shape may change with time, so every kind of buffer is weighed.
        spans = ((cut - reach, cut + buffer + reach) for cut in lengths.cuts(count)[1:])
        weights = [_weights(model, *span, reach) for span in stretches.distinct(spans)]
        lengthwise, widths = np.transpose(weights)
        shortfall = float(np.max(BUFFER_PER_WIDTH * widths / lengthwise))
        if shortfall <= 1:
            return lengths._replace(buffer_weight=float(lengthwise.min()))
        buffer = max(round(min(shortfall, 2) * buffer), buffer + math.ceil(per_link))


def _weights(model: ErrorModel, start: int, stop: int, reach: int) -> tuple[float, float]:
    """The weights of the lightest chain along a stretch, and of a chain across its width."""
    links = _links(model.errors_on(start, stop), start, stop)
    return _distances(links, np.arange(reach))[-reach:].min(), _width(links, 2 * reach)


def _links(errors: Errors, start: int, stop: int) -> SparseBits:
    """Between two detectors, the weight of an odd number of the errors that they share."""
    probabilities = np.minimum(errors.probabilities, 0.5 - _RAREST)
    links = link_sums(errors.detectors[:, start:stop], -np.log1p(-2 * probabilities))
    links.data = -np.log(np.tanh(np.clip(links.data / 2, _RAREST, -math.log(_RAREST) / 2)))
    return links


def _distances(links: SparseBits, sources: Ints, *, unweighted: bool = False) -> Floats:
    distances: Floats = scipy.sparse.csgraph.dijkstra(
        links, indices=sources, unweighted=unweighted, min_only=True
    )
    return distances


def _width(links: SparseBits, count: int) -> float:
    """The largest diameter of a piece of the first `count` vertices, by two searches in each."""
    links = links[:count, :count]
    _, pieces = scipy.sparse.csgraph.connected_components(links, directed=False)
    distances: Floats = np.diff(links.indptr).astype(float)  # It starts from the best connected.
    for _ in range(2):
        order = np.argsort(-distances, kind="stable")
        distances = _distances(links, order[np.unique(pieces[order], return_index=True)[1]])
    return float(distances.max())


def _period(model: ErrorModel, sample: Errors, start: int, reach: int) -> int:
    """The least shift of the detectors that leaves the errors in the model's middle as they are."""
    longest = max(model.runs, key=lambda run: run.repetitions * run.shift)
    if 2 * longest.repetitions * longest.shift > model.num_detectors and longest.repetitions > 3:
        return longest.shift
    totals = (sample.probabilities @ sample.detectors)[start : start + _SAMPLED_REACHES * reach]
    half = len(totals) // 2
    for period in 1 + np.flatnonzero(np.isclose(totals[1 : half + 1], totals[0], 1e-9, 0)):
        if np.allclose(totals[period : period + half], totals[:half], 1e-9, 0):
            return int(period)
    return 1
