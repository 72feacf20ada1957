"""Accounting for the columns that got no role. Each that could change the answer raises a doubt."""

import re

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.reading.columns import Likeness, likeness
from bayes_life.kinds.life.reading.sheet import LifeSheet
from bayes_life.kinds.life.reading.status import MOST_REMARKS
from bayes_life.reading.evidence import are_whole, is_regular
from bayes_life.reading.sheet import Suspicion
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.headers import is_plain_time, unit_of
from bayes_life.reading.vocabulary.hints import hints_at_count, is_ordinary, says
from bayes_life.reading.vocabulary.remarks import state_in

_TIME_ROLES = ("time", "failure times", "suspension times")
_COUNT_ROLES = ("failure count", "failures", "suspension count")
_BOUND_ROLES = ("lower", "upper", "start", "end", "last inspected")


def account_for(sheet: LifeSheet, data: LifeData, columns: list[Column], rows: np.ndarray) -> None:
    """Raise doubts over `columns`, the covariates of `data`. `rows` are the data's rows in the table."""
    leftovers, free = _Leftovers(sheet, data, rows), sheet.free()
    for column, (_, values) in zip(columns, data.covariates.items(), strict=True):
        if column in free and column.sample and not column.is_dated and column.role != "cutoff":
            sheet.suspect(column, leftovers.suspicions(column, values))


def _is_unexplained(column: Column) -> bool:
    return column.role in (None, "x") and not is_ordinary(column.name)


