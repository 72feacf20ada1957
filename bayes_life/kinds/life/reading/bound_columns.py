"""Finding ages that come as two numbers, under names that no list has: bins, pairs and meter readings."""

import re
from itertools import permutations

import numpy as np

from bayes_life.data.errors import option
from bayes_life.kinds.life.reading.roles import Assignment, is_date_column
from bayes_life.kinds.life.reading.status import is_binary
from bayes_life.reading.cells.grid import bin_ends
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.headers import unit_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says
from bayes_life.reading.vocabulary.spelling import plain

_TIMES = ("time", "failure times", "suspension times")
_SIDES = (
    "l/u l/r l/h lo/hi lo/up low/high low/up lower/upper lwr/upr left/right min/max from/to start/end "
    "start/stop begin/end lb/ub after/before after/by von/bis unten/oben untere/obere de/a desde/hasta da/a "
    "van/tot od/do inf/sup inferior/superior debut/fin inicio/fin от/до"
)
_PAIRS = [pair.split("/") for pair in _SIDES.split()]


def split_bins(jobs: Assignment) -> None:
    """Turn a column of ranges, such as 0-500, 500-1000 and >1000, into bounds."""
    roles = jobs.roles
    if roles.time:
        found = [roles.time] * roles.time.holds_bins
    elif roles.lower or roles.upper or jobs.filled(*_TIMES) or jobs.filled("lower", "start"):
        return
    else:
        bins = [column for column in jobs.free() if column.holds_bins]
        found = [column for column in bins if column.role in _TIMES]
        if not found and not _unexplained(jobs, counts=False):
            found = [column for column in bins if len(bins) == 1 or not is_ordinary(column.name)]
    if len(found) != 1 or roles.lower:
        return
    column, (index, cells) = found[0], found[0].distinct
    halves = np.array([bin_ends(cell) or (cell, cell) for cell in cells], dtype=object)[index].T
    survived = np.array([STATE_OF.get(code) == State.RUNNING for code in column.spelled])[index]
    halves[:, survived] = "0+"
    # Both ends are read as one column, so that they get one decimal mark.
    both = Column(column.name, halves.ravel(), column.position)
    numbers = parse_numbers(both, jobs.table, jobs.options.decimal)
    if numbers.unreadable.any():
        roles.lower, roles.upper = (Column(column.name, half, column.position) for half in halves)
    else:
        (lower, upper), side = numbers.values.reshape(2, -1), numbers.beyond[: len(index)]
        lower, upper = np.where(side < 0, 0.0, lower), np.where(side > 0, np.inf, upper)
        _close_gaps(jobs, lower, upper)
        if survived.any():
            lower[survived] = upper[np.isfinite(upper)].max()
            jobs.table.notes.append("The survivors are taken to have reached the end of the last bin.")
        roles.lower, roles.upper = (Column(column.name, ends, column.position) for ends in (lower, upper))
        jobs.table.unit = next(iter(numbers.units), jobs.table.unit)
    if column in jobs.named:
        jobs.named += [roles.lower, roles.upper]
    roles.time = None
    jobs.table.columns.remove(column)


def _close_gaps(jobs: Assignment, lower: np.ndarray, upper: np.ndarray) -> None:
    """Make bins of whole numbers meet: 0-99 and 100-199 at 100, and so too 1-100 and 101-200."""
    is_bin = lower < upper
    starts, ends = np.unique(lower[is_bin]), np.unique(upper[is_bin & np.isfinite(upper)])
    inner = ends[ends < starts.max(initial=0)]
    # The last bin may meet an open one, as 200-299 does >299.
    if not len(inner) or np.isin(inner, starts).any() or not np.isin(inner + 1, starts).all():
        return
    if starts[0] == 1 or (ends % 5 == 0).all():
        lower[is_bin & np.isin(lower - 1, [0, *ends])] -= 1
    else:
        upper[is_bin & ~np.isin(upper, starts)] += 1
    jobs.table.notes.append("The bins are widened by one, so that each starts where the last ends.")


def _unexplained(jobs: Assignment, counts: bool = True) -> list[Column]:
    """List the columns of numbers that could be the ages, though their names do not say so."""
    return [
        column
        for column in jobs.filled(None, "x")
        if not (is_binary(column) or column.numbers_the_rows or says(column.name, "count"))
        and (counts or (np.modf(jobs.values(column))[0] > 0).any())
    ]


def find_pair(jobs: Assignment) -> None:
    """Take two columns whose names differ only as bounds do, such as "MPaL" and "MPaU"."""
    if jobs.roles.time or (jobs.numeric("lower", "start") and jobs.numeric("upper", "end")):
        return
    columns = [column for column in jobs.numeric() if not is_date_column(column)][:40]
    for first, last in permutations(columns, 2):
        if not _are_a_pair(plain(first.name), plain(last.name)):
            continue
        others = [column for column in jobs.filled(*_TIMES) if column not in (first, last)]
        if first.role not in _TIMES and not unit_of(first.name):
            others += [c for c in _unexplained(jobs) if c not in (first, last) and not is_ordinary(c.name)]
        lower, upper = jobs.values(first), jobs.values(last)
        if not others and np.sum(lower > upper) <= 0.2 * len(lower) and first.sample:
            jobs.roles.lower, jobs.roles.upper = first, last
            return


def find_unnamed_pair(jobs: Assignment) -> bool:
    """Take the only two columns whose values can only be bounds: some are infinite, or they make bins."""
    found = []
    for first, last in permutations([c for c in jobs.filled(None, "x") if not is_ordinary(c.name)][:10], 2):
        lower, upper = jobs.values(first), jobs.values(last)
        are_bins = len(lower) > 3 and (lower[1:] == upper[:-1]).all()
        if not (lower > upper).any() and np.isfinite(lower).all() and (np.isinf(upper).any() or are_bins):
            found.append((not are_bins, first.position, last.position, first, last))
    if len(found) == 1 or sum(not own[0] for own in found) == 1:
        *_, jobs.roles.lower, jobs.roles.upper = min(found)
    return jobs.roles.lower is not None


def _are_a_pair(first: str, last: str) -> bool:
    return any(
        first[: match.start()] + high + first[match.end() :] == last
        for low, high in _PAIRS
        for match in re.finditer(rf"\b{low}|{low}\b", first)
    )


def find_readings(jobs: Assignment) -> None:
    """Take a meter's readings when a unit was put in and when it came out, whose difference is its age."""
    roles = jobs.roles
    columns = [c for c in jobs.filled() if not is_date_column(c) and not is_binary(c)]
    meters = [c for c in columns if says(c.name, "meter") or c.role in _TIMES]
    starts = (
        [roles.installed_at]
        if roles.installed_at
        else [
            column
            for column in meters
            if says(column.name, "installed") or (says(column.name, "meter") and says(column.name, "start"))
        ]
    )
    ends = [column for column in meters if column not in starts]
    if len(starts) != 1 or len(ends) != 1 or "since" in plain(starts[0].name):
        return
    start, end = starts[0], ends[0]
    if not (roles.installed_at or says(end.name, "meter") or says(end.name, "removed")):
        return
    if roles.installed_at or np.mean(jobs.values(start) <= jobs.values(end)) > 0.8:
        roles.installed_at, roles.time = start, end
        if not says(start.name, "installed") or "age" in plain(start.name).split():
            jobs.doubt(
                start,
                f"Each age was taken as {end.name!r} less {start.name!r}. If the unit was new at that "
                f"reading, name it in {option('installed_at')}. If it had already run so long, name it in "
                f"{option('entry')}.",
            )
