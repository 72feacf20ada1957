"""Finding the columns that give the ages, and so the table's layout."""

import re
from itertools import permutations

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.sheet import LifeSheet, undated
from bayes_life.kinds.life.reading.status import given_codes, is_binary
from bayes_life.reading.cells.grid import PAIR, bin_ends
from bayes_life.reading.tables.numerals import parse_numbers
from bayes_life.reading.tables.table import Column, listing
from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.headers import date_role_of, unit_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says
from bayes_life.reading.vocabulary.spelling import plain

_TIMES = ("time", "failure times", "suspension times")
_FAILURES = ("failure times", "failures", "failed")
_SUSPENSIONS = ("suspension times", "suspensions", "running")
_SIDES = (
    "l/u l/r l/h lo/hi lo/up low/high low/up lower/upper lwr/upr left/right min/max from/to start/end "
    "start/stop begin/end lb/ub after/before after/by von/bis unten/oben untere/obere de/a desde/hasta da/a "
    "van/tot od/do inf/sup inferior/superior debut/fin inicio/fin от/до"
)
_PAIRS = [pair.split("/") for pair in _SIDES.split()]


def find_ages(sheet: LifeSheet) -> None:
    """Fill the roles of one layout."""
    _surpyval(sheet)
    roles = sheet.roles
    if sheet.chosen in (["start_date"], ["failure_date"], ["end_date"]):
        return _dates(sheet)
    if roles.failure_times or roles.suspension_times:
        return _side_by_side(sheet)
    split_bins(sheet)
    if not (sheet.chosen or roles.time or roles.lower):
        find_readings(sheet)
        find_pair(sheet)
    if roles.lower or roles.upper:
        return _bounds(sheet)
    if roles.time is None:
        times = undated(sheet.filled(*_TIMES))
        if _has_bounds(sheet, times):
            return _bounds(sheet)
        if not times and _dated(sheet, "start date"):
            return _dates(sheet)
        if not times and (roles.entry or sheet.numeric("entry", "last inspected")):
            times = sheet.numeric("end")
        failures, suspensions = _lists(sheet, *_FAILURES), _lists(sheet, *_SUSPENSIONS)
        if not (sheet.is_tally() or any(column.role in ("time", "end") for column in times)):
            has_status = roles.status or sheet.free("status")
            alone = (not times and not has_status) or sheet.numeric("suspension count")
            if (failures and suspensions) or ((failures or suspensions) and alone):
                return _side_by_side(sheet)
        if not (times or failures or suspensions) and find_unnamed_pair(sheet):
            return None
        lists = f" For two lists, give {option('failure_times')} and {option('suspension_times')}."
        hint = lists if any(column.role == "failure times" for column in times) else ""
        sheet.take("time", times or failures or suspensions or _unnamed_times(sheet), hint=hint)
    last = [column for column in sheet.filled("lower") if says(column.name, "last seen working")]
    sheet.take("lower", undated(sheet.numeric("last inspected") or last))


def _surpyval(sheet: LifeSheet) -> None:
    """Read x and t as SurPyval does: either may hold pairs, and t is truncation, not time."""
    roles, by_name = sheet.roles, {column.name.casefold(): column for column in sheet.table.columns}
    x, t, free = by_name.get("x"), by_name.get("t"), sheet.free()
    if not (x or "xl" in by_name) or not ("c" in by_name or ("n" in by_name and t is None)):
        return
    if x and x in free and not sheet.chosen:
        if any(column is not t for column in sheet.numeric(*_TIMES)):
            return
        if halves := _split_pairs(sheet, x):
            roles.lower, roles.upper = halves
        else:
            roles.time = x
    if t and t in free and roles.entry is None:
        roles.entry, roles.cutoff = _split_pairs(sheet, t) or (t, None)


def _split_pairs(sheet: LifeSheet, column: Column) -> tuple[Column, Column] | None:
    if not any(isinstance(cell, str) and PAIR.fullmatch(cell) for cell in column.distinct[1]):
        return None
    pairs = [m.groups() if (m := PAIR.fullmatch(str(cell))) else (cell, cell) for cell in column.cells]
    sheet.table.columns.remove(column)
    left, right = np.array(pairs, dtype=object).T
    return Column(column.name, left, column.position), Column(column.name, right, column.position)


