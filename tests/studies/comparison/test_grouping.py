"""Which folders belong together, and what their sources may not disagree on."""

import json
import shutil
from pathlib import Path

import pytest
import sinter
from commands import refusal, run

from blockcolor.codes import memory_circuit
from blockcolor.files.folders import Folder, folders_at
from blockcolor.studies.comparison.grouping import groupings_of
from blockcolor.studies.comparison.identity import identities_of
from blockcolor.studies.comparison.rates import ShotRate, memories_of
from blockcolor.studies.comparison.tasks import tasks_of
from blockcolor.studies.intervals import Interval

CIRCUIT = memory_circuit(noise="si1000", distance=3, p=0.004, rounds=4)
COMPARE = "compare --processes 1 --decoders vacuous --experiments"


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder(name, circuit=CIRCUIT, seed=0):
    Path(name).mkdir(parents=True)
    Path(name, "circuit.stim").write_text(str(circuit))
    sampler = circuit.compile_sampler(seed=seed)
    sampler.sample_write(100, filepath=f"{name}/measurements.b8", format="b8")
    return Path(name)


def rates_of(names):
    for name in (Path(each) for each in names if not Path(each).exists()):
        name.mkdir(parents=True)
        (name / "circuit.stim").write_text("M 0")
        (name / "measurements.01").write_text("0\n")
    identities = identities_of(folders_at(list(map(Path, names))))
    return [ShotRate("a", each, Interval(0.1, 0.09, 0.11)) for each in identities]


@pytest.mark.parametrize(
    ("names", "sizes", "said"),
    [
        ("s/d3_west/X/r03 s/d3_east/X/r03 s/d5/X/r03", [3], "at d=3: the patches east, west"),
        ("d3_at_q4_5/Z/r10 d3_at_q6_3/Z/r10 d5_at_q6_5/Z/r13", [3], "patches q4_5, q6_3"),
        ("d3_a/r3 d3_b/r3 d5/r3", [3], "patches a, b"),
        ("d3_low/r3 d3_high/r3 d5_low/r3 d5_high/r3", [2, 2], "set (high, low)"),
        ("X/d3/r3 Z/d3/r3 X/d5/r3", [1, 2], "basis (X, Z)"),
        ("day1/d3_r3 day2/d3_r3 day1/d5_r3", [3], "repeats: day1, day2"),
        ("run1/d3_r3 run2/d5_r3", [2], "repeats: run1, run2"),
        ("d3_r3 d3_r03 d5_r3", [3], "repeats: d3_r03, d3_r3"),
        ("chipA_d3_r4 chipB_d5_r4", [1, 1], "set (chipA, chipB)"),
        ("d3_r4_p0.001 d3_r12_p0.003", [1, 1], "differ in p"),
        ("d=3,r=4,idle=1 d=3,r=12,idle=2", [1, 1], "differ in idle"),
        ("d=3,r=3,q=13 d=5,r=5,q=37", [2], "grows with distance: q"),
        ("surface_code_bX_d3_r3 repetition_code_bX_d25_r3", [1, 1], "repetition_code"),
    ],
)
def test_folders_are_grouped_by_their_whole_paths_in_any_order(names, sizes, said):
    rates = rates_of(names.split())
    assert rates == rates_of(names.split()[::-1])
    assert sorted(len(each.members) for each in memories_of(rates)) == sizes
    assert said in groupings_of(rates)[0]


def test_files_of_one_name_are_told_apart_in_any_order():
    paths = ["a/d=3.stim", "a/d=5.stim", "b/d=3.stim"]
    for order in (paths, paths[::-1]):
        tasks = tasks_of(dict.fromkeys(order, CIRCUIT), ["vacuous"])
        assert [each.identity["folder"] for each in tasks] == [path[0] for path in order]


def test_a_copy_counts_once_and_counts_resume_under_their_old_label(capsys):
    assert run(COMPARE, folder("a/d3_r4")) == 0
    shutil.copytree("a/d3_r4", "a/d3_r4_run2")
    assert run(COMPARE, "a/d3_r4", "a/d3_r4_run2", folder("b/d3_r4", seed=1)) == 0
    assert "the same shots as a/d3_r4" in capsys.readouterr().err
    assert [each.shots for each in sinter.read_stats_from_csv_files("results/stats.csv")] == [
        100
    ] * 2


@pytest.mark.parametrize(
    ("properties", "causes"),
    [
        ("rounds: 12", ["properties.yml gives the number of rounds as 12", "d3_r4 gives 4"]),
        ("basis: Z", ["properties.yml", "metadata.json"]),
        ("circuit_detectors: 7", ["circuit_detectors as 7", "has 24"]),
    ],
)
def test_sources_in_one_folder_must_agree(properties, causes, capsys):
    (folder("d3_r4") / "properties.yml").write_text(properties)
    Path("d3_r4/metadata.json").write_text(json.dumps({"basis": "X"}))
    line = refusal(capsys, COMPARE, "d3_r4")
    assert all(each in line for each in causes)


@pytest.mark.parametrize(
    ("properties", "cause"),
    [
        ("patch: west", "patch as west, but the name of .* gives 3_5"),
        ("rounds: 12", "rounds as 12, but the folder's circuit repeats its measurements 4 times"),
        ("distance: 7", "distance as 7, but the folder's circuit has gates on 13 qubits"),
    ],
)
def test_properties_that_their_name_or_circuit_belie_are_named(properties, cause):
    (folder("x_center_3_5") / "properties.yml").write_text(properties)
    with pytest.warns(UserWarning, match=cause):
        metadata = Folder(Path("x_center_3_5")).metadata
    assert metadata["patch"] == ("west" if "patch" in properties else "3_5")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{}, {"code": "488"}, {"circuit": "midout"}, {"noise": "phenom"}]
)
@pytest.mark.parametrize(("distance", "rounds"), [(3, 7), (7, 4)])
def test_true_names_get_no_warning(settings, distance, rounds):
    circuit = memory_circuit(
        distance=distance, rounds=rounds, p=0.01, **{"noise": "uniform"} | settings
    )
    assert Folder(folder(f"d{distance}_r{rounds}", circuit)).metadata == {
        "d": distance,
        "r": rounds,
    }


def test_two_formats_must_hold_the_same_shots(capsys):
    path = folder("d3_r4")
    CIRCUIT.compile_sampler(seed=0).sample_write(100, filepath="d3_r4/measurements.01", format="01")
    assert len(next(Folder(path).shots())[0]) == 100
    CIRCUIT.compile_sampler(seed=1).sample_write(100, filepath="d3_r4/measurements.01", format="01")
    assert "measurements.01 and d3_r4/measurements.b8 hold" in refusal(capsys, COMPARE, path)


def test_an_empty_property_states_nothing():
    path = folder("d3_west_r4_p0.004")
    (path / "metadata.json").write_text('{"patch": null, "p": "", "rounds": null}')
    assert [Folder(path).metadata[key] for key in ("patch", "p", "r")] == ["west", 0.004, 4]
