"""What makes a log of repairs valid, and the wording when it is not."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayes_life.data.checks import Problem, refuse
from bayes_life.data.errors import DataError, option

EVENTS = START, REPAIR, END = ("start", "repair", "end")
#: Far above any log, and low enough that every sum of counts is exact in a float.
MOST_REPAIRS_IN_A_ROW = 10**9


@dataclass(frozen=True)
class Entries:
    """The rows of a log, in any order. ``owner`` is each row's place among ``systems``."""

    systems: np.ndarray
    owner: np.ndarray
    time: np.ndarray
    event: np.ndarray
    count: np.ndarray
    since: np.ndarray
    cost: np.ndarray

    def marks(self, event: str) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct rows of a kind, in order of system and age, as their systems and ages."""
        rows = self.event == event
        owner, ages = np.unique(np.c_[self.owner[rows], self.time[rows]], axis=0).T
        return owner.astype(np.int64), ages


@dataclass(frozen=True)
class Windows:
    """The spans of age in which systems were observed, in order of system and age. Each has at least one."""

    owner: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def find(self, owner: np.ndarray, age: np.ndarray) -> np.ndarray:
        """Return each system's last window that starts before an age, or else its first."""
        # Complex numbers sort by their real part, and then by their imaginary part.
        place = np.searchsorted(self.owner + 1j * self.start, owner + 1j * age) - 1
        return np.maximum(place, np.searchsorted(self.owner, owner))

    def covers(self, owner: np.ndarray, age: np.ndarray) -> np.ndarray:
        """Tell whether a repair of each system at an age would be on record."""
        place = self.find(owner, age)
        return ((age > self.start[place]) | (self.start[place] == 0)) & (age <= self.end[place])

    def exposure(self, owner: np.ndarray, age: np.ndarray) -> np.ndarray:
        """Return the time for which each system had been observed at an age."""
        place, lengths = self.find(owner, age), self.end - self.start
        before = np.cumsum(lengths) - lengths
        earlier = before[place] - before[np.searchsorted(self.owner, owner)]
        return earlier + np.clip(age - self.start[place], 0, lengths[place])


def check_entries(
    rows: Entries,
    label: Callable[[int], str] = lambda i: f"row {i + 1}",
    names: Mapping[str, str] | None = None,
) -> Windows:
    """Return a log's windows, or refuse it. `names` gives the user's own names for the columns."""

    def refuse_any(*tests: tuple[np.ndarray, str, str]) -> None:
        found = [
            Problem(bad, (names or {}).get(key, key), getattr(rows, key), why) for bad, key, why in tests
        ]
        refuse(found, label)

    time, since, count, is_repair = rows.time, rows.since, rows.count, rows.event == REPAIR
    is_whole = (count >= 0) & (count <= MOST_REPAIRS_IN_A_ROW) & (count == np.floor(count))
    refuse_any(
        (~np.isin(rows.event, EVENTS), "event", "an event is 'repair', 'end' or 'start'. Correct it."),
        (np.isnan(time), "time", "the age is missing. Fill it in or remove the row."),
        ((time < 0) | np.isinf(time), "time", "an age is finite and not negative. Correct it."),
        (
            is_repair & ~is_whole,
            "count",
            f"a count is a whole number of repairs, from 0 to {MOST_REPAIRS_IN_A_ROW:.0e}. Correct it.",
        ),
        (
            is_repair & (time >= 0) & ((since < 0) | (since > time)),
            "since",
            "a period starts at an age from 0 up to that of its end. Correct it.",
        ),
        (
            is_repair & ((rows.cost < 0) | np.isinf(rows.cost)),
            "cost",
            "a cost is finite and not negative. Correct it, or leave it empty.",
        ),
        (
            (rows.cost > 0) & (~is_repair | (count == 0)),
            "cost",
            "this row has a cost but no repair. Move the cost to its repair, or leave it empty.",
        ),
    )
    windows = _windows(rows, refuse_any)
    place = windows.find(rows.owner, time)
    start, is_last = windows.start[place], np.diff(windows.owner, append=-1)[place] != 0
    is_late = is_repair & (time > windows.end[place])
    refuse_any(
        (
            is_late & is_last,
            "time",
            "this repair comes after the system's end of observation. Correct one of them. If the column "
            f"holds times between repairs, give it as {option('gaps')}.",
        ),
        (
            is_late & ~is_last,
            "time",
            "this repair falls between two windows of observation. Correct it, or the windows.",
        ),
        (
            is_repair & (start > 0) & ((time <= start) | (since < start)),
            "time",
            "this repair is not after the system's start of observation. Times are total age, not time "
            "since the start: correct one of them.",
        ),
        (_overlaps(rows), "time", "this row lies within another period of the same system. Correct one."),
    )
    if not (windows.end > windows.start).any():
        raise DataError("No system was observed for any time, so there is nothing to learn from.")
    return windows


def _windows(rows: Entries, refuse_any: Callable[..., None]) -> Windows:
    """Pair each system's starts with its ends. One with a start too few was observed from new."""
    (opener, start), (owner, end), size = rows.marks(START), rows.marks(END), len(rows.systems)
    ends = np.bincount(owner, minlength=size)
    lacking = ends - np.bincount(opener, minlength=size)
    if len(missing := rows.systems[(ends == 0) | (lacking < 0)]):
        more = f" and {len(missing) - 5:,} more" if len(missing) > 5 else ""
        whom = f" of {', '.join(map(repr, missing[:5]))}{more}" if size > 1 else ""
        raise DataError(
            f"When did observation{whom} end? Time run since the last repair is evidence too. Add a row "
            f"with the event 'end' for each start, or give the age or its column as {option('end')}. If "
            f"observation stopped at the last repair, say {option('end', 'last')}."
        )
    start = np.insert(start, np.searchsorted(opener, np.repeat(np.arange(size), lacking)), 0.0)
    pause = np.where(np.diff(owner, prepend=-1) == 0, start - np.roll(end, 1), np.inf)

    def ending(wrong: np.ndarray) -> np.ndarray:
        return (rows.event == END) & np.isin(rows.owner + 1j * rows.time, (owner + 1j * end)[wrong])

    refuse_any(
        (
            ending(pause < 0),
            "time",
            "this system already has a different end of observation, and no start since. Keep one, or add "
            f"the start. If the rows are of several systems, name their column with {option('system')}.",
        ),
        (ending(end < start), "time", "observation ends before it starts. Correct one."),
    )
    is_apart = pause > 0
    return Windows(owner[is_apart], start[is_apart], end[np.roll(is_apart, -1)])


def _overlaps(rows: Entries) -> np.ndarray:
    order = np.flatnonzero(rows.event == REPAIR)
    order = order[np.lexsort((rows.since[order], rows.time[order], rows.owner[order]))]
    owner, since, time = rows.owner[order], rows.since[order], rows.time[order]
    is_again = (time[1:] == time[:-1]) & (since[1:] == since[:-1])
    clash = (owner[1:] == owner[:-1]) & ~is_again & ((since[1:] < time[:-1]) | (time[1:] == time[:-1]))
    found = np.zeros(len(rows.time), dtype=bool)
    found[order[:-1][clash]] = True
    return found
