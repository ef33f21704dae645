"""A gap for each observable, against brute force and against the failures that happen."""

import numpy as np
import pytest
import stim
from experiments import colour, model_of, side_by_side, surface_code
from hypothesis import given
from twins import at_most, class_log_probabilities, is_calibrated, sampled_from, small_dems

import blockcolor
from blockcolor.codes import transversal_circuit

LOGIC = """
    RX 0 1
    R 2 3
    TICK
    CX 0 2 1 3
    TICK
    CX 2 1
    TICK
    CX 2 1 0 2 1 3
    TICK
    MX 0 1
    M 2 3
""" + "\n".join(f"OBSERVABLE_INCLUDE({k}) rec[{k - 4}]" for k in range(4))


@given(small_dems())
def test_small_models_get_the_exact_odds_of_each_observable(dem):
    table = class_log_probabilities(dem)

    predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_observable_gaps(list(table))

    for classes, prediction, found in zip(table.values(), predictions, gaps, strict=True):
        agrees = np.array(list(classes)) == prediction
        logs = np.array(list(classes.values()))[:, np.newaxis]
        right, wrong = (
            np.logaddexp.reduce(np.where(each, logs, -np.inf)) for each in (agrees, ~agrees)
        )
        np.testing.assert_allclose(found, np.maximum(right - wrong, 0), atol=1e-3, rtol=1e-4)


@pytest.mark.parametrize(
    ("model", "count"),
    [
        (lambda: model_of(colour("bitflip", 16, 0.08, code="torus")), 400),
        (lambda: model_of(colour("depolarize", 11, 0.13)), 400),
        (lambda: model_of(colour("phenom", 5, 0.018, rounds=50)), 150),
        (lambda: model_of(transversal_circuit(stim.Circuit(LOGIC), distance=3, p=0.002)), 600),
        (lambda: side_by_side([model_of(colour("si1000", 5, p)) for p in (0.001, 0.004)]), 400),
        (lambda: model_of(surface_code(11, 0.011)), 100),
    ],
    ids=["torus", "both bases", "windows", "computation", "parts", "matched"],
)
def test_gaps_predict_each_observables_failures(model, count):
    dem = model()
    (shots, flips), decoder = sampled_from(dem, count), blockcolor.Decoder(dem)

    predictions, gaps = decoder.decode_batch_with_observable_gaps(shots)

    # The search for gaps may find a better class, but only where the shot is nearly a tie.
    assert (gaps[predictions != decoder.decode_batch(shots)] < 4).all()
    assert (predictions != flips).any()
    assert all(map(is_calibrated, (predictions != flips).T, gaps.T))
    assert is_calibrated(predictions != flips, gaps)


def test_a_shot_of_many_separate_parts_fails_about_as_often_as_its_gap_says():
    """The closest part alone would promise an eighth of the failures."""
    dem = side_by_side([model_of(colour("bitflip", 3, 0.004))] * 300)
    shots, flips = sampled_from(dem, 4000)
    predictions, gaps = blockcolor.Decoder(dem).decode_batch_with_gaps(shots)
    assert (predictions != flips).any(axis=1).sum() <= at_most(1.3 * (1 / (1 + np.exp(gaps))).sum())
