"""From columns of ages to rows of life data: one column, two bounds, two lists, or dates."""

import re

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part
from bayes_life.reading.tables.dates import is_placeholder, parse_date, parse_dates
from bayes_life.reading.tables.numerals import Numbers
from bayes_life.reading.tables.table import Column, name_rows
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.hints import says
from bayes_life.reading.vocabulary.remarks import state_in
from bayes_life.reading.vocabulary.spelling import plain

_OF_SURVIVORS = ("suspension times", "suspensions", "running")
_SHARED_COLUMN = (
    "the row has a failure and a suspension, but only one count or entry age. Give each its own row."
)
_ONE_OR_TWO = (
    "the row has both a failure time and a censoring time. If it is one unit, keep the earlier. "
    f"If it is two, give {option('failure_times')} and {option('suspension_times')}."
)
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


def from_times(sheet: LifeSheet, column: Column) -> Part:
    """Read one column of ages, with a status or with marks."""
    numbers = sheet.parsed(column)
    time, states = numbers.values, sheet.states()
    if installed := sheet.roles.installed_at:
        readings = sheet.numbers(installed)
        sheet.flag(np.isnan(readings), installed, "the reading is missing. Use 0 for from new.")
        sheet.flag(readings > time, installed, f"the meter cannot run back to {column.name!r}. Correct one.")
        time = time - readings
        sheet.notes.append(f"Each age is {column.name!r} less {installed.name!r}.")
    _check_times(sheet, column, numbers, states is not None)
    marked = np.where(numbers.beyond > 0, State.RUNNING, State.FOUND_FAILED)
    if states is None:
        running = sheet.all_running or column.role in _OF_SURVIVORS
        states = np.where(numbers.beyond != 0, marked, State.RUNNING if running else State.FAILED)
        if numbers.beyond.any():
            sheet.notes.append(
                "A time marked with +, *, > or S is still running, and one with < was found failed."
            )
        elif sheet.options.suspensions is None:
            sheet.notes.append(f"There is no status: every unit {'is running' if running else 'failed'}.")
    else:
        sheet.flag((numbers.beyond != 0) & (states != marked), column, "the status disagrees. Correct one.")
        remedy = f"an interval needs two ages. Give {option('lower')} and {option('upper')}."
        sheet.flag(states == State.INTERVAL, sheet.roles.status, remedy)
    lower = np.where((states == State.FOUND_FAILED) & ~np.isnan(time), 0.0, time)
    upper = np.where(states == State.RUNNING, np.inf, time)
    sheet.flag((states == State.FOUND_FAILED) & (time == np.inf), column, "the time is infinite. Correct it.")
    return Part(lower, upper, column.name, column.name, sheet.roles.count)


def _check_times(sheet: LifeSheet, column: Column, numbers: Numbers, has_status: bool) -> None:
    """Doubt times that may not be what they seem: a total, a placeholder, or the end of a test."""
    time, name, found = numbers.values, column.name, []
    if (nines := _nines(time)).any():
        found.append(f"{time[nines][0]:.15g} in {name!r} was read as an age, but looks like a placeholder.")
    for caption in sheet.table.captions if (numbers.beyond > 0).any() else ():
        if (key := re.match(r"\W*?[*+](.+)", caption)) and state_in(plain(key[1]))[0] != State.RUNNING:
            found.append(
                f"The marked times in {name!r} were read as running, but a note says {caption[:60]!r}."
            )
    if not (has_status or numbers.beyond.any() or sheet.all_running or sheet.options.suspensions is not None):
        if len(time) > 3 and time[-1] > 0 and abs(time[:-1].sum() - time[-1]) < 1e-9 * time[-1]:
            found.append(f"The last time in {name!r} is the sum of the others. Delete it if it is a total.")
        if len(time) > 4 and _is_mean(time[-1], time[:-1]):
            found.append(f"The last time in {name!r} is the mean of the others. Delete it if it is a result.")
        if (ties := ends_in_ties(time)) and column.role not in _OF_SURVIVORS:
            found.append(
                f"Every unit was read as failed, but the {ties:,} longest times in {name!r} are equal, as "
                "where a test was stopped. Add a status if those units survived."
            )
    for doubt in found:
        sheet.doubt(column, doubt, "time")


def _is_mean(value: float, others: np.ndarray) -> bool:
    """Tell whether a value is the others' mean as someone would round it, and too near it for chance."""
    near = min(0.5, 0.002 * others.std()) if np.isfinite(others).all() else 0
    return bool(near > 0 and abs(value - others.mean()) <= near and value not in others)