def _has_bounds(sheet: LifeSheet, times: list[Column]) -> bool:
    lower, upper = sheet.numeric("lower", "start"), sheet.numeric("upper", "end")
    if not (lower and upper) or undated(lower) != lower:
        return False
    # "Start" and "End" beside a duration may be readings of a clock, and "L" and "R" anything at all.
    is_plain = any(column.name.casefold().startswith(("lower", "xl")) for column in lower)
    if times and (not is_plain or any(column.name.casefold() == "time" for column in times)):
        if len(times) > 1 or times[0].name.casefold() != "t" or not _can_enter(sheet, times[0], lower[0]):
            raise DataError(
                f"The ages could be {listing(times)}, or the bounds {listing(lower + upper)}. Say which with "
                f"{option('time')}, or with {option('lower')} and {option('upper')}, adding "
                f"{option('entry')} if it is the age at which observation began."
            )
        sheet.take("entry", times)
        doubt = f"Column {times[0].name!r} was taken as the entry age, but may be the time."
        sheet.doubt(times[0], doubt, "entry", "time")
    return True


def _can_enter(sheet: LifeSheet, entry: Column, lower: Column) -> bool:
    starts, bounds = np.nan_to_num(sheet.values(entry)), np.nan_to_num(sheet.values(lower))
    return sheet.roles.entry is None and bool(
        ((starts <= bounds) | (bounds == 0)).all() and (starts < bounds).any()
    )


def _lists(sheet: LifeSheet, *suggested: str) -> list[Column]:
    """Find columns that list ages, where a name such as "Failed" could also head a status."""
    return [c for c in sheet.numeric(*suggested) if not is_binary(c) and not c.is_dated]


def _unnamed_times(sheet: LifeSheet) -> list[Column]:
    """Take the only column that can be the ages, or ask."""
    columns = sheet.table.columns
    if len(columns) == 1 and sheet.free():
        return columns
    # Its cells are not numbers, and the error will say which.
    if named := undated(sheet.free(*_TIMES)):
        return named
    numeric = sheet.filled(None, "x", "end")
    likely = [column for column in numeric if not is_binary(column) and not column.numbers_the_rows]
    if other := sheet.filled("other time"):
        return _beside_other_time(sheet, other, [c for c in likely if not is_ordinary(c.name)])
    has_header = any(column.named for column in columns)
    has_dates = any(column.holds_dates for column in columns)
    if len(likely or numeric) == 1 and not has_dates and (has_header or len(sheet.numeric()) == 1):
        return likely or numeric
    hint = "" if has_header else f" The file has no header, so give positions, as in {option('time', '1')}."
    if not has_header and sheet.table.separator == "," and len(columns) == 2:
        hint += f" If the commas are decimal marks, set {option('decimal', ',')}."
    raise DataError(
        f"It is not clear which of {listing(columns)} holds the ages. Name it with {option('time')}, or name "
        f"{option('lower')} and {option('upper')}, or {option('start_date')} and {option('failure_date')}."
        + hint
    )


def _beside_other_time(sheet: LifeSheet, other: list[Column], unknown: list[Column]) -> list[Column]:
    """Choose the ages in a table whose only named time is one such as downtime."""
    lives = [column for column in unknown if says(column.name, "life")]
    if len(lives) == 1:
        sheet.table.notes.append(f"{listing(other)} is not time in service, and is kept as a covariate.")
        return lives
    if unknown or len(other) > 1 or any(column.holds_dates for column in sheet.table.columns):
        raise DataError(
            f"{listing(other)} does not seem to be time in service. Name the column of ages"
            f"{f', perhaps {listing(unknown)},' if unknown else ''} with {option('time')}, or give "
            f"{option('start_date')} and {option('failure_date')}."
        )
    if len(sheet.table.columns) > 1:
        doubt = f"Column {other[0].name!r} was taken as the life, but does not seem to be time in service."
        sheet.doubt(other[0], doubt, "time")
    return other


def _bounds(sheet: LifeSheet) -> None:
    roles = sheet.roles
    sheet.take("lower", sheet.numeric("lower", "last inspected") or sheet.numeric("start"))
    if roles.time is None:
        sheet.take("upper", sheet.numeric("upper") or sheet.numeric("end"))
    if roles.lower is None or not (roles.upper or roles.time):
        raise DataError(f"Bounds need two columns. Give both {option('lower')} and {option('upper')}.")


