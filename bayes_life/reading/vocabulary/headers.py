"""What a column's name says: its role and its unit."""

import re
from functools import lru_cache

from bayes_life.data.units import UNITS, standard_unit
from bayes_life.reading.vocabulary.hints import says
from bayes_life.reading.vocabulary.spelling import phrases, words

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_MULTIPLIER = re.compile(
    r"(?<![a-z\d])(thousands?|millions?|hundreds?|k|x? ?10(?:[,.]?0+|\^\d|[³⁶])s?)(?![a-z\d])"
)


# Whole names, without their unit. The first role that lists a name has it.
_NAMES = {
    "time": phrases("t, state end time, event time, event times, time to event, time to f or s"),
    "x": phrases("x, year"),
    "status": phrases(
        "status, state, state f or s, f or s, f s, s f, f c, censor, cens, censoring, c, censor code,"
        "censoring code, event type, event code, outcome, result, delta, fustat, zustand, etat, statut,"
        "estado, stato, zensur, censure, censura, статус, состояние, 状态, 状態, ergebnis, résultat,"
        "resultado, esito, toestand, stan, stav, tila, durum, situação"
    ),
    "failed": phrases(
        "failed, fail, failure, event, e, observed, event observed, dead, death, died, broken, ausfall,"
        "ausgefallen, defaillance, falla, fallo, uncensored, failure observed, unit failed, event occurred"
    ),
    "failures": phrases("failures, fails, events, deaths, ausfalle, defaillances"),
    "running": phrases(
        "censored, right censored, suspended, suspension, running, still running, survived, survivor, alive,"
        "unfailed, not failed, working, zensiert, runout, run out"
    ),
    "suspensions": phrases("suspensions, survivors, suspends, durchlaufer"),
    "count": phrases(
        "count, counts, n, qty, quantity, freq, frequency, weights, number in state, in state,"
        "number in group, number of events, number of units, number of items, no of units, num units,"
        "n units, unit count, anzahl, menge, haufigkeit, quantite, effectif, cantidad, количество, 数量,"
        "pcs, pieces, stuck, stuckzahl, no of items, number of parts, group size, multiplicity"
    ),
    "at risk": phrases("at risk, number at risk, n risk, tested, number tested, number inspected"),
    "count or label": phrases("number, num, units, nombre"),
    "entry": phrases(
        "entry, entry age, entry time, age at entry, entered, entered at, late entry, tl, truncation,"
        "truncation time, truncation age, left truncation, left truncated, eintrittsalter"
    ),
    "right truncation": phrases("tr, right truncation, right truncated"),
    "lower": phrases(
        "lower, lower bound, lower limit, lower time, time lower, left, l, xl, lo, low, lb, interval start,"
        "last seen working, last ok, last good, untergrenze"
    ),
    "upper": phrases(
        "upper, upper bound, upper limit, upper time, time upper, right, r, u, xr, hi, high, ub, interval "
        "end,first seen failed, obergrenze"
    ),
    "last inspected": phrases("last inspected, last inspection, last inspection time"),
    "start": phrases("start, start time, start age, tstart, t start, from, begin, von, debut"),
    "end": phrases("end, end time, end age, stop, stop time, tstop, t stop, to, bis, ende, fin"),
    "unit": phrases("unit, time unit, time units, uom, einheit"),
    "label": phrases("id, no, nr, index, row, item, obs, sample, specimen, serial, sn, s n, rank, order, i"),
}
_TIME_WORDS = phrases(
    "time, times, age, ages, life, lives, lifetime, lifetimes, lifespan, duration, durations, ttf, tte, tbf,"
    "futime, runtime, uptime, mileage, odometer, distance, usage, zeit, laufzeit, lebensdauer, alter, dauer,"
    "betriebszeit, ausfallzeit, laufleistung, temps, duree, tiempo, duracion, tempo, durata, tijd, tid, czas,"
    "время, наработка, 时间, 時間, 寿命, levensduur, livslängd, aika, süre, edad, idade, vida, età"
)
_FAILURE_WORDS = phrases("failure, failures, failed, fail, ttf, death, deaths, ausfall")
_SUSPENSION_WORDS = phrases(
    "suspension, suspensions, suspended, censored, censoring, censor, survivor, survivors, survived, unfailed"
)
_COUNT_WORDS = phrases("number, num, no, n, count, counts, qty, quantity, freq, frequency, units, total")
_STATUS_WORDS = phrases("status, censor, censoring, cens")
_MODE_WORDS = phrases("mode, cause, mechanism, reason, ausfallart, fehlerart, ursache")
# As part of a longer name these usually mean a calendar period or something else: "model year", "min load".
_NOT_ALONE = phrases("year, yr, month, mo, week, wk, day, cycle, min, rev, std, ms, mi, ore")
_DATE_PATTERNS = {
    "failure date": r"\bfail|ausfall|defaillance|panne|\bdeath|\bdied|\breturn|\bclaim",
    "end date": r"\bend\b|\bstop|cut ?off|as of|last seen|censor|suspen|remov|out of service|stichtag",
    "start date": r"in ?service|into service|service date|install|commission|\bstart|inbetrieb|einbau|"
    r"mise en service",
}


