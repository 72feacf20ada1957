"""Ages from the dates of entry into service, of failure and of the end of the records."""

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS
from bayes_life.kinds.life.reading.layouts import ends_in_ties
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part
from bayes_life.reading.tables.dates import is_placeholder, parse_date, parse_dates
from bayes_life.reading.tables.table import Column, name_rows
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.hints import says

#: A date this far from all the others may be a placeholder.
_FAR = 10 * SECONDS["years"]
_AFTER_END = (
    "this is after the records end. Correct it, empty it if it is a placeholder, or give a later "
    f"{option('end_date')}."
)
_SAME_DAY = (
    "the unit failed on entering service, and a failure at age 0 has no likelihood. "
    "Add the time of day, or remove a unit that was dead on arrival."
)


def from_dates(sheet: LifeSheet, start_column: Column) -> Part:
    """Return each unit's age at failure, or at the end of the records."""
    roles, options = sheet.roles, sheet.options
    fixed_end = None if sheet.table.get(options.end_date) else options.end_date

    def dates(column: Column | None) -> np.ndarray:
        if column is None:
            return np.full(len(sheet.table), np.nan)
        if column is not start_column and (blanks := list(filter(is_placeholder, column.distinct[1]))):
            sheet.notes.append(f"{blanks[0]} in {column.name!r} is read as no date.")
        return sheet.dates(column)

    start, failure, end = dates(start_column), dates(roles.failure_date), dates(roles.end_date)
    if roles.failure_date and (epoch := (failure == 0) & (start > 0)).any():
        sheet.notes.append(f"1970-01-01 in {roles.failure_date.name!r} is read as no date.")
        failure[epoch] = np.nan
    found = zip((start_column, roles.failure_date, roles.end_date), (start, failure, end), strict=True)
    _check_far_dates(sheet, {column: values for column, values in found if column})
    if fixed_end is not None:
        if np.isnan(cut_off := parse_date(str(fixed_end).strip(), sheet.day_first)):
            raise DataError(f"{option('end_date')} is a date, as YYYY-MM-DD, or a column, not {fixed_end!r}.")
        sheet.notes.append(f"The records end on {fixed_end}.")
    sheet.flag(np.isnan(start), start_column, "the date is missing, or is a placeholder. Fill it in.")
    states = sheet.states()
    if roles.failure_date:
        failed = ~np.isnan(failure)
        if states is not None and roles.status:
            clash = (states == State.RUNNING) == failed
            sheet.flag(clash, roles.status, "the status disagrees with the failure date.")
    elif states is not None and roles.end_date:
        failed = states != State.RUNNING
        failure = np.where(failed, end, np.nan)
        sheet.flag(failed & np.isnan(end), roles.end_date, "a failure needs its date.")
    elif sheet.all_running:
        failed = np.zeros(len(start), dtype=bool)
    else:
        raise DataError(
            f"No column is clearly the date of failure. Name it with {option('failure_date')}, or name "
            f"a column that says which end dates are failures with {option('status')}."
        )
    if fixed_end is not None:
        if roles.end_date:
            sheet.flag(~failed & (end > cut_off), roles.end_date, _AFTER_END)
        end = np.where(np.isnan(end) | (failed & (roles.failure_date is None)), cut_off, end)
    elif (endless := ~failed & np.isnan(end) & ~sheet.faulty).any():
        raise DataError(
            f"The units still running ({name_rows(np.flatnonzero(endless), sheet.table.label)}) have no "
            f"age until the records have an end. Give that date with {option('end_date')}."
        )
    event_column = roles.failure_date or roles.end_date or start_column
    # A bare end date covers the whole of that day.
    sheet.flag(
        failure >= end + np.where(end % SECONDS["days"] == 0, SECONDS["days"], 1), event_column, _AFTER_END
    )
    last = np.where(failed, failure, end)
    sheet.flag(failed & (last < start), event_column, "the failure is before entry into service. Correct it.")
    sheet.flag(~failed & (last < start), start_column, "this is after the records end. Correct or remove it.")
    if failed.all() and states is None and ends_in_ties(last):
        doubt = (
            f"Every unit was read as failed, but many share the last date in {event_column.name!r}, as where "
            "the records end. Empty it for units still running."
        )
        sheet.doubt(event_column, doubt, "failure_date")
    _check_other_dates(sheet, start, last, failed)
    age = sheet.in_unit(last - start, start_column)
    sheet.flag(failed & (age == 0), event_column, _SAME_DAY)
    lower = age if states is None else np.where(states == State.FOUND_FAILED, 0.0, age)
    return Part(lower, np.where(failed, age, np.inf), event_column.name, event_column.name, roles.count)


def _check_far_dates(sheet: LifeSheet, dates: dict[Column, np.ndarray]) -> None:
    """Doubt a first or last day of a year that lies far from every other date."""
    known = np.unique(np.concatenate([values[~np.isnan(values)] for values in dates.values()]))
    for odd, nearest in ((known[0], known[1]), (known[-1], known[-2])) if len(known) > 2 else ():
        day = str(np.datetime64(int(odd), "s"))[:10]
        if abs(odd - nearest) > _FAR and day.endswith(("01-01", "12-31")):
            column = next(column for column, values in dates.items() if odd in values)
            key = next(key for key, own in sheet.in_use().items() if own is column)
            sheet.doubt(
                column, f"{day} in {column.name!r} was read as a date, but may be a placeholder.", key
            )


def _check_other_dates(sheet: LifeSheet, start: np.ndarray, last: np.ndarray, failed: np.ndarray) -> None:
    """Doubt a leftover column of dates within the units' lives: a removal, an inspection or a late entry."""
    for column in sheet.free():
        if column.holds_dates and not says(column.name, "paperwork"):
            seconds, _ = parse_dates(column.distinct[1], sheet.day_first)
            seconds = seconds[column.distinct[0]]
            inside = (seconds > start) & (seconds < last)
            if inside[~failed].any() or 2 * inside.sum() > len(inside):
                what = "be when service began or ended, since its dates fall within the units' lives"
                sheet.suspect(column, [(what, "start_date", "end_date")])
