"""A table of lives while it is being read."""

from dataclasses import dataclass

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.reading.status import UNKNOWN_CODE, decode_status, is_remarks
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Column, Table
from bayes_life.reading.vocabulary.codes import State

_LAYOUT_OPTIONS = (
    ("time",),
    ("lower", "upper"),
    ("failure_times", "suspension_times"),
    ("start_date", "failure_date", "end_date"),
)
#: The layouts that some options are confined to.
_NEEDS = {
    "installed_at": ("time",),
    **dict.fromkeys(("tested", "at_risk", "remaining"), ("time", "lower", "upper")),
    **dict.fromkeys(("failure_count", "suspension_count"), ("time", "lower", "upper", *_LAYOUT_OPTIONS[2])),
}
_TOTALS = ("count", "suspension_count", "tested", "at_risk", "remaining")


@dataclass
class Part:
    """Bounds for each row of the table, of which `present` are used. A table can give two such parts."""

    lower: np.ndarray
    upper: np.ndarray
    lower_name: str
    upper_name: str
    count: Column | None
    present: np.ndarray | bool = True


class LifeSheet(Sheet[ReadOptions]):
    """What every layout works on. ``chosen`` has one option for each layout that the user has asked for."""

    def __init__(self, table: Table, options: ReadOptions, all_running: bool) -> None:
        super().__init__(table, options)
        self.all_running = all_running or table.all_running
        self.legend, self.keep_status, self.is_split = "", False, False
        given = [key for key in options.roles() if getattr(options, key) is not None]
        self.chosen = [own[0] for keys in _LAYOUT_OPTIONS if (own := [key for key in keys if key in given])]
        # Weibull++ has a time and a lower bound.
        if len(self.chosen) > 1 and (self.chosen != ["time", "lower"] or "upper" in given):
            first, second = map(option, self.chosen[:2])
            raise DataError(f"{first} and {second} belong to different layouts. Give one of them.")
        for key, partners in _NEEDS.items():
            for other in self.chosen if key in given else ():
                if other not in partners:
                    raise DataError(f"{option(key)} does not go with {option(other)}. Give one of them.")
        if len(totals := [option(key) for key in _TOTALS if key in given]) > 1:
            raise DataError(f"{totals[0]} and {totals[1]} each give the number of units. Give one of them.")

    def is_tally(self) -> bool:
        """Tell whether failures and survivors are counted in their own columns, against shared ages."""
        counts = {"failure_count", *_TOTALS[1:]} & self.in_use().keys()
        return bool(counts) and not (self.roles.failure_times or self.roles.suspension_times)

    def states(self) -> np.ndarray | None:
        """Return each row's state, if the table has a status."""
        if (column := self.roles.status) is None:
            return None
        states, meaning = decode_status(column, self.options)
        self.flag(states == State.UNKNOWN, column, UNKNOWN_CODE)
        groups = {state: [code for code in meaning if meaning[code] == state] for state in State if state}
        shown = {state.name.lower().replace("_", " "): codes for state, codes in groups.items() if codes}
        self.legend = f" ({'; '.join(f'{_few(codes)} = {word}' for word, codes in shown.items())})"
        # Several codes for failure are failure modes, which an analysis by mode needs.
        are_given = self.options.failed is not None or self.options.running is not None
        self.keep_status = column.role == "mode" or (len(groups[State.FAILED]) > 1 and are_given)
        self.keep_status |= column.role is None and is_remarks(column.codes or set(column.spelled))
        if self.all_running:
            remedy = "a failure in the file of suspensions. Move the row to the file of failures."
            self.flag(states != State.RUNNING, column, remedy)
        return states


def _few(codes: list[str]) -> str:
    return ", ".join([*codes[:5], "..."] if codes[5:] else codes)


def undated(columns: list[Column]) -> list[Column]:
    """Leave out the columns whose numbers are a spreadsheet's dates."""
    return [column for column in columns if not column.is_dated]
