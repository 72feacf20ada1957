"""The libraries beneath: their versions, and importing those that are slow."""

from __future__ import annotations

import atexit
import os
import platform
import re
import shutil
import sys
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

from bayes_life.version import __version__

_PACKAGES = ("pymc", "pytensor", "nutpie", "llvmlite", "arviz-stats", "numpy", "scipy", "pandas")


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of the software that draws depend on."""
    found = {"bayes_life": __version__, "Python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


@cache
def version_of(package: str) -> tuple[int, ...]:
    """Return the numbers in an installed package's version, without importing it."""
    return tuple(int(part) for part in re.findall(r"\d+", metadata.version(package))[:3])


def array_stats() -> Any:
    """Import ArviZ's statistics of plain arrays."""
    return import_module("arviz_stats.base").array_stats


def import_pymc() -> ModuleType:
    """Import PyMC, with a temporary folder for what PyTensor and ArviZ 0.23 cannot write at home."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" not in sys.modules and "compiledir" not in flags and os.name == "posix":
        try:
            folder = Path.home() / ".pytensor"
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            scratch = tempfile.mkdtemp(prefix="bayes_life_")
            atexit.register(shutil.rmtree, scratch, ignore_errors=True)
            os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={scratch}"]))
            os.environ.setdefault("XDG_CACHE_HOME", scratch)
    with warnings.catch_warnings():
        # ArviZ 0.23 announces its successor once a day.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz")
        return import_module("pymc")


@contextmanager
def double_precision() -> Iterator[None]:
    """Build and run PyTensor expressions in double precision, whatever the user's ``floatX``."""
    import_pymc()
    import pytensor

    # Noting where each operation was written takes a good part of the time to build it.
    with pytensor.config.change_flags(floatX="float64", traceback__limit=0):
        yield
