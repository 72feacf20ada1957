"""From columns with roles to rows of life data."""

from dataclasses import dataclass

import numpy as np

from bayes_life.data.checks import Problem, refuse, row_problems
from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import SECONDS, standard_unit
from bayes_life.reading.meanings.columns import assign_roles
from bayes_life.reading.meanings.status import UNKNOWN_CODE, decode_status
from bayes_life.reading.options import ReadOptions
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.dates import parse_dates, parse_end_date, settle_day_first
from bayes_life.reading.tables.numerals import Numbers, parse_numbers
from bayes_life.reading.tables.table import Column, Table, name_rows
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.headers import unit_of

_AS_WRITTEN = {
    State.FAILED: "failed",
    State.RUNNING: "running",
    State.FOUND_FAILED: "found failed",
    State.INTERVAL: "failed in the interval",
}


@dataclass
class Part:
    """Bounds for each row of the table, of which `present` are used. A table can give two such parts."""

    lower: np.ndarray
    upper: np.ndarray
    lower_name: str
    upper_name: str
    count: Column | None
    present: np.ndarray | bool = True


def interpret(table: Table, options: ReadOptions, all_running: bool = False) -> tuple[LifeData, list[str]]:
    """Return a table's life data, and sentences that say how it was read."""
    return Reading(table, options, all_running).result()


