"""Each stage of the search, and the risk that sends shots on, on shots with known answers."""

import dataclasses
import functools
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import scipy.sparse
import stim
from experiments import colour, erased, model_of
from planting import with_half_strings
from twins import SEED, at_most, failures, is_better, sampled_from

import blockcolor
from blockcolor.engine.search import searcher
from blockcolor.engine.search.plans import Statistics, plan_of
from blockcolor.engine.search.policy import POLICIES
from blockcolor.frontier.order import directions_of
from blockcolor.model.dem import model_from_dem
from blockcolor.model.problem import Problem, Seek, Shots
from blockcolor.model.sides import Side


@functools.cache
def hard_shots(distance):
    """Failures of the first sweep at p = 0.001, from benchmarks/hard_shots.py, and their flips."""
    dem = model_of(colour("si1000", distance, 0.001))
    with np.load(Path(__file__).with_name(f"hard_shots_d{distance}.npz")) as stored:
        shots = np.unpackbits(stored["events"], axis=1, count=dem.num_detectors)
        return dem, shots, stored["flips"]


def predictions_with(dem, shots, effort="default", **changes):
    with mock.patch.dict(POLICIES, {effort: dataclasses.replace(POLICIES[effort], **changes)}):
        return blockcolor.Decoder(dem, effort=effort).decode_batch(shots)


@functools.cache
def on_hard_shots(distance, effort="default", **changes):
    return predictions_with(*hard_shots(distance)[:2], effort, **changes)


@pytest.mark.parametrize(
    ("distance", "effort", "share"),
    [(13, "default", 0.02), (13, "fast", 0.04), (17, "default", 0.002), (17, "fast", 0.01)],
)
def test_the_search_corrects_nearly_all_failures_of_its_first_sweep(distance, effort, share):
    """The first sweep fails a few shots in 100,000 at any distance, so this guards the floor."""
    flips = hard_shots(distance)[2]
    assert failures(on_hard_shots(distance, effort), flips) <= at_most(share * len(flips))


def test_later_sweeps_correct_shots_that_earlier_ones_get_wrong():
    one, two = (on_hard_shots(13, sweeps=sweeps, close_gap=-np.inf) for sweeps in (1, 2))
    assert is_better(two, one, hard_shots(13)[2])
    assert is_better(on_hard_shots(13, "default"), two, hard_shots(13)[2])


def test_gaps_alone_do_not_find_those_shots():
    blind = on_hard_shots(13, allowance=1e9)
    assert is_better(on_hard_shots(13, "default"), blind, hard_shots(13)[2], factor=0.25)


@pytest.mark.parametrize("effort", ["fast", "default"])
def test_well_under_half_of_a_logical_string_is_corrected(effort):
    dem = model_of(colour("si1000", 13, 0.001, rounds=4))
    shots, flips = with_half_strings(dem, 20, 15, less=2)
    # Ordinary noise now and then lengthens the chain.
    assert failures(predictions_with(dem, shots, effort), flips) <= at_most(0.003 * len(shots))


def test_the_joint_search_corrects_close_calls_of_one_basis():
    dem = model_of(colour("depolarize", 11, 0.13))
    shots, flips = sampled_from(dem, 2500)
    alone = predictions_with(dem, shots, close_gap=-np.inf)
    assert is_better(predictions_with(dem, shots), alone, flips)


def test_judging_mends_close_calls_that_are_very_surprising():
    """The shots were found by splitting, and only a deep search of both bases gets them right."""
    dem = model_of(colour("si1000", 13, 0.001))
    shots, flips = stim.read_shot_data_file(
        path=Path(__file__).with_name("deep_close_calls.dets"),
        format="dets",
        num_detectors=dem.num_detectors,
        num_observables=1,
        separate_observables=True,
    )
    unjudged = predictions_with(dem, shots, close_gap=-np.inf)
    assert failures(predictions_with(dem, shots), flips) < 0.5 * failures(unjudged, flips)


def searcher_of(dem, effort):
    lattice = model_from_dem(dem).lattice
    side, directions = Side.whole(lattice), directions_of(lattice)
    return searcher.Searcher(Problem.of(lattice), side, None, directions, POLICIES[effort])


def test_shots_whose_own_odds_expect_more_errors_get_longer_lists_and_lighter_corrections():
    made = searcher_of(model_of(colour("bitflip", 31, 0.02)), "fast")
    # Later sweeps would make up for a short list.
    made.plan = made.plan._replace(sweeps=made.plan.sweeps[:1], judges=made.plan.judges[:0])
    noisier = model_of(colour("bitflip", 31, 0.12))
    odds = scipy.sparse.csr_array(np.full((400, noisier.num_errors), 0.12 / 0.88))
    shots = Shots(sampled_from(noisier, 400)[0], odds)

    with mock.patch.object(searcher, "MAX_LENGTHENING", 1):
        short = made.search(shots, seek=Seek.NOTHING).reports["weight"][:, np.newaxis]
    long = made.search(shots, seek=Seek.NOTHING).reports["weight"][:, np.newaxis]

    assert is_better(long > short + 0.1, short > long + 0.1, False)


def test_a_shot_has_its_own_length_of_list_in_any_batch():
    circuit = erased(colour("uniform", 7, 0.003), "DEPOLARIZE2", 0.002)
    shots = circuit.compile_detector_sampler(seed=SEED).sample(48)
    decoder = blockcolor.Decoder(circuit)
    alone = [decoder.decode_batch_with_gaps(each[np.newaxis])[1][0] for each in shots]
    assert decoder.decode_batch_with_gaps(shots)[1].tolist() == alone


def test_a_shot_reports_the_sweeps_that_settled_it():
    dem = model_of(colour("bitflip", 25, 0.09))
    made, shots = searcher_of(dem, "default"), Shots(sampled_from(dem, 200)[0])

    whole = made.search(shots, seek=Seek.NOTHING).reports
    made.plan = made.plan._replace(sweeps=made.plan.sweeps[:2])
    cut = made.search(shots, seek=Seek.NOTHING).reports

    stayed = whole["sweeps"] == 1
    assert 0 < stayed.sum() < len(stayed)
    np.testing.assert_array_equal(cut["sweeps"], np.minimum(whole["sweeps"], 2))
    np.testing.assert_array_equal(cut[stayed], whole[stayed])
    assert whole["work"][~stayed].mean() > 2 * whole["work"][stayed].mean()


@pytest.mark.parametrize("effort", POLICIES)
def test_plans_have_no_cliff_as_the_noise_rises(effort):
    """The noise rises by 2% a step, with the statistics of a superdense circuit at d = 7."""
    plans = []
    for scale in np.geomspace(0.1, 5, 200):
        lattice = Statistics(5.6 - np.log(scale), 3.1 * scale, 0.05 * scale, 23, 8.1, 7)
        plans.append(plan_of(POLICIES[effort], lattice))
    for name in ("capacity", "depth", "power"):
        values = np.array([np.concatenate([plan.sweeps, plan.judges])[name] for plan in plans])
        np.testing.assert_allclose(values[1:], values[:-1], rtol=0.05)
