"""Finding the number of units in each row, by a column's name and by its values."""

from enum import IntEnum

import numpy as np

from bayes_life.kinds.life.reading.sheet import LifeSheet
from bayes_life.kinds.life.reading.status import known_states
from bayes_life.reading.evidence import are_whole
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import State
from bayes_life.reading.vocabulary.hints import WEIGHTS, hints_at_count, names_a_count
from bayes_life.reading.vocabulary.spelling import plain


class Likeness(IntEnum):
    """How much a column's values look like numbers of units."""

    NONE = 0
    POSSIBLE = 1
    LIKELY = 2
    TYPICAL = 3


def likeness(values: np.ndarray, running: np.ndarray, is_binned: bool) -> Likeness:
    """Judge values as counts. Failures at an exact age are few, and survivors come in crowds."""
    if not are_whole(values) or values.max() <= 1:
        return Likeness.NONE
    levels, sizes = np.unique(values, return_counts=True)
    is_range = levels[-1] - levels[0] == len(levels) - 1
    if is_range and sizes.max() == 1 and len(levels) > 3 and levels[0] <= 1:
        return Likeness.NONE  # These number the rows, in some order.
    failed = values[~running]
    few = len(failed) == 0 or is_binned or failed.min() <= 5
    is_factor = sizes.min() > 1 and 3 * sizes.min() >= sizes.max()
    crowd = values[running].max(initial=0)
    if not few:
        if len(levels) > 1 and sizes.min() > 1:
            return Likeness.NONE
        return Likeness.LIKELY if crowd >= 3 * failed.max() else Likeness.POSSIBLE
    is_crowd = len(failed) and crowd > failed.max() and crowd >= 3 * np.median(failed)
    if is_crowd and not (is_range and is_factor):
        return Likeness.TYPICAL
    in_blocks = np.count_nonzero(np.diff(values)) < len(levels)
    if 2 * np.count_nonzero(values == 1) > len(values) and not (in_blocks or is_factor):
        return Likeness.LIKELY
    if is_factor or (0 in levels and not is_binned):
        return Likeness.POSSIBLE
    if is_binned or len(failed) == 0:
        is_spread = 2 * len(levels) > len(values) and levels[-1] >= 2 * levels[0]
        return Likeness.LIKELY if is_spread and not is_range else Likeness.POSSIBLE
    # Lots are numbered 1, 2, 3 too, but their rows stand together or take turns.
    takes_turns = len(values) > len(levels) + 1 and (values[len(levels) :] == values[: -len(levels)]).all()
    is_label = is_range and (in_blocks or takes_turns or len(values) > 4 * len(levels))
    return Likeness.LIKELY if failed.min() <= 3 and not is_label else Likeness.POSSIBLE


def find_count(sheet: LifeSheet) -> None:
    """Give the role of count to a column, if one has the name or the values for it."""
    rows = len(sheet.table)
    if counts := sheet.filled("count"):
        doubtful = [c for c in counts if len(c.name) == 1 and rows > 4 and c.numbers_the_rows]
    else:
        counts = [c for c in sheet.filled("count or label") if rows < 3 or not c.numbers_the_rows]
        doubtful = [column for column in counts if column.is_unique]
        doubtful = [column for column in doubtful if _likeness(sheet, column) < Likeness.TYPICAL]
    sheet.take("count", counts or [c for c in sheet.filled() if names_a_count(c.name)])
    if doubtful:
        raise sheet.ask(doubtful[0], "count the units in each row, or only label them", "count")
    if column := sheet.roles.count:
        values = sheet.values(column)
        if plain(column.name).startswith("freq") and values.min() >= 10 and 2 * len(set(values)) <= rows:
            _doubt(sheet, column, "a frequency of loading")
        return
    for column in (c for c in sheet.filled() if c.role != "label" and hints_at_count(c.name)):
        found, is_weight = _likeness(sheet, column), plain(column.name) in WEIGHTS
        if found == Likeness.TYPICAL or (found == Likeness.LIKELY and is_weight):
            sheet.roles.count = column
            if not is_weight or (found < Likeness.TYPICAL and sheet.values(column).min() > 1):
                _doubt(sheet, column, "something else")
            return


def _doubt(sheet: LifeSheet, column: Column, other: str) -> None:
    taken = f"Column {column.name!r} was taken as the number of units in each row"
    sheet.doubt(column, f"{taken}, but it may be {other}.", "count", "covariates")


def _likeness(sheet: LifeSheet, column: Column) -> Likeness:
    roles, running = sheet.roles, np.zeros(len(sheet.table), dtype=bool)
    is_binned = roles.lower is not None
    if roles.status and (states := known_states(roles.status, sheet.options)) is not None:
        running, is_binned = states == State.RUNNING, is_binned or bool((states > State.RUNNING).any())
    elif roles.upper:
        running = ~np.isfinite(sheet.values(roles.upper))
    return likeness(sheet.values(column), running, is_binned)
