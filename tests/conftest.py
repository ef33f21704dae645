import compileall
import multiprocessing
import os

import pytest
from hypothesis import HealthCheck, settings

# The tests already fill the cores, so threads for linear algebra would only wait for each other.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# Seeded, and with no deadline because a first call compiles.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=100,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """As pip does for users. Where Python writes no bytecode, each command would parse it all."""
    compileall.compile_dir(session.config.rootpath / "src", quiet=2)


@pytest.fixture(autouse=True)
def _quick_workers(monkeypatch):
    """Forks workers from a process that has loaded the kernels, which saves seconds for each.

    The commands that tests run as programs still spawn theirs.
    """
    if "forkserver" in multiprocessing.get_all_start_methods():
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["preloaded"])
        monkeypatch.setenv("PYTHONPATH", os.path.dirname(__file__), prepend=os.pathsep)
        monkeypatch.setattr("blockcolor.studies.workers.local._SPAWN", context)


@pytest.fixture(autouse=True)
def _no_vector_plots(request, monkeypatch):
    """They would double the time of each comparison, so a test asks for them."""
    if "vector_plots" not in request.fixturenames:
        monkeypatch.setattr("blockcolor.studies.comparison.plot._save_vectors", lambda *_: [])


@pytest.fixture
def vector_plots():
    """Lets `compare` write its PDF and SVG files."""
