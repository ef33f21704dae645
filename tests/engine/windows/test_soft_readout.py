"""Each result's own chance of being wrong, beside a decoder built for exactly those chances."""

import pickle

import numpy as np
import pytest
import stim

from blockcolor import Decoder, RestrictionDecoder
from blockcolor.codes import memory_circuit

# Feedback, a herald, a noiseless result and two results with one effect.
TEXT = """
    X_ERROR(0.1) 0 1 2
    HERALDED_PAULI_CHANNEL_1(0, 0.1, 0, 0) 1
    DETECTOR rec[-1]
    MZZ({}) 0 1
    MZZ({}) 1 2
    DETECTOR rec[-1]
    DETECTOR rec[-2]
    M({}) 3
    CX rec[-1] 0
    M({}) 0
    M({}) 1
    M({}) 2
    DETECTOR rec[-3] rec[-2] rec[-6]
    DETECTOR rec[-2] rec[-1] rec[-5]
    OBSERVABLE_INCLUDE(0) rec[-3]
"""


def test_gaps_are_those_of_a_circuit_with_each_shots_own_readout():
    circuit, rng = (
        stim.Circuit(TEXT.format(0.05, 0.05, 0.02, 0.02, 0, 0.02)),
        np.random.default_rng(0),
    )
    events = circuit.compile_detector_sampler(seed=0).sample(30)
    doubts = np.c_[np.zeros(30), rng.uniform(0.001, 0.7, (30, 6))]
    decoder = pickle.loads(pickle.dumps(Decoder.from_stim_circuit(circuit)))
    predictions, gaps = decoder.decode_batch_with_gaps(events, readout_error_probabilities=doubts)
    for shot, own, prediction, gap in zip(events, doubts, predictions, gaps, strict=True):
        expected = Decoder(TEXT.format(*own[1:])).decode_batch_with_gaps([shot])
        assert (prediction, gap) == (
            expected.predictions[0],
            pytest.approx(expected.gaps[0], abs=1e-3),
        )
        assert decoder.decode(shot, readout_error_probabilities=own) == prediction


@pytest.mark.parametrize("rounds", [5, 60])
def test_wrong_results_that_are_known_cost_nothing(rounds):
    circuit = memory_circuit(noise="phenom", distance=5, p=0.08, rounds=rounds)
    circuit = stim.Circuit(str(circuit).replace("DEPOLARIZE1(0.08)", "DEPOLARIZE1(0.02)"))
    exact = stim.Circuit(str(circuit).replace("MPP(0.08)", "MPP"))
    results = exact.compile_sampler(seed=0).sample(15_000 // rounds)
    is_wrong = np.random.default_rng(0).random(results.shape) < 0.08
    is_wrong[:, :20] = is_wrong[:, -20:] = False
    converter, failures = circuit.compile_m2d_converter(), []
    for model, flipped, given in (
        (exact, False, None),
        (circuit, is_wrong, is_wrong),
        (circuit, is_wrong, None),
    ):
        events, flips = converter.convert(measurements=results ^ flipped, separate_observables=True)
        found = Decoder(model).decode_batch(events, readout_error_probabilities=given)
        failures.append((found != flips).any(axis=1).sum())
    best, soft, hard = failures
    assert soft <= best + 3 * np.sqrt(best + 1)
    assert soft < hard


def test_what_cannot_take_them_says_why():
    circuit = memory_circuit(noise="bitflip", distance=3, p=0.1)
    for decoder, options, cause in (
        (Decoder(circuit.detector_error_model()), {}, "made from a circuit"),
        (RestrictionDecoder.from_stim_circuit(circuit), {}, "Decoder does"),
        (Decoder(circuit), {"error_probabilities": np.zeros(7)}, "got both"),
        (Decoder(circuit), {"readout_error_probabilities": np.zeros(6)}, "each measurement"),
        (Decoder(circuit), {"readout_error_probabilities": [0] * 6 + [np.nan]}, "measurement 6"),
    ):
        with pytest.raises(ValueError, match=cause):
            decoder.decode_batch(
                [[0, 0, 0]], **{"readout_error_probabilities": np.zeros(7), **options}
            )
