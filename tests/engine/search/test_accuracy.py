"""The default decoder's accuracy, against exact answers, peers and the errors that were made."""

import functools

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim
from experiments import biased, colour, dem_with, model_of, side_by_side, surface_code
from planting import neighbouring_faults
from twins import (
    SEED,
    at_most,
    class_log_probabilities,
    failures,
    is_better,
    is_calibrated,
    is_no_worse,
    sampled_from,
    sparse_errors_of,
)

import blockcolor
from blockcolor.engine.solvers.exact_solver import ExactSolver, affordable_trellis
from blockcolor.frontier.order import candidate_ranks
from blockcolor.model.dem import model_from_dem
from blockcolor.model.problem import Problem, Shots


def most_likely(dem, shots):
    """By the exact DP, which test_exact.py holds to brute force, at a cost that no effort pays."""
    lattice = model_from_dem(dem).lattice
    trellis = affordable_trellis(lattice, candidate_ranks(lattice), 1e9)
    return ExactSolver(Problem.of(lattice), trellis).classify(Shots(shots))


@functools.cache
def solved_patch(p):
    dem = model_of(colour("bitflip", 23, p))
    shots, _ = sampled_from(dem, 320)
    return dem, shots, *most_likely(dem, shots)


@pytest.mark.parametrize(
    ("p", "effort", "excess"),
    [(0.1, "default", 0.03), (0.105, "default", 0.03), (0.1, "fast", 0.5)],
)
def test_failures_at_the_threshold_exceed_maximum_likelihoods_by_a_small_share(p, effort, excess):
    """A less likely class with an exact gap g adds tanh(g / 2) to the expected failures."""
    dem, shots, best, gaps = solved_patch(p)
    differs = (blockcolor.Decoder(dem, effort=effort).decode_batch(shots) != best)[:, 0]
    unavoidable = (1 / (1 + np.exp(gaps))).sum()
    # Each term is under 1, so the sum varies less than a count with the same mean.
    assert np.tanh(gaps[differs] / 2).sum() <= at_most(excess * unavoidable)


def test_deep_search_finds_errors_that_were_planted_in_a_code_with_no_geometry():
    """No short list finds them, and any heavier answer shows that the search has missed."""
    random, count, planted = np.random.default_rng(SEED), 300, 19
    checks = random.permuted(np.tile(np.arange(100) < 3, (200, 1)), axis=1).astype(int)
    errors = random.permuted(np.tile(np.arange(200) < planted, (count, 1)), axis=1)
    faults = random.random((8, 200)) < 0.5
    made = blockcolor.Decoder(
        checks.T, error_probabilities=0.08, faults_matrix=faults, effort="thorough"
    )

    _, weights = made.decode_batch(errors @ checks % 2, return_weights=True)

    assert (weights > (planted + 0.5) * np.log(0.92 / 0.08)).sum() <= at_most(0.03 * count)


def correlated_matching(dem, shots):
    matching = pymatching.Matching.from_detector_error_model(dem, enable_correlations=True)
    return matching.decode_batch(shots, enable_correlations=True)


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_a_small_noisy_surface_code_fails_less_often_than_with_correlated_matching(effort):
    dem = surface_code(5, 0.012).detector_error_model(decompose_errors=True)
    shots, flips = sampled_from(dem, 5000)
    ours = blockcolor.Decoder(dem, effort=effort).decode_batch(shots)
    assert is_better(ours, correlated_matching(dem, shots), flips)


@pytest.mark.parametrize(
    ("task", "distance", "rounds", "p", "count", "effort"),
    [
        ("surface_code:unrotated_memory_x", 5, 5, 0.014, 1500, "fast"),
        ("surface_code:rotated_memory_x", 9, 9, 0.012, 600, "default"),
        ("surface_code:rotated_memory_x", 9, 70, 0.009, 500, "fast"),
        ("repetition_code:memory", 25, 25, 0.08, 1000, "thorough"),
    ],
    ids=["swept", "matched", "matched in windows", "one graph"],
)
def test_graphs_are_decoded_as_well_as_by_correlated_matching(
    task, distance, rounds, p, count, effort
):
    dem = surface_code(distance, p, rounds, task).detector_error_model(decompose_errors=True)
    shots, flips = sampled_from(dem, count)
    ours, theirs = (
        blockcolor.Decoder(dem, effort=effort).decode_batch(shots),
        correlated_matching(dem, shots),
    )
    assert is_no_worse(ours, theirs, flips)
    assert is_better(ours, theirs, flips, factor=1.5)


