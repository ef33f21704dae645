"""Errors against discards: what is left when the shots with the smallest gaps are thrown away."""

from typing import NamedTuple

import numpy as np

from blockcolor.files.tables import label_of
from blockcolor.scoring import counts_by_gap
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.intervals import Interval


class GapRow(NamedTuple):
    """A row of gaps.csv, which keeps the shots with at least this `gap`."""

    decoder: str
    circuits: str
    gap: float
    discard_rate: float
    kept: int
    errors: int
    error_rate: float
    low: float
    high: float

    @property
    def error(self) -> Interval:
        return Interval(self.error_rate, self.low, self.high)


class DiscardCurve(NamedTuple):
    rate: ShotRate
    rows: list[GapRow]


def discard_curves_of(rates: list[ShotRate]) -> list[DiscardCurve]:
    """None unless some decoder counted gaps. Then each of the others has one row, at a gap of 0."""
    if not any(each.counts and counts_by_gap(each.counts.custom_counts) for each in rates):
        return []
    return [DiscardCurve(each, rows) for each in rates if (rows := _rows_of(each))]


def _rows_of(rate: ShotRate) -> list[GapRow]:
    if (counts := rate.counts) is None or not (passed := counts.shots - counts.discards):
        return []
    gaps, *own = zip(
        *counts_by_gap(counts.custom_counts) or [(0.0, passed, counts.errors)], strict=True
    )
    kept, errors = np.cumsum(np.array(own)[:, ::-1], axis=1)[:, ::-1].tolist()
    # A row of stats.csv may have lost its counts by gap. The rest are still a fair sample.
    share = passed / counts.shots / kept[0]
    names = rate.decoder, label_of(rate.json_metadata)
    return [
        GapRow(*names, gap, max(1 - share * left, 0.0), left, wrong, *Interval.counted(wrong, left))
        for gap, left, wrong in zip(gaps, kept, errors, strict=True)
    ]
