"""Read life data from a file or a DataFrame."""

import os
import re
from collections.abc import Callable
from dataclasses import fields, replace
from difflib import get_close_matches
from typing import Any

import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import standard_unit
from bayes_life.reading.meanings.interpretation import Reading
from bayes_life.reading.options import COLUMN_OPTIONS, ReadOptions, listed
from bayes_life.reading.tables.sources import blaming, echo, load_tables, source_name
from bayes_life.reading.tables.table import Table


def read(source: str | os.PathLike[str] | pd.DataFrame, *, quiet: bool = False, **options: Any) -> LifeData:
    """Read life data from a CSV, TSV or whitespace-separated file, a workbook or a DataFrame.

    The layout, encoding, separator and decimal mark are taken from the file. Where it does not settle
    something, the error names the option that does. A column is given by name, or by position from 1.
    Columns without a role become covariates.

    Parameters
    ----------
    source : path or DataFrame
        A local file, or a table in memory.
    quiet : bool
        Do not say on standard error how the data were read.
    time, status, count, entry : str, optional
        The columns of ages, status codes, numbers of units and ages at which observation began.
    failed, running, found_failed : str or list, optional
        The status codes with each meaning. ``"blank"`` is an empty cell.
    lower, upper : str, optional
        The columns of ages when last seen working and first seen failed.
    failure_times, suspension_times : str, optional
        The columns of ages, where failures and suspensions each have their own.
    suspensions : path or DataFrame, optional
        A second table, of units still running.
    start_date, failure_date : str, optional
        The columns of dates of entry into service and of failure.
    end_date : str or date, optional
        The date on which the records end, or a column of such dates.
    day_first : bool, optional
        Whether 03/04/2024 is 3 April.
    covariates : str or list, optional
        Columns that get no role, whatever they look like.
    unit : str, optional
        The unit of the times. Ages from dates are converted to it, and are in days by default.
    sheet, separator, decimal, encoding : str, optional
        The sheet of a workbook, and the form of a text file.

    Returns
    -------
    LifeData

    Raises
    ------
    DataError
        If the file is ambiguous or has bad rows. Rows are numbered as in the file.
    TypeError
        If an option does not exist.

    Examples
    --------
    >>> read("fleet.xlsx", time="Hours", status="State", failed="F")  # doctest: +SKIP
    """
    return read_with(interpret, source, checked_options(options), quiet)


def interpret(table: Table, options: ReadOptions, all_running: bool = False) -> tuple[LifeData, list[str]]:
    """Return a table's life data, and sentences that say how it was read."""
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
        table, survivors = load_tables(source, settings)
        if survivors is not None:
            settings = replace(settings, suspensions=name)
        data, notes = interpreter(table, settings, False)
    if settings.suspensions is not None:
        with blaming(source if survivors else settings.suspensions, "suspensions"):
            if survivors is None:
                survivors, _ = load_tables(settings.suspensions, replace(settings, sheet=None))
                if (other := source_name(settings.suspensions)) != name:
                    name += f" and {other}"
            running, more = interpreter(survivors, _applicable(settings, survivors), True)
        data, notes = _joined(data, running), [*notes, *(f"Suspensions: {note}" for note in more)]
    elif data.n_failures == data.n_units and re.search("suspen|censor|surviv[eo]", name, re.IGNORECASE):
        notes.append(f"If these units are still running, give the file as {option('suspensions')}.")
    if not quiet:
        _echo(name, data, notes)
    return data


def checked_options(options: dict[str, Any]) -> ReadOptions:
    """Return the options of `read`, refusing any that it does not have."""
    known = [field.name for field in fields(ReadOptions)]
    for key in options:
        if key not in known:
            close = get_close_matches(key, known, n=1, cutoff=0.5)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            raise TypeError(
                f"read() has no option {key!r}.{hint} The options are {', '.join(known)} and quiet."
            )
    return ReadOptions(**options)


def _applicable(options: ReadOptions, survivors: Table) -> ReadOptions:
    """Keep the options that also fit the table of suspensions, whose columns may have other names."""
    absent: dict[str, Any] = {
        key: None
        for key in COLUMN_OPTIONS
        if key != "end_date" and survivors.get(getattr(options, key)) is None
    }
    kept = [name for name in listed(options.covariates) if survivors.get(name)]
    if "status" in absent:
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


def _echo(name: str, data: LifeData, notes: list[str]) -> None:
    unit = f"; times in {data.unit}" if data.unit else ""
    if covariates := list(data.covariates.columns):
        notes = [notes[0], f"Covariates: {', '.join(covariates)}.", *notes[1:]]
    echo(f"Read {name}: {data.describe()}{unit}", [*(f"DOUBT: {doubt}" for doubt in data.doubts), *notes])
