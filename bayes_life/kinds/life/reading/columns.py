"""Giving every column its role: the ages first, then the status, the count and the entry age."""

from enum import IntEnum

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import ARRAYS, COLUMNS
from bayes_life.kinds.life.reading.ages import find_ages
from bayes_life.kinds.life.reading.sheet import LifeSheet, undated
from bayes_life.kinds.life.reading.status import (
    MOST_REMARKS,
    given_codes,
    is_binary,
    is_remarks,
    known_states,
    speaks_for_itself,
)
from bayes_life.kinds.life.reading.tallies import find_tallies
from bayes_life.kinds.life.reading.truncation import find_lives
from bayes_life.reading.evidence import are_whole
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.headers import date_role_of
from bayes_life.reading.vocabulary.hints import WEIGHTS, hints_at_count, is_ordinary, names_a_count, says
from bayes_life.reading.vocabulary.remarks import state_in
from bayes_life.reading.vocabulary.spelling import plain

_STATUSES = ("status", "failed", "running", "failures", "suspensions")


def assign_roles(sheet: LifeSheet) -> None:
    """Give the columns their roles: first by the options, then by their names and contents."""
    table, roles = sheet.table, sheet.roles
    own = table.columns[: 5 if table.has_cutoff else 4]
    if not sheet.chosen and tuple(column.name for column in own) in (COLUMNS, ARRAYS):
        for column in own:
            sheet.take(column.name, [column] if column in sheet.free() else [])
        if table.from_life_data and roles.lower and roles.upper and not given_codes(sheet.options):
            return
    table.from_life_data &= roles.lower is not None and roles.entry is not None
    find_ages(sheet)
    if roles.time or roles.lower:
        find_tallies(sheet)
    has_side_counts = roles.failure_count or roles.suspension_count
    if not (has_side_counts or roles.failure_times or roles.suspension_times or roles.status):
        _find_status(sheet)
    if not has_side_counts:
        find_count(sheet)
    if roles.installed_at and (roles.time is None or roles.lower or sheet.is_tally()):
        raise DataError(
            f"{option('installed_at')} needs one column of later readings. Give {option('time')}."
        )
    _check_start(sheet)
    _check_lists(sheet)


def _find_status(sheet: LifeSheet) -> None:
    roles, given = sheet.roles, given_codes(sheet.options)
    named = [c for c in sheet.free(*_STATUSES) if not c.holds_dates and (c.sample or not roles.start_date)]
    named = [column for column in named if "trunc" not in column.name.casefold()]
    if not (roles.time and roles.time.name.casefold() == "t"):
        named = [column for column in named if column.name.casefold() != "e"]  # Only lifelines' T has an E.
    plain = [column for column in sheet.free() if column not in named and speaks_for_itself(column)]
    if given and not named:
        plain = [c for c in sheet.free() if c.codes and (c.codes & given.keys()) - {""}] or plain
        plain = [column for column in plain if column.role not in ("count", "entry", "label")]
        plain = plain or [column for column in sheet.free() if "" in given and _hints_at_status(column)]
    for candidates in (named, plain):
        readings = {c: states for c in candidates if (states := known_states(c, sheet.options)) is not None}
        if readings:
            first, *others = readings
            rivals = [column for column in others if (readings[column] != readings[first]).any()]
            # A clean column must not hide a second status that has a typing error.
            rivals += [c for c in named if c not in readings and (c.codes or set()) & STATE_OF.keys()]
            return sheet.take("status", [first, *rivals])
    sheet.take("status", named or plain)
    if roles.status is None and given:
        raise DataError(f"No column holds the status codes given. Name it with {option('status')}.")
    if roles.status is None and roles.time and sheet.options.suspensions is None:
        _find_remarks(sheet)
        if roles.status is None:
            _check_all_failed(sheet)


def _find_remarks(sheet: LifeSheet) -> None:
    """Take remarks such as "did not fail" as the status."""
    texts = [c for c in sheet.free(None, "mode") if not c.holds_numbers and not is_ordinary(c.name)]
    texts = [column for column in texts if len(column.distinct[1]) <= MOST_REMARKS]
    sheet.take("status", [column for column in texts if is_remarks(set(column.spelled))])
    if column := sheet.roles.status:
        unsure = [code for code in dict.fromkeys(column.spelled) if code and not state_in(code)[1]]
        if unsure:
            states = (
                f"{code[:40]!r} as {'running' if state_in(code)[0] == State.RUNNING else 'failed'}"
                for code in unsure[:4]
            )
            sheet.doubt(
                column,
                f"Column {column.name!r} was taken as the status, with {', '.join(states)}"
                f"{' and so on' if unsure[4:] else ''}. Name it in {option('status')}, with "
                f"{option('running')} if that is wrong, or list it in {option('covariates')}.",
            )


