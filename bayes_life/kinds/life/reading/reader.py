"""Read life data from a file or a DataFrame."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from bayes_life import registry
from bayes_life.data.checks import Problem, cutoff_problems, row_problems
from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import ARRAYS, COLUMNS, LifeData
from bayes_life.data.units import standard_unit
from bayes_life.kinds.life.reading.columns import assign_roles
from bayes_life.kinds.life.reading.layouts import from_bounds, from_dates, from_sides, from_times
from bayes_life.kinds.life.reading.leftovers import account_for
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.reading.other_kinds import check_exposure, other_kind
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part
from bayes_life.kinds.life.reading.tallies import from_tallies
from bayes_life.kinds.life.reading.truncation import entry_and_cutoff
from bayes_life.progress import tell
from bayes_life.reading.options import listed
from bayes_life.reading.tables.sources import Source, blaming, load_tables, source_name
from bayes_life.reading.tables.table import Table, name_rows

Codes: TypeAlias = str | int | Sequence[str | int]


def read(
    source: Source,
    *,
    time: str | int | None = None,
    status: str | int | None = None,
    count: str | int | None = None,
    entry: str | int | None = None,
    cutoff: str | int | None = None,
    installed_at: str | int | None = None,
    lower: str | int | None = None,
    upper: str | int | None = None,
    failure_times: str | int | None = None,
    suspension_times: str | int | None = None,
    failure_count: str | int | None = None,
    suspension_count: str | int | None = None,
    tested: str | int | None = None,
    at_risk: str | int | None = None,
    remaining: str | int | None = None,
    start_date: str | int | None = None,
    failure_date: str | int | None = None,
    end_date: str | int | datetime.date | None = None,
    failed: Codes | None = None,
    running: Codes | None = None,
    found_failed: Codes | None = None,
    suspensions: Source | None = None,
    timing: Literal["exact", "interval"] | None = None,
    day_first: bool | None = None,
    covariates: str | Sequence[str] | None = None,
    unit: str | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> LifeData:
    """Read life data from a text file, a workbook, a Parquet file, or a pandas, Polars or Arrow table.

    The layout, encoding, separator and decimal mark are taken from the file. Where it does not settle
    something, the error names the option that does. Where a reading is likely but not sure, ``doubts`` says
    so. A column is given by name, or by position from 1. Columns without a role become covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory.
    time, status, count
        The columns of ages, status codes and numbers of units.
    entry, cutoff
        The columns of ages at which observation began, and by which a unit had to fail to be on record.
    installed_at
        The column of a meter's readings when each unit was put in. ``time`` is then the later reading.
    lower, upper
        The columns of ages when last seen working and first seen failed.
    failure_times, suspension_times
        The columns of ages, where failures and suspensions each have their own.
    failure_count, suspension_count
        The columns with the numbers that failed, and that left the test unfailed, at each age.
    tested, at_risk, remaining
        Beside ``failure_count``: the size of a separate group that was checked at each age; or the number
        still on test before each row's failures; or after them.
    start_date, failure_date
        The columns of dates of entry into service and of failure.
    end_date
        The date on which the records end, or a column of such dates.
    failed, running, found_failed
        The status codes with each meaning. ``"blank"`` is an empty cell.
    suspensions
        A second table, of units still running.
    timing
        Whether counted failures happened at their row's age, or in the interval since the row before.
    day_first
        Whether 03/04/2024 is 3 April.
    covariates
        Columns that get no role, whatever they look like.
    unit
        The unit of the times. Ages from dates are converted to it, and are in days by default.
    sheet, separator, decimal, encoding
        The sheet of a workbook, and the form of a text file.
    quiet
        Do not say on standard error how the data were read.

    Returns
    -------
    LifeData

    Raises
    ------
    DataError
        If the file is ambiguous or has bad rows. Rows are numbered as in the file.

    Examples
    --------
    >>> read("fleet.xlsx", time="Hours", status="State", failed="F")  # doctest: +SKIP
    """
    stated: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("source", "quiet")
    }
    return read_with(interpret, source, ReadOptions(**stated), quiet)


def interpret(table: Table, options: ReadOptions, all_running: bool = False) -> tuple[LifeData, list[str]]:
    """Return a table's life data, and sentences that say how it was read."""
    # Another kind's table may be lives in a form of its own.
    for kind in () if all_running else registry.KINDS:
        found = registry.has_part(kind, "as_lives") and registry.part(kind, "as_lives").read(table, options)
        if found:
            data, notes = found
            return data, notes
    return Reading(table, options, all_running).result()


