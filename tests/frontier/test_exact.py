"""The exact DP against brute force."""

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from twins import class_log_probabilities, errors_of, small_dems, subsets

import blockcolor
from blockcolor.codes import memory_circuit
from blockcolor.engine.solvers.exact_solver import ExactSolver, affordable_trellis
from blockcolor.frontier.order import candidate_ranks
from blockcolor.model.dem import model_from_dem
from blockcolor.model.problem import Problem, Shots


def uneven_triangle(distance, seed, low, high):
    dem = memory_circuit(noise="bitflip", distance=distance, p=0.1).detector_error_model()
    random = np.random.default_rng(seed)
    uneven = stim.DetectorErrorModel()
    for each in dem:
        if each.type == "error":
            p = np.exp(random.uniform(np.log(low), np.log(high)))
            uneven.append("error", p, each.targets_copy())
    return uneven


def exact_solver(dem):
    lattice = model_from_dem(dem).lattice
    trellis = affordable_trellis(lattice, candidate_ranks(lattice), 1e9)
    return ExactSolver(Problem.of(lattice), trellis)


@pytest.mark.parametrize(
    ("distance", "low", "high"), [(3, 0.01, 0.45), (5, 0.01, 0.45), (3, 1e-40, 0.1), (3, 2e-7, 0.1)]
)
def test_every_syndrome_of_a_triangle_gets_its_likeliest_class(distance, low, high):
    dem = uneven_triangle(distance, seed=distance, low=low, high=high)
    table = class_log_probabilities(dem)
    assert len(table) == 2**dem.num_detectors
    logs = np.array([[classes[(0,)], classes[(1,)]] for classes in table.values()])

    verdicts = exact_solver(dem).classify(Shots(np.array(list(table), dtype=np.uint8)))

    np.testing.assert_array_equal(verdicts.observables[:, 0], logs.argmax(axis=1))
    np.testing.assert_allclose(verdicts.gaps, np.abs(logs[:, 0] - logs[:, 1]), atol=1e-4)


def test_a_correction_is_the_lightest_of_its_class():
    dem = uneven_triangle(3, seed=1, low=0.01, high=0.45)
    detectors, observables, probabilities = errors_of(dem)
    effects = np.hstack([detectors, observables])
    weights = np.log((1 - probabilities) / probabilities)
    everything = subsets(len(weights))
    syndromes = subsets(dem.num_detectors)
    solver = exact_solver(dem)
    classes = solver.classify(Shots(syndromes)).observables
    corrections = solver.correct(Shots(syndromes)).faces.toarray()

    for wanted, correction in zip(np.hstack([syndromes, classes]), corrections, strict=True):
        rivals = everything[(everything @ effects % 2 == wanted).all(axis=1)]
        np.testing.assert_array_equal(correction @ effects % 2, wanted)
        assert correction @ weights == pytest.approx((rivals @ weights).min())


ANY_PROBABILITY = st.floats(0.001, 0.999) | st.sampled_from([0, 1, 0.5, 1e-9, 1e-300])


@given(small_dems(probabilities=ANY_PROBABILITY))
def test_any_small_model_decodes_to_its_likeliest_class(dem):
    table = class_log_probabilities(dem)
    decoder = blockcolor.Decoder.from_detector_error_model(dem)

    predictions, gaps = decoder.decode_batch_with_gaps(list(table))

    for classes, prediction, gap in zip(table.values(), predictions.tolist(), gaps, strict=True):
        best, second = [*sorted(classes.values(), reverse=True), -np.inf][:2]
        assert classes[tuple(prediction)] == pytest.approx(best, abs=1e-3)
        assert min(gap, 80) == pytest.approx(min(best - second, 80), abs=1e-3)


@given(small_dems(probabilities=ANY_PROBABILITY))
def test_errors_explain_the_syndrome_and_the_prediction(dem):
    detectors, observables, _ = errors_of(dem)
    decoder = blockcolor.Decoder.from_detector_error_model(dem)
    for syndrome in list(class_log_probabilities(dem))[:12]:
        errors = decoder.decode_to_errors(syndrome)
        np.testing.assert_array_equal(detectors[errors].sum(axis=0) % 2, syndrome)
        np.testing.assert_array_equal(observables[errors].sum(axis=0) % 2, decoder.decode(syndrome))
