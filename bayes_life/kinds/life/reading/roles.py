"""The jobs that columns can have, and the record of which column has which."""

from dataclasses import dataclass, fields

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.options import COLUMN_OPTIONS, ReadOptions
from bayes_life.reading.options import listed
from bayes_life.reading.tables.dates import is_placeholder, parse_date
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, Table, listing
from bayes_life.reading.vocabulary.headers import date_role_of, names_a_date

_LAYOUT_OPTIONS = (
    ("time",),
    ("lower", "upper"),
    ("failure_times", "suspension_times"),
    ("start_date", "failure_date", "end_date"),
)
#: The layouts that some options are confined to.
_NEEDS = {
    "installed_at": ("time",),
    **dict.fromkeys(("tested", "at_risk", "remaining"), ("time", "lower", "upper")),
    **dict.fromkeys(("failure_count", "suspension_count"), ("time", "lower", "upper", *_LAYOUT_OPTIONS[2])),
}
_TOTALS = ("count", "suspension_count", "tested", "at_risk", "remaining")


@dataclass
class Roles:
    """The columns in use. All others are covariates."""

    time: Column | None = None
    lower: Column | None = None
    upper: Column | None = None
    failure_times: Column | None = None
    failure_count: Column | None = None
    suspension_times: Column | None = None
    suspension_count: Column | None = None
    start_date: Column | None = None
    failure_date: Column | None = None
    end_date: Column | None = None
    status: Column | None = None
    count: Column | None = None
    entry: Column | None = None
    cutoff: Column | None = None
    installed_at: Column | None = None
    tested: Column | None = None
    at_risk: Column | None = None
    remaining: Column | None = None

    def is_tally(self) -> bool:
        """Tell whether failures and survivors are counted in their own columns, against shared ages."""
        counts = (self.failure_count, self.suspension_count, self.tested, self.at_risk, self.remaining)
        return any(counts) and not (self.failure_times or self.suspension_times)

    def in_use(self) -> dict[str, Column]:
        """Return the columns by their role."""
        return {role.name: column for role in fields(self) if (column := getattr(self, role.name))}


class Assignment:
    """Roles as they are being filled, starting from those that the options name."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options, self.roles = table, options, Roles()
        names = [options.covariates] if table.get(options.covariates) else listed(options.covariates)
        self.reserved = [table.column(name, "covariates") for name in names]
        for key in COLUMN_OPTIONS:
            if (name := getattr(options, key)) is None:
                continue
            column = table.get(name) if key == "end_date" else table.column(name, key)
            if column and column not in self.free():
                raise DataError(f"Column {column.name!r} is named by two options. Give it one job.")
            setattr(self.roles, key, column)
        self.named, self.doubts = [*self.reserved, *self.roles.in_use().values()], list[str]()
        self._values: dict[Column, np.ndarray] = {}
        given = [[key for key in keys if getattr(options, key) is not None] for keys in _LAYOUT_OPTIONS]
        # One option for each layout that the user has asked for. Weibull++ has a time and a lower bound.
        self.chosen = [keys[0] for keys in given if keys]
        if len(self.chosen) > 1 and (self.chosen != ["time", "lower"] or options.upper is not None):
            first, second = map(option, self.chosen[:2])
            raise DataError(f"{first} and {second} belong to different layouts. Give one of them.")
        for key, partners in _NEEDS.items():
            for other in self.chosen if getattr(options, key) is not None else ():
                if other not in partners:
                    raise DataError(f"{option(key)} does not go with {option(other)}. Give one of them.")
        totals = [option(key) for key in _TOTALS if getattr(options, key) is not None]
        if len(totals) > 1:
            raise DataError(f"{totals[0]} and {totals[1]} each give the number of units. Give one of them.")

    def doubt(self, column: Column, sentence: str) -> None:
        """Record a doubt over a column, unless the user has named that column."""
        if column not in self.named:
            self.doubts.append(sentence)

    def values(self, column: Column) -> np.ndarray:
        """Return a column's numbers as evidence, with NaN for whatever is not clearly one."""
        if column not in self._values:
            try:
                self._values[column] = parse_numbers(column, self.table, self.options.decimal).values
            except DataError:
                self._values[column] = np.full(len(self.table), np.nan)
        return self._values[column].copy()

    def free(self, *suggested: str | None) -> list[Column]:
        """List the columns without a job, or those of them whose name suggests one of these roles."""
        taken = [*self.reserved, *self.roles.in_use().values()]
        return [c for c in self.table.columns if c not in taken and (not suggested or c.role in suggested)]

    def numeric(self, *suggested: str | None) -> list[Column]:
        """List those of `free` that hold numbers or nothing."""
        return [column for column in self.free(*suggested) if column.holds_numbers]

    def filled(self, *suggested: str | None) -> list[Column]:
        """List those of `numeric` that are not empty."""
        return [column for column in self.numeric(*suggested) if column.sample]

    def take(self, key: str, candidates: list[Column]) -> None:
        """Fill an open role with its only candidate. Several are a question for the user."""
        if getattr(self.roles, key) or not candidates:
            return
        if len(candidates) > 1:
            remedy = f"Say which with {option(key)}."
            if key == "time" and any(column.role == "failure times" for column in candidates):
                remedy += f" For two lists, give {option('failure_times')} and {option('suspension_times')}."
            if key not in COLUMN_OPTIONS:
                remedy = f"List the others in {option('covariates')}."
            job = key.replace("_", " ")
            raise DataError(f"Columns {listing(candidates)} could each be the {job}. {remedy}")
        setattr(self.roles, key, candidates[0])


def is_date_column(column: Column) -> bool:
    """Tell whether a column holds dates, which may be a spreadsheet's day numbers if its name agrees."""
    if column.holds_dates or not column.named:
        return column.holds_dates
    plausible = names_a_date(column.name) or (date_role_of(column.name) and column.role is None)
    cells = (cell for cell in column.sample if not is_placeholder(cell))
    dated = [not np.isnan(parse_date(cell, True)) for cell in cells] if plausible else [False]
    return all(dated) and (bool(dated) or names_a_date(column.name) or not column.sample)


def numbers_the_rows(column: Column) -> bool:
    """Tell whether a column merely runs 1, 2, 3 or 0, 1, 2."""
    return column.numbers_the_rows