class Reading:
    """One table on its way to life data, with the problems found so far."""

    def __init__(self, table: Table, options: ReadOptions, all_running: bool) -> None:
        self.table, self.options, self.all_running = table, options, all_running or table.all_running
        self.roles = assign_roles(table, options)
        self.problems: list[Problem] = []
        self.faulty = np.zeros(len(table), dtype=bool)
        self.notes = table.notes
        self.units: dict[str, str] = {}
        self.legend = ""
        self.keep_status = False

    def result(self) -> tuple[LifeData, list[str]]:
        """Return the life data, and sentences that say how the table was read."""
        roles = self.roles
        if roles.start_date:
            parts = [self._from_dates(roles.start_date)]
        elif roles.lower:
            parts = [self._from_bounds(roles.lower)]
        elif roles.time and not (roles.failure_count or roles.suspension_count):
            parts = [self._from_times(roles.time)]
        else:
            parts = self._from_sides()
        entry = self._entry()
        pieces = [self._checked(part, entry) for part in parts]
        refuse(self.problems, self.table.label)
        rows, lower, upper, count = (np.concatenate(arrays) for arrays in zip(*pieces, strict=True))
        used = roles.in_use()
        unused = [
            column
            for column in self.table.columns
            if column not in used.values() or (column is roles.status and self.keep_status)
        ]
        covariates = covariate_frame(unused, self.table, self.options.decimal, self.notes).iloc[rows]
        data = LifeData(lower, upper, count, entry[rows], covariates, self._unit())
        jobs = [
            f"{role.replace('_', ' ')} from {column.name!r}" + self.legend * (role == "status")
            for role, column in used.items()
        ]
        return data, [f"Took {'; '.join(jobs)}.", *dict.fromkeys(self.notes)]

    def _flag(self, rows: np.ndarray, column: Column, remedy: str) -> None:
        self.problems.append(Problem(rows, column.name, column.cells, remedy))
        self.faulty |= rows

    def _parsed(self, column: Column, is_age: bool = True) -> Numbers:
        numbers = parse_numbers(column, self.table, self.options.decimal)
        remedy = "not a number. Correct the value or remove the row."
        if numbers.mark:
            remedy = f"not a number with {numbers.mark!r} as the decimal mark. Correct it or remove the row."
        self._flag(numbers.unreadable, column, remedy)
        if numbers.mark == ",":
            self.notes.append("The decimal mark is a comma.")
        if is_age:
            for unit in (*numbers.units, unit_of(column.name) if column.named else None):
                if unit:
                    self.units[unit] = column.name
        return numbers

    def _numbers(self, column: Column, is_age: bool = True) -> np.ndarray:
        numbers = self._parsed(column, is_age)
        self._flag(
            numbers.beyond != 0, column, "<, > and + can only mark a single column of times. Remove it."
        )
        return numbers.values

    def _states(self) -> np.ndarray | None:
        if (column := self.roles.status) is None:
            return None
        states, meaning = decode_status(column, self.options)
        self._flag(states == State.UNKNOWN, column, UNKNOWN_CODE)
        groups = {word: [c for c in meaning if meaning[c] == state] for state, word in _AS_WRITTEN.items()}
        shown = [f"{', '.join(c[:5])}{', ...' * (len(c) > 5)} = {word}" for word, c in groups.items() if c]
        self.legend = f" ({'; '.join(shown)})"
        # Several codes for failure are failure modes, which an analysis by mode needs.
        self.keep_status = column.role == "mode" or (len(groups["failed"]) > 1 and self._codes_given())
        if self.all_running:
            self._flag(
                (states != State.RUNNING) & (states != State.UNKNOWN),
                column,
                "a failure in the file of suspensions. Move the row to the file of failures.",
            )
        return states

    def _codes_given(self) -> bool:
        return self.options.failed is not None or self.options.running is not None

    def _from_times(self, column: Column) -> Part:
        numbers = self._parsed(column)
        time, states = numbers.values, self._states()
        marked = np.where(numbers.beyond > 0, State.RUNNING, State.FOUND_FAILED)
        if states is None:
            running = self.all_running or column.role in ("suspension times", "suspensions", "running")
            states = np.where(numbers.beyond != 0, marked, State.RUNNING if running else State.FAILED)
            if numbers.beyond.any():
                self.notes.append("A time with + or > is still running, and one with < was found failed.")
            elif self.options.suspensions is None:
                self.notes.append(f"There is no status: every unit {'is running' if running else 'failed'}.")
            if len(time) > 4 and time[-1] > 0 and abs(time[:-1].sum() - time[-1]) < 1e-9 * time[-1]:
                self.notes.append("The last time is the sum of the others. If it is a total, remove it.")
        else:
            assert self.roles.status
            self._flag(
                (numbers.beyond != 0) & (states != marked), column, "the status disagrees. Correct one."
            )
            self._flag(
                states == State.INTERVAL,
                self.roles.status,
                f"an interval needs two ages. Give {option('lower')} and {option('upper')}, "
                f"or list the code in {option('failed')} or {option('running')}.",
            )
        lower = np.where((states == State.FOUND_FAILED) & ~np.isnan(time), 0.0, time)
        upper = np.where(states == State.RUNNING, np.inf, time)
        self._flag(
            (states == State.FOUND_FAILED) & (time == np.inf), column, "the time is infinite. Correct it."
        )
        return Part(lower, upper, column.name, column.name, self.roles.count)

    def _from_bounds(self, first: Column) -> Part:
        last = self.roles.upper or self.roles.time
        assert last
        lower, upper = self._numbers(first), self._numbers(last)
        no_lower, no_upper = np.isnan(lower) | (lower == -np.inf), np.isnan(upper) | (upper == np.inf)
        self._flag(no_lower & no_upper & ~self.faulty, first, "both bounds are missing. Give at least one.")
        lower, upper = np.where(no_lower, 0.0, lower), np.where(no_upper, np.inf, upper)
        if (states := self._states()) is not None:
            assert self.roles.status
            running, left = states == State.RUNNING, states == State.FOUND_FAILED
            spans = (lower > 0) & (lower != upper) & ~no_upper
            # Weibull++ keeps a suspension's age in the end time, whatever the last inspection was.
            clashes = (running & spans & ((last is self.roles.upper) | (lower > upper))) | (left & spans)
            clashes |= ~running & no_upper
            clashes |= (states == State.INTERVAL) & (lower == upper)
            self._flag(
                clashes & ~self.faulty,
                self.roles.status,
                f"the status disagrees with {first.name!r} and {last.name!r}. Correct one of them.",
            )
            if last is self.roles.time:
                self._flag(
                    (states == State.FAILED) & no_lower & ~self.faulty,
                    first,
                    "give the age at the last inspection: 0 for none, or the end time for an exact failure.",
                )
            lower = np.select([running & ~no_upper, left], [upper, 0.0], lower)
            upper = np.where(running, np.inf, upper)
        elif self.all_running:
            self._flag(
                ~no_upper, last, "a failure in the file of suspensions. Move the row to the other file."
            )
        return Part(lower, upper, first.name, last.name, self.roles.count)

    def _from_sides(self) -> list[Part]:
        """Read failures and suspensions that have their own ages, or their own counts at shared ages."""
        roles, parts = self.roles, []
        shared = None if roles.time is None else self._numbers(roles.time)
        for own, count, running in (
            (roles.failure_times, roles.failure_count, self.all_running),
            (roles.suspension_times, roles.suspension_count, True),
        ):
            counted = (
                ~np.isnan(parse_numbers(count, self.table, self.options.decimal).values) if count else False
            )
            if own:
                time, name = self._numbers(own), own.name
                present: np.ndarray | bool = ~np.isnan(time) | counted
            elif roles.time and shared is not None and count:
                time, name, present = shared, roles.time.name, counted
            else:
                continue
            upper = np.full(len(time), np.inf) if running else time
            parts.append(Part(time, upper, name, name, count or roles.count, present))
        named = roles.failure_times or roles.suspension_times or roles.time
        assert named
        unused = ~np.any([np.asarray(part.present) for part in parts], axis=0) & ~self.faulty
        if unused.any():
            self.notes.append(
                f"Skipped, with no units: {name_rows(np.flatnonzero(unused), self.table.label)}."
            )
        if len(parts) == 2 and roles.time is None:
            both = parts[0].present & parts[1].present
            # A list fills its column from the top. A table of units has gaps, and one row for each unit.
            has_gaps = (np.diff(np.asarray(parts[0].present, dtype=int)) > 0).any()
            if has_gaps and np.all(parts[1].present) and self.options.failure_times is None:
                self._flag(np.asarray(both), named, _ONE_OR_TWO)
            elif roles.count or roles.entry:
                self._flag(np.asarray(both), named, _SHARED_COLUMN)
        return parts

    def _from_dates(self, start_column: Column) -> Part:
        roles, options = self.roles, self.options
        columns = [column for column in (start_column, roles.failure_date, roles.end_date) if column]
        fixed_end = options.end_date if self.table.get(options.end_date) is None else None
        day_first = options.day_first
        if day_first is None:
            day_first = settle_day_first([fixed_end, *(cell for c in columns for cell in c.distinct[1])])

        def dates(column: Column | None) -> np.ndarray:
            if column is None:
                return np.full(len(self.table), np.nan)
            seconds, unreadable = parse_dates(column, day_first)
            self._flag(
                unreadable, column, "not a date, or not in the order of the others. Write it as YYYY-MM-DD."
            )
            return seconds

        start, failure, end = dates(start_column), dates(roles.failure_date), dates(roles.end_date)
        if fixed_end is not None:
            cut_off = parse_end_date(fixed_end, day_first)
            self.notes.append(f"The records end on {fixed_end}.")
        self._flag(np.isnan(start) & ~self.faulty, start_column, "the date is missing. Fill it in.")
        states = self._states()
        if roles.failure_date:
            failed = ~np.isnan(failure)
            if states is not None and roles.status:
                clash = (states == State.RUNNING) == failed
                self._flag(clash & ~self.faulty, roles.status, "the status disagrees with the failure date.")
        elif states is not None and roles.end_date:
            failed = states != State.RUNNING
            failure = np.where(failed, end, np.nan)
            self._flag(failed & np.isnan(end) & ~self.faulty, roles.end_date, "a failure needs its date.")
        elif self.all_running:
            failed = np.zeros(len(start), dtype=bool)
        else:
            raise DataError(
                f"No column is clearly the date of failure. Name it with {option('failure_date')}, or name "
                f"a column that says which end dates are failures with {option('status')}."
            )
        if fixed_end is not None:
            if roles.end_date:
                self._flag(~failed & (end > cut_off), roles.end_date, _AFTER_END)
            end = np.where(np.isnan(end) | (failed & (roles.failure_date is None)), cut_off, end)
        elif (endless := ~failed & np.isnan(end) & ~self.faulty).any():
            raise DataError(
                f"The units still running ({name_rows(np.flatnonzero(endless), self.table.label)}) have no "
                f"age until the records have an end. Give that date with {option('end_date')}."
            )
        event_column = roles.failure_date or roles.end_date or start_column
        # A bare end date covers the whole of that day.
        self._flag(
            failure >= end + np.where(end % SECONDS["days"] == 0, SECONDS["days"], 1),
            event_column,
            _AFTER_END,
        )
        last = np.where(failed, failure, end)
        self._flag(
            failed & (last < start), event_column, "the failure is before entry into service. Correct it."
        )
        self._flag(
            ~failed & (last < start), start_column, "this is after the records end. Correct or remove it."
        )
        unit = standard_unit(options.unit or "days")
        if unit not in SECONDS:
            raise DataError(
                f"Dates give ages in {', '.join(SECONDS)}, not in {options.unit!r}. Change {option('unit')}."
            )
        self.units[unit] = start_column.name
        age = (last - start) / SECONDS[unit]
        self._flag(failed & (age == 0), event_column, _SAME_DAY)
        lower = age if states is None else np.where(states == State.FOUND_FAILED, 0.0, age)
        return Part(lower, np.where(failed, age, np.inf), event_column.name, event_column.name, roles.count)

    def _entry(self) -> np.ndarray:
        if column := self.roles.right_truncation:
            self._flag(
                np.isfinite(self._numbers(column, is_age=False)),
                column,
                f"right truncation is not supported. List any other column in {option('covariates')}.",
            )
        if self.roles.entry is None:
            return np.zeros(len(self.table))
        entry = self._numbers(self.roles.entry)
        if np.isnan(entry).any():
            self.notes.append("A unit with no entry age was observed from new.")
        return np.where(np.isnan(entry) | (entry == -np.inf), 0.0, entry)

    def _checked(self, part: Part, entry: np.ndarray) -> tuple[np.ndarray, ...]:
        """Record a part's problems, and return its rows of the table with their bounds and counts."""
        count = np.ones(len(entry)) if part.count is None else self._numbers(part.count, is_age=False)
        present = part.present & (count != 0)
        if self.roles.count and (empty := np.flatnonzero(part.present & (count == 0))).size:
            self.notes.append(f"Skipped, with a count of 0: {name_rows(empty, self.table.label)}.")
        names = {"lower": part.lower_name, "upper": part.upper_name}
        names |= {
            key: column.name for key, column in (("count", part.count), ("entry", self.roles.entry)) if column
        }
        for problem in row_problems(part.lower, part.upper, count, entry, names):
            rows = problem.rows & present & ~self.faulty
            self.problems.append(Problem(rows, problem.column, problem.values, problem.remedy))
        return np.flatnonzero(present), part.lower[present], part.upper[present], count[present]

    def _unit(self) -> str | None:
        for column in self.table.columns:
            if column.role in ("unit", "count or label") and column.codes and not self.roles.start_date:
                found = {standard_unit(code) for code in column.codes - {""}}
                if None not in found and not self.table.from_life_data:
                    self.units |= {unit: column.name for unit in found if unit}
        if len(self.units) > 1:
            stated = ", ".join(f"{unit} in {name!r}" for unit, name in sorted(self.units.items()))
            raise DataError(f"The ages have different units ({stated}). Convert them to one.")
        found_unit, given = next(iter(self.units), self.table.unit), self.options.unit
        ours, theirs = standard_unit(found_unit or ""), standard_unit(given or "")
        if self.units and ours and theirs and ours != theirs:
            raise DataError(
                f"Column {next(iter(self.units.values()))!r} is in {found_unit}, but {option('unit')} says "
                f"{given}. It labels the times and does not convert them: leave it out, or rename the column."
            )
        return given or found_unit


_AFTER_END = f"this is after the records end. Correct it, or give a later {option('end_date')}."
_SAME_DAY = (
    "the unit failed on entering service, and a failure at age 0 has no likelihood. "
    "Add the time of day, or remove a unit that was dead on arrival."
)
_SHARED_COLUMN = (
    "the row has a failure and a suspension, but only one count or entry age. Give each its own row."
)
_ONE_OR_TWO = (
    "the row has both a failure time and a censoring time. If it is one unit, keep the earlier. "
    f"If it is two, give {option('failure_times')} and {option('suspension_times')}."
)
