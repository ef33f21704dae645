"""`blockcolor compare --rare`."""

import json
import math
import multiprocessing
import shutil
from pathlib import Path

import distributed
import numpy as np
import pytest
import stim
from commands import refusal, run
from matplotlib.text import Text

from blockcolor.codes import memory_circuit
from blockcolor.peers import decoder_named
from blockcolor.studies.comparison.estimated import Estimated
from blockcolor.studies.comparison.figures import Results, figures_of, summary_of
from blockcolor.studies.comparison.panels import panels_of
from blockcolor.studies.comparison.plot import figure_of
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.table import tables_of
from blockcolor.studies.intervals import Interval
from blockcolor.studies.rare.campaign import Campaign, Goal
from blockcolor.studies.rare.findings import Findings
from blockcolor.studies.rare.judge import Judge, sinters_model
from blockcolor.studies.rare.stored_runs import json_of, restored
from blockcolor.studies.rare.work import Work
from blockcolor.studies.workers import local

# Version 1, from `compare --rare -d 3 -p 1e-4 --decoders chromobius --max_seconds 0.1`.
STORED = Path(__file__).with_name("estimates_v1.jsonl")
FILE = Path("results/estimates.jsonl")
COMMAND = "compare --rare -d 3 -p 1e-4 --decoders chromobius"
# Any two of the seven qubits defeat the code.
TRUTH = 21e-8


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FILE.parent.mkdir()


def records():
    return [json.loads(line) for line in FILE.read_text().splitlines()]


def test_a_killed_worker_and_ctrl_c_lose_nothing(monkeypatch, capsys):
    gather, victims = local._Pool.gather, []

    def kill_and_gather(pool):
        if not victims:
            victims.append(multiprocessing.active_children()[0].kill())
        if list(FILE.parent.glob("unfinished/*")):
            raise KeyboardInterrupt
        return gather(pool)

    shutil.copy(Path(__file__).parents[2] / "released/v1/results/stats.csv", FILE.parent)
    counts = FILE.with_name("stats.csv").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr(local._Pool, "gather", kill_and_gather)
        assert run(COMMAND, "--processes", 1, "--max_seconds", 30, "--span", 1.001) == 130
    messages = capsys.readouterr().err
    assert "A worker died" in messages
    assert f"resumes from {FILE}" in messages
    (checkpoint,) = FILE.parent.glob("unfinished/*")
    stored = json.loads(checkpoint.read_text())["run"]

    assert run(COMMAND, "--processes", 1, "--max_seconds", 0.1) == 0
    (record,) = records()
    assert record["run"]["seed"] == stored["seed"]
    assert record["run"]["shots"] >= stored["plain"]["shots"] > 0
    assert not checkpoint.parent.exists()
    assert FILE.with_name("stats.csv").read_bytes() == counts


def test_a_run_that_is_stored_after_every_turn_ends_the_same():
    dem = sinters_model(memory_circuit(noise="bitflip", distance=7, p=0.01))
    judge, store = Judge(dem, decoder_named("chromobius")), Store(FILE.parent)
    campaigns = [Campaign(Goal(Work(5000, math.inf), 1.5)) for _ in range(2)]
    (whole,), (pieces,) = (each.new_runs(np.random.default_rng(0)) for each in campaigns)
    whole.advance(judge)
    while pieces.findings is None:
        store.save_unfinished("key", pieces)
        (pieces,) = store.unfinished_runs("key")
        pieces.advance(judge, 1e-9)
    campaigns[0].record(whole)
    campaigns[1].record(pieces)
    assert campaigns[0].result().method == "splitting"
    assert campaigns[0].result()[:2] == campaigns[1].result()[:2]


def test_a_cluster_extends_stored_estimates_and_reports_refusals(capsys):
    shutil.copy(STORED, FILE)
    name = "code=666,noise=bitflip,d=3,p=0.0001.stim"
    memory_circuit(noise="bitflip", distance=3, p=1e-4).to_file(name)
    stim.Circuit("X_ERROR(0.1) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]").to_file(
        "plain.stim"
    )
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp://", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        options = f"--decoders chromobius --max_seconds 1.5 --dask {cluster.scheduler_address}"
        assert run(f"compare --rare {options} --circuits plain.stim", name) == 0
    assert "chromobius refused plain.stim" in capsys.readouterr().err
    assert FILE.read_text().startswith(STORED.read_text())
    first, *_, last = records()
    assert first["strong_id"] == last["strong_id"]
    assert TRUTH / 10 < last["rate"] < TRUTH * 10