def _unit_words(tokens: list[str]) -> list[str]:
    if len(tokens) == 1:
        return [word for word in tokens if word in UNITS and len(word) > 1]
    after_time = len(tokens) > 1 and (
        tokens[-2] in _TIME_WORDS | {"t", "in"} or any(tokens[-2] in _NAMES[r] for r in _AGE_ROLES)
    )
    return [
        word
        for place, word in enumerate(tokens, 1)
        if word in UNITS
        and ((len(word) > 1 and word not in _NOT_ALONE) or (after_time and place == len(tokens)))
    ]


_AGE_ROLES = ("lower", "upper", "start", "end", "entry", "failures", "suspensions")
_WITH_UNITS = ("time", "x", "entry", "lower", "upper", "last inspected", "start", "end")


def unit_of(name: str) -> str | None:
    """Return the unit in a name such as "Hours", "Time (h)" or "life_km"."""
    inside = [text.strip() for text in _BRACKETS.findall(name)]
    found = [unit for text in inside if (unit := standard_unit(text.removeprefix("in ")))]
    if not found:
        for text in inside:
            if any(word in UNITS for word in words(text)):
                return text  # Such as "100 h" or "m³/s": the user's own words are the best label.
        found = [UNITS[word] for word in _unit_words(words(_BRACKETS.sub(" ", name)))]
    if not found:
        return None
    multiplier = _MULTIPLIER.search(name.casefold())
    return f"{multiplier[1]} {found[0]}" if multiplier else found[0]


@lru_cache(maxsize=4096)
def role_of(name: str) -> str | None:
    """Return what a name suggests. The column's contents and its neighbours have the last word."""
    if len(name) > 120:
        return None
    role = _role_by_words(name)
    if role in ("time", "failure times") and says(name, "not life") and not says(name, "relative"):
        return "other time"
    is_outage = re.search(r"downtime|\bm?ttr\b|stillstand", name.casefold())
    if role is None and is_outage and not says(name, "ordinary"):
        return "other time"
    if role in (None, "time", "suspension times", "entry", "lower") and (hinted := _hinted_role(name, role)):
        return hinted
    return role


def _hinted_role(name: str, role: str | None) -> str | None:
    if role is None and says(name, "ordinary") and not says(name, "last seen working"):
        return None
    if says(name, "cutoff"):
        return "right truncation" if "trunc" in name.casefold() else "cutoff"
    if says(name, "entry"):
        return "entry"
    if says(name, "last seen working") and role != "lower" and "since" not in words(name):
        return "last inspected"
    return None


def _role_by_words(name: str) -> str | None:
    tokens = words(_BRACKETS.sub(" ", name)) or words(name)
    units = _unit_words(tokens)
    rest = [word for word in tokens if word not in units]
    if units and rest[-1:] == ["in"]:
        rest.pop()
    if rest[:1] in (["is"], ["has"]):
        rest.pop(0)
    if rest[-1:] in (["flag"], ["indicator"]):
        rest.pop()
    has_unit = unit_of(name) is not None
    for role, names in _NAMES.items():
        if " ".join(tokens) in names or " ".join(rest) in names:
            if role == "count" and "hz" in name.casefold():
                return None
            if not has_unit or role in _WITH_UNITS:
                return role
    present = set(tokens)
    fails, suspends = present & _FAILURE_WORDS, present & _SUSPENSION_WORDS
    if "not" in present and fails:
        fails, suspends = set(), fails
    if present & {"per", "rate"}:
        return None
    if present & _MODE_WORDS:
        return "mode"
    if has_unit or present & _TIME_WORDS or (tokens[-1:] == ["at"] and (fails or suspends)):
        if present & {"entry", "truncation"}:
            return "entry"
        if bool(fails) != bool(suspends):
            return "failure times" if fails else "suspension times"
        return "time"
    if (present & _COUNT_WORDS or name.startswith("#")) and (fails or suspends):
        return "failure count" if fails else "suspension count"
    if present & _STATUS_WORDS or (fails and suspends):
        return "status"
    if tokens and tokens[-1] in _NAMES["label"] | {"number"}:
        return "label"
    return None


def is_plain_time(name: str) -> bool:
    """Tell whether a name says that it is an age and no more, as "Hours" does and "Oven hours" does not."""
    known = {*UNITS, *_TIME_WORDS, *_FAILURE_WORDS, *_SUSPENSION_WORDS, *_NAMES["x"]}
    known |= {"t", "to", "in", "at", "of", "or", "event", "state", "end", "test", "total", "service"}
    return says(name, "life") or set(words(_BRACKETS.sub(" ", name))) <= known


def date_role_of(name: str) -> str | None:
    """Return what a name suggests, if its column turns out to hold dates."""
    text = " ".join(words(name))
    return next((role for role, pattern in _DATE_PATTERNS.items() if re.search(pattern, text)), None)


def names_a_date(name: str) -> bool:
    """Tell whether a name says that its column holds dates."""
    return bool(re.search(r"\bdate\b|datum\b|\bon$|\bfecha\b", " ".join(words(name))))