def _count_of_failures(sheet: LifeSheet) -> None:
    """Take "Number failed" beside dates as the count, unless other units are counted too."""
    if sheet.roles.count or sheet.roles.status or given_codes(sheet.options):
        return
    failed = sheet.filled("failure count") + [c for c in _lists(sheet, "failures") if c.sample]
    running = sheet.filled("suspension count") + [c for c in _lists(sheet, "suspensions") if c.sample]
    totals = sheet.filled("count", "at risk")
    if running or (failed and totals):
        raise DataError(
            "It is not clear how many units failed and how many survived to what age, from "
            f"{listing(totals + failed + running)}. Give the failures and the survivors a row each, with one "
            f"column of counts, or list a column in {option('covariates')}."
        )
    sheet.take("count", failed)


def _side_by_side(sheet: LifeSheet) -> None:
    roles = sheet.roles
    sheet.take("failure_times", _lists(sheet, *_FAILURES))
    sheet.take("suspension_times", _lists(sheet, *_SUSPENSIONS))
    for side, times in (("failure", roles.failure_times), ("suspension", roles.suspension_times)):
        if times:
            sheet.take(f"{side}_count", sheet.numeric(f"{side} count"))
    # Each of two columns called "Qty" goes with the times on its left.
    beside = {column.position - 1: column for column in sheet.numeric("count")}
    failures, suspensions = roles.failure_times, roles.suspension_times
    if failures and suspensions and beside.keys() == {failures.position, suspensions.position}:
        sheet.take("failure_count", [beside[failures.position]])
        sheet.take("suspension_count", [beside[suspensions.position]])
    if roles.status or given_codes(sheet.options):
        raise DataError(
            "Failures and suspensions have their own columns, so a status cannot apply. "
            f"For one column of ages and a status, give {option('time')}."
        )
    if stray := sheet.numeric("failure count", "suspension count"):
        raise DataError(
            f"There are no ages for the counts in {listing(stray)}. Name them with "
            f"{option('failure_times')} and {option('suspension_times')}."
        )


def _dated(sheet: LifeSheet, role: str) -> list[Column]:
    found = [column for column in sheet.free() if column.named and date_role_of(column.name) == role]
    dated = [column for column in found if column.sample and column.is_dated]
    # Where nothing has failed yet, the column of failure dates is empty.
    return dated or [c for c in found if not c.sample and c.role != "mode" and sheet.roles.start_date]


def _dates(sheet: LifeSheet) -> None:
    for role in ("start date", "failure date", "end date"):
        sheet.take(role.replace(" ", "_"), _dated(sheet, role))
    if sheet.roles.start_date is None:
        raise DataError(f"Ages from dates need the date of entry into service. Give {option('start_date')}.")
    _count_of_failures(sheet)


def split_bins(sheet: LifeSheet) -> None:
    """Turn a column of ranges, such as 0-500, 500-1000 and >1000, into bounds."""
    roles = sheet.roles
    if roles.time:
        found = [roles.time] if roles.time.holds_bins else []
    elif roles.lower or roles.upper or sheet.filled(*_TIMES) or sheet.filled("lower", "start"):
        return
    else:
        bins = [column for column in sheet.free() if column.holds_bins]
        found = [column for column in bins if column.role in _TIMES]
        if not found and not _unexplained(sheet, counts=False):
            found = [column for column in bins if len(bins) == 1 or not is_ordinary(column.name)]
    if len(found) != 1 or roles.lower:
        return
    column, (index, cells) = found[0], found[0].distinct
    halves = np.array([bin_ends(cell) or (cell, cell) for cell in cells], dtype=object)[index].T
    survived = np.array([STATE_OF.get(code) == State.RUNNING for code in column.spelled])[index]
    halves[:, survived] = "0+"
    # Both ends are read as one column, so that they get one decimal mark.
    both = Column(column.name, halves.ravel(), column.position)
    numbers = parse_numbers(both, sheet.table, sheet.options.decimal)
    if numbers.unreadable.any():
        roles.lower, roles.upper = (Column(column.name, half, column.position) for half in halves)
    else:
        (lower, upper), side = numbers.values.reshape(2, -1), numbers.beyond[: len(index)]
        lower, upper = np.where(side < 0, 0.0, lower), np.where(side > 0, np.inf, upper)
        _close_gaps(sheet, lower, upper)
        if survived.any():
            lower[survived] = upper[np.isfinite(upper)].max()
            sheet.table.notes.append("The survivors are taken to have reached the end of the last bin.")
        roles.lower, roles.upper = (Column(column.name, ends, column.position) for ends in (lower, upper))
        sheet.table.unit = next(iter(numbers.units), sheet.table.unit)
    if column in sheet.named:
        sheet.named += [roles.lower, roles.upper]
    roles.time = None
    sheet.table.columns.remove(column)


