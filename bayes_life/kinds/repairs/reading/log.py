"""From a table whose columns have their jobs to the rows of a log."""

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.kinds.repairs.data import COLUMNS, RepairData, entries, from_frame, labels_of
from bayes_life.kinds.repairs.reading.ages import Clock
from bayes_life.kinds.repairs.reading.columns import Jobs, suggested
from bayes_life.kinds.repairs.reading.doubts import question
from bayes_life.kinds.repairs.reading.events import IGNORED, NEW, decode_events
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.kinds.repairs.reading.shapes import in_long_form
from bayes_life.kinds.repairs.validation import END, REPAIR, START, check_entries
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.table import Table, name_rows

_PURPOSES = {
    "system": "system",
    "time": "age",
    "gaps": "time between repairs",
    "since": "start of each period",
    "event": "event",
    "count": "number of repairs",
    "cost": "cost",
    "in_service": "entry into service",
    "start": "start of observation",
    "retired": "retirement",
    "end": "end of observation",
}


class _Reading:
    """The log's rows, indexed by the table's row that each came from."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs, self.table, self.options = jobs, jobs.table, jobs.options
        self.doubts: list[str] = []
        named = jobs.found.get("system")
        self.systems = labels_of(named.cells if named else np.full(len(self.table), "1", dtype=object))
        if named:
            remedy = "the system is missing. Fill it in."
            refuse([Problem(self.systems == "", named.name, named.cells, remedy)], self.table.label)
        self.clock = Clock(jobs, pd.factorize(self.systems)[0])
        self.rows = self._as_written()
        self._settle_periods()
        self._add("start", START)
        if "retired" in jobs.found:
            self._marks(pd.Series(self.clock.ages("retired")).dropna(), END)
        self._add("end", END)
        self._bound_periods()
        self._end_with_the_day()

    def _counts(self, ages: np.ndarray) -> np.ndarray:
        if (column := self.jobs.found.get("count")) is None:
            return np.ones(len(ages))
        counts = pd.Series(self.clock.numbers(column))
        if suggested(column) == "total":
            ordered = counts.iloc[np.argsort(ages, kind="stable")].dropna()
            counts = (ordered - ordered.groupby(self.systems[ordered.index]).shift(fill_value=0)).reindex(
                counts.index
            )
            self._refuse(counts < 0, "count", "a running total cannot fall. Correct it.")
            self.table.notes.append(f"Column {column.name!r} is read as a running total.")
        return counts.to_numpy()

    def _refuse(self, rows: pd.Series, job: str, remedy: str) -> None:
        column, bad = self.jobs.found[job], np.isin(np.arange(len(self.table)), rows.index[rows])
        refuse([Problem(bad, column.name, column.cells, remedy)], self.table.label)

    def _as_written(self) -> pd.DataFrame:
        jobs, clock = self.jobs, self.clock
        blank = np.array([cell == "" for cell in jobs.ages.distinct[1]])[jobs.ages.distinct[0]]
        events = decode_events(jobs.found.get("event"), self.table, self.options, blank)
        if "event" not in jobs.found:
            events[clock.marked_ends()] = END
        if clock.is_dated:
            is_told = (events == NEW).any() or "in_service" in jobs.found or self.options.in_service
            clock.set_origin(events == (NEW if is_told else START))
            if not is_told:
                self.table.notes.append("Each system is taken to be new on the date of its start.")
        ages = clock.summed(events != START) if "gaps" in jobs.found else clock.ages("time")
        if "gaps" in jobs.found and ((events == START).any() or "start" in jobs.found or self.options.start):
            raise DataError(f"With a start of observation, give total ages in {option('time')}, not gaps.")
        rows = pd.DataFrame({"system": self.systems, "time": ages, "event": events})
        rows = rows.assign(count=self._counts(ages), since=clock.ages("since"))
        costs = clock.money(jobs.found["cost"]) if "cost" in jobs.found else np.nan
        rows = rows.assign(cost=costs).replace({"event": {NEW: START}})
        # Where the end has a column or an option, a system that was never repaired has a row with no age.
        has_end = "end" in jobs.found or self.options.end not in (None, "last")
        is_alone = ~rows["system"].duplicated(keep=False) & ("event" not in jobs.found)
        is_bare = blank & has_end & (is_alone | (events != REPAIR))
        rows = rows[(events != IGNORED) & ~is_bare & ~((events == NEW) & clock.is_dated)]
        if "count" in jobs.found:
            remedy = "only repairs are counted. Give each system its own row for this event."
            self._refuse((rows["event"] != REPAIR) & (rows["count"] > 1), "count", remedy)
        elif "cost" in jobs.found and "event" not in jobs.found and not has_end and _ends_free(rows, "cost"):
            rows = rows.assign(event=np.where(rows["cost"] == 0, END, REPAIR))
            self.table.notes.append("Each system's last row costs 0, and is taken as its end of observation.")
        return rows

    def _settle_periods(self) -> None:
        """Tell counts per period from counts at an age, where no column gives the periods' starts."""
        rows, found, periods = self.rows, self.jobs.found, self.options.periods
        if periods is not None and ("count" not in found or "since" in found):
            raise DataError("periods= is for a column of counts with no column of starts. Leave it out.")
        # No one logs a repair of nothing, but a period may have none.
        has_zero = ((rows["count"] == 0) & (rows["event"] == REPAIR)).any()
        if (
            periods is None
            and "count" in found
            and "since" not in found
            and (has_zero or "event" not in found)
        ):
            if not has_zero or "event" in found or _ends_free(rows, "count"):
                raise DataError(
                    f"Column {found['count'].name!r} may count the repairs at each age, or those in the "
                    "period since the row before. Say which with periods=False (--no-periods) or "
                    "periods=True (--periods)."
                )
            periods = True
            self.table.notes.append("Each count is taken to cover the period since the system's row before.")
        if periods:
            ordered = rows.sort_values("time", kind="stable")
            first = pd.Series(self.clock.ages("start")).groupby(self.systems).transform("first").fillna(0)
            since = ordered.groupby("system")["time"].shift().fillna(first)
            self.rows = rows.assign(since=since.where(rows["event"] == REPAIR))
        elif "count" in found and not {"event", "since"} & set(found) and _ends_free(rows, "count"):
            self.rows = rows.assign(event=np.where(rows["count"] == 0, END, REPAIR))

    def _marks(self, ages: pd.Series, event: str) -> None:
        marks = {"system": self.systems[ages.index], "time": ages, "event": event, "count": 1.0}
        self.rows = pd.concat([self.rows, pd.DataFrame(marks)]) if len(ages) else self.rows

    def _lacking(self, event: str) -> np.ndarray:
        """Tell which of the table's rows are of a system that has no such event yet."""
        return ~pd.Index(self.systems).isin(self.rows.loc[self.rows["event"] == event, "system"])

    def _add(self, job: str, event: str) -> None:
        """Add a row for each start or end that a column or an option gives."""
        is_option, lacking = getattr(self.options, job) is not None, self._lacking(event)
        if job in self.jobs.found:
            return self._marks(pd.Series(self.clock.ages(job)).dropna(), event)
        if not is_option:
            return None
        if not lacking.any():
            raise DataError(f"Every system has a row for its {job} already. Leave out {option(job)}.")
        if event == END and self.options.end == "last":
            ages = self.rows["time"].sort_values(ascending=False)
        else:
            ages = pd.Series(self.clock.ages(job))
            # A system that was new after the records began was watched from new.
            ages = ages.clip(lower=0) if event == START and self.clock.is_dated else ages
        ages = ages[lacking[ages.index]]
        return self._marks(ages[~pd.Index(self.systems[ages.index]).duplicated()], event)

    def _bound_periods(self) -> None:
        """Take the watch from the periods or spells where nothing else states it."""
        spans = self.rows[self.rows["since"].notna()].sort_values(["system", "time"])
        if not (spans["since"] < spans["time"]).any():
            return
        is_first, is_last = (~spans["system"].duplicated(keep=which) for which in ("first", "last"))
        step = self.clock.day if self.clock.is_dated else 1.0
        breaks = (spans["since"] - spans["time"].shift())[~is_first]
        if not self.jobs.is_spells and len(breaks) and np.allclose(breaks, step):
            # Periods such as 1-100 and 101-200, or 1 to 31 May and 1 to 30 June, include both their ends.
            spans["time" if self.clock.is_dated else "since"] += step if self.clock.is_dated else -step
            spans["since"] = spans["time"].shift().where(~is_first, spans["since"].clip(lower=0))
            self.rows = pd.concat([spans, self.rows[self.rows["since"].isna()]])
        is_apart = ~is_first & (spans["since"] != spans["time"].shift())
        if self.jobs.is_spells:
            remedy = "this spell does not start where the one before ended. A break in the watch cannot be "
            self._refuse(is_apart, "since", remedy + "fitted: give the later spells a new system's name.")
            self.rows = spans.loc[spans["event"] == REPAIR].assign(since=np.nan)
        elif self._lacking(END).all():
            if len(apart := spans.index[is_apart & (spans["since"] > spans["time"].shift())]):
                self.doubts.append(
                    f"No period is listed just before {name_rows(apart.to_numpy(), self.table.label)}. That "
                    "time is taken as watched, with no repair. If it was not watched, give the later "
                    "periods a new system's name."
                )
        # With an end of its own, a log may list only the periods that had repairs.
        else:
            late = spans.index[is_first & (spans["since"] > 0) & self._lacking(START)[spans.index]]
            if len(late):
                self.doubts.append(
                    f"No period is listed before {name_rows(late.to_numpy(), self.table.label)}. That time "
                    f"is taken as watched, with no repair. Say when observation began with {option('start')}."
                )
            return
        for ages, event in ((spans.loc[is_first, "since"], START), (spans.loc[is_last, "time"], END)):
            self._marks(ages[self._lacking(event)[ages.index]], event)

    def _end_with_the_day(self) -> None:
        """Let an end that is a bare date cover the repairs of that day."""
        if not self.clock.is_dated:
            return
        rows = self.rows
        latest = (
            rows["time"].where(rows["event"] == REPAIR).groupby(rows["system"].to_numpy()).transform("max")
        )
        late_by = latest.to_numpy() - rows["time"]
        is_short = (rows["event"] == END) & (late_by > 0) & (late_by <= self.clock.day * (1 + 1e-9))
        is_short &= self.clock.is_midnight(rows["time"]) & (
            (late_by < self.clock.day) | rows["since"].notna().any()
        )
        self.rows = rows.assign(time=np.where(is_short, latest, rows["time"]))

    def remark(self) -> None:
        """Note the rows that are valid, but that a user would want to know of."""
        repairs = self.rows[(self.rows["event"] == REPAIR) & (self.rows["count"] > 0)]
        for is_meant, text in (
            (repairs.duplicated(["system", "time"]), "Counted as a further repair at the same age: {}."),
            (repairs["time"] == 0, "A repair at age 0 counts in bl.mcf, but cannot be fitted: {}."),
        ):
            if is_meant.any():
                self.table.notes.append(
                    text.format(name_rows(repairs.index[is_meant].to_numpy(), self.table.label))
                )


