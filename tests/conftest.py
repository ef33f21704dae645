import os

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
