"""Giving every column its role: the ages first, then the status, the count and the entry age."""

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import ARRAYS, COLUMNS
from bayes_life.kinds.life.reading.age_columns import find_ages
from bayes_life.kinds.life.reading.counts import find_count
from bayes_life.kinds.life.reading.roles import Assignment, is_date_column
from bayes_life.kinds.life.reading.status import (
    MOST_REMARKS,
    given_codes,
    is_binary,
    is_remarks,
    known_states,
    speaks_for_itself,
)
from bayes_life.kinds.life.reading.tallies import find_tallies
from bayes_life.reading.cells.grid import is_missing
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.headers import date_role_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says
from bayes_life.reading.vocabulary.remarks import state_in

_STATUSES = ("status", "failed", "running", "failures", "suspensions")


def assign_roles(jobs: Assignment) -> None:
    """Give the columns their roles: first by the options, then by their names and contents."""
    table, roles = jobs.table, jobs.roles
    own = table.columns[: 5 if table.has_cutoff else 4]
    if not jobs.chosen and tuple(column.name for column in own) in (COLUMNS, ARRAYS):
        for column in own:
            jobs.take(column.name, [column] if column in jobs.free() else [])
        if table.from_life_data and roles.lower and roles.upper and not given_codes(jobs.options):
            return
    table.from_life_data &= roles.lower is not None and roles.entry is not None
    find_ages(jobs)
    if roles.time or roles.lower:
        find_tallies(jobs)
    has_side_counts = roles.failure_count or roles.suspension_count
    if not (has_side_counts or roles.failure_times or roles.suspension_times or roles.status):
        _find_status(jobs)
    if not has_side_counts:
        find_count(jobs)
    if roles.installed_at and (roles.time is None or roles.lower or roles.is_tally()):
        raise DataError(
            f"{option('installed_at')} needs one column of later readings. Give {option('time')}."
        )
    _check_start(jobs)
    _check_lists(jobs)


def _find_status(jobs: Assignment) -> None:
    roles, given = jobs.roles, given_codes(jobs.options)
    named = [c for c in jobs.free(*_STATUSES) if not c.holds_dates and (c.sample or not roles.start_date)]
    named = [column for column in named if "trunc" not in column.name.casefold()]
    if not (roles.time and roles.time.name.casefold() == "t"):
        named = [column for column in named if column.name.casefold() != "e"]  # Only lifelines' T has an E.
    plain = [column for column in jobs.free() if column not in named and speaks_for_itself(column)]
    if given and not named:
        plain = [c for c in jobs.free() if c.codes and (c.codes & given.keys()) - {""}] or plain
        plain = [column for column in plain if column.role not in ("count", "entry", "label")]
        plain = plain or [column for column in jobs.free() if "" in given and _hints_at_status(column)]
    for candidates in (named, plain):
        readings = {c: states for c in candidates if (states := known_states(c, jobs.options)) is not None}
        if readings:
            first, *others = readings
            rivals = [column for column in others if (readings[column] != readings[first]).any()]
            # A clean column must not hide a second status that has a typing error.
            rivals += [c for c in named if c not in readings and (c.codes or set()) & STATE_OF.keys()]
            return jobs.take("status", [first, *rivals])
    jobs.take("status", named or plain)
    if roles.status is None and given:
        raise DataError(f"No column holds the status codes given. Name it with {option('status')}.")
    if roles.status is None and roles.time and jobs.options.suspensions is None:
        _find_remarks(jobs)
        if roles.status is None:
            _check_all_failed(jobs)


def _find_remarks(jobs: Assignment) -> None:
    """Take remarks such as "did not fail" as the status."""
    texts = [c for c in jobs.free(None, "mode") if not c.holds_numbers and not is_ordinary(c.name)]
    texts = [column for column in texts if len(column.distinct[1]) <= MOST_REMARKS]
    jobs.take("status", [column for column in texts if is_remarks(set(column.spelled))])
    if column := jobs.roles.status:
        unsure = [code for code in dict.fromkeys(column.spelled) if code and not state_in(code)[1]]
        if unsure:
            states = (
                f"{code[:40]!r} as {'running' if state_in(code)[0] == State.RUNNING else 'failed'}"
                for code in unsure[:4]
            )
            jobs.doubt(
                column,
                f"Column {column.name!r} was taken as the status, with {', '.join(states)}"
                f"{' and so on' * (len(unsure) > 4)}. Name it in {option('status')}, with "
                f"{option('running')} if that is wrong, or list it in {option('covariates')}.",
            )


def _has_gaps(column: Column) -> bool:
    return any(map(is_missing, column.distinct[1]))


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
    return (of_failures or is_mark) and (_has_gaps(column) or "0" in codes)


def _check_all_failed(jobs: Assignment) -> None:
    """Ask before reading every row as a failure, if some column may say otherwise."""
    for column in filter(_hints_at_status, jobs.free()):
        raise DataError(
            f"No column is clearly the status, but {column.name!r} may be. If so, give {option('status')} "
            f"with {option('failed')} or {option('running')}, where 'blank' is an empty cell. "
            f"If every unit failed, list it in {option('covariates')}."
        )


def _check_start(jobs: Assignment) -> None:
    """Ask whether "Start" is a last inspection or an entry age, unless the table shows it."""
    roles = jobs.roles
    starts = [column for column in jobs.filled("start") if not is_date_column(column)]
    if (
        starts
        and roles.time
        and not (roles.entry or jobs.filled("entry") or roles.lower or jobs.numeric("end"))
    ):
        raise DataError(
            f"Column {starts[0].name!r} may be the age at which observation began. "
            f"Name it in {option('entry')}, {option('lower')} or {option('covariates')}."
        )
    if (
        not (roles.lower and roles.upper and roles.status)
        or jobs.chosen
        or not says(roles.lower.name, "first")
    ):
        return
    states = known_states(roles.status, jobs.options)
    inspected = states is not None and np.isin(states, (State.FOUND_FAILED, State.INTERVAL)).any()
    if not (inspected or _has_gaps(roles.lower) or _has_gaps(roles.upper)):
        raise DataError(
            f"Column {roles.lower.name!r} may be the age at which observation began, or the last age seen "
            f"working. For the first give {option('entry')} and {option('time')}, and for the second "
            f"{option('lower')} and {option('upper')}. For a meter's readings, give {option('installed_at')} "
            f"and {option('time')}."
        )


def _check_lists(jobs: Assignment) -> None:
    """Ask where a list of failures stands beside an unexplained list, which may be the suspensions."""
    roles = jobs.roles
    failures = roles.failure_times or roles.time
    if not failures or roles.status or roles.suspension_times or roles.failure_count or roles.lower:
        return
    if failures.role not in ("failures", "failure times") or jobs.options.suspensions is not None:
        return
    for column in jobs.filled(None, "time", "suspension times"):
        if _has_gaps(column) or _has_gaps(failures):
            raise DataError(
                f"Column {column.name!r} may list the units still running. "
                f"Name it in {option('suspension_times')} or in {option('covariates')}."
            )
