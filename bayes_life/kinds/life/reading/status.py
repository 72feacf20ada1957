"""What the codes of a status column mean."""

import re

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.reading.cells.grid import is_missing
from bayes_life.reading.options import listed
from bayes_life.reading.tables.table import Column
from bayes_life.reading.vocabulary.codes import STATE_OF, TRUTH_OF, State, code_of
from bayes_life.reading.vocabulary.remarks import state_in
from bayes_life.reading.vocabulary.spelling import phrases

_SIGNED_CODES = {"0": State.FAILED, "1": State.RUNNING, "-1": State.FOUND_FAILED, "2": State.INTERVAL}
_ONE_MEANS_FAILED = {"failed": True, "failures": True, "running": False, "suspensions": False}
MOST_REMARKS = 10_000
_FAILED = {code for code, state in STATE_OF.items() if state == State.FAILED}
_REPAIRS = phrases("repair, repaired, replacement, replaced, recurrence, reparatur, réparation, reparación")
_ENDS = phrases("end, end of observation, end of test, eot, ende, fin, stop, retired")
UNKNOWN_CODE = (
    f"the status is missing or not a known code. Correct it, or list the codes with {option('failed')} and "
    f"{option('running')}, where 'blank' is an empty cell."
)


def is_binary(column: Column) -> bool:
    """Tell whether a column holds only 0 and 1, true and false, or yes and no."""
    codes = (column.codes or set()) - {""}
    return bool(codes) and (codes <= TRUTH_OF.keys() or codes == {"t", "f"})


def speaks_for_itself(column: Column) -> bool:
    """Tell whether a column is a status whatever its name. A side (L, R) or a sex (F) is not."""
    codes = (column.codes or set()) - {""}
    if not codes or not codes <= STATE_OF.keys():
        return False
    states = {STATE_OF[code] for code in codes}
    plain_words = any(len(code) > 5 for code in codes)
    return plain_words or (State.FAILED in states and (len(states) > 1 or codes != {"f"}))


def given_codes(options: ReadOptions) -> dict[str, State]:
    """Return the codes that the options explain."""
    given: dict[str, State] = {}
    for state, codes in (
        (State.FAILED, options.failed),
        (State.RUNNING, options.running),
        (State.FOUND_FAILED, options.found_failed),
    ):
        for code in listed(codes):
            key = "" if is_missing(code) or code_of(code) == "blank" else code_of(code)
            if given.setdefault(key, state) != state:
                raise DataError(f"The status code {code!r} is given two meanings. List it only once.")
    return given


def decode_status(column: Column, options: ReadOptions) -> tuple[np.ndarray, dict[str, State]]:
    """Return each row's state, UNKNOWN for a stray code, and the meaning of the codes as they are written."""
    index, cells = column.distinct
    codes = column.spelled
    if {"left", "right"} & {*codes}:  # brms writes "none" for a failure, as in "no censoring".
        codes = [
            "exact" if code_of(cell) == "none" else code for cell, code in zip(cells, codes, strict=True)
        ]
    meaning = _meanings(column, set(codes), given_codes(options))
    states = [meaning.get(code, State.UNKNOWN) for code in codes]
    written: dict[str, tuple[str, State]] = {}
    for cell, code, state in zip(cells, codes, states, strict=True):
        written.setdefault(code, ((cell if isinstance(cell, str) else code) or "blank", state))
    return np.array(states, dtype=np.int8)[index], dict(written.values())


def known_states(column: Column, options: ReadOptions) -> np.ndarray | None:
    """Return a column's states, if every one of its codes is understood."""
    try:
        states, _ = decode_status(column, options)
    except DataError:
        return None
    return None if (states == State.UNKNOWN).any() else states


def is_repair_log(codes: set[str]) -> bool:
    """Tell whether the codes are those of a log, with repairs and ends of observation."""
    return bool(codes & _ENDS) and set() < codes - _ENDS <= _REPAIRS | {"failure", "failed", "fail"}


def is_remarks(codes: set[str]) -> bool:
    """Tell whether some codes are remarks, in words that no list of codes has, which tell of a survivor."""
    states = {code: state_in(code) for code in codes - {""}} if len(codes) <= MOST_REMARKS else {}
    has_failures = (State.FAILED, True) in states.values()
    is_prose = any(state == State.FAILED and code not in STATE_OF for code, (state, _) in states.items())
    return any(
        state == State.RUNNING
        and (is_sure or has_failures)
        and (code not in STATE_OF or (is_prose and " " in code))
        for code, (state, is_sure) in states.items()
    )


