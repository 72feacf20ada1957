"""Which columns hold the units, the times and the readings."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.reading.options import listed
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import date_role_of, words

_LABEL_WORDS = {
    *("unit", "id", "serial", "sn", "specimen", "sample", "device", "dut", "item", "part", "cell"),
    *("component", "asset", "subject", "coupon", "i", "probe", "prufling"),
}
_VALUE_WORDS = {"value", "reading", "measurement", "measure", "measured", "degradation", "y", "messwert"}
_CONDITION_WORDS = {"temp", "temperature", "humidity", "rh", "ambient", "lot", "batch"}
#: A header that is an age: ``250``, ``250 h``, ``t=250``, ``week 4``.
_AGE = re.compile(r"([^\W\d]*)[\s=_]*(\d+(?:[.,]\d+)*(?:e[-+]?\d+)?)[\s_]*\(?([^\W\d]*)\)?", re.IGNORECASE)


@dataclass
class Layout:
    """Where the readings are.

    A long table has a ``label``, a ``time`` and one column of ``values``. A table with a column for each
    unit has no ``label``. One with a column for each age has no ``time``, and ``ages`` has their headers.
    """

    label: Column | None
    time: Column | None
    values: list[Column]
    ages: list[tuple[str, str | None]] = field(default_factory=list)
    started: Column | None = None


def _age_in(name: str) -> tuple[str, str | None] | None:
    """Return the number and the unit in a header that is an age."""
    if not (match := _AGE.fullmatch(name.strip())):
        return None
    before, number, after = match.groups()
    unit = standard_unit(after or before)
    is_age = before.casefold() in ("", "t", "time", "age") or (len(before) > 1 and standard_unit(before))
    return (number, unit) if is_age and (unit or not after) else None


def _only(found: list[Column], what: str, name: str, table: Table) -> Column:
    if len(found) == 1:
        return found[0]
    if found:
        raise DataError(f"{listing(found)} could each hold {what}. Choose one with {option(name)}.")
    raise DataError(
        f"No column seems to hold {what}. Name it with {option(name)}, from {listing(table.columns)}."
    )


def _named_as_label(column: Column) -> bool:
    said = set(words(column.name))
    is_unit_of_time = all(standard_unit(str(cell)) for cell in column.sample) and len(set(column.sample)) == 1
    is_plain = said & _LABEL_WORDS and said <= _LABEL_WORDS | {"no", "nr", "number", "name", "label", "test"}
    return bool(is_plain or column.role == "label") and not is_unit_of_time


def _codes(column: Column) -> np.ndarray:
    return column.distinct[0]


def _label(columns: list[Column], time: Column, table: Table) -> Column | None:
    """Return the column that tells units apart; or None if no time repeats and no name suggests one."""
    repeating = [column for column in columns if len(column.distinct[1]) < len(table)]
    if named := [column for column in columns if _named_as_label(column)]:
        # Beside a serial number, a row number is no unit.
        return _only(
            [column for column in named if column in repeating] or named, "the units", "label", table
        )
    if len(time.distinct[1]) == len(table):
        texts = [column for column in repeating if not column.holds_numbers and not column.holds_dates]
        return _only(texts, "the units", "label", table) if texts else None
    apart = [c for c in repeating if not pd.MultiIndex.from_arrays([_codes(c), _codes(time)]).has_duplicates]
    return _only(
        [column for column in apart if not column.holds_numbers] or apart, "the units", "label", table
    )


def _value(columns: list[Column], label: Column, table: Table) -> Column:
    numbers = [column for column in columns if column.holds_numbers and column.sample]
    named = [column for column in numbers if set(words(column.name)) & _VALUE_WORDS]
    units = _codes(label)
    changing = [c for c in numbers if pd.Series(_codes(c)).groupby(units).nunique().max() > 1]
    changing = [column for column in changing if column.role != "label"]
    return _only(named or changing or numbers, "the readings", "value", table)


def _by_age(table: Table, label: Column | None, columns: list[Column]) -> Layout:
    others = [column for column in table.columns if column not in columns]
    if label is None and others:
        named = [column for column in others if _named_as_label(column)]
        label = next(iter(named or [c for c in others if len(c.distinct[1]) == len(table)]), None)
    return Layout(label, None, columns, [age for column in columns if (age := _age_in(column.name))])


def find_layout(table: Table, label: str | None, time: str | None, value: str | list[str] | None) -> Layout:
    """Settle the layout from the options, the names and the contents, or say which option would."""
    unit_column = None if label is None else table.column(label, "label")
    time_column = None if time is None else table.column(time, "time")
    names = [value] if isinstance(value, str) and table.get(value) else listed(value)
    values = [table.column(name, "value") for name in names]
    taken = [column for column in (unit_column, time_column, *values) if column]
    if len({id(column) for column in taken}) < len(taken):
        raise DataError("One column is given two jobs. Give label, time and value different columns.")
    rest = [column for column in table.columns if column not in taken]
    started = next((c for c in rest if c.holds_dates and date_role_of(c.name) == "start date"), None)

    if time_column is None:
        timed = [c for c in rest if c.role in ("time", "x") and not _age_in(c.name) and c is not started]
        timed = timed or [c for c in rest if c.holds_dates and c is not started]
        aged = [column for column in values or rest if _age_in(column.name) and column.named]
        if len(aged) > 1 and not timed and (not values or aged == values):
            return _by_age(table, unit_column, aged)
        plain = [column for column in timed if words(column.name) in (["time"], ["age"], ["t"])]
        time_column = _only(plain or timed, "the times", "time", table)
    started = started if time_column.holds_dates else None
    rest = [column for column in rest if column not in (time_column, started)]
    if len(values) > 1:
        if unit_column:
            raise DataError(
                f"With a column of units, one column holds the readings. Choose it with {option('value')}."
            )
        return Layout(None, time_column, values, started=started)
    if unit_column := unit_column or _label(rest, time_column, table):
        rest = [column for column in rest if column is not unit_column]
        return Layout(unit_column, time_column, values or [_value(rest, unit_column, table)], started=started)
    numbers = [column for column in rest if column.holds_numbers and column.sample]
    named = [column for column in numbers if words(column.name) in [[word] for word in _VALUE_WORDS]]
    numbers = named or [c for c in numbers if not set(words(c.name)) & _CONDITION_WORDS] or numbers
    return Layout(
        None, time_column, values or numbers or [_only([], "the readings", "value", table)], [], started
    )
