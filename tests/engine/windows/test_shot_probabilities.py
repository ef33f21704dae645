"""`error_probabilities` for each shot, and the heralded erasures that become them."""

import numpy as np
import pymatching
import pytest
import scipy.sparse
import stim
from experiments import colour, decoder, dem_with, erased, heralded, model, model_of, surface_code
from hypothesis import given, settings
from hypothesis import strategies as st
from twins import (
    at_most,
    class_log_probabilities,
    errors_of,
    failures,
    is_no_worse,
    sampled_from,
    small_dems,
    sparse_errors_of,
)

import blockcolor
from blockcolor.model.dem import model_from_dem
from blockcolor.model.heralds import heralds_of

ANY_PROBABILITY = st.floats(0.001, 0.999) | st.sampled_from([0, 1, 0.5, 1e-9])


@settings(max_examples=60)
@given(small_dems(probabilities=ANY_PROBABILITY), st.data())
def test_replaced_probabilities_decode_as_brute_force_does(dem, data):
    effects, probabilities = sparse_errors_of(dem)
    changes = data.draw(st.dictionaries(st.integers(0, dem.num_errors - 1), ANY_PROBABILITY))
    probabilities[list(changes)] = list(changes.values())
    table = class_log_probabilities(dem_with(effects, probabilities, dem.num_detectors))
    entries = (np.array(list(changes.values()), dtype=float), list(changes), [0, len(changes)])
    sparse = scipy.sparse.csr_array(entries, (1, dem.num_errors))[[0] * len(table)]
    made = blockcolor.Decoder(dem)

    for form in (probabilities, sparse):
        predictions, gaps = made.decode_batch_with_gaps(list(table), error_probabilities=form)
        for classes, flips, gap in zip(table.values(), predictions.tolist(), gaps, strict=True):
            best, second = [*sorted(classes.values(), reverse=True), -np.inf][:2]
            assert classes[tuple(flips)] == pytest.approx(best, abs=1e-3)
            assert min(gap, 25) == pytest.approx(min(best - second, 25), abs=1e-3)
    shot = list(table)[-1]
    errors = made.decode_to_errors(shot, error_probabilities=probabilities)
    assert (effects[errors].sum(axis=0) % 2).tolist() == [*shot, *predictions[-1]]
    assert probabilities[errors].all()
    assert set(np.flatnonzero(probabilities == 1)) <= set(errors)


PAIR = stim.DetectorErrorModel("error(0.1) D0\nerror(0.01) D0 L0\nerror(0) D1 L0")


@pytest.mark.parametrize(
    "form",
    [
        np.array,
        np.ndarray.tolist,
        np.asfortranarray,
        np.float32,
        scipy.sparse.csr_matrix,
        scipy.sparse.csc_array,
        scipy.sparse.coo_array,
        scipy.sparse.lil_array,
        scipy.sparse.dok_array,
    ],
)
def test_any_kind_of_array_reaches_its_own_shot_in_every_chunk(form):
    own = np.tile([[0.1, 0.01, 0], [0.1, 0.3, 0], [0.1, 0.01, 0.2]], (50, 1))
    shots, made = [[1, 0], [1, 0], [0, 1]] * 50, blockcolor.Decoder(PAIR)
    predictions = made.decode_batch(shots, error_probabilities=form(own), threads=2)
    assert predictions[:, 0].tolist() == [0, 1, 1] * 50
    assert made.decode([1, 0], error_probabilities=form(own[1:2])).tolist() == [1]
    assert made.decode_batch([], error_probabilities=np.empty((0, 3))).shape == (0, 1)


def test_an_error_that_one_shot_switches_on_stays_off_for_the_others():
    own = [[0.1, 0.01, 0.2], [0.1, 0.01, 0]]
    with pytest.raises(ValueError, match=r"No set of errors .* shot 1 "):
        blockcolor.Decoder(PAIR).decode_batch([[0, 1]] * 2, error_probabilities=own)