def _hints_at_status(column: Column) -> bool:
    if column.role in ("count", "count or label", "entry", "label") or not column.sample:
        return False
    codes = column.codes or set()
    telling = {code for code in codes if len(code) > 1 and code in STATE_OF} - {"left", "right"}
    if is_binary(column) or telling or {"f", "s"} <= codes or {"f", "c"} <= codes or codes == {"s"}:
        return True
    if "0" in codes and len(codes) > 1 and codes <= {"-1", "0", "1", "2", "3"}:
        return not says(column.name, "not units")
    if column.role == "mode" and "s" in codes:  # It may be a suspension, or a mode's initial.
        return True
    # Survivors have no failure mode and no failure date, and a mark may stand beside one kind of row only.
    of_failures = column.role == "mode" or date_role_of(column.name) == "failure date"
    is_mark = codes - {""} in ({"x"}, {"+"}, {"s"}, {"f"}, {"c"})
    return (of_failures or is_mark) and (bool(column.is_empty.any()) or "0" in codes)


def _check_all_failed(sheet: LifeSheet) -> None:
    """Ask before reading every row as a failure, if some column may say otherwise."""
    for column in filter(_hints_at_status, sheet.free()):
        raise DataError(
            f"No column is clearly the status, but {column.name!r} may be. If so, give {option('status')} "
            f"with {option('failed')} or {option('running')}, where 'blank' is an empty cell. "
            f"If every unit failed, list it in {option('covariates')}."
        )


def _check_start(sheet: LifeSheet) -> None:
    """Ask whether "Start" is a last inspection or an entry age, unless the table shows it."""
    roles, starts = sheet.roles, undated(sheet.filled("start"))
    states = known_states(roles.status, sheet.options) if roles.status else None
    is_told = roles.entry or sheet.filled("entry") or roles.lower or sheet.numeric("end")
    if starts and roles.time and not is_told:
        if not _is_split(sheet, starts[0], roles.time, states):
            raise sheet.ask(starts[0], "be the age at which observation began", "entry", "lower")
        roles.entry = starts[0]
    if not (roles.lower and roles.upper and roles.status) or sheet.chosen:
        return
    if _is_split(sheet, roles.lower, roles.upper, states):
        roles.entry, roles.time, roles.lower, roles.upper = roles.lower, roles.upper, None, None
        return
    inspected = states is not None and np.isin(states, (State.FOUND_FAILED, State.INTERVAL)).any()
    if says(roles.lower.name, "first") and not (
        inspected or (roles.lower.is_empty | roles.upper.is_empty).any()
    ):
        raise DataError(
            f"Column {roles.lower.name!r} may be the age at which observation began, or the last age seen "
            f"working. For the first give {option('entry')} and {option('time')}, and for the second "
            f"{option('lower')} and {option('upper')}. For a meter's readings, give {option('installed_at')} "
            f"and {option('time')}."
        )


def _is_split(sheet: LifeSheet, start: Column, stop: Column, states: np.ndarray | None) -> bool:
    """Tell lives that are split over rows from rounds of inspection, where failures share others' ages."""
    if states is None or sheet.roles.entry:
        return False
    ages, running = sheet.values(stop), states == State.RUNNING
    is_exact = (states <= State.RUNNING).all() and 2 * np.isin(ages[~running], ages[running]).sum() < (
        ~running
    ).sum()
    return bool(is_exact) and find_lives(sheet, sheet.values(start), ages, running) is not None


def _check_lists(sheet: LifeSheet) -> None:
    """Ask where a list of failures stands beside an unexplained list, which may be the suspensions."""
    roles = sheet.roles
    failures = roles.failure_times or roles.time
    if not failures or roles.status or roles.suspension_times or roles.failure_count or roles.lower:
        return
    if failures.role not in ("failures", "failure times") or sheet.options.suspensions is not None:
        return
    for column in sheet.filled(None, "time", "suspension times"):
        if (column.is_empty | failures.is_empty).any():
            raise sheet.ask(column, "list the units still running", "suspension_times")


