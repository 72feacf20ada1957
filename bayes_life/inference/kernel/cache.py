"""Compiled kernels on disk. Any trouble with the cache costs a compilation, and nothing more."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import os
import tempfile
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import platformdirs

from bayes_life.inference.kernel.machine import processor
from bayes_life.version import __version__

_PACKAGE = Path(__file__).parents[2]
#: The folders whose source goes into every kernel.
_SOURCES = ("families", "model", "inference/kernel")
_DIGEST_SIZE = hashlib.sha256().digest_size


def directory() -> Path:
    """Return the folder of kernels, within ``BAYES_LIFE_CACHE`` or else the user's cache folder."""
    return Path(os.environ.get("BAYES_LIFE_CACHE") or platformdirs.user_cache_dir("bayes_life")) / "kernels"


@cache
def _source_digest(folder: Path) -> str:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(folder.glob("*.py"))))).hexdigest()


def source_key(formulas: Iterable[Any]) -> str:
    """Digest the folders of this package in which some functions or classes are defined."""
    folders = {Path(inspect.getfile(inspect.unwrap(getattr(each, "func", each)))).parent for each in formulas}
    return repr([_source_digest(folder) for folder in sorted(folders) if folder.is_relative_to(_PACKAGE)])


@cache
def _environment() -> bytes:
    """Describe what the code of every kernel depends on."""
    versions = [metadata.version(name) for name in ("llvmlite", "pymc", "pytensor", "scipy")]
    return repr(
        [__version__, processor(), versions, [_source_digest(_PACKAGE / name) for name in _SOURCES]]
    ).encode()


def _is_private(path: Path) -> bool:
    """Tell whether only this user can write to a path. Its contents are run as code."""
    if not hasattr(os, "getuid"):
        # Windows has no such bits. By default it keeps a user's local application data from other users.
        own = platformdirs.user_data_dir(roaming=False)
        return path.resolve().is_relative_to(Path(own).resolve())
    status = path.stat()
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def _path(key: str) -> Path:
    return directory() / f"{hashlib.sha256(_environment() + key.encode()).hexdigest()}.kernel"


def _sealed(content: bytes, path: Path) -> bytes:
    """Put a checksum before an object file, since a damaged or misplaced one would be run as code."""
    return hashlib.sha256(path.stem.encode() + content).digest() + content


def read(key: str) -> bytes | None:
    """Return the object file kept under a key, if there is a sound copy."""
    path = _path(key)
    with contextlib.suppress(OSError):
        if _is_private(path.parent) and _is_private(path):
            stored = path.read_bytes()
            if stored == _sealed(stored[_DIGEST_SIZE:], path):
                return stored[_DIGEST_SIZE:]
    return None


def write(key: str, content: bytes) -> None:
    """Keep an object file, if that can be done safely."""
    path = _path(key)
    with contextlib.suppress(OSError):
        path.parent.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.parent.mkdir(mode=0o700, exist_ok=True)
        if not _is_private(path.parent):
            return
        handle, temporary = tempfile.mkstemp(dir=path.parent, suffix=".tmp")
        try:
            with os.fdopen(handle, "wb") as file:
                file.write(_sealed(content, path))
            os.replace(temporary, path)
        finally:
            Path(temporary).unlink(missing_ok=True)