def test_a_wide_graph_gets_a_lightest_correction_and_still_has_gaps():
    circuit = surface_code(25, 0.07, task="repetition_code:memory")
    dem = model_of(circuit + stim.Circuit("M(0.01) 200\nOBSERVABLE_INCLUDE(0) rec[-1]"))
    shots, flips = sampled_from(dem, 400)
    _, lightest = pymatching.Matching(dem).decode_batch(shots, return_weights=True)
    made = blockcolor.Decoder(dem, effort="fast")

    predictions, weights = made.decode_batch(shots, return_weights=True)

    np.testing.assert_allclose(weights, lightest, rtol=1e-5)
    wrong, gaps = (predictions != flips)[:, 0], made.decode_batch_with_gaps(shots).gaps
    assert gaps[wrong].mean() < gaps[~wrong].mean()


def test_unequal_surface_codes_side_by_side_are_no_worse_than_matching():
    circuits = [surface_code(9, p) for p in (0.0001, 0.009)]
    dem = side_by_side(each.detector_error_model(decompose_errors=True) for each in circuits)
    shots, flips = sampled_from(dem, 200)
    ours = blockcolor.Decoder(dem, effort="fast").decode_batch(shots)
    assert is_no_worse(ours, correlated_matching(dem, shots), flips)


def test_a_noiseless_patch_does_not_set_the_search_of_a_noisy_one():
    noiseless, noisy = (model_of(colour("bitflip", 21, p)) for p in (1e-30, 0.09))
    shots, flips = sampled_from(noisy, 200)
    both = blockcolor.Decoder(side_by_side([noiseless, noisy]))

    predictions, gaps = both.decode_batch_with_gaps(np.hstack([0 * shots, shots]))

    alone = blockcolor.Decoder(noisy).decode_batch_with_gaps(shots)
    assert is_no_worse(predictions[:, 1:], alone.predictions, flips)
    assert np.median(np.abs(gaps - alone.gaps)) < 0.5


def random_part(random, errors):
    lines = ["detector D3", "error(0.05) D0 D1 D2 D3 L0"]
    for _ in range(errors):
        targets = " ".join(f"D{each}" for each in random.permutation(4)[: random.integers(1, 4)])
        lines.append(f"error({random.uniform(0.02, 0.3)}) {targets} {'L0' * random.integers(2)}")
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.parametrize("kind", ["equal", "reweighted", "different"])
def test_each_of_a_thousand_parts_gets_its_likeliest_class(kind):
    random = np.random.default_rng(SEED)
    parts = [random_part(random, 5) for _ in range(1000 if kind == "different" else 1)]
    if kind == "reweighted":
        effects = sparse_errors_of(parts[0])[0]
        parts = [dem_with(effects, random.uniform(0.001, 0.3, 6), 4) for _ in range(1000)]
    parts *= 1000 // len(parts)
    dem = side_by_side(parts)
    shots, _ = sampled_from(dem, 10)

    predictions = blockcolor.Decoder(dem).decode_batch(shots)

    losses = []
    for index in range(0, 1000, 5):
        table = class_log_probabilities(parts[index])
        for shot, flips in zip(shots[:, 4 * index : 4 * index + 4], predictions, strict=True):
            classes = table[tuple(shot)]
            losses.append(max(classes.values()) - classes[(flips[index],)])
    # Parts that are all different are swept together, which may miss a close call.
    assert max(losses) < (1 if kind == "different" else 1e-3)
    assert np.mean(losses) < 0.005


@functools.cache
def in_x_and_z(shares):
    """A model with the usual generators, its shots, and the predictions for them."""
    dem = model_of(biased(colour("depolarize", 15, 0.1), 0.1, shares))
    shots, flips = sampled_from(dem, 250)
    return dem, shots, flips, blockcolor.Decoder(dem).decode_batch(shots)


