"""A table while it is being read: its columns' roles, and the problems, notes and doubts so far."""

from dataclasses import dataclass

import numpy as np

from bayes_life.data.checks import Problem
from bayes_life.data.errors import DataError, option
from bayes_life.data.units import standard_unit
from bayes_life.kinds.life.reading.roles import Assignment
from bayes_life.kinds.life.reading.status import UNKNOWN_CODE, decode_status, is_remarks
from bayes_life.reading.tables.numerals import Numbers, parse_numbers
from bayes_life.reading.tables.table import Column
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


class Sheet:
    """What every layout works on. A faulty row is flagged once, so that one error can name them all."""

    def __init__(self, jobs: Assignment, all_running: bool) -> None:
        self.jobs, self.table, self.options, self.roles = jobs, jobs.table, jobs.options, jobs.roles
        self.all_running = all_running or self.table.all_running
        self.problems: list[Problem] = []
        self.faulty = np.zeros(len(self.table), dtype=bool)
        self.notes = self.table.notes
        self.units: dict[str, str] = {}
        self.legend = ""
        self.keep_status = False

    def flag(self, rows: np.ndarray, column: Column, remedy: str) -> None:
        """Record a fault in some rows of a column."""
        self.problems.append(Problem(rows, column.name, column.cells, remedy))
        self.faulty |= rows

    def parsed(self, column: Column, is_age: bool = True) -> Numbers:
        """Read a column of numbers that may be marked, and note the unit of ages."""
        numbers = parse_numbers(column, self.table, self.options.decimal)
        remedy = "not a number. Correct the value or remove the row."
        if numbers.mark:
            remedy = f"not a number with {numbers.mark!r} as the decimal mark. Correct it or remove the row."
        self.flag(numbers.unreadable, column, remedy)
        if numbers.mark == ",":
            self.notes.append("The decimal mark is a comma.")
        if is_age and column.holds_times_of_day and not unit_of(column.name):
            self.jobs.doubt(
                column,
                f"Column {column.name!r} was read as time run, but it may be the time of day. If it is time "
                f"run, name it in {option('time')}. Otherwise give the ages, or dates with their times.",
            )
        if is_age:
            for unit in (*numbers.units, unit_of(column.name) if column.named else None):
                if unit:
                    self.units[unit] = column.name
        return numbers

    def numbers(self, column: Column, is_age: bool = True) -> np.ndarray:
        """Read a column of plain numbers."""
        numbers = self.parsed(column, is_age)
        self.flag(
            numbers.beyond != 0, column, "only a single column of times can have such a mark. Remove it."
        )
        return numbers.values

    def states(self) -> np.ndarray | None:
        """Return each row's state, if the table has a status."""
        if (column := self.roles.status) is None:
            return None
        states, meaning = decode_status(column, self.options)
        self.flag(states == State.UNKNOWN, column, UNKNOWN_CODE)
        groups = {word: [c for c in meaning if meaning[c] == state] for state, word in _AS_WRITTEN.items()}
        shown = [f"{', '.join(c[:5])}{', ...' * (len(c) > 5)} = {word}" for word, c in groups.items() if c]
        self.legend = f" ({'; '.join(shown)})"
        # Several codes for failure are failure modes, which an analysis by mode needs.
        self.keep_status = column.role == "mode" or (len(groups["failed"]) > 1 and self._codes_given())
        self.keep_status |= column.role is None and is_remarks(column.codes or set(column.spelled))
        if self.all_running:
            self.flag(
                (states != State.RUNNING) & (states != State.UNKNOWN),
                column,
                "a failure in the file of suspensions. Move the row to the file of failures.",
            )
        return states

    def _codes_given(self) -> bool:
        return self.options.failed is not None or self.options.running is not None

    def unit(self) -> str | None:
        """Return the one unit that the ages have."""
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
