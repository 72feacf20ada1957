"""Compiled kernels on disk. Any trouble with the cache costs a compilation, and nothing more."""

from __future__ import annotations

import contextlib
import hashlib
import os
import tempfile
from functools import cache
from importlib import metadata
from pathlib import Path

import platformdirs

from bayes_life.inference.kernel.machine import processor, seal, unseal


def directory() -> Path:
    """Return the folder of kernels, within ``BAYES_LIFE_CACHE`` or else the user's cache folder."""
    return Path(os.environ.get("BAYES_LIFE_CACHE") or platformdirs.user_cache_dir("bayes_life")) / "kernels"


@cache
def _environment() -> bytes:
    """Digest all, beside a model's structure, that its code depends on."""
    digest = hashlib.sha256(repr(processor()).encode())
    digest.update(
        repr([metadata.version(name) for name in ("llvmlite", "pymc", "pytensor", "scipy")]).encode()
    )
    package = Path(__file__).parents[2]
    for folder in ("families", "model", "inference/kernel", "kinds"):
        for source in sorted((package / folder).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.digest()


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


def read(key: str) -> bytes | None:
    """Return the object file kept under a key, if there is a sound copy."""
    path = _path(key)
    with contextlib.suppress(OSError):
        if _is_private(path.parent) and _is_private(path):
            return unseal(path.read_bytes(), path.stem)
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
                file.write(seal(content, path.stem))
            os.replace(temporary, path)
        finally:
            Path(temporary).unlink(missing_ok=True)
