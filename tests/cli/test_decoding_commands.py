import importlib.metadata
import os
import stat
import subprocess
import threading
from pathlib import Path

import numpy as np
import pymatching
import pytest
import stim
from commands import PROGRAM, refusal, run
from text_files import AS_SAVED

from blockcolor import Decoder, RestrictionDecoder
from blockcolor.codes import NoiseModel, memory_circuit, sample_with_loss
from blockcolor.files.shot_reading import READERS

CIRCUIT = memory_circuit(noise="depolarize", distance=3, p=0.1)
# More than one batch.
EVENTS, FLIPS = CIRCUIT.compile_detector_sampler(seed=0).sample(2560, separate_observables=True)
needs_pipes = pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")


@pytest.fixture(autouse=True)
def _model_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CIRCUIT.to_file("c.stim")
    CIRCUIT.detector_error_model().to_file("m.dem")
    write("in.b8", EVENTS, "b8", 6, 0)
    write("in.01", EVENTS, "01", 6, 0)
    write("obs.01", FLIPS, "01", 0, 2)


@pytest.fixture(scope="module")
def expected():
    return Decoder.from_stim_circuit(CIRCUIT).decode_batch(EVENTS)


@pytest.fixture(scope="module")
def count(expected):
    return f"{np.count_nonzero((expected != FLIPS).any(axis=1))} / 2560\n"


def write(path, bits, shot_format, detectors, observables):
    stim.write_shot_data_file(
        data=bits,
        path=path,
        format=shot_format,
        num_detectors=detectors,
        num_observables=observables,
    )


def read(path, shot_format="01"):
    return stim.read_shot_data_file(path=path, format=shot_format, num_observables=2)


@pytest.mark.parametrize("shot_format", READERS)
def test_every_format(shot_format, expected, count, capsys):
    write("bare", EVENTS, shot_format, 6, 0)
    write("both", np.hstack([EVENTS, FLIPS]), shot_format, 6, 2)
    write("obs", FLIPS, shot_format, 0, 2)
    model = ["--dem", "m.dem", "--in_format", shot_format]
    both = ["--in", "both", "--in_includes_appended_observables"]
    for shots in (["--in", "bare"], both):
        assert run("predict", *model, *shots, "--out", "out", "--out_format", shot_format) == 0
        assert np.array_equal(read("out", shot_format), expected)
    for shots in (["--in", "bare", "--obs_in", "obs", "--obs_in_format", shot_format], both):
        assert run("count_mistakes", *model, *shots) == 0
        assert capsys.readouterr() == (count, "")


def test_pymatchings_flag_for_correlations(count, capsys):
    command = "count_mistakes --dem m.dem --in in.01 --obs_in obs.01 --enable_correlations"
    assert run(command) == 0
    assert capsys.readouterr() == (count, "")
    assert "cannot honour" in refusal(capsys, command, "--decoder", "restriction")


def test_loops_nested_deep_enough_to_crash_stim_are_refused(capsys):
    Path("deep.dem").write_text("repeat 1 { # }\n" * 200_000 + "}\n" * 200_000)
    assert "nests loops deeper" in refusal(capsys, "predict --dem deep.dem --in in.b8")


def test_threads_change_no_answer(expected, count, capsys):
    assert run("predict --dem m.dem --in in.b8 --out out --threads 2") == 0
    assert np.array_equal(read("out"), expected)
    assert run("count_mistakes --dem m.dem --in in.01 --obs_in obs.01 --threads 3") == 0
    assert capsys.readouterr() == (count, "")
    assert "whole number" in refusal(capsys, "predict --dem m.dem --threads 0")


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        run("--version")
    assert capsys.readouterr().out == f"blockcolor {importlib.metadata.version('blockcolor')}\n"


