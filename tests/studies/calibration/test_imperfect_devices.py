"""Fits to devices that are unlike their model, to long runs, and to several folders."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
import stim
from commands import refusal, run
from devices import rescaled, write_folder

from blockcolor import fit_noise
from blockcolor.codes import memory_circuit
from blockcolor.studies.calibration import fitting

SMALL = memory_circuit(noise="si1000", distance=3, p=0.002, rounds=4)


def line_of(rounds, p=0.02):
    noise = {"before_round_data_depolarization": p, "before_measure_flip_probability": p}
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=rounds, **noise)


def events_of(circuit, shots):
    return circuit.compile_detector_sampler(seed=0).sample(shots)


@pytest.mark.parametrize(("qubit", "result"), [(7, 0), (9, 1), (4, 0)])
def test_a_stuck_qubit_is_named_and_spoils_no_other(qubit, result):
    read = [t.value for op in SMALL.flattened() if op.name == "M" for t in op.targets_copy()]
    results = SMALL.compile_sampler(seed=0).sample(5000)
    results[:, np.equal(read, qubit)] = result
    events, _ = SMALL.compile_m2d_converter().convert(
        measurements=results, separate_observables=True
    )
    fit = fit_noise(SMALL, events)
    assert fit.stuck_qubits == (qubit,)
    assert f"qubit {qubit} is stuck" in fit.unexplained[0]
    assert f"M(0.5) {qubit}\n" in str(fit.circuit)
    others = [site for site in fit.sites if site.qubits != (qubit,)]
    assert all(0.5 < site.probability / site.guess < 2 for site in others)


def test_a_lone_stuck_detector_is_named():
    events = events_of(SMALL, 5000)
    events[:, 10] = 0
    fit = fit_noise(SMALL, events)
    assert "never fire: D10." in fit.unexplained[0]
    assert not fit.stuck_qubits


def test_noise_follows_a_bad_round():
    guess = line_of(6)
    pieces = str(guess.flattened()).split("X_ERROR(0.02) 1 3")
    true = "X_ERROR(0.02) 1 3".join(pieces[:3]) + "X_ERROR(0.1) 1 3"
    true = stim.Circuit(true + "X_ERROR(0.02) 1 3".join(pieces[3:]))
    fit = fit_noise(guess, events_of(true, 50_000))
    ours, theirs = (events_of(each, 200_000).mean(axis=0) for each in (fit.circuit, true))
    np.testing.assert_allclose(ours, theirs, rtol=0.08)
    assert "from round to round" in repr(fit)


def test_more_shots_do_not_shrink_the_intervals_of_a_misfit():
    def spans(is_leaky):
        found = []
        for shots in (10_000, 160_000):
            events, rng = events_of(line_of(3), shots), np.random.default_rng(0)
            leaks = is_leaky & (rng.random((shots, 1)) < 0.05)
            events[:, ::2] ^= leaks & (rng.random((shots, 4)) < 0.5)
            sites = fit_noise(line_of(3), events).sites
            found.append(min(np.log(site.high / site.low) for site in sites))
        return found

    assert np.divide(*spans(False)) > 2
    assert np.divide(*spans(True)) < 1.5


def test_a_long_run_is_fitted_through_a_short_circuit(monkeypatch):
    monkeypatch.setattr(fitting, "MAX_SITE_ROUNDS", 100)
    guess = line_of(200)
    true = rescaled(guess, lambda *key: 3 if key == ("X_ERROR", (1,)) else 1)
    fit = fit_noise(guess, events_of(true, 1000))
    readouts = {s.qubits: s.probability for s in fit.sites if s.channel == "X_ERROR"}
    assert (readouts[1,], readouts[3,]) == pytest.approx((0.06, 0.02), rel=0.1)
    assert fit.circuit.without_noise() == guess.without_noise()
    assert not fit.unexplained


def test_several_folders_give_one_fit_and_a_forecast_each(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, rounds, shots in (("short", 3, 20_000), ("long", 6, 10)):
        write_folder(Path(name), line_of(rounds, 0.06), shots, shown=line_of(rounds))
    assert run("fit --experiment short long") == 0
    text = " ".join(capsys.readouterr().out.split())
    rates = re.search(r"short:.* predicts (\S+) .* observed rate is (\S+)", text).groups()
    assert float(rates[0]) == pytest.approx(float(rates[1]), rel=0.25)
    with open("fit/long/sites.csv") as file:
        fitted = [float(row["probability"]) for row in csv.DictReader(file)]
    assert np.mean(fitted) == pytest.approx(0.06, rel=0.1)


def test_no_command_replaces_its_input_or_anothers_output(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_folder(Path("run"), line_of(3), 500)
    assert run("fit --experiment run --out run") == 0
    before = {path: path.read_bytes() for path in Path("run").iterdir()}
    assert run("budget --circuit run/fitted.stim --max_seconds 0.2 --processes 1 --out run") == 0
    assert Path("run/budget_chip.png").exists()
    Path("run/circuit.stim").unlink()
    del before[Path("run/circuit.stim")]
    capsys.readouterr()
    assert "is an input" in refusal(capsys, "fit --experiment run --out run")
    assert before == {path: path.read_bytes() for path in before}
