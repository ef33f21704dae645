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


@pytest.fixture(autouse=True)
def _no_vector_plots(request, monkeypatch):
    """They would double the time of each comparison, so a test asks for them."""
    if "vector_plots" not in request.fixturenames:
        monkeypatch.setattr("blockcolor.studies.comparison.plot._save_vectors", lambda *_: [])


@pytest.fixture
def vector_plots():
    """Lets `compare` write its PDF and SVG files."""
