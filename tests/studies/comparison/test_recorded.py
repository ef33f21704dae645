"""Commands on a simulated device's raw shots."""

import csv
import shutil
from pathlib import Path

import distributed
import numpy as np
import pytest
import sinter
import stim
from commands import refusal, run
from devices import write_folder

from blockcolor import Decoder, fit_noise
from blockcolor.codes import memory_circuit
from blockcolor.files.folders import Folder
from blockcolor.studies.calibration.noise_fit import first_guess
from blockcolor.studies.comparison import recorded
from blockcolor.studies.comparison.sampled import Limits
from blockcolor.studies.comparison.store import Store

FOLDER = Path("chip_bX_d3_r04_center_1_2")
CIRCUIT = memory_circuit(noise="si1000", distance=3, p=0.004, rounds=4)
COMPARE = f"compare --processes 1 --experiments {FOLDER}"
RAW = f"--circuit {FOLDER}/circuit.stim --measurements {FOLDER}/measurements.b8"
RAW += f" --sweep {FOLDER}/sweep.b8"


@pytest.fixture
def device(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_folder(FOLDER, CIRCUIT, 3000)


def write(name, bits):
    (FOLDER / name).write_text("".join("".join(map(str, row * 1)) + "\n" for row in bits))


def counts():
    rows = sinter.read_stats_from_csv_files("results/stats.csv")
    return {(row.decoder, row.json_metadata["d"]): (row.shots, row.errors) for row in rows}


def test_raw_shots_are_counted_once_beside_a_rivals_predictions(device, capsys):
    circuit, events, flips = device
    wrong = (Decoder(circuit).decode_batch(events) != flips)[:, 0]
    write("obs_flips_predicted_by_guess.01", np.zeros_like(flips))
    assert run(COMPARE, "--max_shots", 1001) == 0
    assert counts()["blockcolor", 3] == (1001, wrong[:1001].sum())

    larger = memory_circuit(noise="si1000", distance=5, p=0.004, rounds=4)
    write_folder(Path("other"), larger, 300)
    Path("other/properties.yml").write_text("rounds: 4\r\ndistance: 5\r\nshots: 300\r\n")
    assert run(COMPARE, "other") == 0
    assert counts()["blockcolor", 3] == (3000, wrong.sum())
    assert counts()["recorded:guess", 3] == (3000, flips.sum())
    assert "Lambda" in capsys.readouterr().out
    with open("results/summary.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["quantity"] == "error_per_round"]
    expected = sinter.shot_error_rate_to_piece_error_rate(wrong.mean(), pieces=4)
    assert float(rows[0]["value"]) == pytest.approx(expected, rel=1e-4)


def test_no_shot_is_decoded_with_noise_that_was_fitted_to_it(device, monkeypatch, capsys):
    circuit, events, _ = device
    circuit.without_noise().to_file(FOLDER / "circuit.stim")
    assert "Add --fit" in refusal(capsys, COMPARE)
    fitted, record = [], recorded.Fitting.record

    def watched(fitting, state):
        fitted.append(state.circuits)
        record(fitting, state)

    monkeypatch.setattr(recorded.Fitting, "record", watched)
    monkeypatch.setattr(recorded, "MAX_JOB_BITS", 1001 * circuit.num_detectors)
    assert run(COMPARE, "--fit", "--max_shots", 1500) == 0
    guess = first_guess(circuit.without_noise())
    expected = [fit_noise(guess, each).circuit for each in (events[1::2], events[::2])]
    assert [list(map(stim.Circuit, each)) for each in fitted] == [[], [], expected]
    decoders = list(map(Decoder, expected))
    wrong = sum(
        (d.decode_batch(events[k:1500:2]) != device[2][k:1500:2]).sum()
        for k, d in enumerate(decoders)
    )
    assert counts() == {("blockcolor+fit", 3): (1500, wrong)}


def test_a_fit_that_fails_on_a_cluster_costs_only_its_own_folder(device, capsys):
    Path("bare").mkdir()
    Path("bare/circuit.stim").write_text("X_ERROR(0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    Path("bare/measurements.01").write_text("0\n1\n")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        assert (
            run(f"compare --fit --experiments bare {FOLDER} --dask", cluster.scheduler_address) == 0
        )
    assert "the noise fit refused bare: The circuit has no detectors" in capsys.readouterr().err
    assert {key: shots for key, (shots, _) in counts().items()} == {("blockcolor+fit", 3): 3000}


def test_a_folder_is_read_once_to_check_it_once_to_fit_and_once_to_decode(device, monkeypatch):
    for rival in "ab":
        write(f"obs_flips_predicted_by_{rival}.01", device[2])
    readings, shots = [], Folder.shots
    monkeypatch.setattr(Folder, "shots", lambda *given: readings.append(1) or shots(*given))
    assert run(COMPARE, "--fit") == 0
    assert len(readings) == 3
    assert run(COMPARE, "--fit") == 0
    assert len(readings) == 4


@pytest.mark.parametrize(
    ("line", "patch"),
    [('patch: "row 1"', "row 1"), ("patch:\xa0a", "a"), ("patch:\t3_5 # west", "3_5")],
)
def test_properties_are_read_as_yaml(line, patch, device):
    folder = FOLDER.rename("d3_r04")
    (folder / "properties.yml").write_text(f"{line}\nbasis:\nnotes:\n  rounds: 9\n", "utf-8")
    assert Folder(folder).metadata == {"d": 3, "r": 4, "patch": patch}


def test_other_shots_in_the_same_folder_do_not_resume(device):
    def keys():
        store, limits = Store(Path("results")), Limits(1, 1)
        (found,) = recorded.recorded_in([FOLDER], ["blockcolor"], store, limits, fit=False)
        return found.strong_id

    before = keys()
    shutil.rmtree(FOLDER)
    write_folder(FOLDER, CIRCUIT, 3000, seed=1)
    assert keys() != before


def cut(name, count):
    (FOLDER / name).write_bytes((FOLDER / name).read_bytes()[:-count])


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda *_: cut("measurements.b8", 1), "measurements.b8 as b8 shots of 32 measurements"),
        (lambda *_: cut("sweep.b8", 10), "sweep.b8 ends after 2990 shots"),
        (lambda *_: (FOLDER / "sweep.b8").unlink(), "sweep bits"),
        (lambda *_: (FOLDER / "circuit.stim").unlink(), "circuit.stim"),
        (lambda *_: (FOLDER / "metadata.json").write_text('{"rounds": NaN}'), "rounds in the"),
        (lambda *_: (FOLDER / "properties.yml").write_text("a: [1"), "is not YAML"),
        (lambda *_: (FOLDER / "properties.yml").write_text("rounds:4"), "with the space"),
        (lambda *_: (FOLDER / "properties.yml").write_text("shots: 4000"), "properties say 4000"),
        (
            lambda _, flips: write("obs_flips_actual.01", ~flips),
            "obs_flips_actual.01 does not match",
        ),
        (
            lambda _, flips: write("obs_flips_predicted_by_x.01", flips[1:]),
            "by_x.01 ends after 2999",
        ),
        (lambda events, _: write("detection_events.01", events[::-1]), "events.01 does not match"),
    ],
)
def test_a_cut_or_mismatched_file_is_named(spoil, cause, device, capsys):
    spoil(*device[1:])
    assert cause in refusal(capsys, COMPARE)
    assert not Path("results").exists()