class _Leftovers:
    """The tests of a leftover column against the data as they were read."""

    def __init__(self, sheet: LifeSheet, data: LifeData, rows: np.ndarray) -> None:
        self.sheet, self.roles, self.data, self.rows = sheet, sheet.roles, data, rows
        self.running, roles = data.is_survivor, sheet.roles
        self.ages = np.where(self.running, data.lower, data.upper)
        self.is_regular = is_regular(np.diff(np.unique(self.ages)))
        #: Whether every unit was taken as failed only because nothing said otherwise.
        self.lacks_status = bool(roles.time) and not (
            self.running.any() or roles.status or roles.lower or sheet.options.suspensions is not None
        )

    def suspicions(self, column: Column, series: pd.Series) -> list[Suspicion | None]:
        """List what else a column may be."""
        if series.dtype.kind not in "iuf":
            return [self._contradiction(column) or self._status(column, series)]
        values = series.to_numpy(dtype=float, na_value=np.nan)
        if found := self._real_time(column, values) or self._share(column) or self._tally(column, values):
            return [found]
        return [self._status(column, series), self._count(column, values), self._bound(column, values)]

    def _count(self, column: Column, values: np.ndarray) -> Suspicion | None:
        roles, data = self.roles, self.data
        if roles.count or self.sheet.is_tally() or column.numbers_the_rows or column.role == "label":
            return None
        # People leave a count of one blank.
        counts = np.nan_to_num(values, nan=1.0)
        is_binned = not data.is_exact.any() or (self.is_regular and len(counts) > 3)
        found, failed = likeness(counts, self.running, is_binned), counts[~self.running]
        is_named = hints_at_count(column.name) or column.role in _COUNT_ROLES
        if is_named:
            is_suspect = found >= Likeness.POSSIBLE and (not is_ordinary(column.name) or counts.min() <= 5)
        elif _is_unexplained(column):
            # Whoever counts units puts those of one age in one row.
            is_suspect = found == Likeness.TYPICAL or (
                found == Likeness.LIKELY and len(data.merged()[0]) >= 0.8 * len(data)
            )
        else:
            # Under a name such as "Size" or "Group", only the plainest pattern tells.
            is_suspect = found == Likeness.TYPICAL and column.role is None and says(column.name, "vague")
            is_suspect = is_suspect and failed.min() == 1 and counts.max() >= 4 * failed.max()
        return ("be the number of units in each row", "count") if is_suspect else None

    def _tally(self, column: Column, values: np.ndarray) -> Suspicion | None:
        """Suspect numbers of units beside numbers of failures, where no survivor was found."""
        roles, sheet = self.roles, self.sheet
        is_open = _is_unexplained(column) or len(column.name) == 1
        if self.running.any() or roles.status or not is_open or column.numbers_the_rows:
            return None
        if not are_whole(np.nan_to_num(values)) or roles.tested or roles.at_risk or roles.remaining:
            return None
        if roles.failure_count:
            return "count the units that did not fail", "tested", "at_risk", "suspension_count"
        if len(np.unique(self.ages)) < 0.8 * len(values) or np.nanmax(values) < 2:
            return None
        for other in [*filter(None, [roles.count]), *filter(_is_unexplained, sheet.filled())]:
            sizes = sheet.values(other)[self.rows]
            if other is not column and are_whole(sizes) and not other.numbers_the_rows:
                if (values <= sizes).all() and values.sum() < 0.8 * sizes.sum():
                    return f"count the failures among the units in {other.name!r}", "failure_count"
                if (values >= sizes).all() and sizes.sum() < 0.8 * values.sum():
                    return f"count the units of which {other.name!r} failed", "tested", "at_risk"
        return None

    def _share(self, column: Column) -> Suspicion | None:
        name = column.name
        is_share = re.search(r"(?i)%|percent|pct|fraction|proportion|share|anteil", name)
        is_rank = len(self.ages) > 5 and not self.is_regular
        is_of_units = says(name, "returns") or says(name, "remaining")
        if self.lacks_status and is_share and is_of_units and not is_rank:
            return ("be the share of the units that had failed, which needs their numbers",)
        return None

    def _real_time(self, column: Column, values: np.ndarray) -> Suspicion | None:
        time, running = self.roles.time, self.running
        if time is None or time in self.sheet.named or not _is_unexplained(column):
            return None
        if not (values > 0).all() or column.numbers_the_rows or 2 * len(np.unique(values)) <= len(values):
            return None
        is_longer = np.median(values) > 3 * np.median(self.ages)
        is_suspect = not is_plain_time(time.name) and (says(column.name, "life") or is_longer)
        if running.any() and not running.all() and self.ages[running].max() < self.ages[~running].min():
            # A survivor has next to no downtime, and has often run the longest.
            has_lasted = values[running].min() >= values[~running].max()
            is_suspect |= not self.ages[running].any() or (has_lasted and (is_longer or running.sum() > 1))
        return (f"be the age, in place of {time.name!r}", "time") if is_suspect else None

    def _bound(self, column: Column, values: np.ndarray) -> Suspicion | None:
        """Suspect a column of ages that always lies on one side of the times."""
        roles, name, ages = self.roles, column.name, self.ages
        is_named = column.role in _BOUND_ROLES or (says(name, "prior use") and not is_ordinary(name))
        if not (is_named or column.role in _TIME_ROLES or _is_unexplained(column)):
            return None
        is_other_unit = self.data.unit and unit_of(name) not in (None, self.data.unit)
        given = np.isfinite(values) & (values != 0)
        if is_other_unit or (column.numbers_the_rows and not is_named) or not given.any():
            return None
        if (values[given] < 0).any() or (values[given] == ages[given]).all():
            return None
        shares = values[given] / np.maximum(ages[given], 1e-150)
        levels, sizes = np.unique(values[given], return_counts=True)
        varies = 2 * len(levels) > given.sum() and len(values) > 2
        is_chained = np.isin(levels, ages).mean() > 0.6 and len(levels) > 1
        if (shares <= 1).all() and not roles.entry:
            is_alike = np.median(shares) > 0.2 and varies if given.all() else np.median(shares) > 0.02
            if is_named or is_alike or is_chained:
                if roles.time and not roles.lower:
                    return "be the age at which observation began, or the last seen working", "entry", "lower"
                return "be the age at which observation began", "entry"
        if column.role in ("start", "entry") or says(name, "prior use"):
            had = "be age that the units had already, which the times must include"
            return (had, "entry") if is_named and not roles.entry else None
        failed = ~self.running[given]
        if (shares < 1).any() or not failed.any() or roles.upper or roles.cutoff:
            return None
        # With survivors on record, a limit for all is only the end of the test.
        is_end = len(levels) == 1 or (shares[~failed] > 1).any() or column.role == "suspension times"
        is_near = np.median(shares[failed]) < 3 or shares.min() < 1.5
        is_alike = is_near and (varies or sizes.min() > 1 or not given.all())
        if (self.running.any() and is_end) or not (is_named or is_chained or is_alike):
            return None
        if self.running.any():
            return "be the age when first seen failed", "upper"
        return "be the age when first seen failed, or by which a failure had to come", "upper", "cutoff"

    def _status(self, column: Column, series: pd.Series) -> Suspicion | None:
        """Suspect a column of few codes, in a table that seems to have no survivors."""
        codes = column.codes
        if not self.lacks_status or self.sheet.is_tally() or not codes or not 1 < len(codes) < len(series):
            return None
        if column.role not in (None, "mode", "label") or (column.role == "label" and column.holds_numbers):
            return None
        short, long = min(codes, key=len), max(codes, key=len)
        # As in "unbroken".
        is_suspect = len(codes) == 2 and 2 < len(short) < len(long) and long.endswith(short)
        if not (is_ordinary(column.name) or says(column.name, "machine") or column.role == "label"):
            labels = pd.factorize(series, use_na_sentinel=False)[0]
            last = labels[self.ages == self.ages.max()]
            is_last = labels == last[0]
            # Where a test was stopped, the survivors are the oldest and have a code of their own.
            is_oldest = self.ages[is_last].min() > self.ages[~is_last].max(initial=0)
            is_suspect |= (
                is_oldest and np.ptp(last) == 0 and (len(last) > 1 or (len(codes) == 2 and not column.role))
            )
            is_mixed, is_text = np.count_nonzero(np.diff(labels)) > 1, series.dtype.kind not in "iuf"
            is_worded = (
                is_text and column.role is None and all(code.isalpha() and len(code) > 2 for code in codes)
            )
            is_foreign = self.roles.time is not None and self.roles.time.role is None
            if len(codes) == 2:
                is_suspect |= (codes == {"1", "2"} and bool(is_mixed)) or (
                    "" in codes and series.dtype.kind != "f"
                )
                is_suspect |= is_worded and (is_foreign or 2 * is_last.sum() != len(labels))
        return ("tell failures from units still running", "status") if is_suspect else None

    def _contradiction(self, column: Column) -> Suspicion | None:
        """Suspect remarks that call a unit a survivor, where it was read as failed."""
        if len(column.distinct[1]) > MOST_REMARKS or column.holds_numbers or self.sheet.is_tally():
            return None
        is_open = not is_ordinary(column.name)
        if not (is_open or (self.lacks_status and says(column.name, "vague"))):
            return None
        found = [
            (len(code) > 5, *state_in(code if len(code) > 5 or code not in STATE_OF else ""))
            for code in column.spelled
        ]
        alive = [
            state == State.RUNNING and ((is_long and is_sure) or self.lacks_status)
            for is_long, state, is_sure in found
        ]
        is_contradicted = np.array(alive)[column.distinct[0]][self.rows] & ~self.running
        if is_contradicted.any() and (len(found) > 1 or found[0][2]):
            return "show that some units which were read as failed did not fail", "status"
        return None
