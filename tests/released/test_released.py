"""What earlier releases offered and stored must keep working. record.py recorded it."""

import importlib
import io
import json
import lzma
import pickle
import runpy
import shutil
from pathlib import Path

import joblib
import numpy as np
import pytest
import sinter
from matplotlib.figure import Figure
from released import record
from twins import failures, sampled

import blockcolor
from blockcolor.cli.main import main

# Recorded at commits 4072409 and 9e39148.
RELEASES = [Path(__file__).parent / name for name in ("v1", "v2")]
FIRST = RELEASES[0]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
# Commit 312e08d added names and flags, and stores decoders and counts as the release before it did.
each_surface = pytest.mark.parametrize(
    "release", [*RELEASES, FIRST.with_name("v3")], ids=lambda path: path.name
)
CIRCUITS = record.circuits()
DECODERS = [
    path
    for each in RELEASES
    for path in sorted(each.glob("pickles/*"))
    if ".None." not in path.name
]
# Decoders were made by their class methods: these signatures took an internal type.
INTERNAL_CONSTRUCTORS = ("Decoder", "Correction")


def loaded(path):
    return pickle.loads(lzma.decompress(path.read_bytes()))


def surface_of(release):
    return json.loads((release / "surface.json").read_text())


def named(name, release=FIRST):
    (path,) = release.glob(f"pickles/{name}.*")
    return loaded(path)


def predictions_of(stored, dem, shots):
    if isinstance(stored, sinter.Decoder):
        stored = stored.compile_decoder_for_dem(dem=dem)
    if not isinstance(stored, sinter.CompiledDecoder):
        return stored.decode_batch(shots)
    packed = np.packbits(shots, axis=1, bitorder="little")
    flips = stored.decode_shots_bit_packed(bit_packed_detection_event_data=packed)
    return np.unpackbits(flips, axis=1, count=dem.num_observables, bitorder="little")


@each_release
def test_released_programs_run(release):
    runpy.run_path(str(release / f"program_{release.name}.py"), run_name="__main__")


@each_surface
def test_released_names_take_the_released_arguments(release):
    names = record.public_names()
    for name, old in surface_of(release)["names"].items():
        check_arguments(name, old, names[name])


def check_arguments(name, old, new):
    if old is None or name.endswith(INTERNAL_CONSTRUCTORS):
        assert (new is None) == (old is None), name
        return
    positional = [each for each in old if each[1] == "POSITIONAL_OR_KEYWORD"]
    assert new[: len(positional)] == positional, name
    # An argument that was required may gain a default, since every old call still works.
    required = [each[:2] for each in old if each[2] is None]
    assert all(each in new or each[:2] in required for each in old), name
    assert all(each in [other[:2] for other in new] for each in required), name
    added = [each for each in new if each not in old]
    assert all(default is not None or kind.startswith("VAR") for _, kind, default in added)


@each_surface
def test_released_flags_and_decoder_names_remain(release):
    flags, surface = record.flags(), surface_of(release)
    for flag, (default, choices) in surface["flags"].items():
        assert flags[flag][0] == default
        assert set(choices) <= set(flags[flag][1])
    assert set(surface["decoders"]) <= set(blockcolor.sinter_decoders())


@pytest.mark.parametrize("path", DECODERS, ids=lambda path: f"{path.parts[-3]}-{path.stem}")
def test_released_pickles_decode(path):
    dem, shots, flips = sampled(CIRCUITS[path.name.split(".")[1]], 200)
    stored = loaded(path)
    predictions = predictions_of(stored, dem, shots)
    assert failures(predictions, flips) <= 0.25 * flips.sum()
    again = pickle.loads(pickle.dumps(stored))
    np.testing.assert_array_equal(predictions_of(again, dem, shots), predictions)


def test_only_the_names_that_old_pickles_hold_can_be_imported():
    for name in ("solvers.misspelt", "lattice.misspelt"):
        with pytest.raises(ImportError):
            importlib.import_module(f"blockcolor.{name}")
    assert not hasattr(importlib.import_module("blockcolor.solvers.guided"), "Misspelt")


@pytest.fixture(scope="module")
def recorded():
    return {name: value for name, _, value in record.stored_objects()}


@each_release
def test_released_pickles_keep_their_models_and_options(release, recorded):
    matrix = named("matrix", release)
    for name in (name for name in recorded if "Decoder-" in name or name == "matrix"):
        options = named(name, release).__getstate__()["options"]
        assert options == recorded[name].__getstate__()["options"]
    tables = np.random.default_rng(0).integers(2, size=(20, 3, 2))
    for table in tables:
        assert matrix.decode(table).tolist() == recorded["matrix"].decode(table).tolist()
        np.testing.assert_array_equal(
            matrix.decode_to_errors(table), recorded["matrix"].decode_to_errors(table)
        )
    no_events = np.zeros((1, 3), dtype=np.uint8)
    discarding = named("compiled-discarding", release)
    assert discarding.decode_shots_bit_packed(bit_packed_detection_event_data=no_events).size == 2


@each_release
def test_a_released_correction_still_draws(release):
    correction = named("correction", release)
    assert correction.weight == pytest.approx(len(correction.errors) * np.log(19))
    assert correction.draw(Figure().subplots()).collections


@pytest.mark.parametrize(
    "name", ["Decoder-guided", "RestrictionDecoder-guided", "WallDecoder-exact"]
)
def test_pickles_load_from_read_only_buffers(name, tmp_path):
    _, shots, _ = sampled(CIRCUITS[name.split("-")[1]], 50)
    joblib.dump(named(name), tmp_path / "decoder")
    mapped = joblib.load(tmp_path / "decoder", mmap_mode="r")
    np.testing.assert_array_equal(mapped.decode_batch(shots), named(name).decode_batch(shots))


@pytest.mark.parametrize("name", ["Decoder", "RestrictionDecoder"])
@each_release
def test_released_joblib_files_load_mapped(name, release):
    _, shots, flips = sampled(CIRCUITS["exact"], 200)
    mapped = joblib.load(release / f"{name}.joblib", mmap_mode="r")
    assert failures(mapped.decode_batch(shots), flips) <= 0.25 * flips.sum()


@pytest.mark.parametrize("name", ["Decoder-windowed", "compiled-restriction", "sinter-discarding"])
def test_new_pickles_name_only_public_classes_and_refuse_a_later_format(name):
    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    modules, stored = set(), named(name)
    Watcher(io.BytesIO(pickle.dumps(stored))).load()
    allowed = ("blockcolor.decoders.", "blockcolor.sinter_plugin", "numpy")
    assert all(module.startswith(allowed) for module in modules)
    with pytest.raises(ValueError, match=r"format 99.*Upgrade blockcolor"):
        stored.__setstate__({**stored.__getstate__(), "format": 99})


@each_release
def test_a_released_results_folder_resumes_with_no_row_lost(release, tmp_path):
    folder = shutil.copytree(release / "results", tmp_path / "results")
    before = (folder / "stats.csv").read_text()

    assert main([*record.COMPARE, "--max_shots", "800", "--out", str(folder)]) == 0

    assert (folder / "stats.csv").read_text().startswith(before)
    totals = sinter.read_stats_from_csv_files(folder / "stats.csv")
    assert [each.shots for each in totals] == [800] * 4
