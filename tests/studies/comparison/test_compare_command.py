import csv
import gc
import multiprocessing
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import distributed
import matplotlib.image
import psutil
import pytest
import scipy.stats
import sinter
import stim
from commands import PROGRAM, refusal, run
from matplotlib.text import Text

from blockcolor.codes import memory_circuit
from blockcolor.peers import Peer
from blockcolor.studies.comparison import sampled
from blockcolor.studies.comparison.figures import Results, figures_of, summary_of
from blockcolor.studies.comparison.panels import panels_of
from blockcolor.studies.comparison.plot import figure_of
from blockcolor.studies.comparison.rates import ShotRate
from blockcolor.studies.comparison.sampled import Limits, Sampled, SampleJob
from blockcolor.studies.comparison.scaling import scalings_of
from blockcolor.studies.comparison.store import Store
from blockcolor.studies.comparison.table import tables_of
from blockcolor.studies.comparison.tasks import tasks_for
from blockcolor.studies.intervals import Interval
from blockcolor.studies.workers import cluster, local

CSV = Path("results/stats.csv")
SMALL = memory_circuit(noise="bitflip", distance=3, p=0.1)
# The best decoder's failure rate on SMALL: the Hamming code's miscorrections, by weight.
SMALL_RATE = sum(n * 0.1**w * 0.9 ** (7 - w) for w, n in {2: 21, 3: 7, 4: 28, 6: 7, 7: 1}.items())


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def totals(*paths):
    return sinter.read_stats_from_csv_files(*(paths or [CSV]))


def rows():
    return CSV.read_text().splitlines()[1:] if CSV.exists() else []


def stats(decoder="a", errors=10, **metadata):
    counts = sinter.AnonTaskStats(shots=100, errors=errors, seconds=1)
    return ShotRate(decoder, metadata, Interval.counted(errors, 100), counts=counts)


def test_a_sweep_and_its_extension(capsys):
    sweep = "compare -d 3 5 -p 0.05 0.1 --processes 1 --max_errors 1e6 --max_shots"
    assert run(sweep, 3000) == 0
    output = capsys.readouterr()
    assert "100%" in output.err
    assert output.out.splitlines()[1].split()[1:] == ["blockcolor", "restriction"]
    assert matplotlib.image.imread("results/plot.png").std() > 0
    earlier = rows()
    assert run(sweep, 3000) == 0
    assert rows() == earlier

    assert run(sweep, 8000) == 0
    assert rows()[: len(earlier)] == earlier
    assert [each.shots for each in totals()] == [8000] * 8
    small = {"code": 666, "noise": "bitflip", "d": 3, "p": 0.1}
    rates = [each.errors / 8000 for each in totals() if each.json_metadata == small]
    assert rates == pytest.approx([SMALL_RATE] * 2, rel=0.15)


def test_a_decoder_that_is_named_twice_is_counted_once():
    assert run("compare -d 3 -p 0.1 --decoders vacuous vacuous --processes 1 --max_shots 100") == 0
    assert [each.shots for each in totals()] == [100]


