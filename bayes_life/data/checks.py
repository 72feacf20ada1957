"""What makes a row of life data valid, and the wording when it is not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_life.data.errors import DataError

MAX_ROWS_NAMED = 20
# Far above any fleet, and low enough that a sum over every row stays within int64.
MAX_COUNT = 10**12


@dataclass(frozen=True)
class Problem:
    """One kind of fault: the rows that have it, their column, and what to do."""

    rows: np.ndarray
    column: str
    values: np.ndarray
    remedy: str


def show(value: Any) -> str:
    """Write a cell's value for a message."""
    if isinstance(value, float | np.floating):
        return "empty" if np.isnan(value) else f"{value:.10g}"
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...") if text else "empty"


def refuse(problems: Sequence[Problem], label: Callable[[int], str] = lambda i: f"row {i + 1}") -> None:
    """Raise one error for all the problems that some row has, naming rows by `label`."""
    lines = []
    for problem in problems:
        if not problem.rows.any():
            continue
        rows = np.flatnonzero(problem.rows)
        named = ", ".join(f"{label(int(i))} ({show(problem.values[i])})" for i in rows[:MAX_ROWS_NAMED])
        if len(rows) > MAX_ROWS_NAMED:
            named += f" and {len(rows) - MAX_ROWS_NAMED:,} more"
        lines.append(f"Column {problem.column!r}, {named}: {problem.remedy}")
    if lines:
        raise DataError("\n".join(dict.fromkeys(lines)))


def as_numbers(values: Any, column: str) -> np.ndarray:
    """Copy values into a one-dimensional float array, refusing what only looks numeric to NumPy."""
    if isinstance(values, Iterator):
        values = list(values)
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(float), np.nan)
    try:
        array = np.atleast_1d(np.asarray(values))
    except ValueError:
        array = None
    if array is None or array.ndim != 1:
        raise DataError(f"Column {column!r} must be a flat list with one number for each row.")
    if array.dtype.kind in "mM":
        raise DataError(
            f"Column {column!r} holds dates or durations. Convert them to ages in one unit, "
            "or pass the table to read()."
        )
    if array.dtype.kind in "bc":
        raise DataError(f"Column {column!r} holds {array.dtype} values. Give real numbers.")
    try:
        return array.astype(float) + 0.0  # Adding zero turns -0.0 into 0.0.
    except (TypeError, ValueError, OverflowError):
        bad = np.array([not _is_number(value) for value in array])
        refuse([Problem(bad, column, array, "not a number. Correct the value or remove the row.")])
        raise


def _is_number(value: Any) -> bool:
    try:
        float(value)
    except (TypeError, ValueError, OverflowError):
        return False
    return True


def row_problems(
    lower: np.ndarray,
    upper: np.ndarray,
    count: np.ndarray,
    entry: np.ndarray,
    names: Mapping[str, str] | None = None,
) -> list[Problem]:
    """Test every row. `names` gives the user's own names for the four columns."""
    columns = {"lower": lower, "upper": upper, "count": count, "entry": entry}
    usable = np.isfinite(lower) & (lower >= 0)
    ordered = usable & (upper >= lower) & (upper > 0)
    entry_usable = np.isfinite(entry) & (entry >= 0)
    found_failed = (lower == 0) & np.isfinite(upper)
    too_early = ordered & entry_usable & ((upper <= entry) | ((lower < entry) & ~found_failed))
    tests = [
        (np.isnan(lower), "lower", "the time is missing. Fill it in or remove the row."),
        (lower < 0, "lower", "a time cannot be negative. Correct it or remove the row."),
        (lower == np.inf, "lower", "the time is infinite. For a survivor, give the age it has reached."),
        (
            np.isnan(upper) & ~np.isnan(lower),
            "upper",
            "the time is missing. Fill it in; the upper bound of a unit still running is inf.",
        ),
        (usable & (upper < 0), "upper", "a time cannot be negative. Correct it or remove the row."),
        (
            usable & (upper >= 0) & (upper < lower),
            "upper",
            "the upper bound is below the lower bound. Swap them; for a unit still running use inf.",
        ),
        (
            (lower == 0) & (upper == 0),
            "upper",
            "a failure at age 0 has no likelihood. If the unit failed within the first day or other step, "
            "or by a first check, record it as left-censored at that age (lower 0, upper the age). If it "
            "was dead on arrival, remove it. For passes and failures with duds, use bl.read_trials.",
        ),
        (
            ~((count >= 1) & (count <= MAX_COUNT) & (count == np.floor(count))),
            "count",
            f"a count is a whole number of units, from 1 to {MAX_COUNT:.0e}. Correct it or remove the row.",
        ),
        (
            ~entry_usable,
            "entry",
            "the entry age must be finite and not negative. Use 0 for a unit observed from new.",
        ),
        (
            too_early,
            "entry",
            "the unit must enter observation before it fails or is last seen. Times are total age, not time "
            "since entry: add the entry age to the time.",
        ),
    ]
    return [Problem(rows, (names or {}).get(key, key), columns[key], text) for rows, key, text in tests]


def cutoff_problems(upper: np.ndarray, cutoff: np.ndarray, name: str = "cutoff") -> list[Problem]:
    """Test the ages by which units had to fail to be on record."""
    usable = cutoff > 0
    tests = [
        (~usable, "a cutoff is an age above zero. Use inf for a unit that has none."),
        (
            usable & np.isfinite(cutoff) & (upper == np.inf),
            "a cutoff says that the unit is on record only because it failed, but it is still running. "
            "If survivors are on record too, the data have no cutoff: leave it out.",
        ),
        (
            usable & np.isfinite(upper) & (upper > cutoff),
            "the unit failed after its cutoff, so it cannot be on record. Both are total age: correct one.",
        ),
    ]
    return [Problem(rows, name, cutoff, text) for rows, text in tests]
