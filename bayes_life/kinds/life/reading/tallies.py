"""Tables that count failures at each age, beside the numbers suspended, tested, at risk or remaining."""

from dataclasses import replace

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part
from bayes_life.kinds.life.reading.status import given_codes, is_binary
from bayes_life.reading.evidence import are_whole, is_regular
from bayes_life.reading.tables.table import Column, listing, name_rows
from bayes_life.reading.vocabulary.hints import is_ordinary, names_a_count, says
from bayes_life.reading.vocabulary.spelling import plain

_TOTALS = ("tested", "at_risk", "remaining")


def find_tallies(sheet: LifeSheet) -> None:
    """Fill the roles of a table that counts its failures, if this is one."""
    roles = sheet.roles
    is_asked = sheet.is_tally()
    if roles.status or given_codes(sheet.options):
        if is_asked:
            raise DataError(
                "Failures are counted in their own column, so a status cannot apply. Leave it out."
            )
        return
    if sheet.free("status") and not is_asked:
        return
    failed, running, totals = _candidates(sheet)
    failed = [roles.failure_count] if roles.failure_count else failed
    left = roles.remaining or next(iter(running), None)
    if not failed and len(running + totals) < 2 and _from_survivors(sheet, left):
        return
    if not (is_asked or _is_tally(sheet, failed, running, totals)):
        return
    if not failed and len(totals) == len(running) == 1 and not any(getattr(roles, key) for key in _TOTALS):
        failed = [_difference(sheet, totals[0], running[0])]
    if not failed:
        raise DataError(
            f"No column is clearly the number that failed. Name it with {option('failure_count')}, or list "
            f"{listing(totals + running) or 'the other counts'} in {option('covariates')}."
        )
    sheet.take("failure_count", failed)
    if not any(getattr(roles, key) for key in _TOTALS):
        _find_total(sheet, running, totals)
    if not (roles.tested or roles.at_risk or roles.remaining):
        sheet.take("suspension_count", [column for column in running if column in sheet.free()])


def _candidates(sheet: LifeSheet) -> tuple[list[Column], list[Column], list[Column]]:
    """Return the columns that may count the failures, the survivors, and both together."""
    failed, running, totals = [], [], [sheet.roles.count] if sheet.roles.count else []
    for column in sheet.filled():
        name, role = column.name, column.role
        may_count = role is None and are_whole(np.nan_to_num(sheet.values(column)))
        may_count &= says(name, "count") or not is_ordinary(name)
        if role in ("failure count", "failures", "failed") or (may_count and says(name, "returns")):
            failed.append(column)
        elif role == "at risk" or (may_count and says(name, "at risk")):
            totals.append(column)
        elif role in ("suspension count", "suspensions", "running") or (
            may_count and any(says(name, hint) for hint in ("remaining", "passed", "withdrawn"))
        ):
            running.append(column)
        elif role in ("count", "count or label") or (
            may_count and (says(name, "tested") or names_a_count(name))
        ):
            totals += [column] if role == "count" or not column.numbers_the_rows else []
    # Beside the failures in each row, their running total says nothing new.
    return [c for c in failed if not says(c.name, "cumulative")] or failed, running, totals


def _is_tally(sheet: LifeSheet, failed: list[Column], running: list[Column], totals: list[Column]) -> bool:
    """Tell counts from a status of 0 and 1, which has the same names."""
    named = [column for column in running if column.role]
    if sheet.filled("failure count", "suspension count") or any(
        column.role in ("failures", "suspensions") and not is_binary(column) for column in failed + named
    ):
        return True
    groups = [column for column in totals if column.role == "at risk" or says(column.name, "tested")]
    if not failed:
        return bool(groups and running) and not any(map(is_binary, running))
    if any(column.role for column in failed) and (groups or (named and not totals)):
        return True
    is_count = all(np.nanmax(sheet.values(column), initial=0) > 1 for column in failed)
    is_code = any(plain(column.name) in ("e", "event") for column in failed)
    has_own_rows = sheet.roles.lower or any(says(column.name, "cumulative") for column in failed)
    return bool(groups or (is_count and not is_code and (totals or running or has_own_rows)))


def _from_survivors(sheet: LifeSheet, column: Column | None) -> bool:
    """Take each fall in the number still working as failures, in a table that starts at age 0."""
    time = sheet.roles.time
    if column is None or time is None or sheet.roles.lower or is_binary(column):
        return False
    left, ages = sheet.values(column), sheet.values(time)
    is_left = column is sheet.roles.remaining or (says(column.name, "remaining") and not sheet.is_tally())
    dwindles = ages[0] == 0 and (np.diff(ages) > 0).all() and (np.diff(left) <= 0).all()
    if not (is_left and are_whole(left) and dwindles):
        return False
    sheet.roles.remaining, name = column, f"the falls in {column.name}"
    sheet.roles.failure_count = Column(name, -np.diff(left, prepend=left[0]), column.position, named=False)
    return True


