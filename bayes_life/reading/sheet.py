"""The resolver of column roles, which every kind's reader builds on.

The options choose first, then the names, where the values agree. What is still unclear is asked. A column
ends with a role, as a covariate, or named as left out.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, cached_property
from numbers import Real
from types import SimpleNamespace
from typing import Any, ClassVar, Generic, TypeAlias, TypeVar

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS, standard_unit
from bayes_life.messages import Message, Severity
from bayes_life.reading.evidence import are_counts
from bayes_life.reading.options import FileOptions
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.dates import is_day_first, parse_dates
from bayes_life.reading.tables.numerals import Numbers, parse_numbers
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import unit_of
from bayes_life.reading.vocabulary.spelling import plain

Options = TypeVar("Options", bound=FileOptions)
#: What else a column may be, in words that follow "may", and then the options that would say so.
Suspicion: TypeAlias = tuple[str, ...]


class Sheet(Generic[Options]):
    """A table while it is being read. A kind declares its roles in its options, and their names here.

    Attributes
    ----------
    names
        Patterns for whole names, in lower case and without brackets, by what each suggests. The first that
        fits counts. Failing that, the shared vocabulary does.
    aliases
        What the shared vocabulary's roles mean to this kind. With none, they are taken as they are.
    roles
        The column that has each role, or None.
    reserved, named
        The columns that the user listed as covariates, and all that the user named.
    faulty
        The rows that have been flagged. Each is flagged once, so that one error can name them all.
    """

    names: ClassVar[Mapping[str, str]] = {}
    aliases: ClassVar[Mapping[Any, str]] = {}

    def __init__(self, table: Table, options: Options) -> None:
        self.table, self.options, self.notes = table, options, table.notes
        self.roles = SimpleNamespace(**dict.fromkeys(options.roles()))
        self.reserved, self.doubts = table.several(options.covariates, "covariates"), list[Message]()
        self.problems: list[Problem] = []
        self.faulty, self.units = np.zeros(len(table), dtype=bool), dict[str, str]()
        self._values: dict[Column, np.ndarray] = {}
        self.suggested = cache(self.suggest)
        for key, or_value in options.roles().items():
            if (name := getattr(options, key)) is None or (or_value == "age" and is_number(name)):
                continue
            column = table.get(name) if or_value else table.column(name, key)
            if column and column not in self.free():
                raise DataError(f"Column {column.name!r} is named by two options. Give it one job.")
            setattr(self.roles, key, column)
        self.named = [*self.reserved, *self.in_use().values()]

    def suggest(self, column: Column) -> str | None:
        """Return what a column's name suggests. A kind may add what its cells must be like."""
        name = plain(re.sub(r"[(\[].*[)\]]", " ", column.name[:120])) if column.named else ""
        own = (key for key, pattern in self.names.items() if re.fullmatch(pattern, name))
        return next(own, self.aliases.get(column.role) if self.aliases else column.role)

    def in_use(self) -> dict[str, Column]:
        """Return the columns by their role."""
        return {key: column for key, column in vars(self.roles).items() if column}

    def unused(self) -> list[Column]:
        """List the columns without a role."""
        used = set(self.in_use().values())
        return [column for column in self.table.columns if column not in used]

    def free(self, *suggested: str | None) -> list[Column]:
        """List the columns that can still get a role, or those of them whose names suggest one of these."""
        found = [column for column in self.unused() if column not in self.reserved]
        return [column for column in found if not suggested or self.suggested(column) in suggested]

    def numeric(self, *suggested: str | None) -> list[Column]:
        """List those of `free` that hold numbers or nothing."""
        return [column for column in self.free(*suggested) if column.holds_numbers]

    def filled(self, *suggested: str | None) -> list[Column]:
        """List those of `numeric` that are not empty."""
        return [column for column in self.numeric(*suggested) if column.sample]

    def take(self, key: str, candidates: list[Column], hint: str = "") -> None:
        """Fill an open role with its only candidate. Several are a question."""
        has_value = self.options.roles().get(key) == "age" and getattr(self.options, key) is not None
        if candidates and not (has_value or getattr(self.roles, key)):
            setattr(self.roles, key, self.only(key, candidates, hint))

    def need(self, key: str, candidates: list[Column]) -> Column:
        """Fill a role that must be filled, and return its column."""
        column: Column = getattr(self.roles, key) or self.only(key, candidates)
        setattr(self.roles, key, column)
        return column

    def only(self, key: str, candidates: list[Column], hint: str = "") -> Column:
        """Return the one candidate for an option, or ask."""
        if len(candidates) == 1:
            return candidates[0]
        which, what = listing(candidates or self.table.columns), key.replace("_", " ")
        raise DataError(f"It is not clear which of {which} is the {what}. Name it with {option(key)}.{hint}")

    def ask(self, column: Column, what: str, *keys: str) -> DataError:
        """Return the error for a column that may have one of some roles, or none."""
        return DataError(f"Column {column.name!r} may {what}. {_remedy([*keys, 'covariates'])}")

    def doubt(self, column: Column | None, sentence: str, *keys: str) -> None:
        """Record a doubt, unless the user has named its column. ``keys`` are options that would end it."""
        if column not in self.named:
            text = f"{sentence} {_remedy(keys)}" if keys else sentence
            self.doubts.append(Message("doubt", text, Severity.DOUBT, [column.name] if column else []))

    def suspect(self, column: Column, found: Iterable[Suspicion | None]) -> None:
        """Doubt a column that got no role, if there is any suspicion of it."""
        if suspicions := [each for each in found if each]:
            what, keys = ", or ".join(s[0] for s in suspicions), [key for s in suspicions for key in s[1:]]
            doubt = f"Column {column.name!r} was not used, but it may {what}."
            self.doubt(column, doubt, *keys, "covariates")

    def doubt_copy(self) -> None:
        """Doubt a table whose second half repeats its first. Where rows may be alike, less shows nothing."""
        half, columns = len(self.table) // 2, self.table.columns
        is_copy = all(np.array_equal(c.distinct[0][:half], c.distinct[0][half:]) for c in columns)
        if is_copy and any(len(column.distinct[1]) > 3 for column in columns):
            self.doubt(None, f"The table repeats from {self.table.label(half)} on, as if pasted twice.")

    def values(self, column: Column) -> np.ndarray:
        """Return a column's numbers as evidence, with NaN for whatever is not clearly one."""
        if column not in self._values:
            try:
                self._values[column] = parse_numbers(column, self.table, self.options.decimal).values
            except DataError:
                self._values[column] = np.full(len(self.table), np.nan)
        return self._values[column].copy()

    def flag(self, rows: np.ndarray, column: Column, remedy: str) -> None:
        """Record a fault in those of some rows that have none yet."""
        self.problems.append(Problem(rows & ~self.faulty, column.name, column.cells, remedy))
        self.faulty |= rows

    def refuse(self) -> None:
        """Raise one error for all the faults so far, if there are any."""
        refuse(self.problems, self.table.label)

    def parsed(self, column: Column, is_age: bool = True) -> Numbers:
        """Read a column of numbers that may be marked, and note the unit of ages."""
        numbers = parse_numbers(column, self.table, self.options.decimal)
        mark = f" with {numbers.mark!r} as the decimal mark" if numbers.mark else ""
        self.flag(numbers.unreadable, column, f"not a number{mark}. Correct it or remove the row.")
        if numbers.mark == ",":
            self.notes.append("The decimal mark is a comma.")
        if is_age and column.holds_times_of_day and not unit_of(column.name):
            self.doubt(column, f"{column.name!r} was read as time run, but may be the time of day.", "time")
        if is_age:
            self.units |= {unit: column.name for unit in (*numbers.units, unit_of(column.name)) if unit}
        return numbers

    def numbers(self, column: Column, is_age: bool = True) -> np.ndarray:
        """Read a column of plain numbers, with NaN for an empty cell."""
        numbers = self.parsed(column, is_age)
        self.flag(numbers.beyond != 0, column, "a bound or a mark has no meaning here. Give a plain number.")
        return numbers.values

    def counts(self, column: Column) -> np.ndarray:
        """Read a column of whole numbers, with NaN for an empty cell. 1,250 is then never a fraction."""
        marks = (str(cell)[-4] for cell in column.sample if str(cell)[-4:-3] in (".", ","))
        decimal = self.options.decimal or {",": ".", ".": ","}.get(next(marks, ""))
        numbers = parse_numbers(column, self.table, decimal)
        wrong = numbers.unreadable | (numbers.beyond != 0) | ~are_counts(np.nan_to_num(numbers.values))
        self.flag(wrong, column, "not a whole number, zero or more. Give counts, not rates or costs.")
        return numbers.values

    @cached_property
    def day_first(self) -> bool:
        """Whether the day comes first, by the option or by all the dates in use."""
        if self.options.day_first is not None:
            return self.options.day_first
        stated = [getattr(self.options, key) for key, or_value in self.options.roles().items() if or_value]
        return is_day_first([*stated, *(cell for c in self.in_use().values() for cell in c.distinct[1])])

    def dates(self, column: Column) -> np.ndarray:
        """Read a column of dates as seconds, with NaN for an empty cell or a placeholder."""
        index, (seconds, unreadable) = column.distinct[0], parse_dates(column.distinct[1], self.day_first)
        self.flag(unreadable[index], column, "not a date in the order of the others. Write it as YYYY-MM-DD.")
        return seconds[index]

    def in_unit(self, seconds: Any, column: Column) -> Any:
        """Turn times between dates into ages: in days, unless the options give a unit."""
        stated = getattr(self.options, "unit", None) or "days"
        if (unit := standard_unit(stated)) not in SECONDS:
            raise DataError(f"Dates cannot give ages in {stated}. Give a unit of time as {option('unit')}.")
        self.units[unit] = column.name
        return seconds / SECONDS[unit]

    def unit(self) -> str | None:
        """Return the one unit of the ages that have been read."""
        is_dated = any(column.holds_dates for column in self.in_use().values())
        for column in () if is_dated or self.table.from_life_data else self.unused():
            if column.holds_units:
                self.units |= {standard_unit(cell) or "": column.name for cell in column.sample}
        if len(self.units) > 1:
            stated = ", ".join(f"{unit} in {name!r}" for unit, name in sorted(self.units.items()))
            raise DataError(f"The ages have different units ({stated}). Convert them to one.")
        found, given = next(iter(self.units), self.table.unit), getattr(self.options, "unit", None)
        ours, theirs = standard_unit(found or ""), standard_unit(given or "")
        if self.units and ours and theirs and ours != theirs:
            raise DataError(
                f"Column {next(iter(self.units.values()))!r} is in {found}, but {option('unit')} says "
                f"{given}. It labels the times and does not convert them: leave it out, or rename the column."
            )
        return given or found

    def covariates(self, reserved: Sequence[str], columns: list[Column] | None = None) -> pd.DataFrame:
        """Return some columns, by default all without a role, under names that are not ``reserved``."""
        columns = self.unused() if columns is None else columns
        frame = covariate_frame(columns, self.table, self.options.decimal, self.notes, reserved)
        if columns:
            self.notes.insert(0, f"Covariates: {', '.join(frame.columns)}.")
        return frame

    def leave_out(self, columns: list[Column], why: str = "") -> None:
        """Drop columns from the table, and say so."""
        if columns:
            self.notes.append(f"Not used{why}: {listing(columns)}.")
            self.table.columns = [column for column in self.table.columns if column not in columns]

    def account(self, **details: str) -> list[str]:
        """Say which column has each role, with any details of it, and then whatever else was assumed."""
        roles = {key.replace("_", " "): column for key, column in self.in_use().items()}
        used = "; ".join(f"{k} from {c.name!r}{details.get(k, '')}" for k, c in roles.items())
        return [*([f"Took {used}."] if used else []), *dict.fromkeys(self.notes)]


def _remedy(keys: Iterable[str]) -> str:
    *first, last = map(option, dict.fromkeys(keys))
    return f"Name it in {', '.join(first)} or {last}." if first else f"To confirm, name the column in {last}."


def is_number(value: Any) -> bool:
    """Tell whether an option's value is a number, which is then an age and not a column's position."""
    if isinstance(value, str):
        return re.fullmatch(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*", value) is not None
    return isinstance(value, Real) and not isinstance(value, bool)
