"""Doubts about a log that could be read, but whose table may mean something else."""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.repairs.reading.columns import LogSheet
from bayes_life.kinds.repairs.reading.events import tells_of_other_work
from bayes_life.kinds.repairs.validation import END, REPAIR, START
from bayes_life.reading.evidence import copied_rows
from bayes_life.reading.sheet import Suspicion
from bayes_life.reading.tables.table import Column, name_rows
from bayes_life.reading.vocabulary.headers import unit_of
from bayes_life.reading.vocabulary.hints import hints_at_count, is_ordinary, says
from bayes_life.reading.vocabulary.periods import named_period
from bayes_life.reading.vocabulary.spelling import any_of, plain

#: Names that people give both to total ages and to times between repairs.
_EITHER = any_of("up time, uptime, ttf, time to fail*, hours to fail*, duration, interval, run length")
#: Gaps fall in rising order by chance less often than one time in this many.
_LOG_ORDERS = np.log(100)


def check_copies(sheet: LogSheet) -> None:
    """Refuse a log of which some part was pasted twice."""
    columns = [c for c in sheet.table.columns if c is sheet.clock or not c.numbers_the_rows]
    if len(copied := copied_rows(columns)):
        raise DataError(
            f"The log repeats itself, as if pasted twice, in {name_rows(copied, sheet.table.label)}. "
            f"Delete the copy. If the repairs are real, give them one row, with a {option('count')}."
        )


def question(sheet: LogSheet, rows: pd.DataFrame, further: pd.DataFrame, unit: str | None) -> None:
    """Raise the doubts. ``rows`` is indexed by the table's rows, and ``further`` has the other columns."""
    _about_order(sheet, rows)
    labels = pd.Series(rows["system"].unique())
    keys = labels.str.casefold().str.replace(r"\s+|(?<=[^\W\d])[-_](?=\d)", "", regex=True)
    if (is_again := keys.duplicated()).any():
        first, second = labels[keys == keys[is_again].iloc[0]].iloc[:2]
        sheet.doubt(
            None, f"{first!r} and {second!r} were read as two systems. If they are one, spell them alike."
        )
    for column, (_, values) in zip(sheet.unused(), further.items(), strict=True):
        if column.sample and not sheet.is_counter(column):
            sheet.suspect(
                column, [_suspicion(sheet, column, rows.assign(value=values.to_numpy()[rows.index]), unit)]
            )
    repairs = rows[(rows["event"] == REPAIR) & (rows["count"] > 0)]
    for is_meant, text in (
        (repairs.duplicated(["system", "time"]), "Counted as a further repair at the same age"),
        (repairs["time"] == 0, "A repair at age 0 counts in bl.mcf, but cannot be fitted"),
    ):
        if is_meant.any():
            sheet.notes.append(f"{text}: {name_rows(repairs.index[is_meant].to_numpy(), sheet.table.label)}.")


def _about_order(sheet: LogSheet, rows: pd.DataFrame) -> None:
    if not sheet.roles.time or sheet.clock.holds_dates or sheet.roles.since:
        return
    name, repairs = sheet.clock.name, rows[rows["event"] == REPAIR].sort_index()
    steps, systems = repairs.groupby("system")["time"].diff(), repairs["system"]
    rises, falls = ((steps * sign > 0).groupby(systems).sum() for sign in (1, -1))
    may_be_gaps = bool(_EITHER.search(plain(name))) and (
        falls.any() or 0 < gammaln(rises + 2).sum() < _LOG_ORDERS
    )
    if (repairs["since"] < repairs["time"]).any() and not says(name, "cumulative"):
        # Beside "May" and a count, "Hours" may be those run in May.
        may_be_gaps = falls.any() or any(named_period(c.cells[0]) or c.holds_dates for c in sheet.unused())
    if np.minimum(rises, falls).sum() > len(steps) / 8 or may_be_gaps:
        doubt = f"Column {name!r} was read as total ages, but may hold the time run since the row before."
        sheet.doubt(sheet.clock, doubt, "gaps", "time")


def _suspicion(sheet: LogSheet, column: Column, rows: pd.DataFrame, unit: str | None) -> Suspicion | None:
    """Return what a column without a role may do."""
    roles, key = sheet.roles, sheet.suggested(column)
    if column.holds_dates:
        is_unused = key == "end" and sheet.clock.holds_dates and rows["value"].isna().any()
        return ("be the date on which a system's observation ended", "end") if is_unused else None
    if not roles.event and not column.holds_numbers and tells_of_other_work(column):
        return "show that some rows are not repairs", "event"
    if not roles.system and key != "outage" and _groups_the_rows(column, rows):
        return "name several systems, where the log was read as one's", "system"
    if not pd.api.types.is_numeric_dtype(rows["value"]):
        return None
    if not roles.count and key in (None, "count") and _counts_repairs(column, rows):
        return "be the number of repairs in each row", "count"
    is_age = key in ("time", "start", "end") or says(column.name, "prior use")
    if (
        is_age
        and (unit is None or unit_of(column.name) in (None, unit))
        and not (sheet.is_dated or roles.since)
    ):
        return _bounds_observation(rows, sheet.clock.name)
    return None


def _groups_the_rows(column: Column, rows: pd.DataFrame) -> bool:
    if not 1 < rows["value"].nunique() < len(rows) or column.role == "mode":
        return False
    ends = rows.loc[rows["event"] == END, "value"]
    if len(ends) > 1 and ends.is_unique:
        return True
    # Descriptions of faults recur too, but seldom in unbroken runs.
    is_in_runs = (rows["value"] != rows["value"].shift()).sum() <= rows["value"].nunique() + 1
    is_repeated = 2 * rows["value"].nunique() <= len(rows)
    if column.role == "label" or says(column.name, "machine"):
        return is_repeated
    # The ages of several systems, one after another, start again. In one order, only runs of a label tell.
    ages = rows.loc[rows["event"] == REPAIR, "time"]
    is_ordered = ages.is_monotonic_increasing or ages.is_monotonic_decreasing
    return (
        is_repeated
        and not is_ordinary(column.name)
        and (is_in_runs or not (column.holds_numbers or is_ordered))
    )


def _counts_repairs(column: Column, rows: pd.DataFrame) -> bool:
    values, is_repair = rows["value"].astype(float), rows["event"] == REPAIR
    counts = values[is_repair].fillna(1)
    if not (counts > 1).any() or (counts < 0).any() or (counts % 1).any():
        return False
    if rows.groupby("system")["value"].nunique().max() <= 1:
        return False
    if hints_at_count(column.name) or column.role in ("failures", "failure count"):
        return True
    is_unexplained = not is_ordinary(column.name)
    return is_unexplained and 3 * (counts == 1).sum() >= len(counts) and not (values[~is_repair] > 0).all()


def _bounds_observation(rows: pd.DataFrame, clock: str) -> Suspicion | None:
    """Suspect a column with one age for each system, which lies before all its repairs or after them."""
    rows = rows[rows["value"] > 0]
    if rows.empty or rows.groupby("system")["value"].nunique().max() > 1:
        return None
    repairs, ends = (rows[rows["event"] == event] for event in (REPAIR, END))
    if (repairs["value"] < repairs["time"]).all() and (ends["value"] < ends["time"]).all():
        is_stated = ((rows["event"] == START) & (rows["time"] > 0)).any()
        return None if is_stated else (f"be the {clock!r} at which observation began", "start")
    if (repairs["value"] >= repairs["time"]).all() and (ends["value"] != ends["time"]).any():
        return f"be the {clock!r} at which observation ended", "end"
    return None
