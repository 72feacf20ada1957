"""A fleet's results as a CSV file that grows a row at a time, and from which a run resumes.

A row ends with its fingerprint: the fleet's seed, digests of the analysis and of the group's data, and a
checksum. A row that was cut short or edited fails its checksum, and its group is fitted again.
"""

from __future__ import annotations

import csv
import hashlib
import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any, NamedTuple

from bayes_life.atomic import replacing
from bayes_life.kinds.life.fleet.analysis import Row
from bayes_life.kinds.life.reading.groups import Name

# A spreadsheet takes the first four for a formula, and a leading apostrophe for the mark of text.
_NEEDS_APOSTROPHE = ("=", "+", "-", "@", "\t", "\r", "'")
_BYTE_ORDER_MARK = "\ufeff"
REMEDY = "Write to another file, or start afresh with overwrite=True (--overwrite)."


class Entry(NamedTuple):
    """A group's row, and what it was computed from."""

    name: Name
    row: Row
    seed: int
    analysis: str
    data: str


def _write_cell(value: Any) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.startswith(_NEEDS_APOSTROPHE) else value
    return "" if value is None else str(value)


def _read_cell(cell: str, kind: type) -> Any:
    return cell.removeprefix("'") if kind is str else cell == "True" if kind is bool else kind(cell)


def _checksum(cells: Sequence[str]) -> str:
    return hashlib.sha256(ascii(list(cells)).encode()).hexdigest()[:8]


def _line(cells: Iterable[str]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()


class Journal:
    """The file of results for a table with given label columns and typed columns."""

    def __init__(self, path: str | os.PathLike[str], by: Sequence[str], columns: dict[str, type]) -> None:
        self.path, self._by, self._columns = Path(path).expanduser().resolve(), by, columns
        self._header = [*map(_write_cell, by), *columns, "fingerprint"]
        if Path(path).suffix.lower() != ".csv" or self.path.is_dir():
            raise ValueError(f"The results are written as CSV. Give a file name ending in .csv, not {path}.")

    def read(self) -> tuple[dict[Name, Entry], int]:
        """Return the sound rows by group, and the number of others."""
        if not self.path.exists():
            return {}, 0
        content = self.path.read_bytes()
        if _line(self._header).encode("utf-8-sig").startswith(content):
            return {}, 0
        records = _records(content.decode("utf-8-sig", errors="replace"))
        if records[:1] != [self._header]:
            raise ValueError(
                f"{self.path.name} exists and has other columns: it holds something else, or results for "
                f"another family, priors, times or requirement. {REMEDY}"
            )
        entries = [self._entry(cells) for cells in records[1:]]
        return {entry.name: entry for entry in entries if entry}, entries.count(None)

    def _entry(self, cells: list[str]) -> Entry | None:
        if len(cells) != len(self._header):
            return None
        origin, _, checksum = cells[-1].rpartition("_")
        if checksum != _checksum([*cells[:-1], origin]):
            return None
        labels, values = cells[: len(self._by)], cells[len(self._by) : -1]
        typed = zip(self._columns.items(), values, strict=True)
        row = {column: _read_cell(cell, kind) for (column, kind), cell in typed if cell}
        seed, analysis, data = origin.split("_")
        return Entry(tuple(_read_cell(label, str) for label in labels), row, int(seed), analysis, data)

    def _text(self, entry: Entry) -> str:
        cells = [_write_cell(value) for value in (*entry.name, *map(entry.row.get, self._columns))]
        origin = f"{entry.seed}_{entry.analysis}_{entry.data}"
        return _line([*cells, f"{origin}_{_checksum([*cells, origin])}"])

    def append(self, entry: Entry) -> None:
        """Add one row."""
        with _opened(self.path, "a") as file:
            file.write(self._text(entry))

    def rewrite(self, entries: Iterable[Entry]) -> None:
        """Replace the file in one step, so that an interruption leaves either the old one or the new."""
        with replacing(self.path) as temporary, _opened(temporary, "w") as file:
            file.write(_BYTE_ORDER_MARK + _line(self._header))
            file.writelines(map(self._text, entries))


def _opened(path: Path, mode: str) -> IO[str]:
    return open(path, mode, encoding="utf-8", errors="replace", newline="")


def _records(text: str) -> list[list[str]]:
    """Split CSV text into records. One that is damaged beyond reading has no cells."""
    records, lines = [], csv.reader(io.StringIO(text, newline=""))
    while True:
        try:
            if cells := next(lines):
                records.append(cells)
        except StopIteration:
            return records
        except csv.Error:
            records.append([])