@pytest.mark.parametrize(
    ("own", "message"),
    [
        (0.1, r"shape \(3,\) or \(2, 3\).* got shape \(\)"),
        ([0.1] * 2, r"got shape \(2,\)"),
        ([[0.1] * 3] * 3, r"got shape \(3, 3\)"),
        (scipy.sparse.csr_array((2, 4)), r"got shape \(2, 4\)"),
        (["a"] * 3, "to be numbers"),
        ([0.1j] * 3, "to be numbers"),
        ([[0.1] * 3, [0.1]], "error_probabilities"),
        ([0, np.nan, 0], "error 1 of shot 0 has nan"),
        ([[0, 0, 0], [0, 0, 1.5]], "error 2 of shot 1 has 1.5"),
        (scipy.sparse.csr_array([[0, 0, 0], [0, -0.5, 0]]), "error 1 of shot 1 has -0.5"),
        (scipy.sparse.csr_array([[0.1, 0, 0], [np.nan, 0, 0]]), "error 0 of shot 1 has nan"),
    ],
)
def test_wrong_probabilities_are_refused(own, message):
    with pytest.raises(ValueError, match=message):
        blockcolor.Decoder(PAIR).decode_batch([[0, 0]] * 2, error_probabilities=own)


def with_hot_spots(dem, count, share, hot):
    """Shots in each of which a share of the errors has the probability `hot`."""
    effects, probabilities = sparse_errors_of(dem)
    random = np.random.default_rng(0)
    own = np.where(random.random((count, len(probabilities))) < share, hot, probabilities)
    happened = random.random(own.shape) < own
    return own, *np.split(happened @ effects % 2, [dem.num_detectors], axis=1)


@pytest.mark.parametrize(
    ("name", "share", "hot"),
    [
        ("exact", 0.15, 0.9),
        ("swept", 0.12, 0.5),
        ("two lattices", 0.003, 0.4),
        ("Y-biased", 0.05, 0.9),
        ("windows, both bases", 0.02, 0.5),
        ("matched", 0.003, 0.3),
        ("heralded", 0.003, 0.8),
    ],
)
def test_knowing_the_hot_spots_mends_most_failures(name, share, hot):
    own, shots, flips = with_hot_spots(model(name), 100, share, hot)
    blind = failures(decoder(name).decode_batch(shots), flips)
    told = failures(decoder(name).decode_batch(shots, error_probabilities=own), flips)
    assert blind >= 10
    assert told <= 0.6 * blind


@pytest.mark.parametrize("name", ["swept", "two lattices", "windows", "matched"])
def test_errors_of_probability_zero_can_be_switched_on_in_a_large_model(name):
    dem = model(name)
    effects, probabilities = sparse_errors_of(dem)
    is_off = np.random.default_rng(0).random(len(probabilities)) < 0.5
    made = blockcolor.Decoder(dem_with(effects, probabilities * ~is_off, dem.num_detectors))
    shots, flips = sampled_from(dem, 40)
    predictions = made.decode_batch(shots, error_probabilities=probabilities)
    assert is_no_worse(predictions, decoder(name).decode_batch(shots), flips)


def test_a_graph_with_its_own_probabilities_is_no_worse_than_matching_with_them():
    dem = model_of(surface_code(15, 0.04, task="repetition_code:memory"))
    detectors, observables, _ = (scipy.sparse.csc_matrix(each.T) for each in errors_of(dem))
    own, shots, flips = with_hot_spots(dem, 150, 0.05, 0.4)
    theirs = [
        pymatching.Matching(detectors, np.log(1 / p - 1), faults_matrix=observables).decode(shot)
        for shot, p in zip(shots, own, strict=True)
    ]
    ours = blockcolor.Decoder(dem, effort="fast").decode_batch(shots, error_probabilities=own)
    assert is_no_worse(ours, np.array(theirs), flips)


CHANNELS = {
    "erasure": ("HERALDED_ERASE", 0.3),
    "even": ("HERALDED_PAULI_CHANNEL_1", [0.1, 0.1, 0, 0]),
    "mostly harmless": ("HERALDED_PAULI_CHANNEL_1", [0.3, 0.05, 0, 0]),
    "mostly a flip": ("HERALDED_PAULI_CHANNEL_1", [0.03, 0.3, 0, 0]),
    "always a flip": ("HERALDED_PAULI_CHANNEL_1", [0, 0.3, 0, 0]),
}