def _in_words(column: Column, codes: set[str]) -> dict[str, State]:
    """Explain the codes that are no usual ones, but whose words say enough."""
    if is_repair_log(codes) and codes & _REPAIRS:
        return {code: State.RUNNING if code in _ENDS else State.FAILED for code in codes}
    states = {code: state_in(code) for code in codes} if len(codes) <= MOST_REMARKS else {}
    if column.role in (None, "mode") and is_remarks(codes):
        return {code: state or State.FAILED for code, (state, _) in states.items()}
    # A single word may be a slip of the pen, unless others speak in the same way.
    in_words = is_remarks(codes) or (bool(codes & STATE_OF.keys() - {"f"}) and not codes & _FAILED)
    sure = {code: state for code, (state, is_sure) in states.items() if is_sure}
    return {code: state for code, state in sure.items() if " " in code or in_words}


def _meanings(column: Column, codes: set[str], given: dict[str, State]) -> dict[str, State]:
    stated = given or _legend(column.name)
    truth = {**TRUTH_OF, "f": False} if "t" in codes and codes <= {"t", "f", ""} else TRUTH_OF
    known = {code: STATE_OF[code] for code in codes if code in STATE_OF and code not in truth}
    if not stated and codes - known.keys() - truth.keys():
        known = _in_words(column, codes) | known
    if any(known.get(code, state) != state for code, state in stated.items()):
        known = {}  # The user's letters are not the usual ones.

    one_fails = _ONE_MEANS_FAILED.get(column.role or "")
    if settled := [(code, state) for code, state in stated.items() if code in truth]:
        code, state = settled[0]
        one_fails = truth[code] == (state != State.RUNNING)
    # Only SurPyval and brms use -1, and they agree on the rest.
    signed = "-1" in codes and codes <= _SIGNED_CODES.keys() and column.role != "failed"
    if (signed and not stated and {"0", "1"} <= codes) or stated.get("0") == State.FAILED:
        known |= _SIGNED_CODES
    elif one_fails is not None:
        binary = {code: State.FAILED if truth[code] == one_fails else State.RUNNING for code in truth}
        # With R's codes 1 and 2, it is 2 that means failed.
        if "0" in codes or "2" not in codes:
            known |= binary
    meaning = {code: state for code, state in (known | stated).items() if code in codes}

    rest = codes - meaning.keys()
    states = set(meaning.values())
    # Having named one side, the user leaves the other to us: one code, or any number of failure modes.
    if rest and codes & stated.keys():
        are_modes = column.role == "mode" or stated.get("") == State.RUNNING
        are_modes |= not any(re.fullmatch(r"-?[\d.]*", code) for code in rest)
        if State.RUNNING not in states | {*stated.values()} and len(rest) == 1:
            meaning |= dict.fromkeys(rest, State.RUNNING)
        elif states | {*stated.values()} == {State.RUNNING} and (len(rest) == 1 or are_modes):
            meaning |= dict.fromkeys(rest - {""}, State.FAILED)
    if not meaning or (not stated and (codes - meaning.keys()) & truth.keys() and len(rest) > len(meaning)):
        raise _question(column, codes, given)
    return meaning


def _legend(name: str) -> dict[str, State]:
    """Read a header such as "Status (1 = failed)"."""
    pairs = re.findall(r"(-?\w+)\s*=\s*([^\W\d]+(?:[ -][^\W\d]+\b(?!\s*=))*)", name)
    return {code_of(code): STATE_OF[code_of(word)] for code, word in pairs if code_of(word) in STATE_OF}


def _question(column: Column, codes: set[str], given: dict[str, State]) -> DataError:
    shown = ", ".join(code or "blank" for code in sorted(codes)[:10]) + (", ..." if len(codes) > 10 else "")
    text = f"Column {column.name!r} holds {shown}"
    if given:
        text += f", and none of the codes given ({', '.join(code or 'blank' for code in given)})."
    elif codes & {"0", "1"}:
        text += ". Tools disagree on whether 1 is a failure or a survivor, and the name does not settle it."
    else:
        text += ", whose meaning is not clear."
    return DataError(
        f"{text} Say which means failed with {option('failed')}, or which means still running with "
        f"{option('running')}. If this is not the status, list it in {option('covariates')}."
    )