def test_refusals_are_reported_and_the_rest_merge_with_sinters(capsys):
    memory_circuit(noise="si1000", distance=3, p=0.00123456789).to_file("d=3,p=0.001.stim")
    Path("no colours.stim").write_text(
        "X_ERROR(0.123456789) 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    )
    Path("random.stim").write_text("H 0\nM 0\nDETECTOR rec[-1]")
    circuits = ["d=3,p=0.001.stim", "no colours.stim"]
    options = "--decoders chromobius pymatching --max_shots 100 --processes 1"
    assert run(f"compare {options}", "--circuits", *circuits, "random.stim") == 0
    messages = capsys.readouterr().err
    assert "chromobius refused no colours.stim: Expected all detectors" in messages
    assert "Skipping random.stim: The circuit contains non-deterministic" in messages
    assert [(each.shots, each.discards) for each in totals()] == [(100, 0)] * 3

    metadata = [sinter.comma_separated_key_values(circuits[0]), {"path": circuits[1]}]
    theirs = sinter.collect(
        num_workers=1,
        tasks=[
            sinter.Task(circuit=stim.Circuit.from_file(path), json_metadata=each)
            for path, each in zip(circuits, metadata, strict=True)
        ],
        decoders=["pymatching"],
        max_shots=1,
        allowed_cpu_affinity_ids=[],
    )
    ours = {each.strong_id for each in totals() if each.decoder == "pymatching"}
    assert ours == {each.strong_id for each in theirs}


@pytest.mark.skipif(sys.platform == "win32", reason="no signals")
def test_an_interruption_keeps_what_was_collected():
    command = "compare -d 3 -p 0.1 --decoders chromobius --processes 1 --max_errors 1e12"
    with subprocess.Popen(
        [*PROGRAM, *command.split(), "--max_shots", "1e12"], stderr=subprocess.PIPE, text=True
    ) as process:
        while not rows() and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
        messages = process.communicate()[1]
    assert process.returncode == 130
    assert "The same command resumes" in messages
    assert "Traceback" not in messages
    earlier, (before,) = rows(), totals()
    assert run(command, "--max_shots", before.shots + 50) == 0
    assert rows()[: len(earlier)] == earlier
    assert totals()[0].shots == before.shots + 50


@pytest.mark.parametrize(
    ("spoil", "kept"),
    [
        (lambda text: text[:-9].encode(), 10),
        (lambda text: text[: text.rindex("vacuous")].encode(), 10),
        (lambda text: text[: text.rindex('"{')].encode(), 10),
        (lambda text: text[:-1].encode(), 20),
        (lambda text: ("sep=;\n" + text.replace(",", "; ")).encode(), 20),
        (lambda text: text.replace("\n", "\r\n\r\n").encode("utf-16"), 20),
        (lambda text: text.replace(",custom_counts", "").replace(",\n", "\n").encode(), 20),
    ],
)
def test_a_csv_that_was_cut_or_saved_elsewhere_resumes(spoil, kept):
    (task,) = tasks_for(SMALL, {"d": 3}, ["vacuous"])

    def add_rows(count):
        measurement = Sampled(task, Store(CSV.parent), Limits(100, 100))
        for _ in range(count):
            measurement.record(sinter.AnonTaskStats(shots=10))

    add_rows(2)
    CSV.write_bytes(spoil(CSV.read_text()))
    add_rows(1)
    assert [each.shots for each in totals()] == [kept + 10]


@pytest.mark.parametrize(
    ("delimiter", "encoding"), [(",", "utf-8"), (";", "cp1252"), ("\t", "utf-16")]
)
def test_a_users_columns_are_kept(delimiter, encoding):
    (task,) = tasks_for(SMALL, {"d": 3}, ["vacuous"])
    remark = 'café, "twice"\n\n=1+1'
    header = ["remark", "seconds", "strong_id", "decoder", "json_metadata", "errors", "discards"]
    seconds = "0.5" if delimiter == "," else "0,5"
    row = [remark, seconds, task.strong_id(), "vacuous", '{"d":3}', "1", "0"]
    CSV.parent.mkdir()
    with CSV.open("w", encoding=encoding, newline="") as file:
        table = [[*header, "shots"], [*row, "10", "no heading"], [""] * 8]
        csv.writer(file, delimiter=delimiter).writerows(table)

    measurement = Sampled(task, Store(CSV.parent), Limits(100, 100))
    measurement.record(sinter.AnonTaskStats(shots=7, errors=2))

    with CSV.open(encoding=encoding.replace("16", "8"), newline="") as file:
        old, new = csv.DictReader(file)
        assert (old["remark"], old[None], new["remark"]) == (remark, ["no heading"], "")
        file.seek(0)
        (total,) = totals(file)
    assert (total.shots, total.errors, total.seconds) == (17, 3, 0.5)


def test_a_note_below_the_rows_is_not_taken_for_a_cut_row(capsys):
    CSV.parent.mkdir()
    CSV.write_text(text := f"{sinter.CSV_HEADER}\nask Ada")
    assert "row 2 has nothing under errors" in refusal(capsys, "compare", "-d", 3)
    assert CSV.read_text() == text


def test_a_killed_workers_batch_is_run_again(monkeypatch, capsys):
    gather, victims = local._Pool.gather, []

    def kill_and_gather(pool):
        if not victims and rows():
            victims.append(multiprocessing.active_children()[0].kill())
        return gather(pool)

    monkeypatch.setattr(local._Pool, "gather", kill_and_gather)
    command = "compare -d 3 -p 0.1 --decoders chromobius --processes 1 --max_errors 1e9"
    assert run(command) == 0
    assert "A worker died" in capsys.readouterr().err
    (total,) = totals()
    assert total.shots == 100_000
    assert total.errors / total.shots == pytest.approx(SMALL_RATE, rel=0.06)
    assert not multiprocessing.active_children()


def test_a_task_that_kills_every_worker_is_given_up(monkeypatch, capsys):
    assign = local._Worker.assign

    def kill_or_assign(worker, assignment, job):
        if assignment.task.decoder == "chromobius":
            worker._process.kill()
        assign(worker, assignment, job)

    monkeypatch.setattr(local._Worker, "assign", kill_or_assign)
    assert run("compare -d 3 -p 0.1 --decoders chromobius vacuous --processes 2") == 0
    assert "its worker keeps dying" in capsys.readouterr().err
    assert [each.decoder for each in totals()] == ["vacuous"]


def test_workers_end_with_a_killed_command():
    command = "compare -d 3 -p 0.1 --decoders vacuous --processes 1 --max_errors 1e12"
    with subprocess.Popen(
        [*PROGRAM, *command.split(), "--max_shots", "1e12"], stderr=subprocess.PIPE
    ) as process:
        while not rows() and process.poll() is None:
            time.sleep(0.05)
        assert psutil.Process(process.pid).children()
        process.kill()
        process.communicate(timeout=60)  # Workers share the pipe, so it ends only when they have.


def test_a_bad_scheduler_address(capsys, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = server.getsockname()[1]
    for address in ("", "nonsense://", "tcp://127.0.0.1:port", f"tcp://127.0.0.1:{port}"):
        assert run("compare -d 3 -p 0.1 --dask", address) == 1
        assert "scheduler" in capsys.readouterr().err.splitlines()[-1]
        clients = [each for each in gc.get_objects() if type(each) is distributed.Client]
        assert {each.status for each in clients} <= {"closed"}


def test_a_foreign_csv_is_left_alone(capsys):
    CSV.parent.mkdir()
    CSV.write_text("name,value\na")
    assert "not a CSV of sinter's" in refusal(capsys, "compare", "-d", 3)
    assert CSV.read_text() == "name,value\na"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--decoders nobody", "no decoder 'nobody'"),
        ("--decoders tesseract", "pip install tesseract-decoder"),
        ("--circuits gone.stim", "gone.stim: No such file"),
        ("--circuits a.stim -d 3", "--distances is for generated circuits"),
        ("--max_shots 0", "whole number"),
        ("--decoders tesseract-short-beam", "pip install tesseract-decoder"),
        ("--gaps --decoders restriction", "a decoder that gives gaps"),
        ("--gaps --rare", "keeps every shot"),
        ("--postselected_detectors_predicate coords[", "not a Python expression"),
        ("--postselected_detectors_predicate coords[9]", "failed on detector 0"),
        ("--custom_decoders_module_function nowhere", "module:function"),
        ("--custom_decoders_module_function nowhere:f", "No module named 'nowhere'"),
        ("--custom_decoders_module_function os:getpid", "return a dict"),
        ("--noise si1000 --code 488 surface --circuit midout", "for the midout circuit"),
        ("--noise si1000 --code torus", "but got 'torus'"),
    ],
)
def test_bad_options_write_nothing(options, cause, capsys, monkeypatch):
    monkeypatch.setattr(Peer, "is_installed", False)
    assert cause in refusal(capsys, "compare", *options.split())
    assert not CSV.parent.exists()


