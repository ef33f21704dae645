import pytest
import sinter
import stim
from commands import refusal, run

from blockcolor.codes import NoiseModel, add_noise, memory_circuit

IDEAL = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=5)
MODEL = NoiseModel(two_qubit=0.01, idle=0.002, bias=10)


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    IDEAL.to_file("ideal.stim")
    text = "# From Windows.\r\ntwo_qubit = 1e-2\r\nidle = 0.002\r\nbias = 10\r\n"
    (tmp_path / "chip.toml").write_bytes(text.encode("utf-8-sig"))


@pytest.mark.parametrize(
    ("flags", "noise", "p"),
    [
        ("--noise si1000 -p 0.002", "si1000", 0.002),
        ("--noise_file chip.toml", MODEL, None),
        ("--noise_file chip.toml -p 0.02", NoiseModel(two_qubit=0.02, idle=0.004, bias=10), None),
    ],
)
def test_noise_is_added(flags, noise, p, capsys):
    assert run(f"noise --circuit ideal.stim {flags}") == 0
    assert capsys.readouterr().out == f"{add_noise(IDEAL, noise, p)}\n"


def test_generate_and_compare_take_a_noise_file(tmp_path):
    assert run("generate --noise_file chip.toml -d 3 --gates CZ --out_dir .") == 0
    path = tmp_path / "code=666,noise=chip,gates=CZ,basis=X,d=3,r=3,p=0.01.stim"
    expected = memory_circuit(noise=MODEL, distance=3, p=None, gates="CZ")
    assert path.read_text() == f"{expected}\n"
    limits = "--decoders vacuous --max_shots 10 --processes 1"
    assert run(f"compare --noise_file chip.toml -d 3 {limits}") == 0
    (row,) = sinter.read_stats_from_csv_files("results/stats.csv")
    assert (row.json_metadata["noise"], row.json_metadata["p"]) == ("chip", 0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("two_qubits = 0.1", "Did you mean two_qubit?"),
        ("[noise]\nidle = 0.1", "unknown setting 'noise'"),
        ("idle = 0,1", "is not TOML"),
        ("idle = '1%'", "bad.toml: Expected idle from 0 to 0.75, but got '1%'"),
        ("", "sets no noise"),
    ],
)
def test_bad_noise_files(text, cause, tmp_path, capsys):
    (tmp_path / "bad.toml").write_text(text)
    assert cause in refusal(capsys, "noise --circuit ideal.stim --noise_file bad.toml")


def test_bad_flags(capsys):
    assert "give -p" in refusal(capsys, "noise --circuit ideal.stim --noise uniform")
    command = "noise --circuit ideal.stim --noise_file chip.toml"
    assert "is an input" in refusal(capsys, command, "--out", "ideal.stim")
    assert "not allowed with" in refusal(capsys, command, "--noise", "uniform")
