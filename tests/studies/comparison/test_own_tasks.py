"""Postselection, gaps and a user's own decoders, from the command line and from Python."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.stats
import sinter
import stim
from commands import run

import blockcolor
from blockcolor.scoring import counts_by_gap, counts_of
from blockcolor.studies.comparison.sampled import Limits, Sampled
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.tasks import tasks_for

# A vote of five bits, and a detector that fires in half of the shots.
VOTE = stim.Circuit(
    "X_ERROR(0.2) 0 1 2 3 4\nX_ERROR(0.5) 5\nM 5 0 1 2 3 4\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
    "DETECTOR(0, 0, 0, 1) rec[-6]\n"
    + "".join(f"DETECTOR rec[-{k}] rec[-{k + 1}]\n" for k in range(1, 5))
)
FLIPS = scipy.stats.binom.pmf(range(6), 5, 0.2)
MASK = np.array([1], dtype=np.uint8)


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def test_the_curve_of_a_vote_resumes_from_sinter_collect(vector_plots):
    VOTE.to_file("d=5.stim")
    Path("results").mkdir()
    sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=VOTE, postselection_mask=MASK, json_metadata={"d": 5})],
        decoders=["blockcolor-gaps"],
        custom_decoders=blockcolor.sinter_decoders(),
        max_shots=150_000,
        save_resume_filepath="results/stats.csv",
        allowed_cpu_affinity_ids=[],
    )
    options = "--gaps --postselect_detectors_with_non_zero_4th_coord --max_errors 1e9"
    assert run(f"compare --circuits d=5.stim {options} --max_shots 3e5 --processes 1") == 0

    (total,) = sinter.read_stats_from_csv_files("results/stats.csv")
    rows = list(csv.DictReader(Path("results/gaps.csv").read_text().splitlines()))
    assert total.shots == 300_000
    assert (int(rows[0]["kept"]), int(rows[0]["errors"])) == (
        300_000 - total.discards,
        total.errors,
    )
    for row, margin in zip(rows, (1, 3, 5), strict=True):
        is_kept = np.abs(2 * np.arange(6) - 5) >= margin
        kept, wrong = FLIPS[is_kept].sum(), FLIPS[3:][is_kept[3:]].sum()
        assert 0 <= margin * np.log(4) - float(row["gap"]) < 0.25
        assert float(row["discard_rate"]) == pytest.approx(1 - kept / 2, abs=0.006)
        assert (
            scipy.stats.binomtest(int(row["errors"]), int(row["kept"]), wrong / kept).pvalue > 1e-7
        )
    assert Path("results/discards.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in Path("results/discards.svg").read_text()


def test_each_kind_of_discard_is_counted_once():
    events, flips = VOTE.compile_detector_sampler(seed=0).sample(2000, separate_observables=True)
    bits = np.cumsum(np.hstack([flips, events[:, 1:]]), axis=1) % 2
    is_kept = ~events[:, 0] & ~np.isin(bits.sum(axis=1), (2, 3))
    decoder = blockcolor.SinterDecoder(discard_below_gap=2)
    compiled = decoder.compile_decoder_for_dem(dem=VOTE.detector_error_model())
    shots = [np.packbits(each, axis=1, bitorder="little") for each in (events, flips)]
    wrong = (is_kept & (bits.sum(axis=1) > 3)).sum()
    for mask, expected in ((None, (wrong, 0)), (MASK, (0, wrong))):
        task = sinter.Task(
            circuit=VOTE, postselection_mask=MASK, postselected_observables_mask=mask
        )
        counts = counts_of(compiled, task, *shots)
        assert (counts.errors, counts.discards - (~is_kept).sum()) == expected


def test_counts_by_gap_outlive_a_csv_that_had_no_column_for_them():
    (task,) = tasks_for(VOTE, {}, ["blockcolor-gaps"])
    Path("stats.csv").write_text("shots,errors,discards,seconds,decoder,strong_id,json_metadata\n")
    counts = sinter.AnonTaskStats(10, 1)
    counts.custom_counts.update({"kept_at_gap=2.00": 10, "errors_at_gap=2.00": 1})
    for _ in range(2):
        (measurement := Sampled(task, Store(Path()), Limits(99, 99))).record(counts)
    assert counts_by_gap(measurement.total.custom_counts) == [(2, 20, 2)]


def test_a_users_module_and_a_limit_on_time(capsys):
    Path("my_decoders.py").write_text(
        "import sinter\ndef table(): return {'mine': sinter.BUILT_IN_DECODERS['vacuous']}"
    )
    options = "--decoders mine --custom_decoders_module_function my_decoders:table --processes 1"
    limits = "--max_shots 1e15 --max_errors 1e15 --max_seconds 0.05"
    assert run(f"compare -d 3 -p 0.1 {options} {limits}") == 0
    (total,) = sinter.read_stats_from_csv_files("results/stats.csv")
    assert total.decoder == "mine"
    assert total.seconds >= 0.045  # The file rounds them.


def test_a_script_with_no_guard_compares_a_class_of_its_own():
    Path("script.py").write_text(
        """
import blockcolor, numpy, sinter, stim
class Always(sinter.Decoder):
    def compile_decoder_for_dem(self, *, dem):
        return self
    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return numpy.ones((len(bit_packed_detection_event_data), 1), numpy.uint8)
circuit = stim.Circuit("M 0\\nOBSERVABLE_INCLUDE(0) rec[-1]")
found = blockcolor.compare([circuit], decoders={"a": Always()}, max_shots=7, processes=1)
print(found.stats[0].errors)
"""
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "7\n"


def test_tasks_keep_their_own_settings(capsys):
    VOTE.to_file("d=5.stim")
    few, names = sinter.CollectionOptions(max_shots=9), {"list": [1], "html": "<b>"}
    tasks = [
        "d=5.stim",
        VOTE,
        VOTE,
        sinter.Task(circuit=VOTE, json_metadata=names, collection_options=few),
        sinter.Task(circuit=VOTE, json_metadata=names, postselection_mask=MASK),
        sinter.Task(circuit_path="d=5.stim", decoder="pymatching"),
        sinter.Task(circuit=VOTE, decoder="chromobius"),
    ]
    found = blockcolor.compare(tasks, decoders=["vacuous"], max_shots=200, processes=1)
    assert [(e.decoder[0], e.shots, e.discards > 0, e.json_metadata) for e in found.stats] == [
        ("v", 200, False, {"d": 5}),
        ("v", 200, False, None),
        ("v", 9, False, names),
        ("v", 200, True, names),
        ("p", 200, False, None),
    ]
    assert len({each.circuits for each in found.figures}) == 5
    assert "chromobius refused task=6" in capsys.readouterr().err
    assert "&lt;b&gt;" in found._repr_html_()
    assert found.draw("time").axes
    assert [each.name for each in Path().iterdir()] == ["d=5.stim"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tasks": []}, "at least one task"),
        ({"tasks": [3]}, "a stim.Circuit or a path"),
        ({"decoders": [blockcolor.SinterDecoder()]}, "a dict from name to decoder"),
        ({"decoders": {"a": blockcolor.SinterDecoder}}, "an instance"),
        ({"max_shots": 0.5}, "max_shots"),
        ({"target": 2}, "below 1"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ValueError, match=cause):
        blockcolor.compare(**{"tasks": [VOTE], **options})
