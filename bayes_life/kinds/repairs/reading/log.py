"""From a table whose columns have their roles to the rows of a log."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError, option
from bayes_life.data.units import SECONDS
from bayes_life.kinds.repairs.data import COLUMNS, RepairData, entries, from_frame, labels_of
from bayes_life.kinds.repairs.reading.columns import LogSheet
from bayes_life.kinds.repairs.reading.doubts import check_copies, question
from bayes_life.kinds.repairs.reading.events import IGNORED, NEW, decode_events
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.kinds.repairs.reading.shapes import in_long_form
from bayes_life.kinds.repairs.validation import END, REPAIR, START, check_entries
from bayes_life.reading.evidence import rises, steps
from bayes_life.reading.sheet import is_number
from bayes_life.reading.tables.dates import parse_date
from bayes_life.reading.tables.table import Column, Table, listing, name_rows
from bayes_life.reading.vocabulary.hints import says

_CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥₹]|\b(?:USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|INR|JPY|CNY)\b")
#: Counts that rise so often, and never fall, may be a running total. Twice as often settles it, unless
#: their name or the user says that they are counts.
_RISES = 3


def interpret(table: Table, options: RepairOptions) -> tuple[RepairData, list[str]]:
    """Return a table's log, and the notes on how it was read."""
    sheet = LogSheet(table, options)
    if stacked := in_long_form(sheet):
        sheet = LogSheet(stacked, options)
    sheet.assign()
    check_copies(sheet)
    rows = _Rows(sheet).rows
    names = {key: column.name for key, column in sheet.in_use().items()} | {"time": sheet.clock.name}
    found = entries(*(rows[name].to_numpy() for name in COLUMNS))
    check_entries(found, lambda i: sheet.table.label(rows.index[i]), names)
    further, unit = sheet.covariates(COLUMNS), sheet.unit()
    question(sheet, rows, further, unit)
    frame = pd.concat([each.reset_index(drop=True) for each in (rows, further.iloc[rows.index])], axis=1)
    return from_frame(frame, unit, [*table.doubts, *sheet.doubts]), sheet.account()


