"""Splitting life data by label. A bad row spoils its own group and no other."""

from __future__ import annotations

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import ARRAYS, COLUMNS, LifeData
from bayes_life.kinds.life.reading import reader
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.reading.reader import Reading
from bayes_life.kinds.life.reading.sheet import Part
from bayes_life.reading.tables.table import Column, Table, listing, name_rows

#: A group's label in each column that the fleet is split by.
Name: TypeAlias = tuple[str, ...]


@dataclass(frozen=True)
class Group:
    """One group: its distinct rows in a fixed order, or else why it cannot be fitted."""

    name: Name
    data: LifeData | None
    error: str | None = None

    @property
    def digest(self) -> str:
        """A digest of the name and the observations, whatever their order in the source."""
        digest = hashlib.sha256(repr((self.name, self.error, self.data and self.data.unit)).encode())
        for column in () if self.data is None else ARRAYS if self.data.has_cutoff.any() else COLUMNS:
            digest.update(getattr(self.data, column).astype("<f8").tobytes())
        return digest.hexdigest()[:16]


class Groups:
    """A fleet's groups, each made only when asked for.

    Attributes
    ----------
    data
        All the sound rows, without covariates.
    names
        The groups' names, with the numbers in them in order: P2 before P10.
    """

    def __init__(self, data: LifeData, labels: Sequence[Name], errors: dict[Name, str]) -> None:
        self.data, self._errors = data.replace(covariates=None), errors
        self._rows = _rows_by_name(labels)
        self.names = sorted({*self._rows, *errors}, key=_in_natural_order)

    def __getitem__(self, name: Name) -> Group:
        if name in self._errors:
            return Group(name, None, self._errors[name])
        return Group(name, self.data.select(self._rows[name]).merged()[0])


def split(source: Any, by: Sequence[str], quiet: bool, options: dict[str, Any]) -> Groups:
    """Split life data, a DataFrame or a file by the columns ``by``. ``options`` are those of `read`."""
    settings = ReadOptions(**options)
    if not isinstance(source, LifeData):
        return _read(source, by, quiet, settings)
    if options:
        raise ValueError(
            f"{', '.join(options)}: these say how to read a table, and LifeData is already read."
        )
    covariates = source.covariates
    for name in by:
        if name not in covariates.columns:
            raise DataError(
                f"The data have no covariate {name!r} to group by. They have {list(covariates.columns)}."
            )
    labels = list(zip(*(_as_text(covariates[name]) for name in by), strict=True))
    return Groups(source, labels, _unlabelled(_rows_by_name(labels), by, lambda row: f"row {row + 1}"))


def _text(label: Any) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))  # One empty cell is enough for pandas to turn 12 into 12.0.
    return str(label).strip()


def _as_text(cells: Any) -> np.ndarray:
    # Cell by cell, since pandas would take 1, 1.0 and True for one label.
    cells = pd.Series(cells).astype(object)
    return np.where(cells.isna(), "", np.frompyfunc(_text, 1, 1)(cells.to_numpy()))


def _rows_by_name(labels: Sequence[Name]) -> dict[Name, np.ndarray]:
    places: dict[Name, int] = {}
    codes = np.array([places.setdefault(name, len(places)) for name in labels])
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    return dict(zip(places, rows, strict=True))


def _in_natural_order(name: Name) -> tuple[Any, ...]:
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(30), label.casefold()) for label in name]
    return "" in name, padded, name


def _unlabelled(rows: dict[Name, np.ndarray], by: Sequence[str], label: Any) -> dict[Name, str]:
    return {
        name: f"Column {by[name.index('')]!r}, {name_rows(own, label)}: the label is missing. Fill it in."
        for name, own in rows.items()
        if "" in name
    }


class _GroupedReading(Reading):
    """A reading that sets bad rows aside. The layout and the codes are still judged by the whole table."""

    def __init__(self, table: Table, options: ReadOptions, by: Sequence[str], all_running: bool) -> None:
        self.by = [_label_column(table, name) for name in by]
        reserved: Any = [
            column.name for column in (*table.several(options.covariates, "covariates"), *self.by)
        ]
        super().__init__(table, replace(options, covariates=reserved), all_running)
        self.set_aside: list[Problem] = []
        self.bad = np.zeros(len(table), dtype=bool)
        self.kept: list[np.ndarray] = []

    def _checked(self, part: Part, entry: np.ndarray, cutoff: np.ndarray) -> tuple[np.ndarray, ...]:
        arrays = super()._checked(part, entry, cutoff)
        found = [problem for problem in self.problems if problem.rows.any()]
        for problem in found:
            self.bad |= problem.rows
        self.set_aside += found
        # With no sound row left, it is the table that is at fault.
        self.problems = list(self.set_aside) if self.bad.all() else []
        sound = ~self.bad[arrays[0]]
        self.kept.append(arrays[0][sound])
        return tuple(array[sound] for array in arrays)

    def grouped(self) -> tuple[LifeData, list[Name], dict[Name, str], list[str]]:
        """Return the sound rows, the group of each, the errors of the other groups, and the notes."""
        data, notes = self.result()
        cells = (column.cells if column.original is None else column.original for column in self.by)
        labels = list(zip(*map(_as_text, cells), strict=True))
        rows = _rows_by_name(labels)
        errors = _unlabelled(rows, [column.name for column in self.by], self.table.label)
        for name, own in rows.items():
            if name not in errors and self.bad[own].any():
                errors[name] = self._error(own)
        if self.bad.any():
            notes.append(f"Bad rows, whose groups are not fitted: {self._named(self.bad)}.")
        self.groups = set(rows)
        return data, [labels[row] for row in np.concatenate(self.kept)], errors, notes

    def _named(self, rows: np.ndarray) -> str:
        return name_rows(np.flatnonzero(rows), self.table.label)

    def _error(self, rows: np.ndarray) -> str:
        own = [replace(p, rows=p.rows[rows], values=p.values[rows]) for p in self.set_aside]
        try:
            refuse(own, lambda place: self.table.label(int(rows[place])))
        except DataError as error:
            return str(error)
        raise AssertionError("A bad row has a problem.")


def _label_column(table: Table, name: str) -> Column:
    if (column := table.get(name)) is None:
        raise DataError(f"There is no column {name!r} to group by. The columns are {listing(table.columns)}.")
    return column


def _read(source: Any, by: Sequence[str], quiet: bool, options: ReadOptions) -> Groups:
    labels: list[Name] = []
    errors: dict[Name, str] = {}
    names: set[Name] = set()

    def interpreter(table: Table, options: ReadOptions, all_running: bool) -> tuple[LifeData, list[str]]:
        reading = _GroupedReading(table, options, by, all_running)
        data, own_labels, own_errors, notes = reading.grouped()
        labels.extend(own_labels)
        names.update(reading.groups)
        for name, error in own_errors.items():
            errors[name] = f"{errors.get(name, '')} {'Suspensions: ' if all_running else ''}{error}".strip()
        return data, notes

    data = reader.read_with(interpreter, source, options, quiet)
    errors |= dict.fromkeys(names - {*labels, *errors}, "The group's rows hold no units.")
    return Groups(data, labels, errors)