class Likeness(IntEnum):
    """How much a column's values look like numbers of units."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    TYPICAL = 3


def likeness(values: np.ndarray, running: np.ndarray, is_binned: bool) -> Likeness:
    """Judge values as counts. Failures at an exact age are few, and survivors come in crowds."""
    if not are_whole(values) or values.max() <= 1:
        return Likeness.NONE
    levels, sizes = np.unique(values, return_counts=True)
    is_range = levels[-1] - levels[0] == len(levels) - 1
    if is_range and sizes.max() == 1 and len(levels) > 3 and levels[0] <= 1:
        return Likeness.NONE  # These number the rows, in some order.
    failed = values[~running]
    few = len(failed) == 0 or is_binned or failed.min() <= 5
    is_factor = sizes.min() > 1 and 3 * sizes.min() >= sizes.max()
    crowd = values[running].max(initial=0)
    if not few:
        if len(levels) > 1 and sizes.min() > 1:
            return Likeness.NONE
        return Likeness.LIKELY if crowd >= 3 * failed.max() else Likeness.POSSIBLE
    is_crowd = len(failed) and crowd > failed.max() and crowd >= 3 * np.median(failed)
    if is_crowd and not (is_range and is_factor):
        return Likeness.TYPICAL
    in_blocks = np.count_nonzero(np.diff(values)) < len(levels)
    if 2 * np.count_nonzero(values == 1) > len(values) and not (in_blocks or is_factor):
        return Likeness.LIKELY
    if is_factor or (0 in levels and not is_binned):
        return Likeness.POSSIBLE
    if is_binned or len(failed) == 0:
        is_spread = 2 * len(levels) > len(values) and levels[-1] >= 2 * levels[0]
        return Likeness.LIKELY if is_spread and not is_range else Likeness.POSSIBLE
    # Lots are numbered 1, 2, 3 too, but their rows stand together or take turns.
    takes_turns = len(values) > len(levels) + 1 and (values[len(levels) :] == values[: -len(levels)]).all()
    is_label = is_range and (in_blocks or takes_turns or len(values) > 4 * len(levels))
    return Likeness.LIKELY if failed.min() <= 3 and not is_label else Likeness.POSSIBLE


def find_count(sheet: LifeSheet) -> None:
    """Give the role of count to a column, if one has the name or the values for it."""
    rows = len(sheet.table)
    if counts := sheet.filled("count"):
        doubtful = [c for c in counts if len(c.name) == 1 and rows > 4 and c.numbers_the_rows]
    else:
        counts = [c for c in sheet.filled("count or label") if rows < 3 or not c.numbers_the_rows]
        doubtful = [column for column in counts if column.is_unique]
        doubtful = [column for column in doubtful if _likeness(sheet, column) < Likeness.TYPICAL]
    sheet.take("count", counts or [c for c in sheet.filled() if names_a_count(c.name)])
    if doubtful:
        raise sheet.ask(doubtful[0], "count the units in each row, or only label them", "count")
    if column := sheet.roles.count:
        values = sheet.values(column)
        if plain(column.name).startswith("freq") and values.min() >= 10 and 2 * len(set(values)) <= rows:
            _doubt(sheet, column, "a frequency of loading")
        return
    for column in (c for c in sheet.filled() if c.role != "label" and hints_at_count(c.name)):
        found, is_weight = _likeness(sheet, column), plain(column.name) in WEIGHTS
        if found == Likeness.TYPICAL or (found == Likeness.LIKELY and is_weight):
            sheet.roles.count = column
            if not is_weight or (found < Likeness.TYPICAL and sheet.values(column).min() > 1):
                _doubt(sheet, column, "something else")
            return


def _doubt(sheet: LifeSheet, column: Column, other: str) -> None:
    taken = f"Column {column.name!r} was taken as the number of units in each row"
    sheet.doubt(column, f"{taken}, but it may be {other}.", "count", "covariates")


def _likeness(sheet: LifeSheet, column: Column) -> Likeness:
    roles, running = sheet.roles, np.zeros(len(sheet.table), dtype=bool)
    is_binned = roles.lower is not None
    if roles.status and (states := known_states(roles.status, sheet.options)) is not None:
        running, is_binned = states == State.RUNNING, is_binned or bool((states > State.RUNNING).any())
    elif roles.upper:
        running = ~np.isfinite(sheet.values(roles.upper))
    return likeness(sheet.values(column), running, is_binned)
