"""The identities that an estimate rests on, and what pooling does with runs in trouble."""

import numpy as np
import pytest
import scipy.stats
import stim

from blockcolor.model.dem import model_from_dem
from blockcolor.studies.rare.chains import Planter
from blockcolor.studies.rare.faults import FaultLists
from blockcolor.studies.rare.findings import Failures, Findings
from blockcolor.studies.rare.poisson import Noise
from blockcolor.studies.rare.pooling import pooled

DEM = stim.DetectorErrorModel("""
    error(0.3) D0 L0
    error(0.1) D0 D1
    error(0.2) D0 D1 D2
    error(0.05) D1 D2
    error(0.15) D2
""")


@pytest.fixture(scope="module")
def noise():
    return Noise(model_from_dem(DEM))


@pytest.mark.parametrize("move", ["nudged", "redrawn"])
def test_moves_keep_stims_distribution(noise, move):
    rng, count = np.random.default_rng(0), 50_000
    shots = noise.fresh(rng, count, 1.0)
    for _ in range(4):
        shots = getattr(noise, move)(rng, shots, 0.7, 1.0)
    theirs = DEM.compile_sampler(seed=0).sample(count, bit_packed=True)[:2]
    counts = [
        np.bincount((events + 8 * flips).ravel()) for events, flips in (noise.seen(shots), theirs)
    ]
    assert scipy.stats.chi2_contingency(counts).pvalue > 0.001


def test_boosts_undo_the_planting_of_chains(noise):
    """Each part of a shot adds its chance of being drawn, over the product of its rates."""
    rng, planter = np.random.default_rng(0), Planter(noise)
    rows = planter.chains(rng, 200_000).rows
    per_rate = np.where(rows >= 0, 1 / noise.rates[rows], 1).prod(axis=1)
    (boost,) = planter.boosts(FaultLists.of_rows(np.array([[0, 1, 2]])))
    assert boost == pytest.approx((per_rate * (rows.max(axis=1) <= 2)).mean(), rel=0.03)


def descent(rate, roots=100, **more):
    failures = Failures(np.zeros(roots), np.full(roots, rate / roots), np.arange(roots))
    return Findings(**{"shots": 10_000, "descended": failures, "descent_decodes": 1, **more})


def plain_limit(errors, shots):
    return scipy.stats.binomtest(errors, shots).proportion_ci().high


def test_runs_that_agree_narrow_the_interval():
    one, two = pooled([descent(1e-9)]), pooled([descent(1e-9), descent(1.1e-9)])
    assert two.rate.value == pytest.approx(1.05e-9, rel=1e-3)
    assert 1.25 < two.rate.span < one.rate.span < 1.6
    assert not two.reason


@pytest.mark.parametrize(
    ("runs", "errors", "cause"),
    [
        ([descent(1e-9), descent(1e-8)], 0, "disagree"),
        ([descent(1e-9, roots=2)], 0, "fewer than 4"),
        ([descent(1e-9, errors=5, sampled=Failures(np.zeros(5)))], 5, "splitting missed"),
    ],
)
def test_a_descent_in_doubt_gives_no_upper_limit(runs, errors, cause):
    found = pooled(runs)
    assert cause in found.reason
    assert found.rate.high == pytest.approx(plain_limit(errors, 10_000 * len(runs)))
    assert found.rate.low <= max(1e-9, errors / 10_000)
