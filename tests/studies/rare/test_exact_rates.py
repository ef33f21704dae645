"""Estimates beside rates that are known exactly."""

import itertools

import numpy as np
import pytest
import scipy.stats
import sinter
import stim

import blockcolor
from blockcolor import estimate_error_rate
from blockcolor.codes import memory_circuit


def repetition_code(n, p):
    ends = ["D0 L0", *(f"D{k - 1} D{k}" for k in range(1, n - 1)), f"D{n - 2}"]
    return stim.DetectorErrorModel("\n".join(f"error({p}) {each}" for each in ends))


def majority_rate(n, p):
    return scipy.stats.binom.sf(n // 2, n, p)


class Vote(sinter.Decoder, sinter.CompiledDecoder):
    """Takes the majority, but errs wherever the flipped bits are exactly a `blind_spot`."""

    def __init__(self, blind_spot=None):
        self.blind_spot, self.shots = blind_spot, 0

    def compile_decoder_for_dem(self, *, dem):
        self.n = dem.num_detectors + 1
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = np.unpackbits(bit_packed_detection_event_data, axis=1, bitorder="little")
        self.shots += len(events)
        differs = np.bitwise_xor.accumulate(events[:, : self.n - 1], axis=1)
        flips = differs.sum(axis=1) > self.n // 2
        if self.blind_spot:
            flips ^= (differs == np.isin(np.arange(1, self.n), self.blind_spot)).all(axis=1)
        return flips[:, None].astype(np.uint8)


def test_intervals_hold_a_majority_votes_rate():
    truth = majority_rate(21, 0.05)
    found = [
        estimate_error_rate(repetition_code(21, 0.05), Vote(), max_decodes=150_000, seed=seed)
        for seed in range(10)
    ]
    assert sum(each.low <= truth <= each.high for each in found) >= 8
    assert np.median([each.high / each.low for each in found]) < 8
    assert np.mean([each.rate for each in found]) == pytest.approx(truth, rel=0.35)
    assert {each.method for each in found} == {"splitting"}


def test_a_rate_of_1e_13_by_name():
    found = estimate_error_rate(repetition_code(31, 0.05), "pymatching", max_decodes=4e5, seed=0)
    assert found.low < majority_rate(31, 0.05) < found.high < 5 * found.low


def test_a_small_code_by_enumeration():
    p = 1e-5
    circuit = memory_circuit(noise="bitflip", distance=3, p=p)
    dem = circuit.detector_error_model()
    subsets = np.array(list(itertools.product([False, True], repeat=dem.num_errors)))
    events, flips, _ = dem.compile_sampler().sample(len(subsets), recorded_errors_to_replay=subsets)
    is_wrong = (blockcolor.Decoder(dem).decode_batch(events) != flips).any(axis=1)
    truth = np.where(subsets, p, 1 - p).prod(axis=1) @ is_wrong
    found = estimate_error_rate(circuit, max_decodes=60_000, seed=0)
    assert found.low < truth < found.high < 6 * found.low


def test_a_high_rate_is_sampled_and_ends_early():
    vote = Vote()
    found = estimate_error_rate(repetition_code(5, 0.2), vote, max_decodes=10**7, seed=1)
    assert found.low < majority_rate(5, 0.2) < found.high <= 1.5 * found.low
    assert (found.method, found.reason) == ("sampling", "")
    assert vote.shots - 1 == found.decodes < 5000


def test_a_floor_of_one_unlikely_fault():
    dem = repetition_code(41, 0.05) + stim.DetectorErrorModel("error(1e-9) L0")
    found = estimate_error_rate(dem, Vote(), max_decodes=100_000, seed=0)
    assert found.low < 1e-9 + majority_rate(41, 0.05) < found.high < 2 * found.low
    assert np.mean([41 in errors for errors in found.errors]) > 0.99


def test_a_floor_of_a_few_faults_that_high_noise_hides():
    p, chain = 0.002, [7, 8, 9, 10]
    truth = p**4 * (1 - p) ** 17
    found = estimate_error_rate(repetition_code(21, p), Vote(chain), max_decodes=100_000, seed=0)
    assert found.low < truth < found.high
    assert found.rate == pytest.approx(truth, rel=0.4)
    assert found.reason


def test_failures_replay_and_a_seed_fixes_them():
    dem = repetition_code(15, 0.02)
    found, again, other = (
        estimate_error_rate(dem, Vote(), max_decodes=10_000, seed=seed) for seed in (1, 1, 2)
    )
    assert (found.rate, found.low, found.high) == (again.rate, again.low, again.high)
    assert found.rate != other.rate
    np.testing.assert_array_equal(found.events, again.events)
    errors = np.array([np.isin(np.arange(15), each) for each in found.errors])
    events, flips, _ = dem.compile_sampler().sample(len(errors), recorded_errors_to_replay=errors)
    np.testing.assert_array_equal(found.events, events)
    np.testing.assert_array_equal(found.flips, flips)
    assert errors.sum(axis=1).min() > 7


@pytest.mark.parametrize("decodes", [1, 30, 1000])
def test_too_little_work_gives_a_wide_interval_and_a_reason(decodes):
    found = estimate_error_rate(repetition_code(31, 0.05), Vote(), max_decodes=decodes, seed=0)
    assert found.high > 0.5 / decodes
    assert found.reason
    assert found.decodes <= decodes
    assert not found.firm
    assert f"upper limit only: below {found.high:.2g}" in repr(found)
    assert "rate=" not in repr(found)
    assert (found.method == "sampling") == (found.rate == 0)


@pytest.mark.parametrize(
    "likely", ["error(0.3) D4", "\n".join(map("error(0.02) D{}".format, range(4, 44)))]
)
def test_likely_errors_elsewhere_do_not_stop_the_splitting(likely):
    dem = repetition_code(5, 1e-4) + stim.DetectorErrorModel(likely)
    found = estimate_error_rate(dem, max_seconds=np.inf, max_decodes=200_000, seed=0)
    assert found.firm
    assert found.low / 1.2 < majority_rate(5, 1e-4) < 1.2 * found.high


def test_a_circuits_failures_are_errors_of_its_own_undecomposed_model():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=4, after_clifford_depolarization=0.003
    )
    found = estimate_error_rate(circuit, "pymatching", max_decodes=5000, seed=0)
    dem = circuit.detector_error_model()
    errors = np.array([np.isin(np.arange(dem.num_errors), each) for each in found.errors])
    events, flips, _ = dem.compile_sampler().sample(len(errors), recorded_errors_to_replay=errors)
    assert found.flips.any()
    np.testing.assert_array_equal(np.c_[found.events, found.flips], np.c_[events, flips])


@pytest.mark.parametrize("text", ["error(0.1) D0 L0", "logical_observable L0\ndetector D0"])
def test_a_decoder_that_never_fails_gets_an_upper_limit(text):
    found = estimate_error_rate(stim.DetectorErrorModel(text), max_decodes=3000, seed=0)
    assert found.rate == found.low == 0 < found.high < 0.01
    assert ("did not fail at any" if "error" in text else "no noise") in found.reason
    assert found.events.shape == found.flips.shape == (0, 1)


class Discarding(Vote):
    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.zeros((len(bit_packed_detection_event_data), 2), np.uint8)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"model": 3}, "but got a int"),
        ({"model": stim.DetectorErrorModel("error(0.1) D0")}, "no observable"),
        ({"decoder": "nobody"}, "no decoder 'nobody'"),
        ({"decoder": Vote}, "a sinter.Decoder"),
        ({"decoder": Discarding()}, "discard"),
        ({"max_seconds": 0}, "max_seconds"),
        ({"max_decodes": float("nan")}, "max_decodes"),
        ({"max_seconds": np.inf}, "finite"),
        ({"span": 1}, "span"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        estimate_error_rate(**{"model": repetition_code(3, 0.1), **options})
