"""Fits to simulated devices, whose true noise is known."""

import csv
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim
from commands import refusal, run
from devices import rescaled, uneven, write_folder

from blockcolor import fit_noise
from blockcolor.codes import memory_circuit

NOMINAL = memory_circuit(noise="si1000", distance=5, p=0.001)


def events_of(circuit, shots, seed=0, **options):
    return circuit.compile_detector_sampler(seed=seed).sample(shots, **options)


def error_probabilities(circuit):
    return np.array(
        [e.args_copy()[0] for e in circuit.detector_error_model().flattened() if e.type == "error"]
    )


def misfit(circuit, true):
    """The relative error of the model's probabilities, weighted by the true ones."""
    ours, theirs = (error_probabilities(each.flattened()) for each in (circuit, true))
    return np.abs(ours - theirs).sum() / theirs.sum()


@pytest.mark.parametrize("seed", range(2))
def test_uneven_noise_is_found_within_its_intervals(seed):
    true, factors = uneven(NOMINAL, seed)
    fit = fit_noise(NOMINAL, events_of(true, 50_000, seed))
    assert misfit(fit.circuit, true) < misfit(NOMINAL, true) / 3
    held = [s.low < s.guess * factors[s.channel, s.qubits] < s.high for s in fit.sites]
    assert np.mean(held) > 0.85
    assert "REPEAT" in str(fit.circuit)
    assert "\nE(" not in str(fit.circuit)
    assert fit.circuit.without_noise() == NOMINAL.without_noise()


def test_a_bias_among_paulis_is_found_and_carries_over():
    def biased(rounds):
        plain = memory_circuit(noise="si1000", distance=3, p=0.002, rounds=rounds)
        text = str(plain).replace("DEPOLARIZE1(0.004)", "PAULI_CHANNEL_1(0.0003, 0.0003, 0.008)")
        return plain, stim.Circuit(text)

    guess, true = biased(4)
    fit = fit_noise(guess, events_of(true, 50_000))
    assert "bias among Paulis" in repr(fit)
    guess, true = biased(7)
    assert misfit(fit.apply(guess), true) < misfit(guess, true) / 3
    surface = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, before_round_data_depolarization=0.01
    )
    text = str(surface).replace("DEPOLARIZE1(0.01)", "Z_ERROR(0.05)")
    fit = fit_noise(surface, events_of(stim.Circuit(text), 50_000))
    assert "\nE(" in str(fit.circuit)
    assert pymatching.Matching.from_stim_circuit(fit.circuit).num_detectors == 24


def test_a_guess_that_is_thirty_times_too_low_is_put_right():
    guess = memory_circuit(noise="si1000", distance=5, p=0.00003)
    fit = fit_noise(guess, events_of(NOMINAL, 20_000))
    assert misfit(fit.circuit, NOMINAL) < 0.08
    assert not fit.unexplained


@pytest.mark.parametrize(("shots", "change"), [(0, 1e-12), (1, 0.2), (20, 0.2)])
def test_few_shots_leave_the_guess(shots, change):
    fit = fit_noise(NOMINAL, events_of(NOMINAL, shots))
    assert np.mean([abs(np.log(site.probability / site.guess)) for site in fit.sites]) < change


def test_batches_and_packing_change_nothing():
    whole = fit_noise(NOMINAL, events_of(NOMINAL, 1000))
    pieces = iter(np.array_split(events_of(NOMINAL, 1000, bit_packed=True), 7))
    fit = fit_noise(NOMINAL, pieces, bit_packed_shots=True)
    assert (fit.circuit, fit.shots) == (whole.circuit, 1000)


def test_a_fit_carries_over_to_other_rounds_and_the_other_basis():
    def device(circuit):
        return rescaled(circuit, lambda _, qubits: 6 if 9 in qubits else 1)

    fit = fit_noise(NOMINAL, events_of(device(NOMINAL), 50_000))
    other = memory_circuit(noise="si1000", distance=5, p=0.001, rounds=9, basis="Z")
    assert misfit(fit.apply(other), device(other)) < 0.4 * misfit(other, device(other))
    with pytest.raises(ValueError, match="shares no noise"):
        fit.apply(other.without_noise())


def test_what_the_circuit_lacks_is_named():
    events = events_of(NOMINAL, 20_000)
    events[:, [20, 70]] ^= np.random.default_rng(0).random((20_000, 1)) < 0.02
    remarks = " ".join(fit_noise(NOMINAL, events).unexplained)
    assert "no error in the circuit links them" in remarks
    assert "The worst: D20 (" in remarks.partition("links them")[2]


def test_certain_errors_and_random_detectors_stay_as_they_are():
    text = "X_ERROR(1) 0\nX_ERROR({}) 0\nX_ERROR(0.5) 1\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    fit = fit_noise(text.format(0.05), events_of(stim.Circuit(text.format(0.1)), 50_000))
    assert [site.probability for site in fit.sites] == [1, pytest.approx(0.1, abs=0.006), 0.5]


@pytest.mark.parametrize(
    ("circuit", "events", "cause"),
    [
        (NOMINAL.without_noise(), np.zeros((1, 90)), "no noise"),
        (NOMINAL.detector_error_model(), np.zeros((1, 90)), "a stim.Circuit"),
        ("X_ERROR(0.1) 0\nM 0", np.zeros((1, 0)), "no detectors"),
        (NOMINAL, np.zeros((1, NOMINAL.num_measurements)), "look like raw results"),
    ],
)
def test_bad_input(circuit, events, cause):
    with pytest.raises(ValueError, match=cause):
        fit_noise(circuit, events)


def test_the_command_fits_a_folder_and_its_files_alike(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    small = memory_circuit(noise="si1000", distance=3, p=0.001)
    true = rescaled(small, lambda name, qubits: 10 if (name, qubits) == ("M", (8,)) else 1)
    tagged = stim.Circuit(str(small).replace("X_ERROR", "X_ERROR[=1+1]"))
    write_folder(Path("run"), true, 20_000, shown=tagged)
    assert run("fit --experiment run") == 0
    assert (
        capsys.readouterr()
        .out.partition("Highest")[2]
        .split("\n")[1]
        .startswith("readout by M of qubit 8")
    )
    files = "--circuit run/circuit.stim --measurements run/measurements.b8"
    assert run(f"fit {files} --sweep run/sweep.b8 --out again") == 0
    assert stim.Circuit.from_file("fit/fitted.stim") == stim.Circuit.from_file("again/fitted.stim")
    with open("fit/sites.csv") as file:
        assert {row["tag"] for row in csv.DictReader(file)} == {"", "'=1+1"}
    assert Path("fit/chip.png").stat().st_size
    assert "sweep bits" in refusal(capsys, f"fit {files}")