def ends_in_ties(values: np.ndarray) -> int:
    """Count the rows that share the largest value, if far more share it than any other."""
    ties = np.unique(values, return_counts=True)[1]
    return int(ties[-1]) if len(ties) > 1 and ties[-1] >= 3 * ties[:-1].max() else 0


def _nines(values: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """Find the rows with a value such as 9999, far above every other."""
    top = values[np.isfinite(values)].max(initial=0)
    rest = np.concatenate([values[values < top], *others])
    is_placeholder = re.fullmatch(r"9{3,}(\.9+)?", f"{top:.15g}") and 0 < 2 * np.nanmax(rest, initial=0) < top
    return (values == top) & bool(is_placeholder)


def from_bounds(sheet: LifeSheet, first: Column) -> Part:
    """Read the ages when last seen working and first seen failed."""
    last = sheet.roles.upper or sheet.roles.time
    lower, upper = sheet.numbers(first), sheet.numbers(last)
    if (nines := _nines(upper, lower)).any():
        if upper[nines][0] > 10 * np.nanmax([*lower, *upper[~nines & np.isfinite(upper)]]):
            sheet.notes.append(f"{upper[nines][0]:.0f} in {last.name!r} is read as still running.")
            upper = np.where(nines, np.inf, upper)
        else:
            doubt = f"{upper[nines][0]:.15g} in {last.name!r} was read as an age, but may mean still running."
            sheet.doubt(last, doubt, "upper" if last is sheet.roles.upper else "time")
    no_lower, no_upper = np.isnan(lower) | (lower == -np.inf), np.isnan(upper) | (upper == np.inf)
    sheet.flag(no_lower & no_upper, first, "both bounds are missing. Give at least one.")
    lower, upper = np.where(no_lower, 0.0, lower), np.where(no_upper, np.inf, upper)
    if (states := sheet.states()) is not None:
        running, left = states == State.RUNNING, states == State.FOUND_FAILED
        spans = (lower > 0) & (lower != upper) & ~no_upper
        # Weibull++ keeps a suspension's age in the end time, whatever the last inspection was.
        clashes = (running & spans & ((last is sheet.roles.upper) | (lower > upper))) | (left & spans)
        clashes |= ~running & no_upper
        clashes |= (states == State.INTERVAL) & (lower == upper)
        remedy = f"the status disagrees with {first.name!r} and {last.name!r}. Correct one of them."
        sheet.flag(clashes, sheet.roles.status, remedy)
        if last is sheet.roles.time:
            remedy = "give the age at the last inspection: 0 for none, or the end time for an exact failure."
            sheet.flag((states == State.FAILED) & no_lower, first, remedy)
        lower = np.select([running & ~no_upper, left], [upper, 0.0], lower)
        upper = np.where(running, np.inf, upper)
    elif sheet.all_running:
        sheet.flag(~no_upper, last, "a failure in the file of suspensions. Move the row to the other file.")
    return Part(lower, upper, first.name, last.name, sheet.roles.count)


def from_sides(sheet: LifeSheet) -> list[Part]:
    """Read failures and suspensions that each have their own column of ages."""
    roles, parts = sheet.roles, []
    for own, count, running in (
        (roles.failure_times, roles.failure_count, sheet.all_running),
        (roles.suspension_times, roles.suspension_count, True),
    ):
        if not own:
            continue
        time, name = sheet.numbers(own), own.name
        present = ~np.isnan(time) | (~count.is_empty if count else False)
        upper = np.full(len(time), np.inf) if running else time
        parts.append(Part(time, upper, name, name, count or roles.count, present))
    named = roles.failure_times or roles.suspension_times
    unused = ~np.any([np.asarray(part.present) for part in parts], axis=0) & ~sheet.faulty
    if unused.any():
        sheet.notes.append(f"Skipped, with no units: {name_rows(np.flatnonzero(unused), sheet.table.label)}.")
    if len(parts) == 2:
        both = parts[0].present & parts[1].present
        # A list fills its column from the top. A table of units has gaps, and one row for each unit.
        has_gaps = (np.diff(np.asarray(parts[0].present, dtype=int)) > 0).any()
        if has_gaps and np.all(parts[1].present) and sheet.options.failure_times is None:
            sheet.flag(np.asarray(both), named, _ONE_OR_TWO)
        elif roles.count or roles.entry:
            sheet.flag(np.asarray(both), named, _SHARED_COLUMN)
    return parts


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
