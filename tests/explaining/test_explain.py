"""Explanations of faults that were planted, and rivals beside brute force."""

import io
import itertools
from pathlib import Path

import matplotlib.colors
import matplotlib.image
import numpy as np
import pytest
import stim
from commands import refusal, run

from blockcolor import Decoder
from blockcolor.codes import memory_circuit
from blockcolor.engine.windows import completion
from blockcolor.files.pictures import rendered

CIRCUIT = memory_circuit(noise="si1000", distance=5, p=0.002)


def effect_of(faults):
    """The detectors and the observables that these faults flip together."""
    found = set()
    for fault in faults:
        found ^= set(fault.effect.split())
    return found


def test_a_wrong_result_is_named_by_its_qubit_and_round():
    results = CIRCUIT.reference_sample()
    results[2 * 18 + 3] ^= True  # Each round measures the 18 ancillas, from qubit 19 up.
    converter = CIRCUIT.compile_m2d_converter()
    (events,), (flips,) = converter.convert(measurements=results[None], separate_observables=True)
    explanation = Decoder(CIRCUIT).explain(events, flips)
    (fault,) = explanation.faults
    assert fault.causes[0][:5] == ("measure", "M", (22,), 3, ())
    assert fault.causes[0].share == pytest.approx(0.01 / fault.probability, rel=0.02)
    assert explanation.mistake is None
    assert "readout by M of qubit 22 in round 3" in str(explanation)


def test_causes_are_weighed_by_their_own_paulis():
    chances = ", ".join(str(0.2 * (k == 6) + 0.01) for k in range(1, 16))  # XY is the likeliest.
    text = f"CX 0 1\nPAULI_CHANNEL_2[<b>]({chances}) 0 1\nTICK\nE(0.1) X0 X1\n"
    text += "M 0 1\nDETECTOR rec[-1]\nDETECTOR rec[-2]"
    explanation = Decoder(text).explain([1, 1])
    assert [cause.share for cause in explanation.faults[0].causes] == pytest.approx(
        [24 / 34, 10 / 34]
    )
    assert explanation.rival is None
    assert "[&lt;b&gt;]" in explanation._repr_html_()


def test_a_failure_is_explained_by_a_string_that_the_detectors_cannot_see():
    decoder = Decoder(CIRCUIT)
    events, flips = CIRCUIT.compile_detector_sampler(seed=0).sample(500, separate_observables=True)
    failed = np.flatnonzero((decoder.decode_batch(events) != flips)[:, 0])
    assert len(failed)
    for shot in failed:
        explanation = decoder.explain(events[shot], flips[shot])
        assert effect_of(explanation.faults) - {"L0"} == {
            f"D{k}" for k in events[shot].nonzero()[0]
        }
        assert effect_of(explanation.mistake.dropped + explanation.mistake.added) == {"L0"}
        assert set(explanation.mistake.dropped) <= set(explanation.faults)


@pytest.mark.parametrize("seed", range(6))
def test_the_true_class_gets_its_lightest_errors_in_a_bare_model(seed):
    rng = np.random.default_rng(seed)
    columns = rng.permutation(np.arange(1, 128))[:12]
    matrix, p = columns >> np.arange(7)[:, None] & 1, rng.uniform(0.01, 0.2, 12)
    decoder = Decoder(matrix[:5], error_probabilities=p, faults_matrix=matrix[5:])
    subsets, weights = np.array(list(itertools.product([0, 1], repeat=12))), np.log(1 / p - 1)
    effects = subsets @ matrix.T % 2
    shot = effects[rng.integers(len(effects))]
    explanation = decoder.explain(shot[:5], shot[5:])
    weight = sum(weights[fault.error] for fault in explanation.faults)
    weight += explanation.mistake.weight if explanation.mistake else 0
    assert weight == pytest.approx((subsets @ weights)[(effects == shot).all(axis=1)].min())
    assert "<img" in explanation._repr_html_()


def test_faults_on_one_qubit_keep_the_colours_of_the_legend():
    text = (
        "X_ERROR(0.2) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]\nX_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]"
    )
    explanation = Decoder(text).explain([1], [0])
    pixels = matplotlib.image.imread(io.BytesIO(rendered(explanation.draw)))[..., :3]
    colours, counts = np.unique(pixels[40:-100:2, ::2].reshape(-1, 3), axis=0, return_counts=True)
    areas = {matplotlib.colors.to_hex(each) for each in colours[counts > 75]}
    assert areas == {"#ffffff", "#0072b2", "#d55e00"}


def test_flips_that_no_errors_cause_and_flips_of_another_shape():
    decoder = Decoder("error(0.1) D0 L0")
    assert "No errors of the model cause both" in str(decoder.explain([1], [0]))
    with pytest.raises(ValueError, match="flips of shape"):
        decoder.explain([1], [0, 1])


def test_the_command_finds_the_first_failure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]").to_file(
        "c"
    )
    Path("events").write_text("0\n" * 3000 + "1\n0\n")
    Path("flips").write_text("0\n" * 3002)
    command = "explain --circuit c --in events --obs_in flips"
    assert run(command, "--out", "shot.svg") == 0
    assert capsys.readouterr().out.startswith("Shot 3000 of events\n1 detector fired")
    assert "<svg" in Path("shot.svg").read_text()
    assert run(command, "--shot", 2500) == 0
    assert "It is right" in capsys.readouterr().out
    assert "only 3002 shots" in refusal(capsys, command, "--shot", 3002)
    assert ".png" in refusal(capsys, command, "--out", "shot.txt")


def test_a_long_shot_is_explained_in_stretches(monkeypatch):
    monkeypatch.setattr(completion, "MAX_WHOLE_FACES", 0)
    monkeypatch.setattr(completion, "STRETCH_WINDOWS", 2)
    circuit = memory_circuit(noise="si1000", distance=3, p=0.001, rounds=300)
    decoder = Decoder(circuit)
    assert len(decoder._experiment.windows) > 3
    results = circuit.reference_sample()
    results[[200 * 6 + 1, 299 * 6 + 2]] ^= (
        True  # Each round measures the 6 ancillas, from qubit 7 up.
    )
    converter = circuit.compile_m2d_converter()
    (events,), (flips,) = converter.convert(measurements=results[None], separate_observables=True)
    causes = [fault.causes[0][:4] for fault in decoder.explain(events, flips).faults]
    assert causes == [("measure", "M", (8,), 201), ("measure", "M", (9,), 300)]

    (events,) = circuit.compile_detector_sampler(seed=0).sample(1)
    explanation = decoder.explain(events)
    expected = {f"D{k}" for k in events.nonzero()[0]} | {
        f"L{k}" for k in explanation.prediction.nonzero()[0]
    }
    assert effect_of(explanation.faults) == expected
    assert effect_of(explanation.rival.dropped + explanation.rival.added) == {"L0"}


def test_the_command_takes_a_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("run").mkdir()
    text = "X_ERROR(0.1) 0 1\nM 0 1\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-2]"
    Path("noisy.stim").write_text(text)
    Path("run/circuit.stim").write_text(text.partition("\n")[2])
    Path("run/measurements.01").write_text("00\n01\n11\n")
    assert "has no noise" in refusal(capsys, "explain --experiment run")
    assert run("explain --experiment run --circuit noisy.stim") == 0
    assert capsys.readouterr().out.startswith("Shot 2 of run\n")
    Path("run/circuit.stim").write_text(text)
    assert run("explain --experiment run --shot 1") == 0
    assert "It is right" in capsys.readouterr().out
