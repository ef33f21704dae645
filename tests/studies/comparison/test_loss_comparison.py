"""Atom loss in `compare` and in sinter. The reference is a vote, whose rates are binomial sums."""

from pathlib import Path

import distributed
import numpy as np
import pytest
import scipy.stats
import sinter
import stim
from commands import refusal, run

import blockcolor
from blockcolor import codes

LOSS, SHOTS = 0.4, 4000
VOTE = stim.Circuit(
    f"I_ERROR[loss]({LOSS}) 0 1 2\nM 0 1 2\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    "DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]"
)
# With the flags, one atom that is left decides. Without them, the majority of the bits does.
TOLD, BLIND = LOSS**3 / 2, scipy.stats.binom.sf(1, 3, LOSS / 2)
RATES = {"blockcolor": TOLD, "blockcolor-blind": BLIND, "pymatching": BLIND}
LIMITS = f"--max_shots {SHOTS} --max_errors {SHOTS}"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    VOTE.to_file("vote.stim")


def stored():
    return sinter.read_stats_from_csv_files("results/stats.csv")


def assert_rates(stats, rates):
    assert {each.decoder for each in stats} == set(rates)
    for each in stats:
        kept = each.shots - each.discards
        assert scipy.stats.binomtest(each.errors, kept, rates[each.decoder]).pvalue > 1e-6


def test_compare_simulates_loss_on_dask_and_says_who_was_told(capsys):
    options = {"n_workers": 1, "processes": False, "dashboard_address": None}
    with distributed.LocalCluster(**options, host="127.0.0.1", protocol="tcp") as cluster:
        command = f"compare --circuits vote.stim {LIMITS} --dask {cluster.scheduler_address}"
        assert run(command, "--decoders", *RATES) == 0
    assert_rates(stored(), RATES)
    printed = " ".join(capsys.readouterr().out.split())
    assert "blockcolor was told which" in printed
    assert "pymatching got a random bit" in printed


def test_sinter_simulates_loss_under_its_names():
    rates = {"blockcolor-loss": TOLD, "blockcolor-gaps": TOLD, "blockcolor-blind": BLIND}
    stats = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=VOTE)],
        decoders=list(rates),
        custom_decoders=blockcolor.sinter_decoders(),
        max_shots=SHOTS,
        allowed_cpu_affinity_ids=[],
    )
    assert_rates(stats, rates)


def test_a_plain_name_stops_sinter_from_dropping_the_loss():
    with pytest.raises(RuntimeError) as caught:
        sinter.collect(
            num_workers=1,
            tasks=[sinter.Task(circuit=VOTE)],
            decoders=["blockcolor"],
            custom_decoders=blockcolor.sinter_decoders(),
            max_shots=1,
            allowed_cpu_affinity_ids=[],
        )
    assert "blockcolor-loss" in f"{caught.value} {caught.value.__cause__}"


def test_flags_go_with_gaps_and_postselection_and_resume_no_count_that_dropped_the_loss():
    """With its first two bits equal, the vote fails only if all three atoms were lost."""
    task = sinter.Task(circuit=VOTE, postselection_mask=np.array([2], dtype=np.uint8))
    found = blockcolor.compare(
        [task], decoders=["blockcolor", "blockcolor-blind"], gaps=True, max_shots=SHOTS, processes=1
    )
    flip = LOSS / 2
    agree = flip**2 + (1 - flip) ** 2
    rates = {"blockcolor-gaps": LOSS**3 / 4 / agree, "blockcolor-blind-gaps": flip**2 / agree}
    assert_rates(found.stats, rates)
    told = [row for row in found.gaps if row.decoder == "blockcolor-gaps"]
    assert (told[0].errors > 0, told[1].errors) == (True, 0)
    fields = {"postselection_mask": task.postselection_mask, "decoder": "blockcolor-gaps"}
    dropped = sinter.Task(circuit=VOTE, detector_error_model=VOTE.detector_error_model(), **fields)
    assert dropped.strong_id() not in [each.strong_id for each in found.stats]


def write_recording(folder, circuit=VOTE):
    events, flips, lost = codes.sample_with_loss(VOTE, SHOTS, seed=0)
    Path(folder).mkdir()
    circuit.to_file(f"{folder}/circuit.stim")
    for name, bits in {"detection_events": events, "obs_flips_actual": flips, "lost": lost}.items():
        np.savetxt(f"{folder}/{name}.01", bits, fmt="%d", delimiter="")
    return events, flips, lost


def test_recorded_flags_are_used_and_are_part_of_what_resumes(capsys):
    events, flips, lost = write_recording("device")
    command = "compare --experiments device --processes 1 --decoders blockcolor"
    assert run(command, "--max_shots", 1001) == 0
    assert run(command, "pymatching") == 0
    wrong = blockcolor.Decoder(VOTE).decode_batch(events, lost=lost) != flips
    assert stored()[0].errors == wrong.sum()
    assert_rates(stored(), {"blockcolor": TOLD, "pymatching": BLIND})

    Path("device/lost.01").unlink()
    assert run(command) == 0
    assert_rates(stored()[2:], {"blockcolor": BLIND})
    assert "has no lost.b8" in " ".join(capsys.readouterr().out.split())


def test_what_cannot_handle_loss_says_so(capsys):
    assert "atom loss" in refusal(capsys, "compare --rare --circuits vote.stim")
    assert "atom loss" in refusal(capsys, "budget --circuit vote.stim")
    write_recording("device", stim.Circuit(str(VOTE).replace("I_ERROR[loss]", "X_ERROR")))
    assert "atom loss" in refusal(capsys, "fit --experiments device")
    assert run("compare --fit --experiments device") == 1
    assert "atom loss" in capsys.readouterr().err
    with pytest.raises(ValueError, match="atom loss"):
        blockcolor.estimate_error_rate(VOTE)
    task = sinter.Task(circuit=VOTE, detector_error_model=VOTE.detector_error_model())
    with pytest.raises(ValueError, match="loses atoms"):
        blockcolor.compare([task])


def test_a_sampler_of_the_users_is_not_taken_to_lose_atoms():
    decoders = {"theirs": sinter.BUILT_IN_SAMPLERS["perfectionist"]}
    found = blockcolor.compare([VOTE], decoders=decoders, max_shots=16, processes=1)
    assert "theirs takes its own shots" in " ".join(str(found).split())