def _difference(sheet: LifeSheet, total: Column, sound: Column) -> Column:
    """Return the failures of a table that gives only the numbers tested and passed."""
    sheet.table.columns.remove(sound)
    name = f"{total.name} less {sound.name}"
    return Column(name, sheet.values(total) - sheet.values(sound), sound.position, named=False)


def _find_total(sheet: LifeSheet, running: list[Column], totals: list[Column]) -> None:
    """Tell separate groups from one group that dwindles, by whether the numbers add up."""
    roles = sheet.roles
    running = [column for column in running if column in sheet.free()]
    failed, runs = _failures(sheet), _runs(sheet)

    def losses(column: Column, after: bool) -> np.ndarray:
        before = sheet.values(column) + failed * after
        return np.concatenate([before[run[:-1]] - failed[run[:-1]] - before[run[1:]] for run in runs])

    if len(totals) > 1:
        totals = [column for column in totals if says(column.name, "at risk")] or totals
    if totals:
        total, lost = totals[0], losses(totals[0], after=False)
        if len(totals) > 1:
            sheet.take("tested", totals)
        roles.count = None
        is_risk = says(total.name, "at risk")
        withdrawn = sum((np.nan_to_num(sheet.values(column)) for column in running), np.zeros(len(failed)))
        left = sheet.values(total) - failed
        if (
            is_risk
            or (len(lost) and not lost.any() and failed[:-1].any())
            or (running and (withdrawn != left).any() and len(lost) and (lost >= 0).all())
        ):
            roles.at_risk = total
        elif running and (withdrawn == left).all() and not any(says(c.name, "passed") for c in running):
            # The total only adds up the failures and the suspensions.
            roles.tested = total if says(total.name, "tested") and "total" not in plain(total.name) else None
        else:
            roles.tested = total
            _check_groups(sheet, total, failed, lost)
        return
    for column in running:
        if says(column.name, "passed"):
            roles.tested = Column(
                f"{column.name} plus failures", sheet.values(column) + failed, column.position
            )
            sheet.table.columns.remove(column)
            return
        if says(column.name, "remaining"):
            others = sum(np.nan_to_num(sheet.values(c)) for c in running if c is not column)
            lost = losses(column, after=True)
            if len(lost) and (lost >= 0).all() and (not lost.any() or np.any(others) or not column.role):
                roles.remaining = column
                return
            if len(lost) and (lost >= 0).all():
                doubt = (
                    f"Column {column.name!r} was taken as units taken off test, but may be those still on it."
                )
                sheet.doubt(column, doubt, "suspension_count", "remaining")


def _check_groups(sheet: LifeSheet, total: Column, failed: np.ndarray, lost: np.ndarray) -> None:
    """Doubt that each row is a separate group, where the same units may have been checked again."""
    sizes, ages = sheet.values(total), sheet.roles.time
    same_size = len(lost) > 1 and np.ptp(sizes) == 0
    if same_size and says(sheet.roles.failure_count.name, "cumulative"):
        return
    dwindles = len(lost) > 0 and (lost >= 0).all()
    is_calendar = ages is not None and plain(ages.name) in ("month", "week", "year", "quarter", "period")
    if same_size or dwindles or is_calendar or not says(total.name, "tested"):
        sheet.doubt(
            total,
            f"Each row was read as a separate group of {total.name!r} units, whose failures happened at some "
            f"time before that row's age. If that is right, name the column in {option('tested')}. If the "
            f"same units go on from row to row, give the number still on test in {option('at_risk')}.",
        )


def _runs(sheet: LifeSheet) -> list[np.ndarray]:
    """Return the rows of each test in order of age. Where the ages start again, so does a test."""
    column = sheet.roles.lower or sheet.roles.time
    ages = np.nan_to_num(sheet.values(column))
    falls = np.flatnonzero(np.diff(ages) <= 0) + 1
    if len(np.unique(ages)) == len(ages):
        return [np.argsort(ages)]
    return np.split(np.arange(len(ages)), falls)


def _is_cumulative(sheet: LifeSheet) -> bool:
    return sheet.roles.failure_count is not None and says(sheet.roles.failure_count.name, "cumulative")


def _failures(sheet: LifeSheet) -> np.ndarray:
    """Return the failures that are new in each row."""
    failed = np.nan_to_num(sheet.values(sheet.roles.failure_count))
    is_one_group = sheet.roles.tested is None or np.ptp(sheet.values(sheet.roles.tested)) == 0
    if _is_cumulative(sheet) and is_one_group:
        for run in _runs(sheet):
            failed[run] = np.diff(failed[run], prepend=0)
    return failed


