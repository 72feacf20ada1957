"""The ages between which a unit had to fail to be on record: its entry age and its cutoff."""

import numpy as np

from bayes_life.data.errors import option
from bayes_life.kinds.life.reading.roles import is_date_column
from bayes_life.kinds.life.reading.sheet import Part, Sheet
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import code_of
from bayes_life.reading.vocabulary.spelling import plain


def entry_and_cutoff(sheet: Sheet, parts: list[Part]) -> tuple[np.ndarray, np.ndarray]:
    """Find the two columns, now that the ages can vouch for them, and return their values."""
    jobs, roles, rows = sheet.jobs, sheet.roles, len(sheet.table)
    upper = np.max([np.where(part.present, part.upper, 0) for part in parts], axis=0)
    if not sheet.table.from_life_data:
        jobs.take("entry", [column for column in jobs.filled("entry") if not is_date_column(column)])
        jobs.take("cutoff", jobs.filled("right truncation"))
        jobs.take(
            "cutoff",
            [c for c in jobs.filled("cutoff") if not is_date_column(c) and _can_cut(sheet, c, upper)],
        )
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
    return np.where(np.isnan(entry) | (entry == -np.inf), 0.0, entry), np.where(
        np.isnan(cutoff), np.inf, cutoff
    )


def _can_cut(sheet: Sheet, column: Column, upper: np.ndarray) -> bool:
    """Tell right truncation from other things called a cutoff, such as the end of a test or a voltage."""
    values = sheet.jobs.values(column)
    stated = np.isfinite(values)
    if not stated.any() or np.isinf(upper[stated]).any():
        return False
    remedy = f"Name it in {option('cutoff')} or in {option('covariates')}."
    if (late := np.count_nonzero(upper[stated] > values[stated])) > 0:
        if 2 * late < stated.sum():
            sheet.jobs.doubt(
                column,
                f"Column {column.name!r} was not used, since some units failed after it. It may be the age "
                f"by which a unit had to fail to be on record. {remedy}",
            )
        return False
    if sheet.roles.status is None and np.count_nonzero(upper == values) > 1:
        sheet.jobs.doubt(
            column,
            f"Several times equal {column.name!r}. They were read as failures, but may be units that "
            f"survived the test. If so, add a status. {remedy}",
        )
        return False
    sheet.notes.append(f"The record holds only units that failed by the age in {column.name!r}.")
    return True


def _right_truncated(sheet: Sheet, column: Column, values: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Find the rows in which a column of "truncation" is a cutoff, and not an entry age."""
    name = plain(column.name)
    if column in sheet.jobs.named or "trunc" not in name or "left" in name or sheet.roles.cutoff:
        return np.zeros(len(values), dtype=bool)
    for side in sheet.jobs.free():
        if "trunc" in plain(side.name) and side.codes and side.codes <= {"left", "right", "l", "r", ""}:
            index, cells = side.distinct
            return np.array([code_of(cell) in ("right", "r") for cell in cells])[index]
    return np.full(len(values), bool((values >= upper).all()))