class _Rows:
    """The log's rows, indexed by the table's row that each came from."""

    def __init__(self, sheet: LogSheet) -> None:
        self.sheet, self.roles, self.options = sheet, sheet.roles, sheet.options
        named = self.roles.system
        self.systems = labels_of(named.cells if named else np.full(len(sheet.table), "1", dtype=object))
        if named:
            sheet.flag(self.systems == "", named, "the system is missing. Fill it in.")
        events = self._events()
        is_told = (events == NEW).any() or self.roles.in_service or self.options.in_service
        self.ages = _Ages(sheet, events == (NEW if is_told else START))
        if sheet.is_dated and not is_told:
            sheet.notes.append("Each system is taken to be new on the date of its start.")
        self.rows = self._as_written(events)
        sheet.refuse()
        self._find_periods()
        self._add("start", START)
        self._marks(pd.Series(self.ages.of("retired")).dropna(), END)
        self._add("end", END)
        self._bound_periods()
        if sheet.is_dated:
            self._end_with_the_day()
        # A system that has no row left still needs its end to be asked for.
        unseen = ~pd.Index(self.systems).isin(self.rows["system"])
        self._marks(pd.Series(0.0, np.flatnonzero(unseen)), START)
        sheet.refuse()

    def _events(self) -> np.ndarray:
        sheet = self.sheet
        events = decode_events(sheet, sheet.clock.is_empty)
        if not sheet.is_dated:
            side = sheet.parsed(sheet.clock).beyond
            events[(side > 0) & (not self.roles.event)] = END
            is_wrong = (side < 0) | ((side > 0) & (events != END))
            sheet.flag(is_wrong, sheet.clock, "only an end can be marked, with +.")
        return events

    def _counts(self, ages: np.ndarray) -> np.ndarray:
        sheet, column, is_total = self.sheet, self.roles.count, self.options.cumulative
        if column is None:
            self.options.refuse(("periods", "cumulative"), "a column of counts")
            return np.ones(len(ages))
        counts = sheet.counts(column)
        new = steps(counts, sheet.owner, ages)
        if is_total is None and not (sheet.has_total or sheet.table.from_life_data):
            is_open = sheet.suggested(column) is None and column not in sheet.named
            is_total = says(column.name, "cumulative") or (is_open and rises(new) >= 2 * _RISES)
            if not is_total and rises(new) >= _RISES:
                raise DataError(
                    f"Column {column.name!r} never falls, so it may be a running total. Say whether it is: "
                    "cumulative=True (--cumulative) or cumulative=False (--no-cumulative)."
                )
        if not is_total:
            return counts
        sheet.flag(new < 0, column, "a running total cannot fall. Correct it.")
        sheet.notes.append(f"Column {column.name!r} is a running total. If not, set cumulative=False.")
        counts = np.where(np.isnan(new), counts, new)
        # A total that goes up by one at each age only numbers the repairs.
        if counts.max() == 1 and not (sheet.is_periodic or self.options.periods):
            self.options = replace(self.options, periods=False)
        return counts

    def _costs(self, column: Column) -> np.ndarray:
        """Return a column's amounts, which may have the sign of one currency."""
        index, cells = column.distinct
        if len(signs := {sign for cell in cells for sign in _CURRENCY.findall(str(cell))}) > 1:
            raise DataError(f"Column {column.name!r} mixes {' and '.join(sorted(signs))}. Use one currency.")
        bare = [_CURRENCY.sub("", cell).strip() if isinstance(cell, str) else cell for cell in cells]
        return self.sheet.numbers(replace(column, cells=np.array(bare, dtype=object)[index]), is_age=False)

    def _as_written(self, events: np.ndarray) -> pd.DataFrame:
        sheet, roles = self.sheet, self.roles
        if roles.gaps and ((events == START).any() or roles.start or self.options.start):
            raise DataError(f"With a start of observation, give total ages in {option('time')}, not gaps.")
        ages = self.ages.summed() if roles.gaps else self.ages.of("time")
        rows = pd.DataFrame({"system": self.systems, "time": ages})
        rows["event"] = np.where(events == NEW, START, events)
        rows["count"], rows["since"] = (counts := self._counts(ages)), self.ages.of("since")
        rows["cost"] = self._costs(roles.cost) if roles.cost else np.nan
        if roles.count:
            remedy = "only repairs are counted. Give each system its own row for this event."
            sheet.flag((events != REPAIR) & (events != IGNORED) & (counts > 1), roles.count, remedy)
        if sheet.is_spells:
            is_wrong = np.isin(events, (REPAIR, END)) & ~(rows["since"].to_numpy() <= ages)
            sheet.flag(is_wrong, roles.since, "a spell needs a start, before its stop.")
        # Where the end has a column or an option, a system that was never repaired has a row with no age.
        has_end = bool(roles.end) or self.options.end not in (None, "last")
        is_alone = ~rows["system"].duplicated(keep=False) & (not roles.event)
        is_bare = sheet.clock.is_empty & has_end & (is_alone | (events != REPAIR))
        rows = rows[(events != IGNORED) & ~is_bare & ~((events == NEW) & sheet.is_dated)]
        if roles.cost and not (roles.count or roles.event or has_end) and _ends_free(rows, "cost"):
            sheet.notes.append("Each system's last row costs 0, and is taken as its end of observation.")
            return rows.assign(event=np.where(rows["cost"] == 0, END, REPAIR))
        return rows

    def _find_periods(self) -> None:
        """Tell counts per period from counts at an age, where no column gives the periods' starts."""
        rows, roles, periods = self.rows, self.roles, self.options.periods
        if roles.since or not roles.count:
            return self.options.refuse(("periods",), "a column of counts with no column of starts")
        # No one logs a repair of nothing, but a period may have none.
        has_zero = ((rows["count"] == 0) & (rows["event"] == REPAIR)).any()
        ends_free = not roles.event and _ends_free(rows, "count")
        first = pd.Series(self.ages.of("start")).groupby(self.systems).transform("first").fillna(0)
        since = rows.sort_values("time", kind="stable").groupby("system")["time"].shift()
        if periods is None and (has_zero or not roles.event):
            periods = self.sheet.is_periodic or (has_zero and not ends_free)
            lengths = rows["time"] - since.fillna(first)
            is_late = self.sheet.is_periodic and lengths.max() > 2 * lengths.median()
            if roles.event or is_late or not (periods or (ends_free and rows["count"].max() == 1)):
                raise DataError(
                    f"Column {roles.count.name!r} may count the repairs at each age, or those in the period "
                    "since the row before. Say which with periods=False (--no-periods) or periods=True "
                    f"(--periods). The first period starts at age 0, or at {option('start')}."
                )
        if periods:
            self.sheet.notes.append("Each count covers the period since the system's row before.")
            self.rows = rows.assign(since=since.fillna(first).where(rows["event"] == REPAIR))
        elif ends_free:
            self.rows = rows.assign(event=np.where(rows["count"] == 0, END, REPAIR))
        return None

    def _marks(self, ages: pd.Series, event: str) -> None:
        marks = {"system": self.systems[ages.index], "time": ages, "event": event, "count": 1.0}
        self.rows = pd.concat([self.rows, pd.DataFrame(marks)]) if len(ages) else self.rows

    def _lacking(self, event: str) -> np.ndarray:
        """Tell which of the table's rows are of a system with no start yet, or with its last window open."""
        marks = self.rows[self.rows["event"].isin([event, START])]
        last = marks.sort_values(["time", "event"], ascending=[True, False]).groupby("system")["event"].last()
        return ~pd.Index(self.systems).isin(last.index[last == event])

    def _add(self, key: str, event: str) -> None:
        """Add a row for each start or end that a column or an option gives."""
        if getattr(self.roles, key):
            return self._marks(pd.Series(self.ages.of(key)).dropna(), event)
        if (value := getattr(self.options, key)) is None:
            return None
        if not (lacking := self._lacking(event)).any() and value != "last":
            raise DataError(f"Every system has a row for its {key} already. Leave out {option(key)}.")
        is_last = (key, value) == ("end", "last")
        ages = self.rows["time"].sort_values(ascending=False) if is_last else pd.Series(self.ages.of(key))
        # A system that was new after the records began was observed from new.
        ages = (ages.clip(lower=0) if event == START and self.sheet.is_dated else ages)[lacking[ages.index]]
        return self._marks(ages[~pd.Index(self.systems[ages.index]).duplicated()], event)

    def _bound_periods(self) -> None:
        """Take the windows of observation from the periods or spells, where nothing else states them."""
        sheet, rows = self.sheet, self.rows
        spans, marks = rows[rows["since"].notna()].sort_values(["system", "time"]), rows[rows["since"].isna()]
        if not (spans["since"] < spans["time"]).any():
            return
        is_first, is_last = (~spans["system"].duplicated(keep=which) for which in ("first", "last"))
        breaks, step = (spans["since"] - spans["time"].shift())[~is_first], self.ages.day
        if len(breaks) and np.allclose(breaks, step):
            # Periods such as 1-100 and 101-200, or 1 to 31 May and 1 to 30 June, include both their ends.
            spans["time" if sheet.is_dated else "since"] += step if sheet.is_dated else -step
            spans["since"] = spans["time"].shift().where(~is_first, spans["since"].clip(lower=0))
            self.rows = pd.concat([spans, marks])
        if sheet.is_spells:
            self._spells(spans, marks[marks["event"] == END])
            return
        # With an end of its own, a log may list only the periods that had repairs.
        if not self._lacking(END).all() and self.options.end != "last":
            is_apart = is_first & (spans["since"] > 0) & self._lacking(START)[spans.index]
        else:
            is_apart = ~is_first & (spans["since"] > spans["time"].shift())
            for ages, event in ((spans.loc[is_first, "since"], START), (spans.loc[is_last, "time"], END)):
                self._marks(ages[self._lacking(event)[ages.index]], event)
        if is_apart.any():
            where = name_rows(spans.index[is_apart].to_numpy(), sheet.table.label)
            remedy = "List it with a count of 0, or mark the starts and ends of observation."
            sheet.doubt(None, f"The time before {where} has no period, and was taken as observed. {remedy}")

    def _spells(self, spans: pd.DataFrame, ends: pd.DataFrame) -> None:
        """Make each spell a window. A later end, from a column or an option, lengthens the last."""
        goes_on = spans.loc[spans["system"].duplicated(keep="last"), "event"]
        is_once = len(goes_on) > 1 and (goes_on == END).all() and (spans["event"] == REPAIR).any()
        if is_once and self.options.repaired is None:
            raise DataError(
                f"By {self.roles.event.name!r}, no system runs on after a repair. If the rows are lives, use "
                f"bl.read. Otherwise give the code of a repair as {option('repaired')}."
            )
        self.rows = spans[spans["event"] == REPAIR].assign(since=np.nan)
        spans = spans[spans["since"] < spans["time"]]
        later = spans["system"].map(ends.groupby("system")["time"].max())
        is_longer = ~spans["system"].duplicated(keep="last") & (later > spans["time"])
        self._marks(spans["since"], START)
        self._marks(spans["time"].mask(is_longer, later), END)

    def _end_with_the_day(self) -> None:
        """Let an end that is a bare date cover the repairs of that day."""
        rows, day = self.rows, self.ages.day
        repairs = rows["time"].where(rows["event"] == REPAIR)
        latest = repairs.groupby(rows["system"].to_numpy()).transform("max")
        late_by = latest.to_numpy() - rows["time"]
        days = rows["time"] / day + self.ages.origin[rows.index] / SECONDS["days"]
        is_short = (rows["event"] == END) & (late_by > 0) & ((days - days.round()).abs() < 1e-6)
        is_short &= late_by < day * (1 + 1e-9 if rows["since"].notna().any() else 1)
        self.rows = rows.assign(time=np.where(is_short, latest, rows["time"]))


