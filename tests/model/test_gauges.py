"""Errors of probability 1/2, beside brute force and beside the stabilisers that they leave."""

import itertools

import numpy as np
import pytest
import stim

import blockcolor
from blockcolor.model.dem import model_from_dem
from blockcolor.model.gauges import gauges_of


def bacon_shor(d, p, rounds, *, each_gauge):
    qubits, count = " ".join(map(str, range(d * d))), d * (d - 1)
    xx = [f"X{q}*X{q + 1}" for q in range(d * d) if (q + 1) % d]
    zz = [f"Z{q}*Z{q + d}" for q in range(count)]
    size = 1 if each_gauge else d
    detectors = [
        "DETECTOR " + " ".join(f"rec[{k - count}] rec[{k - 3 * count}]" for k in range(s, s + size))
        for s in range(0, count, size)
    ]
    products = " ".join(xx + zz)
    lines = [f"R {qubits}", f"MPP {products}", f"REPEAT {rounds} {{", f"X_ERROR({p}) {qubits}"]
    lines += [f"MPP({p}) {products}", *detectors, "}", f"MPP {products}", *detectors, f"M {qubits}"]
    lines += ["OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[-{k + 1}]" for k in range(d))]
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("rounds", [4, 120])
def test_gauge_detectors_decode_like_their_stabilisers(rounds):
    circuits = [bacon_shor(5, 0.008, rounds, each_gauge=each) for each in (False, True)]
    results, wrong = circuits[0].compile_sampler(seed=0).sample(1000), []
    for circuit in circuits:
        converter = circuit.compile_m2d_converter()
        events, flips = converter.convert(measurements=results, separate_observables=True)
        dem = circuit.detector_error_model(allow_gauge_detectors=True)
        wrong.append((blockcolor.Decoder(dem).decode_batch(events) != flips).any(axis=1))
    assert gauges_of(model_from_dem(dem).lattice).stabilisers.shape[1] == circuits[0].num_detectors
    lost, won = (wrong[1] & ~wrong[0]).sum(), (wrong[0] & ~wrong[1]).sum()
    assert lost <= won + 3 * np.sqrt(lost + won)


@pytest.mark.parametrize("seed", range(12))
def test_gaps_and_errors_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    checks, logical = rng.random((6, 11)) < 0.3, rng.random((1, 11)) < 0.5
    logical[:, :3], stated = False, np.r_[np.full(3, 0.5), rng.uniform(0.05, 0.3, 8)]
    decoder = blockcolor.Decoder(checks, error_probabilities=stated, faults_matrix=logical)
    subsets = np.array(list(itertools.product([0, 1], repeat=11)))
    events, flips = subsets @ checks.T % 2, subsets @ logical[0] % 2
    for kept in (11, 3, 2):  # The shot changes nothing, then the other errors, then a gauge's too.
        p = np.r_[stated[:kept], rng.uniform(0.01, 0.4, 11 - kept)]
        shot, chances = events[rng.integers(len(events))], np.where(subsets, p, 1 - p).prod(axis=1)
        masses = np.bincount(flips, chances * (events == shot).all(axis=1), 2)
        ((found,),), (gap,) = decoder.decode_batch_with_gaps([shot], error_probabilities=p)
        assert masses[found] / masses.sum() == pytest.approx(1 / (1 + np.exp(-gap)), rel=1e-3)
        errors = decoder.decode_to_errors(shot, error_probabilities=p)
        np.testing.assert_array_equal(checks[:, errors].sum(axis=1) % 2, shot)
        assert logical[0, errors].sum() % 2 == found


def test_a_shot_chooses_among_errors_that_differ_by_a_gauge():
    decoder = blockcolor.Decoder("error(0.5) D0 D1\nerror(0.2) D0 L0\nerror(0.1) D1 L0")
    assert decoder.decode_to_errors([1, 0]).tolist() == [1]
    assert decoder.decode_to_errors([1, 0], error_probabilities=[0.5, 0, 0.1]).tolist() == [0, 2]


def test_events_that_only_gauge_errors_cause_are_explained():
    assert blockcolor.Decoder("error(0.5) D0 D1").decode_to_errors([1, 1]).tolist() == [0]


def test_a_circuit_with_gauge_detectors_is_told_how_to_pass_them():
    with pytest.raises(ValueError, match="allow_gauge_detectors=True"):
        blockcolor.Decoder(bacon_shor(3, 0.01, 2, each_gauge=True))
