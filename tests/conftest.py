"""Settings for the whole run, as environment variables, which workers and subprocesses inherit."""

import gc
import os
import shutil
import tempfile

import pytest

pytest_plugins = ["tests.fixtures.command", "tests.fixtures.files", "tests.fixtures.fits"]

# BLAS and Matplotlib read these once, when they load.
os.environ.update(
    BAYES_LIFE_QUIET="1", MPLBACKEND="Agg", OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1"
)
# With PyMC loaded, collecting garbage as often as Python does by default takes a good part of the run.
gc.set_threshold(50_000)


def pytest_configure(config: pytest.Config) -> None:
    """Start with an empty kernel cache, apart from the user's. The xdist workers share their controller's."""
    if not hasattr(config, "workerinput"):
        cache = os.environ["BAYES_LIFE_CACHE"] = tempfile.mkdtemp(prefix="bayes_life_tests_")
        config.add_cleanup(lambda: shutil.rmtree(cache, ignore_errors=True))