def _ends_free(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether each system has exactly one zero in a column, at its greatest age."""
    zeros = rows[rows[name] == 0]
    last = rows.groupby("system")["time"].max()
    return len(zeros) == len(last) and zeros.set_index("system")["time"].sort_index().equals(last)


class _Ages:
    """Reads the columns and options that hold times. ``is_origin`` marks rows with the date of age zero."""

    def __init__(self, sheet: LogSheet, is_origin: np.ndarray) -> None:
        self._sheet, self.origin, self.day = sheet, np.zeros(len(sheet.table)), 1.0
        if not sheet.is_dated:
            return
        self.day, column = sheet.in_unit(SECONDS["days"], sheet.clock), sheet.roles.in_service or sheet.clock
        if sheet.roles.in_service or sheet.options.in_service is not None:
            dates = self._dates("in_service")
        elif is_origin.any():
            dates = np.where(is_origin, self._dates("time"), np.nan)
        else:
            raise DataError(
                "Ages from dates need the date on which each system was new. Give the date or its column as "
                f"{option('in_service')}, or add a row with the event 'installed'. If it is not known, give "
                "the date on which the records begin: ages then count from it."
            )
        self.origin = pd.Series(dates).groupby(sheet.owner).transform("first").to_numpy()
        sheet.flag(np.isnan(self.origin), column, "this system has no date of entry into service. Give one.")
        remedy = "this system already has a different date of entry into service. Keep one."
        sheet.flag(~np.isnan(dates) & (dates != self.origin), column, remedy)

    def _dates(self, key: str) -> np.ndarray:
        sheet = self._sheet
        if column := getattr(sheet.roles, key):
            return sheet.dates(column)
        value = getattr(sheet.options, key)
        if not sheet.is_dated or np.isnan(seconds := parse_date(value, sheet.day_first)):
            raise DataError(
                f"{option(key)} must be {'a date, as YYYY-MM-DD,' if sheet.is_dated else 'an age'} or a "
                f"column, not {value!r}. The columns are {listing(sheet.table.columns)}."
            )
        return np.full(len(sheet.table), seconds)

    def of(self, key: str) -> np.ndarray:
        """Return an age for each row from a role's column or option, with NaN where there is none."""
        sheet = self._sheet
        column, value = getattr(sheet.roles, key), getattr(sheet.options, key, None)
        if column is None and (value is None or is_number(value)):
            return np.full(len(sheet.table), np.nan if value is None else float(value))
        if column and not (sheet.is_dated and (column.holds_dates or column is sheet.clock)):
            return sheet.parsed(column).values if column is sheet.clock else sheet.numbers(column)
        ages: np.ndarray = sheet.in_unit(self._dates(key) - self.origin, sheet.clock)
        if column:
            sheet.flag(
                ages < 0, column, "this date is before the system entered service. Correct one of them."
            )
        return ages

    def summed(self) -> np.ndarray:
        """Return total ages from the gaps, added up within each system in the file's order."""
        sheet, gaps = self._sheet, self.of("gaps")
        sheet.flag(gaps < 0, sheet.clock, "a time between repairs cannot be negative. Correct it.")
        # Otherwise 0.1 + 0.2 would fall after an end of 0.3.
        return np.array([float(f"{age:.14g}") for age in pd.Series(gaps).groupby(sheet.owner).cumsum()])
