"""What each row of a log records: a repair, an end or a start."""

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.kinds.repairs.validation import END, REPAIR, START
from bayes_life.reading.options import listed
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.table import Column, name_rows
from bayes_life.reading.vocabulary.codes import STATE_OF, TRUTH_OF, State, code_of
from bayes_life.reading.vocabulary.spelling import any_of

#: A row that gives the date of age zero, and one that is left out.
NEW, IGNORED = "new", "ignored"

_WORDS = {
    REPAIR: "r, repair, repairs, repaired, replacement, replaced, replace, breakdown, fault, fix, fixed, "
    "corrective, corrective maintenance, cm, unscheduled, unplanned, recurrence, claim, reparatur, "
    "reparation, reparacion, riparazione, storung",
    END: "end, ended, end of observation, end of test, end of study, end of service, end of history, eoo, "
    "eot, last seen, current, now, retired, retirement, scrapped, sold, decommissioned, terminated, ende, "
    "fin, fine",
    START: "start, started, start of observation, begin, entry, entered",
    NEW: "new, install, installed, installation, commissioned, commissioning, delivered",
}
_MEANINGS = {
    **{word: REPAIR for word, state in STATE_OF.items() if state == State.FAILED},
    **{word: END for word, state in STATE_OF.items() if state == State.RUNNING},
    **{word.strip(): event for event, text in _WORDS.items() for word in text.split(",")},
    "e": END,
}
_OPTIONS = {"repaired": REPAIR, "ended": END, "ignored": IGNORED}
_OTHER_WORK = any_of(
    "pm, preventive, preventative, planned, scheduled, routine, inspection, overhaul, no fault found, nff, "
    "cancelled, canceled, wartung"
)


def speaks_for_itself(column: Column) -> bool:
    """Tell whether a column's cells are events, under whatever name."""
    codes = column.codes or set()
    events = {_MEANINGS.get(code) for code in codes if len(code) > 1}
    return codes == {"1", "-1"} or {REPAIR, END} <= events or codes == {"f", "s"}


def ends_in(column: Column) -> np.ndarray:
    """Tell which rows have a usual code for an end of observation."""
    return np.array([TRUTH_OF.get(code) is False or _MEANINGS.get(code) == END for code in column.spelled])[
        column.distinct[0]
    ]


def tells_of_other_work(column: Column) -> bool:
    """Tell whether some cells of a column speak of work that is no repair, or of an end."""
    return any(
        _OTHER_WORK.search(code) or (len(code) > 2 and _MEANINGS.get(code) == END) for code in column.spelled
    )


def _stated(options: RepairOptions, codes: list[str], column: Column) -> dict[str, str]:
    found: dict[str, str] = {}
    for name, event in _OPTIONS.items():
        for given in listed(getattr(options, name)):
            code = "" if given == "blank" else code_of(given)
            if code not in codes and (name, code) != ("repaired", "other"):
                raise DataError(f"Column {column.name!r} has no code {given!r} for {option(name)}. Check it.")
            if found.setdefault(code, event) != event:
                raise DataError(f"The code {given!r} is given two meanings. Keep one.")
    return found


def _of_flags(column: Column, codes: list[str], stated: dict[str, str]) -> dict[str, str]:
    """Give 1 and 0, or yes and no, their meanings. Only the column's name or an option can tell which."""
    if "-1" in codes and set(codes) <= {"1", "-1"}:
        return {"1": REPAIR, "-1": END}
    if not set(codes) - {""} <= set(TRUTH_OF):
        return {}
    told = [
        TRUTH_OF[code] == (event == REPAIR)
        for code, event in stated.items()
        if code in TRUTH_OF and event != IGNORED
    ]
    is_repair = told[0] if told else column.role != "running"
    if not told and column.role == "status" and column.name.casefold().startswith(("c", "zens")):
        raise DataError(
            f"In column {column.name!r}, either code may mean a repair. Say which with "
            f"{option('repaired', '1')} or {option('repaired', '0')}."
        )
    return {code: REPAIR if TRUTH_OF[code] == is_repair else END for code in codes if code}


def decode_events(sheet: Sheet[RepairOptions], blank: np.ndarray) -> np.ndarray:
    """Return each row's event. One with no code is no repair if it is ``blank``, which is to have no age."""
    column, table, options = sheet.roles.event, sheet.table, sheet.options
    if column is None:
        if given := [name for name in _OPTIONS if getattr(options, name) is not None]:
            raise DataError(f"No column holds the codes of {given[0]}=. Name it with {option('event')}.")
        return np.full(len(table), REPAIR, dtype=object)
    index, cells = column.distinct
    codes = [code_of(cell) for cell in cells]
    stated = _stated(options, codes, column)
    # Start, failure and end may be S, F and E. Elsewhere S is a suspension, and a stop may be a fault.
    paired = {"s": START} if "e" in codes else {"stop": END} if START in map(_MEANINGS.get, codes) else {}
    meanings = _MEANINGS | paired | _of_flags(column, codes, stated) | stated
    events = np.array([meanings.get(code, "") for code in codes], dtype=object)[index]
    events[(np.array(codes, dtype=object)[index] == "") & blank] = END
    unknown = events == ""
    if "other" in listed(options.repaired):
        events[unknown] = REPAIR
    remedy = (
        f"it is not clear what this event is. List the codes in {option('repaired')}, {option('ended')} or "
        f"{option('ignored')}; {option('repaired', 'other')} takes every unknown code as a repair."
    )
    sheet.flag(events == "", column, remedy)
    if len(skipped := np.flatnonzero(events == IGNORED)):
        table.notes.append(f"Left out, as asked: {name_rows(skipped, table.label)}.")
    return events