def _ends_free(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether each system has exactly one zero in a column, at its greatest age."""
    zeros = rows[rows[name] == 0]
    last = rows.groupby("system")["time"].max()
    return len(zeros) == len(last) and zeros.set_index("system")["time"].sort_index().equals(last)


def interpret(table: Table, options: RepairOptions) -> tuple[RepairData, list[str]]:
    """Return a table's log, and the notes on how it was read."""
    table = in_long_form(table, options)
    jobs = Jobs(table, options)
    reading = _Reading(jobs)
    # A system that has no row left still needs its end to be asked for.
    unseen = pd.Series(0.0, np.flatnonzero(~pd.Index(reading.systems).isin(reading.rows["system"])))
    reading._marks(unseen, START)
    rows = reading.rows
    columns = [rows[name].to_numpy() for name in COLUMNS]
    names = {job: column.name for job, column in jobs.found.items()} | {"time": jobs.ages.name}
    check_entries(entries(*columns), lambda i: table.label(rows.index[i]), names)
    reading.remark()
    further = covariate_frame(jobs.others, table, options.decimal, table.notes, COLUMNS)
    unit = reading.clock.unit
    doubts = [*table.doubts, *reading.doubts, *question(jobs, rows, further, unit)]
    log = from_frame(
        pd.concat([each.reset_index(drop=True) for each in (rows, further.iloc[rows.index])], axis=1),
        unit,
        doubts,
    )
    used = (
        f"{purpose} from {jobs.found[job].name!r}" for job, purpose in _PURPOSES.items() if job in jobs.found
    )
    return log, [f"Took the {'; '.join(used)}.", *table.notes]
