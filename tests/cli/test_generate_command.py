import re
from pathlib import Path

import pytest
import stim
from commands import refusal, run

from blockcolor.codes import memory_circuit, transversal_circuit


def test_one_circuit_goes_to_standard_output(capsys):
    assert run("generate --noise si1000 -d 3 -p 0.003 --rounds 4 --basis Z") == 0
    expected = memory_circuit(noise="si1000", distance=3, p=0.003, rounds=4, basis="Z")
    assert stim.Circuit(capsys.readouterr().out) == expected


def test_the_manuals_first_example_prints_what_it_shows(capsys):
    page = (Path(__file__).parents[2] / "docs" / "circuits.md").read_text(encoding="utf-8")
    command, shown = re.search(
        r"```sh\nblockcolor (.*?)```\s*```text\n(.*?)```", page, re.S
    ).groups()
    assert run(command) == 0
    assert capsys.readouterr().out == shown


def test_a_sweep_goes_to_a_folder(tmp_path):
    sweep = "generate --code torus --noise bitflip --distances 4 8 --error_rates 0.01 0.02"
    assert run(sweep, "--out_dir", tmp_path / "new") == 0
    assert {path.name: stim.Circuit.from_file(path) for path in (tmp_path / "new").iterdir()} == {
        f"code=torus,noise=bitflip,d={d},p={p}.stim": memory_circuit(
            code="torus", noise="bitflip", distance=d, p=p
        )
        for d in (4, 8)
        for p in (0.01, 0.02)
    }


@pytest.mark.parametrize(
    ("options", "cause"),
    [("-d 3 5 -p 0.1", "give --out_dir"), ("-d 4 -p 0.1", "3, 5, 7"), ("-d 3", "--error_rates")],
)
def test_bad_options(options, cause, capsys):
    assert cause in refusal(capsys, "generate", "--noise", "bitflip", *options.split())


def test_the_midout_circuit_has_a_name_of_its_own(tmp_path):
    assert run("generate --noise uniform --circuit midout -d 3 -p 0.01 --out_dir", tmp_path) == 0
    path = tmp_path / "code=666,noise=uniform,circuit=midout,basis=X,d=3,r=3,p=0.01.stim"
    assert stim.Circuit.from_file(path).num_qubits == 9


def test_a_logic_file_from_windows_becomes_circuits(tmp_path, capsys):
    text = "RX 0\nTICK\nH 0\nTICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
    (tmp_path / "a,b.stim").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    command = f"generate --logic {tmp_path / 'a,b.stim'} -d 3 5 -p 0.01"
    assert run(command, "--noise", "uniform", "--out_dir", tmp_path) == 0
    found = stim.Circuit.from_file(tmp_path / "logic=a_b,noise=uniform,d=3,p=0.01.stim")
    assert found == transversal_circuit(stim.Circuit(text), distance=3, p=0.01, noise="uniform")
    assert "'uniform' or 'si1000'" in refusal(capsys, command, "--noise", "phenom")
    assert "not with --logic" in refusal(capsys, command, "--noise", "uniform", "--rounds", 3)


def test_a_picture_shows_patches_and_seams(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "zz.stim").write_text("RX 4 9\nMZZ 4 9\n")
    command = "generate --noise uniform -d 3 -p 0.01 --out out.stim --picture"
    assert run(command, "zz.svg", "--logic", "zz.stim") == 0
    assert all(word in (tmp_path / "zz.svg").read_text() for word in ("qubit 4", "qubit 9", "seam"))
    assert run(command, "memory.png", "--code", "488") == 0
    assert (tmp_path / "memory.png").read_bytes().startswith(b"\x89PNG")
    assert "end in .png" in refusal(capsys, command, "zz.txt")
    assert "superdense" in refusal(capsys, command, "zz.png", "--circuit", "midout")