def read_with(
    interpreter: Callable[[Table, ReadOptions, bool], tuple[LifeData, list[str]]],
    source: Any,
    settings: ReadOptions,
    quiet: bool,
) -> LifeData:
    """Read a source and any suspensions beside it, with a function like `interpret` for each table."""
    name = source_name(source)
    with blaming(source):
        table, *second = load_tables(source, settings)
        if (survivors := next(iter(second), None)) is not None:
            settings.refuse(("suspensions",), "a workbook with no sheet of suspensions")
            settings = replace(settings, suspensions=name)
        data, notes = interpreter(table, settings, False)
    if settings.suspensions is not None:
        with blaming(source if survivors else settings.suspensions, "suspensions"):
            if survivors is None:
                survivors, *_ = load_tables(settings.suspensions, replace(settings, sheet=None))
                if (other := source_name(settings.suspensions)) != name:
                    name += f" and {other}"
            running, more = interpreter(survivors, _applicable(settings, survivors), True)
        data, notes = _joined(data, running), [*notes, *(f"Suspensions: {note}" for note in more)]
    elif data.n_failures == data.n_units and re.search("suspen|censor|surviv[eo]", name, re.IGNORECASE):
        notes.append(f"If these units are still running, give the file as {option('suspensions')}.")
    if not quiet:
        unit = f"; times in {data.unit}" if data.unit else ""
        tell(f"Read {name}: {data.describe()}{unit}", notes, data.doubts)
    return data


def _applicable(options: ReadOptions, survivors: Table) -> ReadOptions:
    """Keep the options that also fit the table of suspensions, whose columns may have other names."""
    absent: dict[str, Any] = {key: None for key, name in options.columns.items() if not survivors.get(name)}
    kept = [name for name in listed(options.covariates) if survivors.get(name)]
    if not survivors.get(options.status):
        absent |= dict.fromkeys(["failed", "running", "found_failed"])
    return replace(options, **absent, covariates=kept or None)  # type: ignore[arg-type]


def _joined(failures: LifeData, survivors: LifeData) -> LifeData:
    """Join two tables, of which only one may state the unit or have a covariate."""
    units = {standard_unit(part.unit) or part.unit for part in (failures, survivors) if part.unit}
    if len(units) > 1:
        raise DataError(
            f"The failures are in {failures.unit} and the suspensions in {survivors.unit}. Convert one table."
        )
    bare = [
        part.replace(covariates=None, unit=failures.unit or survivors.unit) for part in (failures, survivors)
    ]
    covariates = pd.concat([failures.covariates, survivors.covariates], ignore_index=True)
    return LifeData.concat(bare).replace(covariates=covariates)


class Reading(LifeSheet):
    """One table on its way to life data."""

    def result(self) -> tuple[LifeData, list[str]]:
        """Return the life data, and sentences that say how the table was read."""
        try:
            data, rows = self._rows()
        except DataError as error:
            if kind := other_kind(self):
                raise DataError(f"{kind}\nAs life data it cannot be read: {error}") from None
            raise
        kept = {*self.unused(), self.roles.status if self.keep_status else None}
        unused = [column for column in self.table.columns if column in kept]
        covariates = self.covariates(ARRAYS if data.has_cutoff.any() else COLUMNS, unused)
        data = data.replace(covariates=covariates.iloc[rows])
        if kind := other_kind(self):
            self.doubts.clear()
            self.doubt(None, kind)
        elif not self.table.from_life_data:
            account_for(self, data, unused, rows)
            self.doubt_copy()
        return data.replace(doubts=self.table.doubts + self.doubts), self.account(status=self.legend)

    def _rows(self) -> tuple[LifeData, np.ndarray]:
        """Return the data without covariates, and the row of the table that each of its rows came from."""
        try:
            assign_roles(self)
        finally:
            check_exposure(self)
        parts = self._parts()
        entry, cutoff = entry_and_cutoff(self, parts)
        pieces = [self._checked(part, entry, cutoff) for part in parts]
        self.refuse()
        rows, lower, upper, count = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        return LifeData(lower, upper, count, entry[rows], None, self.unit(), cutoff[rows]), rows

    def _parts(self) -> list[Part]:
        roles = self.roles
        if self.options.timing and not (roles.time and self.is_tally() and not roles.lower):
            raise DataError(
                f"{option('timing')} is for failures that are counted against one column of ages. "
                f"Name the counts with {option('failure_count')}, or leave it out."
            )
        if roles.start_date:
            return [from_dates(self, roles.start_date)]
        if roles.failure_times or roles.suspension_times:
            return from_sides(self)
        bounds = from_bounds(self, roles.lower) if roles.lower else None
        if self.is_tally():
            return from_tallies(self, bounds)
        return [bounds or from_times(self, roles.time)]

    def _checked(self, part: Part, entry: np.ndarray, cutoff: np.ndarray) -> tuple[np.ndarray, ...]:
        """Record a part's problems, and return its rows of the table with their bounds and counts."""
        roles = self.roles
        count = np.ones(len(entry)) if part.count is None else self.numbers(part.count, is_age=False)
        present = part.present & (count != 0)
        if roles.count and (empty := np.flatnonzero(part.present & (count == 0))).size:
            self.notes.append(f"Skipped, with a count of 0: {name_rows(empty, self.table.label)}.")
        names = {"lower": part.lower_name, "upper": part.upper_name}
        others = (("count", part.count), ("entry", roles.entry), ("cutoff", roles.cutoff or roles.entry))
        names |= {key: column.name for key, column in others if column}
        problems = row_problems(part.lower, part.upper, count, entry, names)
        for problem in problems + cutoff_problems(part.upper, cutoff, names.get("cutoff", "cutoff")):
            rows = problem.rows & present & ~self.faulty
            self.problems.append(Problem(rows, problem.column, problem.values, problem.remedy))
        return np.flatnonzero(present), part.lower[present], part.upper[present], count[present]
