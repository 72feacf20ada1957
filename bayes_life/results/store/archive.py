"""The contents of a saved result: numbered entries in JSON, each with a folder of arrays.

Every field is named on purpose: a change to a class must not change what is written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np

from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.messages import UNTRUSTED, Message
from bayes_life.results.store import columns, file
from bayes_life.results.store.file import Variables

Entry: TypeAlias = dict[str, Any]
Arrays: TypeAlias = Mapping[str, np.ndarray]
_Item = TypeVar("_Item")

DRAW = ("chain", "draw")
_SETTINGS = ("seed", "draws", "chains", "tune", "target_accept", "cores", "backend")
_RECORD = (
    "divergences",
    "transitions",
    "attempts",
    "target_accept",
    "thinning",
    "modes",
    "mixed",
    "is_imported",
)


@dataclass
class Archive:
    """A file's contents as they are gathered. What several fits share, such as their data, goes in once."""

    entries: dict[str, list[Entry]] = field(default_factory=lambda: {"data": [], "fits": []})
    variables: Variables = field(default_factory=dict)
    _places: dict[tuple[str, int], tuple[int, object]] = field(default_factory=dict)

    def add(self, folder: str, item: _Item, pack: Callable[[_Item], tuple[Entry, Variables]]) -> int:
        """Put an item among the ``"data"`` or the ``"fits"``, and return its place there."""
        if (folder, id(item)) not in self._places:
            (entry, arrays), place = pack(item), len(self.entries[folder])
            self.entries[folder].append(entry)
            self.variables.update(under(f"{folder}/{place}", arrays))
            self._places[folder, id(item)] = place, item  # Kept, so that no other item takes its id.
        return self._places[folder, id(item)][0]

    def source(self, source: object) -> int:
        """Number what a fit's draws come from. Fits with one source are paired draw by draw."""
        return self._places.setdefault(("source", id(source)), (len(self._places), source))[0]


@dataclass
class Contents:
    """A file's contents as they are read, with any functions of the user's own that its models need."""

    description: Entry
    arrays: Arrays
    functions: Sequence[Callable[..., Any]]
    _made: dict[tuple[str, int], Any] = field(default_factory=dict)

    def get(self, folder: str, place: int, unpack: Callable[[Entry, Arrays], _Item]) -> _Item:
        """Invert `Archive.add`."""
        if (folder, place) not in self._made:
            own = within(f"{folder}/{place}", self.arrays)
            self._made[folder, place] = unpack(self.description[folder][place], own)
        return self._made[folder, place]

    def source(self, number: int) -> object:
        """Invert `Archive.source`."""
        return self._made.setdefault(("source", number), object())


class Packable(Protocol):
    """What can be saved."""

    def packed(self, into: Archive) -> Entry:
        """Put itself in a file's contents, and return the entry from which it is rebuilt."""


def save(result: Packable, software: Mapping[str, str], path: str | PathLike[str]) -> Path:
    """Write a result to one NetCDF file, all or nothing."""
    into = Archive()
    file.write(path, {"result": result.packed(into), "software": software, **into.entries}, into.variables)
    return Path(path).expanduser()


def under(folder: str, items: Mapping[str, Any]) -> dict[str, Any]:
    """Put items in a folder of the file."""
    return {f"{folder}/{name}": item for name, item in items.items()}


def within(folder: str, arrays: Arrays) -> dict[str, np.ndarray]:
    """Return the arrays in a folder of the file."""
    prefix = f"{folder}/"
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def fields_of(source: object, names: Iterable[str]) -> Entry:
    """Return some attributes in a form for JSON."""
    return {name: columns.plain_value(getattr(source, name)) for name in names}


def pack_messages(messages: Iterable[Message]) -> list[Entry]:
    """Return messages in a form for JSON, less the one that the sampler's record implies."""
    return [
        {"code": each.code, "text": each.text, "severity": int(each.severity), "about": list(each.about)}
        for each in messages
        if each.code != UNTRUSTED.code
    ]


def unpack_messages(entries: Iterable[Entry]) -> tuple[Message, ...]:
    """Invert `pack_messages`."""
    return tuple(Message(**entry) for entry in entries)


def pack_run(settings: Settings, record: Record, draws: Draws) -> tuple[Entry, Variables]:
    """Return how the sampler ran, and its draws of the quantities that carry priors."""
    entry = {
        "settings": fields_of(settings, _SETTINGS),
        "record": fields_of(record, _RECORD),
        "convergence": {name: list(map(float, row)) for name, row in record.convergence.items()},
        "quantities": list(draws.variables),
        "flags": [name for name, array in draws.statistics.items() if array.dtype == bool],
    }
    stored: Variables = {"quantities": (("quantity", *DRAW), np.stack(list(draws.variables.values())))}
    for name, array in draws.statistics.items():
        stored[f"sample_stats/{name}"] = (DRAW, array.astype(np.int8) if array.dtype == bool else array)
    return entry, stored


def unpack_run(
    entry: Entry, arrays: Arrays
) -> tuple[Settings, Record, dict[str, np.ndarray], dict[str, np.ndarray]]:
    """Invert `pack_run`. The last two results are the draws' variables and statistics."""
    settings = Settings(**{name: entry["settings"][name] for name in _SETTINGS})
    convergence = {name: tuple(row) for name, row in entry["convergence"].items()}
    record = Record(convergence, **{name: entry["record"][name] for name in _RECORD})
    statistics = {
        name: array.astype(bool) if name in entry["flags"] else array
        for name, array in within("sample_stats", arrays).items()
    }
    return settings, record, dict(zip(entry["quantities"], arrays["quantities"], strict=True)), statistics
