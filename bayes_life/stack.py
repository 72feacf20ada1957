"""The libraries beneath: their versions, and importing those that are slow or write to the home folder."""

from __future__ import annotations

import atexit
import os
import platform
import shutil
import sys
import tempfile
import warnings
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import platformdirs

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
def arviz_is_old() -> bool:
    """Tell whether the installed ArviZ is from before version 1."""
    return metadata.version("arviz").startswith("0.")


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
    if "pymc" not in sys.modules and arviz_is_old():
        import_arviz()
    return import_module("pymc")


class _DeferredArviz(ModuleType):
    """Stands for ArviZ within nutpie, and loads it on first use."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get("arviz") is not self:
            return getattr(import_arviz(), name)
        if name == "InferenceData":  # In annotations only.
            return object
        raise AttributeError(name)


def import_nutpie() -> ModuleType:
    """Import nutpie without ArviZ, which takes longer than most fits and which raw draws do not need."""
    if "nutpie" not in sys.modules and "arviz" not in sys.modules:
        sys.modules["arviz"] = _DeferredArviz("arviz")
        try:
            return import_module("nutpie")
        except (AttributeError, ImportError):
            pass
        finally:
            del sys.modules["arviz"]
        import_arviz()
    return import_module("nutpie")