def test_predictions_gaps_and_counts_from_raw_measurements(device, capsys):
    circuit, events, flips = device
    predictions, gaps = Decoder(circuit).decode_batch_with_gaps(events)
    assert run(f"predict {RAW} --out p --gaps_out g") == 0
    np.testing.assert_array_equal(np.loadtxt("p"), predictions[:, 0])
    np.testing.assert_allclose(np.loadtxt("g"), gaps, rtol=1e-5)
    assert run(f"count_mistakes {RAW}") == 0
    assert capsys.readouterr() == (f"{(predictions != flips).sum()} / 3000\n", "")
    assert "no gaps" in refusal(capsys, f"predict {RAW} --gaps_out g --decoder restriction")


@pytest.mark.parametrize("shot_format", ["01", "b8", "ptb64", "hits", "dets"])
def test_raw_results_given_as_events_are_recognised(shot_format, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    name = f"shots.{shot_format}"
    results = CIRCUIT.compile_sampler(seed=0).sample(64)
    stim.write_shot_data_file(data=results, path=name, format=shot_format, num_measurements=31)
    assert "looks like raw results" in refusal(capsys, f"predict --circuit c.stim --in {name}")
    assert run(f"count_mistakes --circuit c.stim --measurements {name}") == 0
    with pytest.raises(ValueError, match="look like raw results"):
        Decoder(CIRCUIT).decode_batch(results)


def test_a_model_that_has_no_noise_or_does_not_fit_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.without_noise().to_file("ideal.stim")
    CIRCUIT.compile_detector_sampler(seed=0).sample_write(5000, filepath="events.01")
    for flag in ("", "--skip_unexplained"):
        line = refusal(capsys, f"predict --circuit ideal.stim --in events.01 {flag}")
        assert "no noise" in line
        assert "skip" not in line
    Path("m.dem").write_text(f"error(0.5) D2\n{CIRCUIT.detector_error_model()}")
    assert run("predict --dem m.dem --in events.01 --out p") == 0
    (warning,) = capsys.readouterr().err.splitlines()
    assert "1 of 24 detectors" in warning
    assert "`error(0.5) D2`" in warning