def test_defaults_and_output_are_pymatchings():
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=1, before_round_data_depolarization=0.2
    )
    circuit.detector_error_model().to_file("m.dem")
    events, flips = circuit.compile_detector_sampler().sample(500, separate_observables=True)
    write("in.b8", events, "b8", 4, 0)
    write("in.01", events, "01", 4, 0)
    write("obs.01", flips, "01", 0, 1)
    for command in (
        "predict --dem m.dem --in in.b8 --out",
        "count_mistakes --dem m.dem --in in.01 --obs_in obs.01 --out",
    ):
        assert pymatching.cli(command_line_args=[*command.split(), "theirs"]) == 0
        assert run(command, "ours") == 0
        assert Path("ours").read_text() == Path("theirs").read_text()


@pytest.mark.parametrize("save", AS_SAVED.values(), ids=AS_SAVED)
@pytest.mark.parametrize(("flag", "path"), [("--dem", "m.dem"), ("--circuit", "c.stim")])
def test_models_as_people_save_them(save, flag, path, expected):
    Path(path).write_bytes(save(f"# Möbius\n\n{Path(path).read_text()}\n"))
    assert run("predict", flag, path, "--in", "in.b8", "--out", "out") == 0
    assert np.array_equal(read("out"), expected)


def test_another_decoder():
    assert run("predict --dem m.dem --in in.b8 --out out --decoder restriction") == 0
    expected = RestrictionDecoder.from_stim_circuit(CIRCUIT).decode_batch(EVENTS)
    assert np.array_equal(read("out"), expected)


def test_standard_input_and_output(expected):
    done = subprocess.run(
        [*PROGRAM, "predict", "--dem", "m.dem"],
        input=Path("in.b8").read_bytes(),
        capture_output=True,
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert done.stdout.decode().split() == ["".join(map(str, row)) for row in expected]


@needs_pipes
@pytest.mark.parametrize("order", [1, -1])
def test_one_writer_may_fill_both_pipes_in_either_order(order, count, capsys):
    def fill():
        for name in ("in", "obs")[::order]:
            Path(name).write_bytes(Path(f"{name}.01").read_bytes())

    os.mkfifo("in")
    os.mkfifo("obs")
    threading.Thread(target=fill, daemon=True).start()
    assert run("count_mistakes --dem m.dem --in in --obs_in obs") == 0
    assert capsys.readouterr().out == count


@needs_pipes
def test_output_to_a_pipe_or_through_a_link(expected):
    os.mkfifo("pipe")
    reader = threading.Thread(target=lambda: Path("copy").write_bytes(Path("pipe").read_bytes()))
    reader.start()
    assert run("predict --dem m.dem --in in.b8 --out pipe") == 0
    reader.join()
    assert np.array_equal(read("copy"), expected)

    Path("private").touch(mode=0o600)
    Path("link").symlink_to("private")
    assert run("predict --dem m.dem --in in.b8 --out link") == 0
    assert np.array_equal(read("private"), expected)
    assert stat.S_IMODE(Path("private").stat().st_mode) == 0o600


def test_a_terminal_gets_a_progress_bar(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    assert run("predict --dem m.dem --in in.b8 --out out") == 0
    assert "%|" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("predict --dem gone.dem --in in.b8", "gone.dem: No such file"),
        ("predict --dem m.dem --in gone.b8", "gone.b8: No such file"),
        ("predict --dem c.stim --in in.b8", "c.stim is a Stim circuit, but a detector error"),
        ("predict --circuit m.dem --in in.b8", "m.dem is a detector error model, but a Stim"),
        ("predict --dem in.b8 --in in.b8", "in.b8 is not a detector error model"),
        ("predict --dem empty --in in.b8", "empty is empty"),
        ("predict --dem huge.dem --in in.b8", "4,000,000,001 detectors"),
        ("predict --circuit random.stim --in in.b8", "non-deterministic"),
        ("predict --dem m.dem --in short.txt", "it is text in the 01 format"),
        ("predict --dem m.dem --in cut.01 --in_format 01", "line 2560 has length 3, not 6"),
        ("predict --dem m.dem --in obs.01 --in_format 01", "line 1 has length 2, not 6"),
        ("predict --dem m.dem --in short.01 --in_format 01 --out_format ptb64", "groups of 64"),
        ("predict --dem pair.dem --in odd.01 --in_format 01", "of shot 2500 "),
        ("predict --dem m.dem --in out", "is an input as well"),
        ("predict --dem m.dem --decoder other", "invalid choice"),
        ("predict --in in.b8", "--dem --circuit is required"),
        ("count_mistakes --dem m.dem --in in.01", "--obs_in or --in_includes"),
        ("count_mistakes --dem m.dem --in in.01 --obs_in gone", "gone: No such file"),
        ("count_mistakes --dem m.dem --in in.01 --obs_in empty", "empty ends after 0 shots"),
        (
            "count_mistakes --dem m.dem --in short.01 --obs_in obs.01",
            "2100 shots, but obs.01 goes on",
        ),
    ],
)
def test_a_failure_is_one_line_and_keeps_the_output(command, cause, capsys):
    for name, text in {
        "out": "earlier results",
        "empty": "",
        "huge.dem": "error(0.1) D4000000000",
        "random.stim": "H 0\nM 0\nDETECTOR rec[-1]",
        "cut.01": Path("in.01").read_text()[:-4],
        "short.01": "".join(Path("in.01").read_text().splitlines(keepends=True)[:2100]),
        "short.txt": "000000\n" * 2100,
        "pair.dem": "error(0.1) D0 D1 L0",
        "odd.01": "11\n" * 2500 + "01\n",
    }.items():
        Path(name).write_text(text)
    before = sorted(os.listdir())
    assert cause in refusal(capsys, command, "--out", "out")
    assert Path("out").read_text() == "earlier results"
    assert sorted(os.listdir()) == before


