"""Recognising tables that are not life data: logs of repairs, readings, and counts over exposure."""

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.sheet import LifeSheet
from bayes_life.kinds.life.reading.status import is_repair_log, known_states, speaks_for_itself
from bayes_life.reading.cells.grid import is_value
from bayes_life.reading.evidence import are_whole, is_counter, is_repeated, steps
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.hints import is_ordinary, says

_REPAIRS = (
    "This looks like a log of repairs: {why}. A life distribution fitted to it would mean nothing. "
    "Use bl.read_repairs, or the command `repairs`."
)
_READINGS = (
    "This looks like readings of degradation: {why}. Its times are not failures. "
    "Use bl.read_degradation, or the command `degradation`."
)
_TIMES = ("time", "failure times", "x", "end")
#: The roles that the columns of counts over exposure are mistaken for.
_OF_COUNTS = {"time", "failure_count", "failure_times", "count", "tested"}
_STATUSES = ("status", "failed", "running")


def other_kind(sheet: LifeSheet) -> str | None:
    """Say what else a table looks like, if anything. Its roles need not have been found."""
    table, roles = sheet.table, sheet.roles
    named = {column.role for column in table.columns}
    is_tested = "at risk" in named and named & {"failed", "failures", "failure count"}
    if is_tested and not (roles.time or roles.upper or named & {*_TIMES, "upper", "other time"}):
        return "This looks like trials with no ages. Use bl.read_trials, or the command `trials`."
    if table.from_life_data or len(table) < 4 or sheet.is_tally() or sheet.is_split:
        return None
    columns = [column for column in table.columns if column not in sheet.reserved and column.sample]
    time = roles.time or next((c for c in columns if c.role in _TIMES and c.holds_numbers), None)
    status = roles.status or next((c for c in columns if c.role in _STATUSES or speaks_for_itself(c)), None)
    if sum(is_value(column.name) for column in columns) > 2 and not status:
        return _READINGS.format(why="its columns are named by times")
    if roles.count and (sheet.values(roles.count) > 1).any():
        return None
    others = [c for c in columns if c not in (time, status, *sheet.in_use().values())]
    for column in filter(_may_name_units, others):
        if found := _by_unit(sheet, column, time, status, others):
            return f"{found} If each row is a separate unit, list {column.name!r} in {option('covariates')}."
    if time is None or {time, status} & {*sheet.named} or any(map(_may_name_units, sheet.reserved)):
        return None
    ages = sheet.values(time)
    confirm = f" If each row is a separate unit, say so with {option('time', time.name)}."
    if status and is_repair_log(status.codes or set()):
        return _REPAIRS.format(why=f"{status.name!r} has repairs and an end") + confirm
    if (np.diff(ages) >= 0).all():
        if says(time.name, "cumulative"):
            return _REPAIRS.format(why=f"{time.name!r} adds up from row to row") + confirm
        paths = [c for c in others if _is_measured(sheet, c) and _trend(sheet, c, ages, 0 * ages) > 0.85]
        is_regular = len(ages) > 4 and 2 * len(np.unique(np.diff(ages).round(9))) < len(ages)
        if not status and len(paths) >= (1 if is_regular or ages[0] == 0 else 3):
            return _READINGS.format(why=f"{paths[0].name!r} drifts with {time.name!r}") + confirm
    return None


def check_exposure(sheet: LifeSheet) -> None:
    """Refuse numbers of failures beside the time in which they came. They would pass for counts at an age."""
    roles, options, everyone = sheet.roles, sheet.options, np.zeros(len(sheet.table))
    if sheet.in_use().keys() - _OF_COUNTS or options.timing or options.columns.keys() - {"time"}:
        return
    columns = [c for c in sheet.table.columns if c.holds_numbers and c.sample and c not in sheet.reserved]
    exposure = next((column for column in columns if says(column.name, "exposure")), None)
    counts = [c for c in columns if c not in (exposure, roles.time) and _counts_failures(sheet, c)]
    if counts and not exposure and roles.time and not roles.tested:
        # Counts at each age come in order of age, and a row is then no machine or plant.
        ages, others = sheet.values(roles.time), sheet.free()
        groups = [column.distinct[0] for column in others if 2 * len(column.distinct[1]) <= len(ages)]
        is_sorted = any(
            not ((d := steps(ages, g)) > 0).any() or not (d < 0).any() for g in (everyone, *groups)
        )
        names = [c.name for c in others if c.is_unique and not c.holds_numbers and not c.holds_dates]
        if not is_sorted or any(says(name, "machine") or is_ordinary(name) for name in names):
            exposure = roles.time
    elif counts and not exposure and roles.failure_times and np.median(sheet.values(counts[0])) < 20:
        others = [c for c in sheet.filled(None) if not (is_ordinary(c.name) or c.numbers_the_rows)]
        exposure = next(iter(others), None)
    if counts and exposure:
        raise DataError(
            f"This looks like counts over exposure: {counts[0].name!r} counts the failures in each row's "
            f"{exposure.name!r}, which is then no age at failure. They give a rate, and no life: "
            "use bl.read_counts, or the command `counts`. "
            f"If the failures did come at those ages, name them in {option('failure_count')}."
        )