@pytest.mark.parametrize("shares", [(1, 1, 200), (20, 4, 1), (0, 1, 0), (0, 1, 1)])
@pytest.mark.parametrize("change", ["Y for Z", "Y for X", "scattered"])
def test_accuracy_does_not_depend_on_the_generators(shares, change):
    """Adding one basis's detectors to the other's is what relabelling the Paulis does."""
    dem, shots, flips, expected = in_x_and_z(shares)
    effects, probabilities = sparse_errors_of(dem)
    half, matrix = dem.num_detectors // 2, np.eye(effects.shape[1], dtype=int)
    x, z, random = np.arange(half), half + np.arange(half), np.random.default_rng(SEED)
    forward = random.random(half) < {"Y for Z": 1, "Y for X": 0, "scattered": 0.5}[change]
    matrix[np.where(forward, x, z), np.where(forward, z, x)] = 1
    changed = scipy.sparse.csr_array(effects @ matrix % 2)
    made = blockcolor.Decoder(dem_with(changed, probabilities, 2 * half))

    predictions = made.decode_batch(shots @ matrix[: 2 * half, : 2 * half] % 2)

    assert is_no_worse(predictions, expected, flips)


@pytest.mark.parametrize(
    ("effort", "share"), [("fast", 1e-4), ("default", 1e-5), ("thorough", 1e-5)]
)
def test_neighbouring_faults_do_not_lose_to_far_less_likely_errors(effort, share):
    dem = model_of(colour("si1000", 7, 0.001, rounds=4))
    shots, flips, planted = neighbouring_faults(dem, 3, 5000)
    made = blockcolor.Decoder(dem, effort=effort)

    wrong = np.flatnonzero(made.decode_batch(shots) != flips)

    _, found = made.decode_batch(shots[wrong], return_weights=True)
    assert (found > planted[wrong] + 5).sum() <= at_most(share * len(shots))


def test_the_errors_found_for_neighbouring_faults_are_as_light_as_those_that_happened():
    dem = model_of(colour("si1000", 7, 0.001, rounds=4))
    shots, _, planted = neighbouring_faults(dem, 3, 500)
    _, found = blockcolor.Decoder(dem).decode_batch(shots, return_weights=True)
    assert (found > planted + 3).sum() <= at_most(0.02 * len(shots))


def test_a_wide_patch_rarely_fails():
    dem = model_of(colour("bitflip", 65, 0.08))
    shots, flips = sampled_from(dem, 60)
    predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)
    assert failures(predictions, flips) <= at_most(0.005 * len(shots))
    assert (1 / (1 + np.exp(gaps))).sum() <= at_most(0.02 * len(shots))


@pytest.mark.parametrize(
    ("circuit", "count"),
    [
        (lambda: colour("si1000", 5, 0.003), 1000),
        (lambda: colour("si1000", 11, 0.0036), 400),
        (lambda: colour("depolarize", 11, 0.12), 4000),
        (lambda: colour("bitflip", 16, 0.08, code="torus"), 250),
        (lambda: biased(colour("phenom", 5, 0.03), 0.03, (1, 200, 1)), 400),
    ],
    ids=["circuit", "wide circuit", "two observables", "four observables", "Y-biased"],
)
def test_gaps_are_calibrated_and_do_not_tie(circuit, count):
    dem = model_of(circuit())
    shots, flips = sampled_from(dem, count)

    predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)

    assert failures(predictions, flips) > 0
    assert is_calibrated((predictions != flips).any(axis=1), gaps)
    assert (gaps > gaps.max() - 0.01).mean() < 0.05


@pytest.mark.parametrize("is_by_observable", [False, True])
def test_the_gap_of_a_close_call_counts_rivals_in_every_round(is_by_observable):
    dem = model_of(surface_code(3, 0.015, 15))
    shots, _ = sampled_from(dem, 300)
    made, (best, exact) = blockcolor.Decoder(dem), most_likely(dem, shots)
    decode = (made.decode_batch_with_gaps, made.decode_batch_with_observable_gaps)[is_by_observable]

    predictions, gaps = decode(shots)

    expected = 1 / (1 + np.exp(np.where((predictions == best)[:, 0], exact, -exact)))
    assert (1 / (1 + np.exp(gaps))).sum() == pytest.approx(expected.sum(), rel=0.1)