def test_unexplained_shots_can_be_skipped_and_are_counted(capsys):
    Path("pair.dem").write_text("error(0.1) D0 D1 L0")
    Path("odd.01").write_text("10\n" + "11\n" * 2500 + "01\n")
    assert run("predict --dem pair.dem --in odd.01 --in_format 01 --out o --skip_unexplained") == 0
    assert Path("o").read_text() == "0\n" + "1\n" * 2500 + "0\n"
    assert capsys.readouterr().err.endswith("blockcolor: Skipped 2 of 2502 shots as unexplained.\n")


def test_a_file_of_lost_flags_decodes_as_the_keyword_does(capsys):
    circuit = memory_circuit(noise=NoiseModel(measure=0.01, loss=0.01), distance=3, rounds=2)
    events, flips, lost = sample_with_loss(circuit, 2100, seed=0)
    circuit.to_file("c.stim")
    write("in.b8", events, "b8", circuit.num_detectors, 0)
    write("obs.01", flips, "01", 0, 1)
    for name, rows in {"lost.b8": lost, "lost.hits": lost, "short.01": lost[:-1]}.items():
        write(name, rows, name.partition(".")[2], circuit.num_measurements, 0)
    expected = Decoder(circuit).decode_batch(events, lost=lost)
    assert run("predict --circuit c.stim --in in.b8 --lost lost.hits --gaps_out gaps") == 0
    assert capsys.readouterr() == ("".join(f"{each}\n" for each in expected[:, 0]), "")
    assert run("count_mistakes --circuit c.stim --in in.b8 --obs_in obs.01 --lost lost.b8") == 0
    assert capsys.readouterr().out == f"{(expected != flips).sum()} / 2100\n"
    for flags, cause in {
        "--circuit c.stim --lost short.01": "short.01 ends after 2099 shots",
        "--circuit c.stim --lost obs.01": f"shots of {circuit.num_measurements} lost flags",
        "--circuit c.stim --lost lost.b8 --out lost.b8": "lost.b8",
        "--dem m.dem --lost lost.b8": "--lost needs --circuit",
    }.items():
        assert cause in refusal(capsys, f"predict --in in.b8 {flags}")
