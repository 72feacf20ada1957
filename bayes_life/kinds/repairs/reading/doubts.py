"""Doubts about a log that could be read, but whose table may mean something else."""

import numpy as np
import pandas as pd
from scipy.special import gammaln

from bayes_life.data.errors import option
from bayes_life.kinds.life.reading.counts import hints_at_count
from bayes_life.kinds.repairs.reading.columns import Jobs, is_counter, suggested
from bayes_life.kinds.repairs.reading.events import tells_of_other_work
from bayes_life.kinds.repairs.validation import END, REPAIR, START
from bayes_life.reading.options import listed
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.headers import unit_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says
from bayes_life.reading.vocabulary.periods import named_period
from bayes_life.reading.vocabulary.spelling import any_of, plain

#: Names that people give both to total ages and to times between repairs.
_EITHER = any_of("up time, uptime, ttf, time to fail*, hours to fail*, duration, interval, run length")
#: Gaps fall in rising order by chance less often than one time in this many.
_LOG_ORDERS = np.log(100)


def question(jobs: Jobs, rows: pd.DataFrame, further: pd.DataFrame, unit: str | None) -> list[str]:
    """Return the doubts. ``rows`` is indexed by the table's rows, and ``further`` has the other columns."""
    found = [*_about_order(jobs, rows), *_about_spelling(rows)]
    cleared = [jobs.table.get(name) for name in listed(jobs.options.covariates)]
    for column, (_, values) in zip(jobs.others, further.items(), strict=True):
        if column in cleared or not column.sample or is_counter(column, jobs.found.get("system")):
            continue
        if suspicion := _suspicion(jobs, column, rows.assign(value=values.to_numpy()[rows.index]), unit):
            found.append(
                f"Column {column.name!r} was not used, but it may {suspicion[0]}. Name it in "
                f"{option(suspicion[1])} or, if not, in {option('covariates')}."
            )
    return found


def _about_order(jobs: Jobs, rows: pd.DataFrame) -> list[str]:
    if "time" not in jobs.found or jobs.options.time or jobs.ages.holds_dates or "since" in jobs.found:
        return []
    name, repairs = jobs.ages.name, rows[rows["event"] == REPAIR].sort_index()
    steps, systems = repairs.groupby("system")["time"].diff(), repairs["system"]
    rises, falls = ((steps * sign > 0).groupby(systems).sum() for sign in (1, -1))
    may_be_gaps = bool(_EITHER.search(plain(name))) and (
        falls.any() or 0 < gammaln(rises + 2).sum() < _LOG_ORDERS
    )
    if (repairs["since"] < repairs["time"]).any() and not says(name, "cumulative"):
        # Beside "May" and a count, "Hours" may be those run in May.
        may_be_gaps = falls.any() or any(named_period(c.cells[0]) or c.holds_dates for c in jobs.others)
    if np.minimum(rises, falls).sum() <= len(steps) / 8 and not may_be_gaps:
        return []
    return [
        f"Column {name!r} was read as total ages{', which are not in order' * bool(falls.any())}. If it "
        f"holds the time run since the row before, give it as {option('gaps')}; if total ages, as "
        f"{option('time')}."
    ]


def _about_spelling(rows: pd.DataFrame) -> list[str]:
    labels = pd.Series(rows["system"].unique())
    keys = labels.str.casefold().str.replace(r"\s+|(?<=[^\W\d])[-_](?=\d)", "", regex=True)
    if not (is_again := keys.duplicated()).any():
        return []
    first, second = labels[keys == keys[is_again].iloc[0]].iloc[:2]
    return [f"{first!r} and {second!r} were read as two systems. If they are one, spell them alike."]


def _suspicion(jobs: Jobs, column: Column, rows: pd.DataFrame, unit: str | None) -> tuple[str, str] | None:
    """Return what a column without a job may do, and the option that would say so."""
    if column.holds_dates:
        is_unused = suggested(column) == "end" and jobs.ages.holds_dates and rows["value"].isna().any()
        return ("be the date on which a system's observation ended", "end") if is_unused else None
    if "event" not in jobs.found and not column.holds_numbers and tells_of_other_work(column):
        return "show that some rows are not repairs", "event"
    if "system" not in jobs.found and _groups_the_rows(column, rows):
        return "name several systems, where the log was read as one's", "system"
    if not pd.api.types.is_numeric_dtype(rows["value"]):
        return None
    if "count" not in jobs.found and suggested(column) in (None, "count") and _counts_repairs(column, rows):
        return "be the number of repairs in each row", "count"
    is_age = suggested(column) in ("time", "start", "end") or says(column.name, "prior use")
    if is_age and (unit is None or unit_of(column.name) in (None, unit)) and not jobs.ages.holds_dates:
        return _bounds_the_watch(rows)
    return None


def _groups_the_rows(column: Column, rows: pd.DataFrame) -> bool:
    if not 1 < rows["value"].nunique() < len(rows) or column.role == "mode" or suggested(column) == "outage":
        return False
    ends = rows.loc[rows["event"] == END, "value"]
    if len(ends) > 1 and ends.is_unique:
        return True
    # Descriptions of faults recur too, but seldom in unbroken runs.
    is_in_runs = (rows["value"] != rows["value"].shift()).sum() <= rows["value"].nunique() + 1
    is_repeated = 2 * rows["value"].nunique() <= len(rows)
    if column.role == "label" or says(column.name, "machine"):
        return is_repeated
    return is_repeated and not is_ordinary(column.name) and (is_in_runs or not column.holds_numbers)


def _counts_repairs(column: Column, rows: pd.DataFrame) -> bool:
    values, is_repair = rows["value"].astype(float), rows["event"] == REPAIR
    counts = values[is_repair].fillna(1)
    if not (counts > 1).any() or (counts < 0).any() or (counts % 1).any():
        return False
    if rows.groupby("system")["value"].nunique().max() <= 1:
        return False
    if hints_at_count(column) or column.role in ("failures", "failure count"):
        return True
    is_unexplained = suggested(column) is None and not is_ordinary(column.name)
    return is_unexplained and 3 * (counts == 1).sum() >= len(counts) and not (values[~is_repair] > 0).all()


def _bounds_the_watch(rows: pd.DataFrame) -> tuple[str, str] | None:
    """Suspect a column with one age for each system, which lies before all its repairs or after them."""
    rows = rows[rows["value"] > 0]
    if rows.empty or rows.groupby("system")["value"].nunique().max() > 1:
        return None
    repairs, ends = (rows[rows["event"] == event] for event in (REPAIR, END))
    if (repairs["value"] < repairs["time"]).all() and (ends["value"] < ends["time"]).all():
        is_stated = ((rows["event"] == START) & (rows["time"] > 0)).any()
        return None if is_stated else ("be the age at which observation began", "start")
    if (repairs["value"] >= repairs["time"]).all() and (ends["value"] != ends["time"]).any():
        return "be the age at which observation ended", "end"
    return None
