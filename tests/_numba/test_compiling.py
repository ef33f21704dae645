"""A tiny kernel meets damaged caches, full disks, signals and terminals."""

import errno
import importlib.util
import os
import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import filelock
import pytest
from commands import PROGRAM
from numba.core import caching, codegen

from blockcolor._numba import compiling, linking, sharing


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports the kernel anew, as another run would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    path = tmp_path / "tiny.py"

    def load(factor=2):
        header = "from blockcolor._numba.decorators import kernel\n@kernel\n"
        source = f"{header}def scaled(x):\n    return {factor} * x\n"
        if not path.exists() or path.read_text() != source:
            path.write_text(source)
        spec = importlib.util.spec_from_file_location("tiny", path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "tiny", module)
        spec.loader.exec_module(module)
        return module.scaled

    return load


DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[:40],
    "zeroed": lambda data: data[:-400] + bytes(200) + data[-200:],
    "code zeroed": lambda data: data[:600] + bytes(len(data[600:1200])) + data[1200:],
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_cache_is_mended(fresh, tmp_path, suffix, damage):
    assert fresh()(3) == 6
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert fresh()(4) == 8
    mended = fresh()
    assert (mended(5), len(mended.stats.cache_hits)) == (10, 1)


def test_a_full_disk_neither_stops_a_run_nor_revives_old_code(fresh, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    assert fresh(2)(1) == 2
    with monkeypatch.context() as full:
        full.setattr(caching.IndexDataCacheFile, "_save_data", fail)
        assert fresh(1000)(1) == 1000
    assert fresh(1000)(1) == 1000


def test_ctrl_c_in_a_callback_from_llvm_is_not_lost(fresh, monkeypatch):
    scaled = fresh()

    def interrupt(library, value):
        if value is not None:
            signal.raise_signal(signal.SIGINT)
        vars(library)["code"] = value

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch:
            # LLVM's callback stores the machine code through this property.
            patch.setattr(
                codegen.CPUCodeLibrary,
                "_compiled_object",
                property(lambda library: vars(library).get("code"), interrupt),
                raising=False,
            )
            with pytest.raises(KeyboardInterrupt):
                scaled(1)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert fresh()(1) == 2


@pytest.mark.parametrize("is_terminal", [True, False])
def test_a_terminal_is_told_once_and_only_of_real_compiling(
    fresh, is_terminal, capsys, monkeypatch
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    for lines in (int(is_terminal), 0):
        compiling._announce.cache_clear()
        scaled = fresh()
        assert (scaled(1), scaled(1.5)) == (2, 3)
        assert capsys.readouterr().err.count("compiling kernels") == lines


def test_disabling_the_jit_is_named_as_the_cause():
    result = subprocess.run(
        [*PROGRAM, "predict", "--dem", "m.dem"],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    (line,) = result.stderr.splitlines()
    assert (result.returncode, "NUMBA_DISABLE_JIT is set" in line) == (1, True)


def run_python(folder, script, *arguments):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    command = [sys.executable, "-B", "-c", script, *arguments]
    result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.split()


def test_a_changed_constant_retires_the_cache(tmp_path):
    (package := tmp_path / "tiny").mkdir()
    (package / "passed_on.py").write_text("from tiny.constants import (\n    FACTOR,\n)\n")
    (package / "kernels.py").write_text(
        "from blockcolor._numba.decorators import kernel\nfrom tiny.passed_on import FACTOR\n"
        "@kernel\ndef scaled(x):\n    return FACTOR * x\n"
    )
    for factor in ("2", "3"):
        (package / "constants.py").write_text(f"FACTOR = {factor}\n")
        assert run_python(tmp_path, "from tiny.kernels import scaled; print(scaled(1))") == [factor]


def test_a_process_waits_for_the_kernel_that_another_is_compiling(tmp_path):
    (tmp_path / "tiny.py").write_text(
        "from blockcolor._numba.decorators import kernel\n@kernel\ndef twice(x): return 2 * x\n"
    )
    script = "from tiny import twice; print(twice(1), len(twice.stats.cache_misses))"
    with ThreadPoolExecutor(3) as pool:
        runs = list(pool.map(run_python, [tmp_path] * 3, [script] * 3))
    assert sorted(runs) == [["2", "0"], ["2", "0"], ["2", "1"]]


def test_a_lock_that_is_never_released_only_delays_compiling(fresh, monkeypatch):
    monkeypatch.setattr(sharing, "_PATIENCE", 0.2)
    scaled = fresh()
    with filelock.FileLock(scaled._cache.lock_path):
        assert scaled(1) == 2


def test_the_warm_up_runs(tmp_path):
    """Its errors are hidden from users, so nothing else would show that it had broken."""
    script = "import runpy; runpy.run_module('blockcolor.decoders.warm_up', run_name='__main__')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


EVERY_KIND_OF_PART = """
import collections, sys
import numpy as np
from blockcolor._numba.decorators import hot_kernel, routine, step
from blockcolor._numba.reference import by_reference
from blockcolor._numba.vectors import load, prefetch, store

Space = collections.namedtuple("Space", "values")

@step
def doubled(lanes):
    return lanes + lanes

@routine
def double(space, index: int):
    prefetch(space.values, index)
    store(space.values, index, doubled(load(space.values, index)))

@hot_kernel
def run(space):
    double(by_reference(space), 0)

values = np.arange(16, dtype=np.float32)
before = sys.getrefcount(values)
run(Space(values))
print(values.sum(), sys.getrefcount(values) - before)
"""
# numba itself needs most of these names, so they are hidden from this package alone.
WITHOUT_NAMES = """
import builtins, pkgutil, sys
from blockcolor._numba import internals

def missing(name):
    raise AttributeError(name)

if sys.argv[1] == "all":
    pkgutil.resolve_name = missing
else:
    internals.hasattr = lambda of, name: name not in sys.argv and builtins.hasattr(of, name)
import parts
"""


@pytest.mark.parametrize(
    "names", ["all", "_nrt _final_module _cache", "no_cpython_wrapper get_call_template compile"]
)
def test_kernels_run_without_numbas_private_names(names, tmp_path):
    (tmp_path / "parts.py").write_text(EVERY_KIND_OF_PART)
    assert run_python(tmp_path, WITHOUT_NAMES, *names.split()) == ["240.0", "0"]


# A later numba that calls its private methods with one more argument.
WITH_ANOTHER_SIGNATURE = """
from numba.core.codegen import CPUCodeLibrary, JITCodeLibrary

optimise, add = CPUCodeLibrary._optimize_functions, CPUCodeLibrary.add_llvm_module
CPUCodeLibrary._optimize_functions = lambda self, module, level=0: optimise(self, module)
JITCodeLibrary.add_llvm_module = lambda self, m: (self._optimize_functions(m, 1), add(self, m))
import parts
"""


def test_kernels_run_if_numbas_private_methods_change(tmp_path):
    (tmp_path / "parts.py").write_text(EVERY_KIND_OF_PART)
    assert run_python(tmp_path, WITH_ANOTHER_SIGNATURE) == ["240.0", "0"]


def test_the_installed_numba_takes_the_quick_way_of_linking():
    assert linking._passes_trial()


def test_a_cache_of_another_make_is_done_without(fresh, monkeypatch):
    monkeypatch.delattr(caching.IndexDataCacheFile, "save")
    assert fresh()(3) == 6
    monkeypatch.setattr(caching.Cache, "__init__", lambda self, function: None)
    assert fresh()(4) == 8


def test_private_names_are_asked_for_in_one_place():
    for path in Path(compiling.__file__).parents[1].rglob("*.py"):
        assert not re.search(r"(from|import) numba\.(?!extending)", path.read_text()), path
