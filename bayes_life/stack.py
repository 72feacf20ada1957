"""The libraries beneath: their versions, and importing those that are slow or write to the home folder."""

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

import platformdirs

from bayes_life.importing import without_collection
from bayes_life.version import __version__

_PACKAGES = ("pymc", "pytensor", "nutpie", "llvmlite", "arviz-stats", "numpy", "scipy", "pandas")


def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="bayes_life_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@cache
def installed_versions() -> dict[str, str]:
    """Return the versions of the software that draws depend on."""
    found = {"bayes_life": __version__, "Python": platform.python_version()}
    return found | {name: metadata.version(name) for name in _PACKAGES}


@cache
def version_of(package: str) -> tuple[int, ...]:
    """Return the numbers in an installed package's version, without importing it."""
    return tuple(int(part) for part in re.findall(r"\d+", metadata.version(package))[:3])


def arviz_is_old() -> bool:
    """Tell whether the installed ArviZ is from before version 1."""
    return version_of("arviz") < (1,)


def import_arviz() -> ModuleType:
    """Import ArviZ. Version 0.23 writes a date stamp, and fails if it cannot or if another process does."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            for name in [name for name in sys.modules if name.startswith("arviz.")]:
                del sys.modules[name]
        usual, folder = platformdirs.user_cache_dir, _scratch()
        platformdirs.user_cache_dir = lambda *_, **__: folder
        try:
            return import_module("arviz")
        finally:
            platformdirs.user_cache_dir = usual


@cache
def array_stats() -> Any:
    """Import ArviZ's statistics of plain arrays."""
    with without_collection():
        return import_module("arviz_stats.base").array_stats


def import_after_arviz(name: str) -> ModuleType:
    """Import a library that imports ArviZ."""
    if name not in sys.modules and arviz_is_old():
        import_arviz()
    with without_collection():
        return import_module(name)


def import_pymc() -> ModuleType:
    """Import PyMC, with a temporary folder for PyTensor if it cannot have its own."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" not in sys.modules and "compiledir" not in flags and os.name == "posix":
        try:
            folder = Path.home() / ".pytensor"
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except (OSError, RuntimeError):
            os.environ["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={_scratch()}"]))
    return import_after_arviz("pymc")


@contextmanager
def double_precision() -> Iterator[None]:
    """Build and run PyTensor expressions in double precision, whatever the user's ``floatX``."""
    import_pymc()
    import pytensor

    # Noting where each operation was written takes a good part of the time to build it.
    with pytensor.config.change_flags(floatX="float64", traceback__limit=0):
        yield
