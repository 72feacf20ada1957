"""Accounting for the columns that got no role. Each that could change the answer raises a doubt."""

import numpy as np
import pandas as pd

from bayes_life.data.errors import option
from bayes_life.data.life_data import LifeData
from bayes_life.reading.meanings.counts import Likeness, are_whole, hints_at_count, likeness
from bayes_life.reading.meanings.roles import is_date_column
from bayes_life.reading.meanings.sheet import Sheet
from bayes_life.reading.meanings.status import MOST_REMARKS
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.headers import is_plain_time, unit_of
from bayes_life.reading.vocabulary.hints import is_ordinary, says
from bayes_life.reading.vocabulary.remarks import state_in

_TIME_ROLES = ("time", "failure times", "suspension times")
_BOUND_ROLES = ("lower", "upper", "start", "end", "last inspected")


def account_for(sheet: Sheet, data: LifeData, columns: list[Column], rows: np.ndarray) -> None:
    """Raise doubts over `columns`, the covariates of `data`. `rows` are the data's rows in the table."""
    leftovers, free = _Leftovers(sheet, data, rows), sheet.jobs.free()
    for column, (_, values) in zip(columns, leftovers.covariates.items(), strict=True):
        if column not in free or not column.sample or is_date_column(column) or column.role == "cutoff":
            continue
        if suspicion := leftovers.suspicion(column, values):
            what, options = suspicion
            sheet.jobs.doubt(
                column,
                f"Column {column.name!r} was not used, but it may {what}. Name it in "
                f"{', '.join(map(option, options))} or, if it is not, in {option('covariates')}.",
            )


Suspicion = tuple[str, list[str]] | None


