"""Errors per round, Lambda and targets, on counts that are drawn from a known law."""

import numpy as np
import pytest
import scipy.stats
import sinter

from blockcolor.codes import memory_circuit
from blockcolor.studies.comparison.circuit_distance import circuit_distance_of
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.intervals import Interval


def counted(errors, shots, **metadata):
    qubits = 2 * metadata.get("d", 0) ** 2 - 1
    return ShotRate("a", metadata, Interval.counted(errors, shots), "", qubits)


def memory(rng, error, **metadata):
    """The first and last rounds make A = 1.01, and a single round is off the law."""
    chances = {1: 0.2} | {r: (1 - 1.01 * (1 - 2 * error) ** r) / 2 for r in (5, 11, 25)}
    return [counted(rng.binomial(20_000, p), 20_000, r=r, **metadata) for r, p in chances.items()]


def test_intervals_hold_the_true_figures_as_often_as_they_say():
    rng, held = np.random.default_rng(0), np.zeros(3)
    for _ in range(200):
        results = memory(rng, 0.02, d=3, patch="a") + memory(rng, 0.028, d=3, patch="b")
        (scaling,) = scalings_of(results + memory(rng, 0.008, d=5, patch="c"))
        found = [point.error for point in scaling.points] + [scaling.lambdas[0].factor]
        held += [e.low < true < e.high for e, true in zip(found, (0.024, 0.008, 3), strict=True)]
        assert found[2].high < 1.5 * found[2].low
    assert held.min() >= scipy.stats.binom.ppf(0.001, 200, 0.95)


def test_one_number_of_rounds_gives_what_sinter_gives():
    (scaling,) = scalings_of([counted(300, 1000, r=7)])
    expected = sinter.shot_error_rate_to_piece_error_rate(0.3, pieces=7)
    assert scaling.points[0].error.value == pytest.approx(expected)


def test_a_target_is_extrapolated_from_firm_points_alone():
    results = [
        counted(n, 10**7, d=d, r=1) for d, n in ((3, 200_000), (5, 20_000), (9, 200), (11, 1))
    ]
    (scaling,) = scalings_of(results)
    assert [(*each[:2], round(each.factor.value)) for each in scaling.lambdas] == [
        (3, 5, 10),
        (5, 9, 10),
        (3, 9, 10),
    ]
    goal = scaling.footprint(1e-9)
    assert (goal.distance.value, goal.qubits.value, goal.is_extrapolated) == (19, 721, True)
    assert not scaling.footprint(1e-4).is_extrapolated
    assert scalings_of(results[2:])[0].footprint(1e-9) is None


def test_errors_that_do_not_clearly_fall_reach_no_target():
    (scaling,) = scalings_of([counted(n, 10_000, d=d, r=3) for d, n in ((3, 100), (5, 90))])
    assert scaling.footprint(1e-9) is None


def test_other_noises_are_not_mixed():
    results = [counted(50, 1000, d=d, r=d, q=d * d, p=p) for d in (3, 5) for p in (0.1, 0.2)]
    assert [(e.shared, len(e.points)) for e in scalings_of(results)] == [
        ({"p": 0.1}, 2),
        ({"p": 0.2}, 2),
    ]


def only_point(rates):
    ((point,),) = (each.points for each in scalings_of(rates))
    return point


@pytest.mark.parametrize(
    ("rounds", "error", "shots", "note"),
    [((3, 100), 0.03, 50_000, "r=100 was left out"), ((12, 13), 0.003, 2500, "A was not fitted")],
)
def test_rounds_that_cannot_fit_a_still_give_a_true_interval(rounds, error, shots, note):
    rng, held, noted = np.random.default_rng(0), 0, 0
    for _ in range(100):
        chances = {r: (1 - (1 - 2 * error) ** (r - 0.6)) / 2 for r in rounds}
        point = only_point(
            [counted(rng.binomial(shots, p), shots, r=r) for r, p in chances.items()]
        )
        held += point.error.firm and point.error.low < error < point.error.high
        noted += note in " ".join(point.notes)
    assert min(held, noted) >= 90


def test_several_observables_give_what_sinter_gives():
    rates = []
    for r in (20, 50):
        chance = 1 - ((1 + 0.99**r) / 2) ** 8
        rates.append(counted(round(1e6 * chance), 10**6, r=r)._replace(observables=8))
    expected = sinter.shot_error_rate_to_piece_error_rate(chance, pieces=50, values=8)
    assert only_point(rates).error.value == pytest.approx(expected, rel=1e-4)
    assert only_point(rates[1:]).error.value == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("errors", "reason"),
    [((280, 85, 27), "stability"), ((280, 2, 0), "stability"), ((5000, 4990, 5020), "a guess")],
)
def test_an_error_per_round_that_does_not_exist_is_absent(errors, reason):
    rates = [counted(n, 10_000, r=r) for n, r in zip(errors, (3, 5, 7), strict=True)]
    assert reason in only_point(rates).absence


@pytest.mark.parametrize(("second", "is_widened"), [(110, False), (170, True)])
def test_repeats_are_pooled(second, is_widened):
    rates = [
        counted(n, 1000, r=1, repeat=str(n))._replace(counts=sinter.AnonTaskStats(1000, n))
        for n in (100, second)
    ]
    error, test = only_point(rates).error, scipy.stats.binomtest(100 + second, 2000)
    assert error.value == pytest.approx(test.statistic)
    assert (error.low < 0.9 * test.proportion_ci().low) == is_widened


@pytest.mark.parametrize(
    ("distances", "qubits_at", "step"),
    [((3, 5), lambda d: d * d + 2 * d - 2, 2), ((4, 8), lambda d: 9 * d * d // 8, 4)],
)
def test_a_generated_codes_target_has_its_true_size(distances, qubits_at, step):
    rates = [
        counted(n, 10**6, d=d, r=1)._replace(qubits=qubits_at(d))
        for d, n in zip(distances, (10_000, 1000), strict=True)
    ]
    goal = scalings_of(rates)[0].footprint(3e-12)
    assert (goal.distance.value - distances[0]) % step == 0
    assert goal.qubits.value == qubits_at(goal.distance.value)


def test_both_bases_are_combined_at_the_distances_that_both_have():
    errors = {("X", 3): 2000, ("Z", 3): 1000, ("X", 5): 200, ("Z", 5): 0, ("X", 7): 20}
    *_, both = scalings_of([counted(n, 10**4, basis=b, d=d, r=1) for (b, d), n in errors.items()])
    assert both.shared == {"basis": "XZ"}
    assert [each.error.value for each in both.points] == pytest.approx([1 - 0.8 * 0.9, 0.02])


def test_a_circuit_distance_that_grows_slowly_needs_more_distance():
    def goal(*faults):
        rates = [
            counted(10 ** (8 - d // 2), 10**9, d=d, r=1)._replace(circuit_distance=each)
            for d, each in zip((3, 5, 7), faults, strict=True)
        ]
        return scalings_of(rates)[0].footprint(2e-9)

    assert goal(3, 5, 7).distance == goal(2, 4, 6).distance == (17, 17, 17)
    assert goal(3, 4, 5).distance == (27, 17, 27)
    assert goal(2, 2, 2) is None


@pytest.mark.parametrize(("code", "faults"), [("666", 5), ("488", 4), ("surface", 5)])
def test_circuit_distances_are_those_that_an_exhaustive_search_found(code, faults):
    circuit = memory_circuit(noise="si1000", code=code, distance=5, p=0.001)
    assert circuit_distance_of(circuit.detector_error_model()) == faults
