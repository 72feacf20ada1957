"""From a table whose columns have their jobs to the rows of a log."""

import numpy as np
import pandas as pd

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option
from bayes_life.data.repair_checks import END, REPAIR, START, check_entries
from bayes_life.data.repair_data import COLUMNS, RepairData, entries, labels_of
from bayes_life.reading.repairs.ages import Clock
from bayes_life.reading.repairs.columns import Jobs
from bayes_life.reading.repairs.events import IGNORED, NEW, decode_events
from bayes_life.reading.repairs.options import RepairOptions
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
        self._add("end", END)
        self._bound_periods()

    def _numbers(self, job: str, otherwise: float) -> np.ndarray:
        column = self.jobs.found.get(job)
        return self.clock.numbers(column) if column else np.full(len(self.table), otherwise)

    def _refuse(self, rows: pd.Series, job: str, remedy: str) -> None:
        column, bad = self.jobs.found[job], np.isin(np.arange(len(self.table)), rows.index[rows])
        refuse([Problem(bad, column.name, column.cells, remedy)], self.table.label)

    def _as_written(self) -> pd.DataFrame:
        jobs, clock = self.jobs, self.clock
        blank = np.array([cell == "" for cell in jobs.ages.distinct[1]])[jobs.ages.distinct[0]]
        events = decode_events(jobs.found.get("event"), self.table, self.options, blank)
        if clock.is_dated:
            is_told = (events == NEW).any() or "in_service" in jobs.found or self.options.in_service
            clock.set_origin(events == (NEW if is_told else START))
            if not is_told:
                self.table.notes.append("Each system is taken to be new on the date of its start.")
        ages = clock.summed(events != START) if "gaps" in jobs.found else clock.ages("time")
        if "gaps" in jobs.found and ((events == START).any() or "start" in jobs.found or self.options.start):
            raise DataError(f"With a start of observation, give total ages in {option('time')}, not gaps.")
        rows = pd.DataFrame({"system": self.systems, "time": ages, "event": events})
        rows = rows.assign(count=self._numbers("count", 1), since=clock.ages("since"))
        rows = rows.assign(cost=self._numbers("cost", np.nan)).replace({"event": {NEW: START}})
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
        if periods is None and "count" in found and not {"event", "since"} & set(found):
            if not (rows["count"] == 0).any() or _ends_free(rows, "count"):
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
            return
        for ages, event in ((spans.loc[is_first, "since"], START), (spans.loc[is_last, "time"], END)):
            self._marks(ages[self._lacking(event)[ages.index]], event)

    def question(self) -> None:
        """Raise doubts where the reading is possible but the table looks like something else."""
        jobs, repairs = self.jobs, self.rows[self.rows["event"] == REPAIR]
        steps = repairs.groupby("system")["time"].diff()
        mixed = np.minimum(
            (steps > 0).groupby(repairs["system"]).sum(), (steps < 0).groupby(repairs["system"]).sum()
        )
        if (
            "time" in jobs.found
            and not (self.options.time or self.clock.is_dated)
            and mixed.sum() > len(steps) / 8
        ):
            self.doubts.append(
                f"The ages in {jobs.ages.name!r} are not in order. If they are times between repairs, give "
                f"the column as {option('gaps')}; if they are total ages, as {option('time')}."
            )
        labels = [column for column in jobs.others if 1 < len(column.distinct[1]) <= len(self.table) / 2]
        labels = [column for column in labels if column.role == "label" or not column.holds_numbers]
        labels = [column for column in labels if column.role != "mode" and not column.holds_dates]
        if labels and "system" not in jobs.found and self.options.covariates is None:
            self.doubts.append(
                f"The log is read as one system's. If {labels[0].name!r} names several, give it as "
                f"{option('system')}; if not, list it in {option('covariates')}."
            )


def _ends_free(rows: pd.DataFrame, name: str) -> bool:
    """Tell whether each system has exactly one zero in a column, at its greatest age."""
    zeros = rows[rows[name] == 0]
    last = rows.groupby("system")["time"].max()
    return len(zeros) == len(last) and zeros.set_index("system")["time"].sort_index().equals(last)


def interpret(table: Table, options: RepairOptions) -> tuple[RepairData, list[str]]:
    """Return a table's log, and the notes on how it was read."""
    jobs = Jobs(table, options)
    reading = _Reading(jobs)
    # A system that has no row left still needs its end to be asked for.
    unseen = pd.Series(0.0, np.flatnonzero(~pd.Index(reading.systems).isin(reading.rows["system"])))
    reading._marks(unseen, START)
    rows = reading.rows
    columns = [rows[name].to_numpy() for name in COLUMNS]
    names = {job: column.name for job, column in jobs.found.items()} | {"time": jobs.ages.name}
    check_entries(entries(*columns), lambda i: table.label(rows.index[i]), names)
    reading.question()
    further = covariate_frame(jobs.others, table, options.decimal, table.notes)
    further = further.rename(columns={name: f"{name}_2" for name in COLUMNS}).iloc[rows.index]
    doubts = [*getattr(table, "doubts", ()), *reading.doubts]
    log = RepairData(*columns, covariates=further, unit=reading.clock.unit, doubts=doubts)  # type: ignore[misc]
    used = (
        f"{purpose} from {jobs.found[job].name!r}" for job, purpose in _PURPOSES.items() if job in jobs.found
    )
    return log, [f"Took the {'; '.join(used)}.", *table.notes]