def _close_gaps(sheet: LifeSheet, lower: np.ndarray, upper: np.ndarray) -> None:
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
    sheet.table.notes.append("The bins are widened by one, so that each starts where the last ends.")


def _unexplained(sheet: LifeSheet, counts: bool = True) -> list[Column]:
    """List the columns of numbers that could be the ages, though their names do not say so."""
    return [
        column
        for column in sheet.filled(None, "x")
        if not (is_binary(column) or column.numbers_the_rows or says(column.name, "count"))
        and (counts or (np.modf(sheet.values(column))[0] > 0).any())
    ]


def find_pair(sheet: LifeSheet) -> None:
    """Take two columns whose names differ only as bounds do, such as "MPaL" and "MPaU"."""
    if sheet.roles.time or (sheet.numeric("lower", "start") and sheet.numeric("upper", "end")):
        return
    columns = undated(sheet.numeric())[:40]
    for first, last in permutations(columns, 2):
        if not _are_a_pair(plain(first.name), plain(last.name)):
            continue
        others = [column for column in sheet.filled(*_TIMES) if column not in (first, last)]
        if first.role not in _TIMES and not unit_of(first.name):
            others += [c for c in _unexplained(sheet) if c not in (first, last) and not is_ordinary(c.name)]
        lower, upper = sheet.values(first), sheet.values(last)
        if not others and np.sum(lower > upper) <= 0.2 * len(lower) and first.sample:
            sheet.roles.lower, sheet.roles.upper = first, last
            return


def find_unnamed_pair(sheet: LifeSheet) -> bool:
    """Take the only two columns whose values can only be bounds: some are infinite, or they make bins."""
    found = []
    for first, last in permutations([c for c in sheet.filled(None, "x") if not is_ordinary(c.name)][:10], 2):
        lower, upper = sheet.values(first), sheet.values(last)
        are_bins = len(lower) > 3 and (lower[1:] == upper[:-1]).all()
        if not (lower > upper).any() and np.isfinite(lower).all() and (np.isinf(upper).any() or are_bins):
            found.append((not are_bins, first.position, last.position, first, last))
    if len(found) == 1 or sum(not own[0] for own in found) == 1:
        *_, sheet.roles.lower, sheet.roles.upper = min(found)
    return sheet.roles.lower is not None


def _are_a_pair(first: str, last: str) -> bool:
    return any(
        first[: match.start()] + high + first[match.end() :] == last
        for low, high in _PAIRS
        for match in re.finditer(rf"\b{low}|{low}\b", first)
    )


def find_readings(sheet: LifeSheet) -> None:
    """Take a meter's readings when a unit was put in and when it came out, whose difference is its age."""
    roles = sheet.roles
    columns = [c for c in sheet.filled() if not c.is_dated and not is_binary(c)]
    meters = [c for c in columns if says(c.name, "meter") or c.role in _TIMES]
    starts = [
        c for c in meters if says(c.name, "installed") or (says(c.name, "meter") and says(c.name, "start"))
    ]
    starts = [roles.installed_at] if roles.installed_at else starts
    ends = [column for column in meters if column not in starts]
    if len(starts) != 1 or len(ends) != 1 or "since" in plain(starts[0].name):
        return
    start, end = starts[0], ends[0]
    if not (roles.installed_at or says(end.name, "meter") or says(end.name, "removed")):
        return
    if roles.installed_at or np.mean(sheet.values(start) <= sheet.values(end)) > 0.8:
        roles.installed_at, roles.time = start, end
        if not says(start.name, "installed") or "age" in plain(start.name).split():
            doubt = f"Each age was taken as {end.name!r} less {start.name!r}, as if the unit was then new."
            sheet.doubt(start, doubt, "installed_at", "entry")
