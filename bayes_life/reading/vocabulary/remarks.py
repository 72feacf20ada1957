"""What a remark such as "cracked at weld" or "did not fail" says of a unit."""

import re
from functools import cache

from bayes_life.reading.vocabulary.codes import STATE_OF, State
from bayes_life.reading.vocabulary.spelling import any_of

_WORDS = {
    "failure": "fail*, corrective, unscheduled, unplanned, quebr*, crack*, broke*, break*, fractur*, "
    "ruptur*, leak*, seiz*, burn*, burst, blown, worn, snapped, sheared, shorted, spall*, tripped, jammed, "
    "dead, died, fault*, defect*, damage*, ausfall, ausgefallen, *bruch, gebrochen, *riss, gerissen, defekt, "
    "undicht, défaill*, panne, cassé*, rompu*, fissur*, fuite, fall*, falh*, roto, rota, rotura, rottura, "
    "rotto, guast*, grieta, avería, breuk, kapot, отказ*, awari*",
    "survival": "surviv*, suspend*, suspension, censor*, runout, run out, ran out, intact, unbroken, "
    "unfailed, undamaged, dnf, still running, still working, still operating, still ok, still good, "
    "still going, still alive, still in service, still in use, still in operation, still on test, "
    "test stopped, test ended, test terminated, test halted, test complete*, test discontinued, end of test, "
    "durchläufer, intakt, läuft noch, noch in betrieb, versuch abgebrochen, essai arrêté, "
    "toujours en service, sigue funcionando, 未失效, 未故障",
    "perhaps survival": "remov*, withdrawn, retired, sold, scrapped, lost, stopped, terminated, "
    "discontinued, prevent*, pm, upgrade*, taken off, pulled, to service, planned, scheduled, passed, pass, "
    "good, fine, ok, okay, healthy, running, working, operating, operational, functional, ongoing, in "
    "service, in use, in operation, in betrieb, ausgebaut, i o, en service, en marche, funciona*, funzion*, "
    "retirad*, werkt, работает",
    "negation": "no, not, non, never, without, didn t, didnt, hasn t, nicht, kein*, ohne, pas, sans, "
    "aucun*, sin, não, sem, niet, geen, nessun*, senza, не, без, нет, nie, brak, bez",
}


@cache
def _pattern(kind: str) -> re.Pattern[str]:
    return any_of(_WORDS[kind])


def state_in(remark: str) -> tuple[State, bool]:
    """Return the likelier state that a `plain` remark gives, and whether its words leave no doubt."""
    if remark in STATE_OF and len(remark) > 1:
        return STATE_OF[remark], True
    failures = list(_pattern("failure").finditer(remark))
    survival, perhaps = (_pattern(kind).search(remark) for kind in ("survival", "perhaps survival"))

    def is_denied(match: re.Match[str]) -> bool:
        return _pattern("negation").search(" ".join(remark[: match.start()].split()[-3:])) is not None

    if denied := [match for match in failures if is_denied(match)]:
        # "No leak, but cracked" is a failure. "No leak" alone may be a remark on one.
        if len(denied) < len(failures):
            return State.FAILED, False
        return State.RUNNING, not denied[0][0].startswith(("leak", "burn", "damage", "fault"))
    if failures:
        return State.FAILED, not survival
    if alive := survival or perhaps:
        ceased = is_denied(alive) or re.search(r"\b(stopped|ceased|quit) \w+ing\b", remark)
        return (State.FAILED, False) if ceased else (State.RUNNING, bool(survival))
    return State.UNKNOWN, False
