"""The NetCDF file that holds a saved result: a description in JSON, named arrays, and a checksum of both."""

from __future__ import annotations

import hashlib
import io
import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from bayes_life.atomic import replacing
from bayes_life.version import __version__

FORMAT, FORMAT_VERSION = "bayes_life", 3
#: For each path in the file, the names of an array's dimensions, and the array.
Variables: TypeAlias = dict[str, tuple[tuple[str, ...], np.ndarray]]

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_DESCRIPTION = "description"
_COMPRESS_FROM = 20_000  # Bytes. A compressed array needs an index, which outweighs a smaller one.
_MOST_EXPANSION = 1100  # Deflate cannot do better, so larger arrays are not really in the file.


class _RefusedError(ValueError):
    """A sound file that is not one for this release."""


def _checksum(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        portable = np.ascontiguousarray(array, dtype=array.dtype.newbyteorder("<"))
        digest.update(f"{name} {portable.dtype.str} {array.shape}".encode())
        digest.update(portable.tobytes())
    return digest.hexdigest()


def write(path: str | PathLike[str], description: Mapping[str, Any], variables: Variables) -> None:
    """Write a file, all or nothing."""
    import h5netcdf

    text = np.frombuffer(json.dumps(description, indent=1).encode("ascii"), dtype="S1")
    variables = {_DESCRIPTION: (("character",), text), **variables}
    # HDF5 recovers badly from a full disk, so it only ever writes to memory.
    content = io.BytesIO()
    with h5netcdf.File(content, "w") as file:
        # Text of fixed length stays out of HDF5's heap, which has no checksum of its own.
        file.attrs["format"] = np.bytes_(FORMAT)
        file.attrs["format_version"] = np.int32(FORMAT_VERSION)
        file.attrs["written_by"] = np.bytes_(f"bayes_life {__version__}")
        file.attrs["sha256"] = np.bytes_(_checksum({name: array for name, (_, array) in variables.items()}))
        for name, (dimensions, array) in variables.items():
            *folders, own_name = name.split("/")
            group = file
            for folder in folders:
                group = group.groups[folder] if folder in group.groups else group.create_group(folder)
            for dimension, size in zip(dimensions, array.shape, strict=True):
                if dimension not in group.dimensions:
                    group.dimensions[dimension] = size
            packing = {"compression": "gzip", "shuffle": True} if array.nbytes > _COMPRESS_FROM else {}
            group.create_variable(own_name, dimensions, data=array, **packing)
    with replacing(path) as temporary:
        temporary.write_bytes(content.getbuffer())


def _attribute(file: Any, name: str) -> str:
    value = np.ravel(file.attrs.get(name, ""))[0]
    return value.decode() if isinstance(value, bytes) else str(value)


def _arrays(file: Any, size: int) -> dict[str, np.ndarray]:
    found: dict[str, Any] = {}

    def collect(name: str, item: Any) -> None:
        if hasattr(item, "is_scale") and not item.is_scale:
            found[name] = item

    file.visititems(collect)
    if any(item.external or item.is_virtual or item.dtype.kind not in "iufS" for item in found.values()):
        raise ValueError("it holds more than plain arrays")
    if sum(item.nbytes for item in found.values()) > _MOST_EXPANSION * size:
        raise ValueError("its arrays are larger than the file")
    return {name: item[()] for name, item in found.items()}


def _foreign(path: str | PathLike[str]) -> _RefusedError:
    return _RefusedError(
        f"{path} is not a saved bayes_life result. Give a file that save() or --save wrote. "
        "Data files are opened with bl.read."
    )


def read(path: str | PathLike[str]) -> tuple[int, dict[str, Any], dict[str, np.ndarray]]:
    """Return a file's version, description and arrays, having checked that they are as they were written."""
    import h5py

    with Path(path).expanduser().open("rb") as source:
        start = source.read(len(_SIGNATURE))
        if not _SIGNATURE.startswith(start):
            raise _foreign(path)
        content = start + source.read()
    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            if "format" not in list(file.attrs) or _attribute(file, "format") != FORMAT:
                raise _foreign(path)
            if (version := int(_attribute(file, "format_version"))) > FORMAT_VERSION:
                raise _RefusedError(
                    f"{path} has the newer format version {version}, and bayes_life {__version__} reads up "
                    f"to version {FORMAT_VERSION}. Upgrade bayes_life to open it."
                )
            arrays = _arrays(file, len(content))
            if _checksum(arrays) != _attribute(file, "sha256"):
                raise ValueError("its checksum does not match")
        return version, json.loads(arrays.pop(_DESCRIPTION).tobytes()), arrays
    except _RefusedError as error:
        raise ValueError(str(error)) from None
    except Exception as error:  # HDF5 raises many kinds.
        raise ValueError(
            f"{path} is damaged or cut short. Restore it from a copy, or fit again with the same seed."
        ) from error
