"""Finding the columns that give the ages, and so the table's layout."""

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.bound_columns import (
    find_pair,
    find_readings,
    find_unnamed_pair,
    split_bins,
)
from bayes_life.kinds.life.reading.roles import Assignment, is_date_column
from bayes_life.kinds.life.reading.status import given_codes, is_binary
from bayes_life.reading.cells.grid import PAIR
from bayes_life.reading.tables.table import Column, listing
from bayes_life.reading.vocabulary.headers import date_role_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says

_TIMES = ("time", "failure times", "suspension times")
_FAILURES = ("failure times", "failures", "failed")
_SUSPENSIONS = ("suspension times", "suspensions", "running")
_SIDE_COUNTS = ("failure count", "suspension count")


def find_ages(jobs: Assignment) -> None:
    """Fill the roles of one layout."""
    _surpyval(jobs)
    roles = jobs.roles
    if jobs.chosen in (["start_date"], ["failure_date"], ["end_date"]):
        return _dates(jobs)
    if roles.failure_times or roles.suspension_times:
        return _side_by_side(jobs)
    split_bins(jobs)
    if not (jobs.chosen or roles.time or roles.lower):
        find_readings(jobs)
        find_pair(jobs)
    if roles.lower or roles.upper:
        return _bounds(jobs)
    if roles.time is None:
        times = [column for column in jobs.filled(*_TIMES) if not is_date_column(column)]
        if _has_bounds(jobs, times):
            return _bounds(jobs)
        if not times and _dated(jobs, "start date"):
            return _dates(jobs)
        if not times and (roles.entry or jobs.numeric("entry", "last inspected")):
            times = jobs.numeric("end")
        failures, suspensions = _lists(jobs, *_FAILURES), _lists(jobs, *_SUSPENSIONS)
        if not (roles.is_tally() or any(column.role in ("time", "end") for column in times)):
            has_status = roles.status or jobs.free("status")
            alone = (not times and not has_status) or jobs.numeric("suspension count")
            if (failures and suspensions) or ((failures or suspensions) and alone):
                return _side_by_side(jobs)
        if not (times or failures or suspensions) and find_unnamed_pair(jobs):
            return None
        jobs.take("time", times or failures or suspensions or _unnamed_times(jobs))
    last = jobs.numeric("last inspected") or [
        c for c in jobs.filled("lower") if says(c.name, "last seen working")
    ]
    jobs.take("lower", [column for column in last if not is_date_column(column)])


def _surpyval(jobs: Assignment) -> None:
    """Read x and t as SurPyval does: either may hold pairs, and t is truncation, not time."""
    roles, by_name = jobs.roles, {column.name.casefold(): column for column in jobs.table.columns}
    x, t, free = by_name.get("x"), by_name.get("t"), jobs.free()
    if not (x or "xl" in by_name) or not ("c" in by_name or ("n" in by_name and t is None)):
        return
    if x and x in free and not jobs.chosen:
        if any(column is not t for column in jobs.numeric(*_TIMES)):
            return
        if halves := _split_pairs(jobs, x):
            roles.lower, roles.upper = halves
        else:
            roles.time = x
    if t and t in free and roles.entry is None:
        roles.entry, roles.cutoff = _split_pairs(jobs, t) or (t, None)


def _split_pairs(jobs: Assignment, column: Column) -> tuple[Column, Column] | None:
    if not any(isinstance(cell, str) and PAIR.fullmatch(cell) for cell in column.distinct[1]):
        return None
    pairs = [m.groups() if (m := PAIR.fullmatch(str(cell))) else (cell, cell) for cell in column.cells]
    jobs.table.columns.remove(column)
    left, right = np.array(pairs, dtype=object).T
    return Column(column.name, left, column.position), Column(column.name, right, column.position)


def _has_bounds(jobs: Assignment, times: list[Column]) -> bool:
    lower, upper = jobs.numeric("lower", "start"), jobs.numeric("upper", "end")
    if not (lower and upper) or any(map(is_date_column, lower)):
        return False
    # "Start" and "End" beside a duration may be readings of a clock, and "L" and "R" anything at all.
    is_plain = any(column.name.casefold().startswith(("lower", "xl")) for column in lower)
    if times and (not is_plain or any(column.name.casefold() == "time" for column in times)):
        choice = (
            f"Say which with {option('time')}, or with {option('lower')} and {option('upper')}, adding "
            f"{option('entry')} if it is the age at which observation began."
        )
        if len(times) == 1 and times[0].name.casefold() == "t" and _can_enter(jobs, times[0], lower[0]):
            jobs.take("entry", times)
            jobs.doubt(
                times[0],
                f"Column {times[0].name!r} was taken as the entry age, but may be the time. {choice}",
            )
            return True
        raise DataError(
            f"The ages could be {listing(times)}, or the bounds {listing(lower + upper)}. {choice}"
        )
    return True


def _can_enter(jobs: Assignment, entry: Column, lower: Column) -> bool:
    starts, bounds = np.nan_to_num(jobs.values(entry)), np.nan_to_num(jobs.values(lower))
    return jobs.roles.entry is None and bool(
        ((starts <= bounds) | (bounds == 0)).all() and (starts < bounds).any()
    )


def _lists(jobs: Assignment, *suggested: str) -> list[Column]:
    """Find columns that list ages, where a name such as "Failed" could also head a status."""
    return [c for c in jobs.numeric(*suggested) if not is_binary(c) and not is_date_column(c)]


