"""Each rung, and the slack that sends shots up, on shots whose right answer is known."""

import functools
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import stim
from experiments import colour, erased, model_of
from planting import with_half_strings
from twins import failures, sampled_from

import blockcolor
from blockcolor.search import fitting, ladder, searcher


@functools.cache
def planted(distance, less, strings=20):
    """The planted strings are not the lightest, so with `less=1` a few truly mislead."""
    dem = model_of(colour("si1000", distance, 0.001, rounds=4 if distance < 17 else 3))
    return dem, *with_half_strings(dem, strings, 15, less=less)


def failures_with(case, effort="default", **tables):
    dem, shots, flips = case
    with mock.patch.multiple(ladder, **{"RUNGS": ladder.RUNGS, **tables}):
        decoder = blockcolor.Decoder(dem, effort=effort)
    return failures(decoder.decode_batch(shots), flips)


@pytest.mark.parametrize("effort", ["fast", "default", "thorough"])
@pytest.mark.parametrize(("distance", "less", "allowed"), [(13, 1, 18), (13, 2, 2), (17, 3, 2)])
def test_under_half_of_a_logical_string_is_corrected(distance, less, allowed, effort):
    assert failures_with(planted(distance, less), effort) <= allowed


def test_each_rung_mends_shots_that_those_below_it_get_wrong():
    case = planted(17, 2, strings=50)
    counts = np.array([failures_with(case, RUNGS=ladder.RUNGS[:top]) for top in (1, 2, 3, 4)])
    assert (counts[1:] < 0.85 * counts[:-1]).all()


def test_gaps_alone_do_not_find_those_shots():
    blind = [each._replace(slack=np.inf) for each in ladder.RUNGS]
    assert failures_with(planted(13, 1), RUNGS=blind) > 4 * failures_with(planted(13, 1))


def test_fast_keeps_its_upper_rungs_deep_on_a_quiet_lattice():
    dem = model_of(colour("phenom", 13, 0.002, rounds=5))
    case = dem, *with_half_strings(dem, 100, 20)
    with mock.patch.multiple(fitting, QUIET=-2, BUSY=-1):
        shallow = failures_with(case, "fast")
    assert failures_with(case, "fast") < 0.5 * shallow


def test_shots_with_many_erasures_get_longer_lists():
    circuit = erased(colour("uniform", 7, 0.001), "DEPOLARIZE2", 0.02)
    shots, flips = circuit.compile_detector_sampler(seed=0).sample(6000, separate_observables=True)
    decoder = blockcolor.Decoder(circuit, effort="fast")
    with mock.patch.object(searcher, "MAX_LENGTHENING", 1):
        short = failures(decoder.decode_batch(shots), flips)
    assert failures(decoder.decode_batch(shots), flips) < short


def test_a_shot_has_its_own_length_of_list_in_any_batch():
    circuit = erased(colour("uniform", 7, 0.003), "DEPOLARIZE2", 0.002)
    shots, decoder = (
        circuit.compile_detector_sampler(seed=0).sample(48),
        blockcolor.Decoder(circuit),
    )
    alone = [decoder.decode_batch_with_gaps(each[np.newaxis])[1][0] for each in shots]
    assert decoder.decode_batch_with_gaps(shots)[1].tolist() == alone


def test_the_joint_rungs_mend_close_calls_on_one_basis():
    dem = model_of(colour("depolarize", 11, 0.13))
    case = dem, *sampled_from(dem, 1000)
    never = {"default": ladder.BUDGETS["default"]._replace(close_gap=-np.inf)}
    with mock.patch.dict(ladder.BUDGETS, never):
        alone = failures_with(case)
    assert failures_with(case) < 0.85 * alone


# The flip and the detectors of three neighbouring faults, each with a part in both bases.
Y_CHAINS = [
    (0, [88, 93, 104, 106, 117, 124, 135]),
    (0, [166, 169, 184, 223, 228, 232]),
    (0, [27, 31, 45, 50, 66, 81, 83, 86, 88]),
    (0, [141, 157, 164, 170, 175, 176, 188, 193, 194, 206, 220]),
    (0, [14, 21, 27, 31, 34, 49, 52, 63, 79, 81]),
    (0, [85, 94, 99, 100, 103, 104, 121, 122, 138, 151, 160]),
    (0, [106, 107, 124, 125, 135, 137, 153, 155]),
    (0, [176, 194, 225, 232, 237, 243]),
    (1, [148, 187, 190, 209, 212, 223, 230, 245]),
    (0, [191, 195, 229, 241, 244]),
    (0, [22, 25, 40, 43]),
]


def test_a_deep_joint_sweep_finds_chains_that_each_basis_alone_misses():
    dem = model_of(colour("si1000", 7, 0.001))
    shots = np.array([np.isin(np.arange(dem.num_detectors), lit) for _, lit in Y_CHAINS])
    case = dem, shots, np.array([[flip] for flip, _ in Y_CHAINS])
    counts = [failures_with(case, JOINT_RUNGS=ladder.JOINT_RUNGS[:top]) for top in (1, 2, 3)]
    assert min(counts[:2]) > counts[2] == 0


def test_the_top_joint_rung_mends_close_calls_with_much_slack():
    """The shots are failures of the rungs below it, found by splitting, with their true flips."""
    dem = model_of(colour("si1000", 13, 0.001))
    shots, flips = stim.read_shot_data_file(
        path=Path(__file__).with_name("deep_close_calls.dets"),
        format="dets",
        num_detectors=dem.num_detectors,
        num_observables=1,
        separate_observables=True,
    )
    case = dem, shots, flips
    assert failures_with(case) < 0.5 * failures_with(case, JOINT_RUNGS=ladder.JOINT_RUNGS[:-1])


# The weight and the detectors of three such faults, on which the bases alone choose heavy faces.
HEAVY_APART = [
    (28.2, [21, 29, 32, 34, 51, 57, 65, 68, 83, 86]),
    (27.5, [68, 81, 99, 102, 117, 119, 120, 121, 122]),
    (28.2, [11, 14, 22, 29, 47, 51, 56, 62, 84, 98, 116]),
    (28.8, [64, 69, 76, 83, 86, 94, 104, 105, 112, 122, 123, 125]),
    (28.8, [11, 13, 21, 27, 33, 45, 47, 57, 72, 75]),
]


def test_the_errors_of_a_close_call_are_as_light_as_those_that_happened():
    dem = model_of(colour("si1000", 7, 0.001))
    chances = np.array([e.args_copy()[0] for e in dem.flattened() if e.type == "error"])
    decoder, weights = blockcolor.Decoder(dem), np.log(1 / chances - 1)
    for weight, lit in HEAVY_APART:
        errors = decoder.decode_to_errors(np.isin(np.arange(dem.num_detectors), lit))
        assert weights[errors].sum() < weight + 1