@pytest.mark.parametrize("keep", [True, False], ids=["with flips", "alone"])
@pytest.mark.parametrize("channel", CHANNELS)
def test_heralds_are_decoded_as_with_each_shots_true_probabilities(channel, keep):
    plain = colour("bitflip", 13, 0.05)
    gate, arguments = CHANNELS[channel]
    circuit = heralded(plain, "X_ERROR", gate, arguments, keep=keep)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(300, separate_observables=True)
    checks, count = plain.num_detectors, plain.num_qubits
    # Each qubit's flip alone shows which checks it is in.
    columns = np.array(
        [
            stim.Circuit(str(plain).replace("X_ERROR(0.05)", f"X_ERROR(1) {qubit}\nI"))
            .compile_detector_sampler()
            .sample(1, append_observables=True)[0]
            for qubit in range(count)
        ]
    )
    share = 0.5 if gate == "HERALDED_ERASE" else arguments[1] / sum(arguments)
    own = np.where(events[:, :count], share, 0.0)
    own += 0.05 * keep * (1 - 2 * own)
    told = blockcolor.Decoder(columns[:, :checks].T, faults_matrix=columns[:, checks:].T)

    ours = blockcolor.Decoder(circuit).decode_batch(events)

    assert is_no_worse(ours, told.decode_batch(events[:, count:], error_probabilities=own), flips)


@pytest.mark.parametrize(
    ("gate", "arguments", "bound"),
    [
        ("HERALDED_ERASE", 0.25, 0.06),
        ("HERALDED_PAULI_CHANNEL_1", [0.15, 0, 0, 0.15], 0.06),
        ("HERALDED_PAULI_CHANNEL_1", [0.15, 0, 0.15, 0], 0.06),
        ("HERALDED_PAULI_CHANNEL_1", [0, 0, 0.4, 0], 0),
        ("HERALDED_PAULI_CHANNEL_1", [0, 0.15, 0, 0.15], 0.06),
    ],
)
@pytest.mark.parametrize("keep", [True, False], ids=["with noise", "alone"])
def test_heralded_paulis_in_both_bases_are_corrected(gate, arguments, bound, keep):
    circuit = heralded(colour("depolarize", 11, 0.002), "DEPOLARIZE1", gate, arguments, keep=keep)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(300, separate_observables=True)
    assert failures(blockcolor.Decoder(circuit).decode_batch(events), flips) <= at_most(
        300 * bound / 3
    )


@pytest.mark.parametrize("keep", [True, False], ids=["with noise", "alone"])
def test_erasures_in_a_circuit_do_far_less_harm_than_unheralded_errors(keep):
    plain = colour("uniform", 5, 0.001, rounds=3)
    plain = plain if keep else stim.Circuit(str(plain).replace("(0.001)", "(0)"))
    circuit = erased(plain, "DEPOLARIZE2", 0.015)
    dem = model_of(circuit)
    events, flips = circuit.compile_detector_sampler(seed=0).sample(200, separate_observables=True)
    effects, probabilities = sparse_errors_of(dem)
    coordinates = circuit.get_detector_coordinates()
    checks = [k for k in range(dem.num_detectors) if coordinates[k]]
    blind = blockcolor.Decoder(dem_with(effects[:, [*checks, -1]], probabilities, len(checks)))

    wrong = failures(blockcolor.Decoder(dem).decode_batch(events), flips)

    assert np.flatnonzero(~heralds_of(model_from_dem(dem).lattice)).tolist() == checks
    assert wrong <= 0.25 * failures(blind.decode_batch(events[:, checks]), flips)


@pytest.mark.parametrize(
    "circuit",
    [
        lambda: colour("bitflip", 15, 0.05, code="488"),
        lambda: colour("bitflip", 13, 0.05),
        lambda: colour("depolarize", 9, 0.05, code="488"),
        lambda: colour("phenom", 5, 0.02, code="488", rounds=1),
        lambda: colour("si1000", 5, 0.001),
        lambda: colour("uniform", 5, 0.001, circuit="midout"),
        lambda: surface_code(5, 0.001),
        lambda: surface_code(15, 0.01, task="repetition_code:memory"),
        lambda: stim.Circuit.generated(
            "surface_code:rotated_memory_z",
            distance=13,
            rounds=1,
            before_round_data_depolarization=0.1,
        ),
    ],
)
def test_small_checks_are_not_taken_for_heralds(circuit):
    assert not heralds_of(model_from_dem(model_of(circuit())).lattice).any()