def _unnamed_times(jobs: Assignment) -> list[Column]:
    """Take the only column that can be the ages, or ask."""
    columns = jobs.table.columns
    if len(columns) == 1 and jobs.free():
        return columns
    # Its cells are not numbers, and the error will say which.
    if named := [column for column in jobs.free(*_TIMES) if not is_date_column(column)]:
        return named
    numeric = jobs.filled(None, "x", "end")
    likely = [column for column in numeric if not is_binary(column) and not column.numbers_the_rows]
    if other := jobs.filled("other time"):
        return _beside_other_time(jobs, other, [c for c in likely if not is_ordinary(c.name)])
    has_header = any(column.named for column in columns)
    has_dates = any(column.holds_dates for column in columns)
    if len(likely or numeric) == 1 and not has_dates and (has_header or len(jobs.numeric()) == 1):
        return likely or numeric
    hint = "" if has_header else f" The file has no header, so give positions, as in {option('time', '1')}."
    if not has_header and jobs.table.separator == "," and len(columns) == 2:
        hint += f" If the commas are decimal marks, set {option('decimal', ',')}."
    raise DataError(
        f"It is not clear which of {listing(columns)} holds the ages. Name it with {option('time')}, or name "
        f"{option('lower')} and {option('upper')}, or {option('start_date')} and {option('failure_date')}."
        + hint
    )


def _beside_other_time(jobs: Assignment, other: list[Column], unknown: list[Column]) -> list[Column]:
    """Choose the ages in a table whose only named time is one such as downtime."""
    lives = [column for column in unknown if says(column.name, "life")]
    if len(lives) == 1:
        jobs.table.notes.append(f"{listing(other)} is not time in service, and is kept as a covariate.")
        return lives
    if unknown or len(other) > 1 or any(column.holds_dates for column in jobs.table.columns):
        raise DataError(
            f"{listing(other)} does not seem to be time in service. Name the column of ages"
            f"{f', perhaps {listing(unknown)},' if unknown else ''} with {option('time')}, or give "
            f"{option('start_date')} and {option('failure_date')}."
        )
    if len(jobs.table.columns) > 1:
        jobs.doubt(
            other[0],
            f"Column {other[0].name!r} was taken as the life, but does not seem to be time in service. "
            f"Name the column that you mean with {option('time')}.",
        )
    return other


def _bounds(jobs: Assignment) -> None:
    roles = jobs.roles
    jobs.take("lower", jobs.numeric("lower", "last inspected") or jobs.numeric("start"))
    if roles.time is None:
        jobs.take("upper", jobs.numeric("upper") or jobs.numeric("end"))
    if roles.lower is None or not (roles.upper or roles.time):
        raise DataError(f"Bounds need two columns. Give both {option('lower')} and {option('upper')}.")


def _count_of_failures(jobs: Assignment) -> None:
    """Take "Number failed" beside dates as the count, unless other units are counted too."""
    if jobs.roles.count or jobs.roles.status or given_codes(jobs.options):
        return
    failed = jobs.filled("failure count") + [c for c in _lists(jobs, "failures") if c.sample]
    running = jobs.filled("suspension count") + [c for c in _lists(jobs, "suspensions") if c.sample]
    totals = jobs.filled("count", "at risk")
    if running or (failed and totals):
        raise DataError(
            "It is not clear how many units failed and how many survived to what age, from "
            f"{listing(totals + failed + running)}. Give the failures and the survivors a row each, with one "
            f"column of counts, or list a column in {option('covariates')}."
        )
    jobs.take("count", failed)


def _side_by_side(jobs: Assignment) -> None:
    roles = jobs.roles
    jobs.take("failure_times", _lists(jobs, *_FAILURES))
    jobs.take("suspension_times", _lists(jobs, *_SUSPENSIONS))
    for side, times in (("failure", roles.failure_times), ("suspension", roles.suspension_times)):
        if times:
            jobs.take(f"{side}_count", jobs.numeric(f"{side} count"))
    # Each of two columns called "Qty" goes with the times on its left.
    beside = {column.position - 1: column for column in jobs.numeric("count")}
    failures, suspensions = roles.failure_times, roles.suspension_times
    if failures and suspensions and beside.keys() == {failures.position, suspensions.position}:
        jobs.take("failure_count", [beside[failures.position]])
        jobs.take("suspension_count", [beside[suspensions.position]])
    if roles.status or given_codes(jobs.options):
        raise DataError(
            "Failures and suspensions have their own columns, so a status cannot apply. "
            f"For one column of ages and a status, give {option('time')}."
        )
    if stray := jobs.numeric(*_SIDE_COUNTS):
        raise DataError(
            f"There are no ages for the counts in {listing(stray)}. Name them with "
            f"{option('failure_times')} and {option('suspension_times')}."
        )


def _dated(jobs: Assignment, role: str) -> list[Column]:
    found = [column for column in jobs.free() if column.named and date_role_of(column.name) == role]
    dated = [column for column in found if column.sample and is_date_column(column)]
    # Where nothing has failed yet, the column of failure dates is empty.
    return dated or [c for c in found if not c.sample and c.role != "mode" and jobs.roles.start_date]


def _dates(jobs: Assignment) -> None:
    for role in ("start date", "failure date", "end date"):
        jobs.take(role.replace(" ", "_"), _dated(jobs, role))
    if jobs.roles.start_date is None:
        raise DataError(f"Ages from dates need the date of entry into service. Give {option('start_date')}.")
    _count_of_failures(jobs)