class _Leftovers:
    """The tests of a leftover column against the data as they were read."""

    def __init__(self, sheet: Sheet, data: LifeData, rows: np.ndarray) -> None:
        self.sheet, self.roles, self.data, self.rows = sheet, sheet.roles, data, rows
        self.covariates, self.running = data.covariates, data.is_survivor
        self.ages = np.where(self.running, data.lower, data.upper)

    def suspicion(self, column: Column, series: pd.Series) -> Suspicion:
        """Return what else a column may be, and the options that would say so."""
        if series.dtype.kind not in "iuf":
            return self._status(column, series) or self._contradiction(column)
        values = series.to_numpy(dtype=float, na_value=np.nan)
        for test in (self._real_time, self._count, self._total, self._bound):
            if found := test(column, values):
                return found
        return self._status(column, series)

    def _is_unexplained(self, column: Column) -> bool:
        return column.role in (None, "x") and not is_ordinary(column.name)

    def _count(self, column: Column, values: np.ndarray) -> Suspicion:
        roles, data = self.roles, self.data
        if roles.count or roles.is_tally() or column.numbers_the_rows:
            return None
        is_named = hints_at_count(column) or column.role in ("failure count", "failures", "suspension count")
        if not (is_named or self._is_unexplained(column)):
            return None
        steps = np.diff(np.unique(self.ages))
        is_binned = not data.is_exact.any() or (len(steps) > 2 and bool(np.allclose(steps, steps[0])))
        # People leave a count of one blank.
        found = likeness(np.nan_to_num(values, nan=1.0), self.running, is_binned)
        if is_named and is_ordinary(column.name):
            is_named = np.nanmin(values) <= 5
        if found < (Likeness.POSSIBLE if is_named else Likeness.LIKELY):
            return None
        # Whoever counts units puts those of one age in one row.
        if not is_named and found < Likeness.TYPICAL and len(data.merged()[0]) < 0.8 * len(data):
            return None
        return "be the number of units in each row", ["count"]

    def _total(self, column: Column, values: np.ndarray) -> Suspicion:
        roles = self.roles
        if not roles.failure_count or roles.tested or roles.at_risk or roles.remaining or self.running.any():
            return None
        if not self._is_unexplained(column) or not are_whole(np.nan_to_num(values)):
            return None
        return "count the units that did not fail", ["tested", "at_risk", "suspension_count"]

    def _real_time(self, column: Column, values: np.ndarray) -> Suspicion:
        time = self.roles.time
        if time is None or time in self.sheet.jobs.named or not self._is_unexplained(column):
            return None
        if not (values > 0).all() or column.numbers_the_rows or 2 * len(np.unique(values)) <= len(values):
            return None

        def ends_the_test(ages: np.ndarray) -> bool:
            return self.running.sum() > 1 and ages[self.running].min() >= ages[~self.running].max(initial=0)

        is_younger = self.running.any() and self.ages[self.running].max() < self.ages[~self.running].min(
            initial=np.inf
        )
        if (
            self.data.n_failures
            and is_younger
            and (ends_the_test(values) or not self.ages[self.running].any())
        ):
            return f"be the age, in place of {time.name!r}", ["time"]
        is_longer = np.median(values) > 3 * np.median(self.ages)
        if not is_plain_time(time.name) and (says(column.name, "life") or is_longer):
            return f"be the age, in place of {time.name!r}", ["time"]
        return None

    def _bound(self, column: Column, values: np.ndarray) -> Suspicion:
        """Suspect a column of ages that always lies on one side of the times."""
        roles, name, ages = self.roles, column.name, self.ages
        is_named = column.role in _BOUND_ROLES or (says(name, "prior use") and not is_ordinary(name))
        if not (is_named or column.role in _TIME_ROLES or self._is_unexplained(column)):
            return None
        unit = unit_of(name)
        if (unit and self.data.unit and unit != self.data.unit) or (column.numbers_the_rows and not is_named):
            return None
        given = np.isfinite(values) & (values != 0)
        if not given.any() or (values[given] < 0).any() or (values[given] == ages[given]).all():
            return None
        shares = values[given] / np.maximum(ages[given], np.finfo(float).tiny)
        levels, sizes = np.unique(values[given], return_counts=True)
        varies = 2 * len(levels) > given.sum() and len(values) > 2
        is_chained = np.isin(levels, ages).mean() > 0.6 and len(levels) > 1
        if (shares <= 1).all() and not roles.entry:
            is_alike = np.median(shares) > (0.05 if not given.all() else 0.2) and (varies or not given.all())
            if is_named or is_alike or is_chained:
                options = ["entry"] + ["lower"] * (roles.lower is None and roles.time is not None)
                seen = ", or the last age seen working" * (len(options) > 1)
                return f"be the age at which observation began{seen}", options
        if column.role in ("start", "entry") or says(name, "prior use"):
            return (
                ("be age that the units had already, which the times must include", ["entry"])
                if is_named and not roles.entry
                else None
            )
        failed = ~self.running[given]
        if (shares >= 1).all() and failed.any() and not roles.upper and not roles.cutoff:
            # With survivors on record, a limit for all is only the end of the test.
            if self.running.any() and (
                len(levels) == 1 or (shares[~failed] > 1).any() or column.role == "suspension times"
            ):
                return None
            is_near = np.median(shares[failed]) < 3 or shares.min() < 1.5
            if is_named or is_chained or (is_near and (varies or sizes.min() > 1 or not given.all())):
                if self.running.any():
                    return "be the age when first seen failed", ["upper"]
                return "be the age when first seen failed, or by which a unit had to fail to be on record", [
                    "upper",
                    "cutoff",
                ]
        return None

    def _status(self, column: Column, series: pd.Series) -> Suspicion:
        """Suspect a column of two codes, in a table that seems to have no survivors."""
        roles, codes = self.roles, column.codes
        if self.running.any() or roles.status or not roles.time or roles.lower or roles.is_tally():
            return None
        if self.sheet.options.suspensions is not None or column.role not in (None, "mode"):
            return None
        if codes is None or len(codes) < 2 or is_ordinary(column.name):
            return None
        labels = pd.factorize(series, use_na_sentinel=False)[0]
        last = labels[self.ages == self.ages.max()]
        # Where a test was stopped, the survivors share the longest time and a code of their own.
        ends_the_test = len(last) > 1 and np.ptp(last) == 0 and np.sum(labels == last[0]) == len(last)
        is_mixed = len(codes) == 2 and np.count_nonzero(np.diff(labels)) > 1
        is_foreign = roles.time.role is None and all(len(code) > 2 for code in codes)
        is_coded = codes == {"1", "2"} or ("" in codes and len(codes) == 2 and series.dtype.kind != "f")
        is_oldest = len(codes) == 2 and self.ages[labels == last[0]].min() > self.ages[labels != last[0]].max(
            initial=0
        )
        is_denial = (
            len(codes) == 2
            and "" not in codes
            and max(codes, key=len).endswith(min(codes, key=len))
            and min(map(len, codes)) > 2
        )
        if (
            ends_the_test
            or is_denial
            or (is_coded and (is_mixed or is_oldest or "" in codes))
            or (is_foreign and len(codes) == 2)
        ):
            return "tell failures from units still running", ["status"]
        return None

    def _contradiction(self, column: Column) -> Suspicion:
        """Suspect remarks that call a unit a survivor, where it was read as failed."""
        if is_ordinary(column.name) or len(column.distinct[1]) > MOST_REMARKS or column.holds_numbers:
            return None
        alive = [len(code) > 5 and state_in(code) == (State.RUNNING, True) for code in column.spelled]
        if (
            np.array(alive)[column.distinct[0]][self.rows] & ~self.running
        ).any() and not self.roles.is_tally():
            return "show that some units which were read as failed did not fail", ["status"]
        return None
