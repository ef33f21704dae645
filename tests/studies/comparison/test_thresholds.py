"""Thresholds of curves whose crossing is known."""

import numpy as np
import pytest
import scipy.stats

from blockcolor.studies.comparison.figures import Results, figures_of, summary_of
from blockcolor.studies.comparison.panels import panels_of
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.thresholds import sweeps_of
from blockcolor.studies.intervals import Interval

NOISES = (0.08, 0.09, 0.1, 0.11, 0.12)


def law(d, p, threshold=0.103):
    """Not the form that is fitted: a smooth step, which saturates at a guess's rate."""
    return scipy.stats.norm.cdf(6 * (p - threshold) * d**0.67 - 0.55) / 2


def swept(rng, chance=law, distances=(7, 11, 15), noises=NOISES, shots=40_000, key="p", **more):
    return [
        ShotRate(
            "a",
            {"d": d, key: p, **more},
            Interval.counted(rng.binomial(shots, chance(d, p)), shots),
        )
        for d in distances
        for p in noises
    ]


def row_of(rates):
    (row,) = (e for e in summary_of(figures_of(Results(rates, []))) if e[0] == "threshold")
    return row


@pytest.mark.parametrize("noises", [NOISES, (0.03, 0.06, 0.12, 0.2), (0.08, 0.13)])
def test_the_interval_holds_the_crossing(noises):
    rng = np.random.default_rng(0)
    found = [sweeps_of(swept(rng, noises=noises))[0].crossing().threshold for _ in range(20)]
    assert sum(each.low < 0.103 < each.high for each in found) >= 18
    step = np.log(min(p for p in noises if p > 0.103) / max(p for p in noises if p < 0.103))
    assert np.median([each.value for each in found]) == pytest.approx(0.103, rel=step / 10)
    assert noises != NOISES or np.median([each.high - each.low for each in found]) < 0.008


def test_the_interval_follows_a_drift_to_its_limit():
    def drifting(d, p):
        return law(d, p) + 0.3 / d**2

    rates = swept(
        np.random.default_rng(0),
        drifting,
        (5, 7, 9, 11),
        (0.1, 0.105, 0.11, 0.115, 0.12, 0.13),
        10**7,
    )
    value, low, high = row_of(rates)[4:7]
    assert low < 0.103 + (value - 0.103) / 2 < value < high


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"noises": (0.07, 0.08, 0.09)}, "errors fall with distance up to p=0.09"),
        ({"noises": (0.12, 0.2, 0.3)}, "errors rise with distance from p=0.12"),
        ({"chance": lambda d, p: p}, "no crossing"),
        ({"chance": lambda d, p: 0}, "no crossing"),
    ],
)
def test_curves_that_do_not_cross_have_no_threshold(options, words):
    row = row_of(swept(np.random.default_rng(0), **options))
    assert row.value is None
    assert words in row.note


def test_errors_that_fall_and_then_level_off_with_distance_are_below_the_crossing():
    """The restriction decoder's counts, whose outer curves swap places between 0.08 and 0.09."""
    errors = {7: (2859, 3972, 5166), 11: (2517, 4135, 5737), 15: (2523, 4164, 6130)}
    rates = [
        ShotRate("a", {"d": d, "p": p}, Interval.counted(count, 40_000))
        for d, counts in errors.items()
        for p, count in zip(NOISES, counts, strict=False)
    ]
    assert 0.08 < row_of(rates).value < 0.09


def test_distances_need_not_share_their_noises_nor_call_them_p():
    rng = np.random.default_rng(0)
    rates = swept(rng, distances=[7], key="flip")
    rates += swept(rng, distances=[15], noises=(0.085, 0.105, 0.125), key="flip")
    row = row_of(rates)
    assert row.low < 0.103 < row.high
    assert "in flip, per shot" in row.note
    assert "does not allow for finite size" in row.note
    (panel,) = (each for each in panels_of(Results(rates, [])) if each.kind == "threshold")
    assert panel.span[0] == row[4:7]
    for curve, d in zip(panel.curves, (7, 15), strict=True):
        assert curve.fit[1] == pytest.approx(law(d, curve.fit[0]), rel=0.05)


def test_several_numbers_of_rounds_give_a_threshold_per_round():
    rng, rates = np.random.default_rng(0), []
    for r in (4, 12):
        rates += swept(rng, lambda d, p, r=r: (1 - (1 - law(d, p) / 5) ** r) / 2, shots=10**6, r=r)
    row = row_of(rates)
    assert "per round" in row.note
    assert row.value == pytest.approx(0.103, rel=0.02)