def test_a_cluster_that_loses_a_worker(monkeypatch, capsys):
    monkeypatch.setattr(sampled, "JOB_SECONDS", 0.01)
    stim.Circuit.generated("color_code:memory_xyz", distance=3, rounds=2).to_file("xyz.stim")
    SMALL.to_file("d=3.stim")
    record, survivors = Sampled.record, []
    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as machines,
        distributed.Client(machines) as client,
    ):

        def record_and_lose_a_worker(measurement, counts):
            record(measurement, counts)
            if not survivors and measurement.total.shots > 20_000:
                holders = [address for address, keys in client.has_what().items() if keys]
                (nanny,) = (w for w in machines.workers.values() if w.worker_address == holders[0])
                nanny.status = distributed.Status.closing_gracefully  # So that it stays dead.
                os.kill(nanny.pid, signal.SIGKILL)
                survivors.extend(set(client.nthreads()) - {holders[0]})

        monkeypatch.setattr(Sampled, "record", record_and_lose_a_worker)
        options = "--circuits xyz.stim d=3.stim --decoders chromobius --max_errors 1e9"
        assert (
            run(f"compare {options}", "--max_shots", 2e5, "--dask", machines.scheduler_address) == 0
        )
        assert list(client.nthreads()) == survivors
    assert "chromobius refused xyz.stim" in capsys.readouterr().err
    (total,) = totals()
    assert total.strong_id == tasks_for(SMALL, {"d": 3}, ["chromobius"])[0].strong_id()
    assert total.shots == 200_000
    assert total.errors / total.shots == pytest.approx(SMALL_RATE, rel=0.04)