def from_tallies(sheet: LifeSheet, bounds: Part | None) -> list[Part]:
    """Return the failures and the survivors. `bounds` are the rows' intervals, where the table has them."""
    sheet, roles = sheet, sheet.roles
    counted, total = roles.failure_count, roles.tested or roles.at_risk or roles.remaining
    sheet.numbers(counted, is_age=False)
    failed, runs = _failures(sheet), _runs(sheet)
    if bounds is None:
        bounds = _ages(sheet, roles.time, failed, runs)
    ends = np.where(np.isfinite(bounds.upper), bounds.upper, bounds.lower)
    if total is None:
        source = roles.suspension_count
        left = np.nan_to_num(sheet.numbers(source, is_age=False)) if source else np.zeros(len(failed))
        if source and roles.lower and left[bounds.upper < ends.max()].any():
            doubt = f"The units in {source.name!r} were taken to last to the end of their interval, at best."
            sheet.doubt(source, doubt, "suspension_count")
    else:
        source, left = total, _survivors(sheet, total, failed, runs)
    if (failed + left == 0).any() and total is None:
        sheet.notes.append(
            f"Skipped, with no units: {name_rows(np.flatnonzero(failed + left == 0), sheet.table.label)}."
        )
    if sheet.all_running:
        bounds = replace(bounds, lower=ends, upper=np.full(len(ends), np.inf))
    parts = [replace(bounds, count=Column(counted.name, failed, counted.position))]
    if source:
        never, count = np.full(len(ends), np.inf), Column(source.name, left, source.position)
        parts.append(replace(bounds, lower=ends, upper=never, count=count))
    return parts


def _ages(sheet: LifeSheet, column: Column, failed: np.ndarray, runs: list[np.ndarray]) -> Part:
    """Place the failures that are counted against a single age: at it, before it, or since the last."""
    roles, timing, name = sheet.roles, sheet.options.timing, column.name
    numbers = sheet.parsed(column)
    ages, dwindling = numbers.values, roles.at_risk or roles.remaining
    if roles.tested and not _is_cumulative(sheet) and timing is None:
        sheet.notes.append(
            "Each row is a separate group, whose failures happened at some time before its age."
        )
        lower, upper = np.zeros(len(ages)), ages
    else:
        steps = np.concatenate([np.diff(ages[run], prepend=0) for run in runs])
        steps = steps[steps > 0]
        is_even = is_regular(steps)
        if timing is None:
            in_bulk = dwindling and (is_even or failed.mean() >= 2)
            is_found = in_bulk or says(name, "inspection") or (_is_cumulative(sheet) and failed.max() > 1)
            timing = "interval" if is_found else "exact"
            _explain_timing(sheet, timing, dwindling, is_even)
        lower, upper = ages.copy(), ages.copy()
        for run in runs if timing == "interval" else ():
            if ages[run[0]] == 0 and failed[run[0]] and is_even:  # Each age is the start of its interval.
                upper[run] += steps[0]
            else:
                lower[run] = np.r_[0, ages[run[:-1]]] if roles.at_risk or len(runs) < len(ages) / 2 + 1 else 0
    lower = np.select([numbers.beyond > 0, numbers.beyond < 0], [ages, 0.0], lower)
    lower[np.isnan(ages)] = np.nan
    return Part(lower, np.where(numbers.beyond > 0, np.inf, upper), name, name, None)


def _explain_timing(sheet: LifeSheet, timing: str, dwindling: Column | None, is_even: bool) -> None:
    taken = "at each row's age" if timing == "exact" else "between each row's age and the one before"
    if dwindling:
        sheet.doubt(
            dwindling,
            f"Column {dwindling.name!r} was read as the units still on test, with failures {taken}. "
            f"Confirm or change that with {option('timing', 'exact')} or {option('timing', 'interval')}.",
        )
    if timing == "interval" or is_even or dwindling:
        other = "exact" if timing == "interval" else "interval"
        sheet.notes.append(f"The failures happened {taken}. If not, set {option('timing', other)}.")


def _survivors(sheet: LifeSheet, total: Column, failed: np.ndarray, runs: list[np.ndarray]) -> np.ndarray:
    """Return the units that were last seen working in each row."""
    roles, sizes = sheet.roles, sheet.numbers(total, is_age=False)
    sheet.flag(np.isnan(sizes), total, "the number is missing. Fill it in.")
    before = sizes + failed * (total is roles.remaining)
    if total is roles.tested and _is_cumulative(sheet) and np.ptp(sizes) == 0:
        for run in runs:
            before[run] -= np.cumsum(failed[run]) - failed[run]
    elif total is roles.tested:
        runs = []
    if total is roles.remaining:
        for column in sheet.filled():
            if column.role in ("suspension count", "suspensions", "running") or says(
                column.name, "withdrawn"
            ):
                before += np.nan_to_num(sheet.values(column))
    left = before - failed
    sheet.flag((left < 0), total, "more units failed than there were. Correct the row.")
    for run in runs:
        left[run[:-1]] -= before[run[1:]]
    remedy = f"the next row has more units than were left. For separate groups, give {option('tested')}."
    sheet.flag(left < 0, total, remedy)
    return left