def _counts_failures(sheet: LifeSheet, column: Column) -> bool:
    is_hinted = column.role in (None, "failed") and says(column.name, "returns")
    is_hinted &= not is_ordinary(column.name)
    if not (is_hinted or column.role in ("failures", "failure count")):
        return False
    values = sheet.values(column)
    return are_whole(values) and values.max() > 1 and not is_counter(values, np.zeros(len(values)))


def _may_name_units(column: Column) -> bool:
    name = column.name
    if column.holds_dates or says(name, "kind") or not 1 <= len(set(column.sample)) <= 200:
        return False
    is_open = column.role in (None, "label") and not is_ordinary(name)
    return is_open or says(name, "one unit") or says(name, "machine")


def _is_measured(sheet: LifeSheet, column: Column) -> bool:
    if column.role not in (None, "label") or not column.holds_numbers or column.numbers_the_rows:
        return False
    return not says(column.name, "cumulative") and len(set(column.sample)) > 3


def _trend(sheet: LifeSheet, column: Column, ages: np.ndarray, owner: np.ndarray) -> float:
    """Return the share of each unit's steps that go the commoner way."""
    signs = np.sign(steps(sheet.values(column), owner, ages))
    up, down = np.count_nonzero(signs > 0), np.count_nonzero(signs < 0)
    return max(up, down) / (up + down) if up + down > 2 else 0.0


def _by_unit(
    sheet: LifeSheet, label: Column, time: Column | None, status: Column | None, others: list[Column]
) -> str | None:
    """Judge the rows that share a label."""
    index, cells = label.distinct
    sizes = np.bincount(index)[[cell != "" for cell in cells]]
    repeats, name = int(sizes.sum() - len(sizes)), label.name
    is_named = says(name, "one unit") or says(name, "machine")
    if repeats < 2 or (len(sizes) == 1 and not (status and is_repair_log(status.codes or set()))):
        return None
    repairs = _REPAIRS.format(why=f"each {name!r} has several events")
    if status and is_repair_log(status.codes or set()):
        return repairs
    if time is None or time.role == "other time":
        has_one_date = sum(column.holds_dates for column in others) == 1 and not sheet.roles.start_date
        return repairs if is_named and has_one_date else None
    ages, states = sheet.values(time), known_states(status, sheet.options) if status else None
    # Units are measured together, so their times recur. They fail apart.
    recur = pd.Series(ages).duplicated(keep=False).mean() > 0.7 and not is_repeated(label, time).any()
    for column in (c for c in others if c is not label and _is_measured(sheet, c)):
        is_reading = is_named and not status and says(column.name, "measurement")
        trend = _trend(sheet, column, ages, index) if recur or is_reading else 0
        if (recur and (is_reading or trend > 0.7)) or (repeats > 5 and trend > 0.9):
            return _READINGS.format(why=f"each {name!r} has {column.name!r} at several times")
    is_last = np.isnan(steps(ages[::-1], index[::-1], -ages[::-1]))[::-1]
    if states is not None and ((states == State.RUNNING) == is_last).all() and len(sizes) > 2 - is_named:
        return repairs
    # Sorting a table by age puts every group in order, too.
    is_sorted = (np.diff(ages) >= 0).all() and (status or "sys" not in name.casefold())
    adds_up = not (steps(ages, index) < 0).any() and repeats > 3 and not is_sorted
    is_one_unit = says(name, "one unit") and 4 * repeats >= len(index)
    return repairs if is_one_unit or (is_named and (adds_up or says(time.name, "gaps"))) else None