def test_a_worker_compiles_once_and_draws_fresh_shots(monkeypatch):
    compiled = []
    original = Peer.compile_decoder_for_dem
    monkeypatch.setattr(
        Peer,
        "compile_decoder_for_dem",
        lambda self, dem: compiled.append(1) or original(self, dem=dem),
    )
    (task,) = tasks_for(SMALL, {}, ["chromobius"])
    job = pickle.dumps(SampleJob(5000))
    assert len({cluster._result_of("same", task, job).errors for _ in range(6)}) > 1
    assert len(compiled) == 1
    assert len({cluster._result_of(f"new {k}", task, job).errors for k in range(6)}) > 1


def test_the_plot_and_the_summary_both_have_clopper_and_pearsons_intervals():
    results = Results([stats(errors=errors, p=p) for errors, p in ((10, 0.2), (1, 0.1))], [])
    firm, few = (scipy.stats.binomtest(errors, 100).proportion_ci() for errors in (10, 1))
    _, *written = summary_of(figures_of(results))
    assert [row[5:7] for row in written] == [pytest.approx(firm), (None, pytest.approx(few.high))]
    axes = figure_of(panels_of(results)).axes[0]
    (bar,) = [bar for bar in axes.collections[0].get_segments() if len(bar)]
    assert bar[:, 1] == pytest.approx(firm)
    (limits,) = [line.get_ydata() for line in axes.lines if line.get_marker() == "v"]
    assert limits[0] == pytest.approx(few.high)


def test_a_panel_is_plotted_for_each_family_and_one_for_the_rest():
    curves = [
        stats(name, d, noise="x", d=d, p=p) for name in "ab" for d in (3, 5) for p in (0.1, 0.2)
    ]
    panels = panels_of(Results([*curves, stats("b", 0, path="$a_$.stim"), stats(p=0)], []))
    first, second, rest = (each for each in panels if each.kind == "rates")
    assert [len(each.curves) for each in (first, second)] == [2, 2]
    assert rest.along.rows == ["$a_$.stim", "p=0"]


def test_no_two_curves_of_a_panel_share_a_colour():
    rates = [
        stats(name, 10 + r, d=d, r=r, patch=patch)
        for name in "abc"
        for d, patch in ((3, "west"), (3, "east"), (5, "all"))
        for r in (3, 9)
    ]
    panels = [
        each for each in panels_of(Results(rates, scalings_of(rates))) if each.kind == "rounds"
    ]
    colours = [{e.lines[0].get_color() for e in axes.containers} for axes in figure_of(panels).axes]
    assert list(map(len, colours)) == [3, 3, 3]


def test_names_are_drawn_as_they_are_written():
    names = {"$a_b_c$=5": {"$a_b_c$": 5}, "_n=1": {"_n": 1}}
    curves = [stats(p=p, **size) for size in names.values() for p in (0.1, 0.2)]
    figure = figure_of(panels_of(Results([*curves, stats(path="a\nb\udcff"), stats(p=0)], [])))
    figure.savefig("plot.png")
    drawn = {text.get_text() for text in figure.findobj(Text) if not text.get_parse_math()}
    assert drawn >= {*names, r"a\nb\udcff"}


def test_the_table():
    rates = [stats(d=3, p=0.1), stats("b", 0, d=3, p=0.1), stats("b", 1, d=5, p=0.1)]
    (table,) = tables_of(figures_of(Results(rates, [])))
    assert [" ".join(line.split()) for line in table.splitlines()[1:]] == [
        "p=0.1 a b",
        "d=3 1.00e-01 (10) 10000.0 us none in 100 10000.0 us",
        "d=5 - 1.00e-02 (1) 10000.0 us",
    ]
