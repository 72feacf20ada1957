"""A few rows that stand for many, in a sum over the rows of any smooth function of log time.

Neighbouring rows make a panel, which Gauss's two-point rule replaces with two rows of the same weight, mean,
variance and skew. The sum is then near the true one, but not equal to it.
"""

from __future__ import annotations

import numpy as np

#: Panels, over the fourth root of their units. This keeps the error in a log likelihood to a few tenths.
_FINENESS = 4.5


def _panel_starts(weight: np.ndarray, log_t: np.ndarray, panels: int) -> np.ndarray:
    """Cut so that no panel has a large share of the units, or of the span of their ages."""
    rank = (np.cumsum(weight) - weight / 2) / weight.sum()
    along = (rank + (log_t - log_t[0]) / (log_t[-1] - log_t[0])) / 2
    return np.flatnonzero(np.diff(np.floor(along * panels), prepend=-1))


def _two_point_rule(weight: np.ndarray, log_t: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the weights and the log times that stand for the panels, as two columns."""
    total = np.add.reduceat(weight, starts)
    mean = np.add.reduceat(weight * log_t, starts) / total
    offset = log_t - np.repeat(mean, np.diff(starts, append=len(log_t)))
    variance, third = (np.add.reduceat(weight * offset**power, starts) / total for power in (2, 3))
    is_pair = np.diff(starts, append=len(log_t)) > 1
    lean = third[is_pair] / variance[is_pair] / 2
    reach = np.sqrt(variance[is_pair] + lean**2)
    pairs = [
        [total[is_pair] * (1 - side * lean / reach) / 2, mean[is_pair] + lean + side * reach]
        for side in (-1, 1)
    ]
    return np.hstack([[total[~is_pair], mean[~is_pair]], *pairs]).T


def condensed(table: np.ndarray) -> np.ndarray:
    """Shorten distinct rows of a weight, a log time and other columns, which are in order of time.

    Only rows that agree in their other columns and their weight's sign share a panel.
    """
    others = np.column_stack([np.sign(table[:, 0]), table[:, 2:]])
    order = np.lexsort(others.T)
    starts = np.flatnonzero(np.r_[True, np.diff(others[order], axis=0).any(axis=1)])
    sizes, units = np.diff(starts, append=len(table)), np.add.reduceat(np.abs(table[order, 0]), starts)
    panels = np.ceil(_FINENESS * units**0.25).astype(int)
    is_long = sizes > 3 * panels
    parts = [table[order[np.repeat(~is_long, sizes)]]]
    for start, size, count in zip(starts[is_long], sizes[is_long], panels[is_long], strict=True):
        cell = table[order[start : start + size]]
        weight, log_t = np.abs(cell[:, 0]), cell[:, 1]
        rule = _two_point_rule(weight, log_t, _panel_starts(weight, log_t, count))
        parts.append(np.hstack([rule * [np.sign(cell[0, 0]), 1], np.tile(cell[0, 2:], (len(rule), 1))]))
    return np.concatenate(parts)
