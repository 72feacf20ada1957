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

    def age_of(self, event: str, otherwise: float) -> np.ndarray:
        """Return the age in each system's first row of a kind."""
        ages, rows = np.full(len(self.systems), otherwise), np.flatnonzero(self.event == event)[::-1]
        ages[self.owner[rows]] = self.time[rows]
        return ages


def check_entries(
    rows: Entries,
    label: Callable[[int], str] = lambda i: f"row {i + 1}",
    names: Mapping[str, str] | None = None,
) -> None:
    """Refuse an impossible log. `names` gives the user's own names for the columns."""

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
    starts, ends = rows.age_of(START, 0.0), rows.age_of(END, np.nan)
    start, end = starts[rows.owner], ends[rows.owner]
    refuse_any(
        (
            (rows.event == END) & (time != end),
            "time",
            "this system already has a different end of observation. Keep one end for each system; if the "
            f"rows are of several systems, name their column with {option('system')}.",
        ),
        (
            (rows.event == START) & (time != start),
            "time",
            "this system already has a different start of observation. Keep one start for each system.",
        ),
    )
    if len(missing := rows.systems[np.isnan(ends)]):
        more = f" and {len(missing) - 5:,} more" * (len(missing) > 5)
        whom = f" of {', '.join(map(repr, missing[:5]))}{more}" * (len(rows.systems) > 1)
        raise DataError(
            f"When did observation{whom} end? Time run since the last repair is evidence too. Add a row "
            f"with the event 'end', or give the age or its column as {option('end')}. If watching stopped "
            f"at the last repair, say {option('end', 'last')}."
        )
    refuse_any(
        ((rows.event == END) & (time < start), "time", "observation ends before it starts. Correct one."),
        (
            is_repair & (time > end),
            "time",
            "this repair comes after the system's end of observation. Correct one of them. If the column "
            f"holds times between repairs, give it as {option('gaps')}.",
        ),
        (
            is_repair & (start > 0) & ((time <= start) | (since < start)),
            "time",
            "this repair is not after the system's start of observation. Times are total age, not time "
            "since the start: correct one of them.",
        ),
        (_overlaps(rows), "time", "this row lies within another period of the same system. Correct one."),
    )
    if not (ends > starts).any():
        raise DataError("No system was watched for any time, so there is nothing to learn from.")


def _overlaps(rows: Entries) -> np.ndarray:
    order = np.flatnonzero(rows.event == REPAIR)
    order = order[np.lexsort((rows.since[order], rows.time[order], rows.owner[order]))]
    owner, since, time = rows.owner[order], rows.since[order], rows.time[order]
    is_again = (time[1:] == time[:-1]) & (since[1:] == since[:-1])
    clash = (owner[1:] == owner[:-1]) & ~is_again & ((since[1:] < time[:-1]) | (time[1:] == time[:-1]))
    found = np.zeros(len(rows.time), dtype=bool)
    found[order[:-1][clash]] = True
    return found
