"""Ages at repair that were logged to a step, such as "month 3", as the intervals that they are."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.rounding import Resolution, stated_step, step_of
from bayes_life.kinds.repairs.data import RepairData, Stretches


def _step(log: RepairData) -> float:
    """Return a step that is coarse beside the ages, or beside the times between repairs; or else 0."""
    parts = log.stretches
    repaired = (parts.repairs > 0) & (parts.end > 0)
    ages, gaps = parts.end[repaired], (parts.end - parts.start)[repaired]
    if not len(ages):
        return 0.0
    if step := step_of(ages, parts.repairs[repaired]):
        return step
    step = step_of(np.round(gaps, 9 - int(np.log10(ages.max()))))
    return step if step and np.allclose(ages / step, np.round(ages / step), rtol=0, atol=1e-4) else 0.0


def resolution_of(log: RepairData, stated: float | str | None) -> Resolution | None:
    """Find what is not stated of how a log's ages were recorded. None if they are as good as exact."""
    step, direction = stated_step(stated)
    if log.has_periods:
        if step:
            raise DataError(f"This log has periods of its own. Leave {option('resolution')} out.")
        return None
    if not log.n_repairs or not (step := _step(log) if step is None else step):
        return None
    # Steps are counted from 1, unless there is a step 0. Rounded down, no repair falls on a system's end.
    from_zero = "nearest" if (log.time == log.end[log.owner]).any() else "down"
    return Resolution(step, direction or ("up" if log.time.min() > 0 else from_zero))


def recorded(ages: np.ndarray, resolution: Resolution) -> np.ndarray:
    """Return some exact ages as a log would have them."""
    return resolution.step * np.ceil(ages / resolution.step + resolution.before - 1)


def in_steps(log: RepairData, resolution: Resolution) -> tuple[Stretches, np.ndarray, np.ndarray]:
    """Return the stretches, cut where the last repair in each step is expected, and the ends of those steps.

    The ends are NaN for a stretch with no repair.
    """
    step, windows = resolution.step, log.windows
    window, start = windows.find(log.owner, log.time), log.time - resolution.before * step
    upper = np.clip(start + step, step / 2, windows.end[window])
    for owner in log.owner[upper <= windows.start[window]][:1]:
        raise DataError(f"System {log.systems[owner]!r} has a repair but never ran. Correct its end.")
    first = np.flatnonzero((np.diff(window, prepend=-1) > 0) | (np.diff(upper, prepend=-1) > 0))
    window, upper, count = window[first], upper[first], np.add.reduceat(log.count, first)
    earliest = np.where(np.diff(window, prepend=-1) > 0, windows.start[window], np.roll(upper, 1))
    lower = np.minimum(start[first], upper - step / 2)
    # Steps that are a little uneven, as months are, still meet.
    lower = np.where(lower < earliest + step / 4, earliest, lower)
    # Each window ends in a stretch with no repair, since the last repair is placed before its step's end.
    place, none = np.r_[window, np.arange(len(windows.end))], np.full(len(windows.end), np.nan)
    order = np.argsort(place, kind="stable")
    place, end = place[order], np.r_[upper - (upper - lower) / (count + 1), windows.end][order]
    begin = np.where(np.diff(place, prepend=-1) > 0, windows.start[place], np.roll(end, 1))
    repairs = np.r_[count, np.zeros(len(none), int)][order]
    parts = Stretches(windows.owner[place], begin, end, repairs, repairs > 0)
    kept = end > begin
    parts = replace(parts, **{name: column[kept] for name, column in vars(parts).items()})
    return parts, np.r_[lower, none][order][kept], np.r_[upper, none][order][kept]