def test_a_stored_run_is_written_back_as_it_was():
    record = json.loads(STORED.read_text())
    assert json.loads(json_of({"run": restored(record, "run", Findings)}))["run"] == record["run"]


def test_a_finished_comparison_only_prints_and_plots(capsys, monkeypatch):
    shutil.copy(STORED, FILE)
    monkeypatch.delattr(Estimated, "record")
    assert run(COMMAND, "--max_seconds", 0.01) == 0
    (record,) = records()
    assert "{rate:.1e} [{low:.1e}, {high:.1e}]".format(**record) in capsys.readouterr().out
    assert FILE.with_name("plot.png").exists()


@pytest.mark.parametrize(
    "spoil",
    [
        lambda text: (text + text[:100]).encode(),
        lambda text: (text + text[:4] + "\0\0").encode(),
        lambda text: text.strip().encode(),
        lambda text: (text + text).encode(),
        lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"),
    ],
)
def test_a_file_that_was_cut_joined_or_saved_elsewhere(spoil):
    FILE.write_bytes(spoil(text := STORED.read_text()))
    (run,) = Store(FILE.parent).finished_runs(json.loads(text)["strong_id"])
    assert run.shots == json.loads(text)["run"]["shots"]
    assert FILE.read_text().startswith(text)
    assert set(FILE.read_text().splitlines()) <= {text.strip(), ""}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "Upgrade blockcolor"),
        ('"errors": 0', '"errors": -1', "errors has -1 in place of a whole number"),
        ('"errors": 0, ', "", "run.errors has None in place of a whole number"),
        ('"errors": 0', '"errors": "0"', "errors has '0' in place of a whole number"),
        ('"errors": 0', '"errors": 1e15', "contradict"),
        ("\n", "\nask Ada", "line 2 the text is not JSON"),
    ],
)
def test_a_file_that_cannot_be_read_is_left_alone(old, new, cause, capsys):
    FILE.write_text(text := STORED.read_text().replace(old, new))
    assert cause in refusal(capsys, COMMAND)
    assert FILE.read_text() == text


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--rare --max_shots 10", "--max_seconds"),
        ("--span 2", "for --rare"),
        ("--rare --span 1", "above 1"),
        ("--rare --max_seconds nan", "above 0"),
    ],
)
def test_bad_options(options, cause, capsys):
    assert cause in refusal(capsys, f"compare {options}")


def estimate(rate, reason="", **metadata):
    return ShotRate("a", metadata, Interval(rate, rate / 2, rate * 2 or 1e-3), reason)


def test_a_rate_that_is_not_firm_is_only_an_upper_limit_everywhere():
    results = [estimate(10.0**-d, d=d, r=1) for d in (3, 5)]
    wide = Interval(4.1e-12, 1e-12, 2.7e-5)
    results.append(ShotRate("a", {"d": 7, "r": 1}, wide, "the time ran out"))
    (scaling,) = scalings = scalings_of(results)
    reported = figures_of(Results(results, scalings, 1e-9, Estimated.advice))
    text = "\n".join(tables_of(reported))
    assert "below 2.7e-05 (1)" in text
    assert "(1) Upper limit only: the time ran out. Raise --max_seconds" in text
    assert [each[:2] for each in scaling.lambdas] == [(3, 5)]
    assert "e-12" not in text + str(summary_of(reported))

    for axes in figure_of(panels_of(Results(results, scalings))).axes:
        at_7 = [(e.get_marker(), y) for e in axes.lines for x, y in e.get_xydata() if x == 7]
        assert [(m, y) for m, y in at_7 if np.isfinite(y)] == [("v", pytest.approx(2.7e-5))]


def test_the_plot_has_both_axes_and_draws_names_as_written():
    results = [estimate(p**d, c="$a_b_c$", d=d, p=p) for d in (3, 5) for p in (0.1, 0.2)]
    rates = [*results, estimate(0.0, path="$_$.stim")]
    figure = figure_of(panels_of(Results(rates, scalings_of(rates))))
    figure.savefig("plot.png")
    by_p, by_distance, _ = figure.axes
    for axes, places in ((by_distance, (3, 5)), (by_p, (0.1, 0.2))):
        bars = [bar for each in axes.collections for bar in each.get_segments()]
        ends = sorted(tuple(bar[:, 1]) for bar in bars)
        np.testing.assert_allclose(ends, sorted(each.error[1:] for each in results))
        assert {bar[0, 0] for bar in bars} == set(places)
    drawn = {text.get_text() for text in figure.findobj(Text) if not text.get_parse_math()}
    assert drawn >= {"a, c=$a_b_c$", "a, $_$.stim"}
