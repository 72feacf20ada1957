"""The ages between which a unit had to fail to be on record: its entry age and its cutoff."""

import numpy as np
import pandas as pd

from bayes_life.data.errors import option
from bayes_life.kinds.life.reading.sheet import LifeSheet, Part, undated
from bayes_life.reading.evidence import is_steady
from bayes_life.reading.tables.table import Column, listing
from bayes_life.reading.vocabulary.spelling import plain


def entry_and_cutoff(sheet: LifeSheet, parts: list[Part]) -> tuple[np.ndarray, np.ndarray]:
    """Find the two columns, now that the ages can vouch for them, and return their values."""
    roles, rows = sheet.roles, len(sheet.table)
    upper = np.max([np.where(part.present, part.upper, 0) for part in parts], axis=0)
    if not sheet.table.from_life_data:
        sheet.take("entry", undated(sheet.filled("entry")))
        sheet.take("cutoff", sheet.filled("right truncation"))
        sheet.take("cutoff", [c for c in undated(sheet.filled("cutoff")) if _can_cut(sheet, c, upper)])
    entry, cutoff = np.zeros(rows), np.full(rows, np.inf)
    if roles.entry:
        entry = sheet.numbers(roles.entry)
        if (is_right := _right_truncated(sheet, roles.entry, entry, upper)).any():
            entry, cutoff = np.where(is_right, 0.0, entry), np.where(is_right, entry, np.inf)
            if is_right.all():
                roles.cutoff, roles.entry = roles.entry, None
        if np.isnan(entry).any():
            sheet.notes.append("A unit with no entry age was observed from new.")
    if roles.cutoff:
        cutoff = sheet.numbers(roles.cutoff)
    entry = np.where(np.isnan(entry) | (entry == -np.inf), 0.0, entry)
    if roles.entry and roles.time and len(parts) == 1 and not sheet.table.from_life_data:
        entry = _joined(sheet, parts[0], entry)
    return entry, np.where(np.isnan(cutoff), np.inf, cutoff)


def find_lives(
    sheet: LifeSheet, start: np.ndarray, stop: np.ndarray, running: np.ndarray
) -> np.ndarray | None:
    """Give each row the number of its life, if a column names units whose rows follow on."""
    is_grouped = sheet.roles.count and (sheet.values(sheet.roles.count) != 1).any()
    if is_grouped or not np.isin(start, stop[running]).any():
        return None
    for column in sheet.free(None, "label", "unit", "count or label"):
        order = np.lexsort((stop, column.distinct[0]))
        is_same = np.diff(column.distinct[0][order]) == 0
        pauses, ran_on = start[order][1:] - stop[order][:-1], running[order][:-1]
        is_next = is_same & (pauses == 0)
        if is_next.any() and ((pauses >= 0) & ran_on)[is_same].all() and not column.is_empty.any():
            return np.r_[0, np.cumsum(~is_next)][np.argsort(order)]
    return None


def _joined(sheet: LifeSheet, part: Part, entry: np.ndarray) -> np.ndarray:
    """Keep the last row of each life that is split over several, and return the ages at which they began."""
    lives = find_lives(sheet, entry, part.lower, np.isinf(part.upper))
    if lives is None or sheet.faulty.any() or (entry > part.lower).any():
        return entry
    sheet.is_split = True
    if changing := [column for column in sheet.reserved if not is_steady(column, lives)]:
        sheet.notes.append(f"A life's rows count as separate units, since {listing(changing)} changes in it.")
        return entry
    changing = [column for column in sheet.free() if not is_steady(column, lives)]
    sheet.leave_out(changing, f", as changing within a life unless named in {option('covariates')}")
    sheet.notes.append("Rows of one unit that carry on from each other are one life.")
    last = pd.Series(lives).iloc[np.argsort(part.lower, kind="stable")].drop_duplicates(keep="last")
    part.present = np.isin(np.arange(len(lives)), last.index)
    return pd.Series(entry).groupby(lives).transform("min").to_numpy()


def _can_cut(sheet: LifeSheet, column: Column, upper: np.ndarray) -> bool:
    """Tell right truncation from other things called a cutoff, such as the end of a test or a voltage."""
    values = sheet.values(column)
    stated = np.isfinite(values)
    if not stated.any() or np.isinf(upper[stated]).any():
        return False
    if late := np.count_nonzero(upper[stated] > values[stated]):
        if 2 * late < stated.sum():
            what = "be the age by which a unit had to fail to be on record, though some failed after it"
            sheet.suspect(column, [(what, "cutoff")])
        return False
    if sheet.roles.status is None and np.count_nonzero(upper == values) > 1:
        what = "show that the units which reached it survived. If so, add a status"
        sheet.suspect(column, [(what, "cutoff")])
        return False
    sheet.notes.append(f"The record holds only units that failed by the age in {column.name!r}.")
    return True


def _right_truncated(sheet: LifeSheet, column: Column, values: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Find the rows in which a column of "truncation" is a cutoff, and not an entry age."""
    name = plain(column.name)
    if column in sheet.named or "trunc" not in name or "left" in name or sheet.roles.cutoff:
        return np.zeros(len(values), dtype=bool)
    for side in sheet.free():
        if "trunc" in plain(side.name) and side.codes and side.codes <= {"left", "right", "l", "r", ""}:
            return np.isin(side.spelled, ("right", "r"))[side.distinct[0]]
    return np.full(len(values), bool((values >= upper).all()))
