"""The words that status columns use."""

import re
from enum import IntEnum
from typing import Any

from bayes_life.reading.vocabulary.spelling import phrases, words


class State(IntEnum):
    """What a status code says of a row."""

    UNKNOWN = 0
    FAILED = 1
    RUNNING = 2
    FOUND_FAILED = 3
    INTERVAL = 4


_WORDS = {
    State.FAILED: "f, fail, fails, failed, failure, exact, event, observed, uncensored, not censored, dead, "
    "death, died, broken, broke, ausfall, ausgefallen, defekt, defaillance, defaillant, panne, falla, fallo, "
    "falha, guasto, отказ, 失效, 故障, bruch, gebrochen, rupture, cassé, fallado, falló, avería, rotto, "
    "falhou, quebrou, fallada, défaillante, hs, gefaald, kapot, awaria, uszkodzony, porucha, trasig, arıza",
    State.RUNNING: "s, c, r, rc, uf, nf, right, right censored, censored, cens, cen, censor, "
    "sus, susp, suspend, suspended, suspension, running, still running, survived, survivor, surviving, "
    "alive, unfailed, unfail, no fail, no failure, not failed, working, operating, in service, "
    "active, ok, intact, runout, run out, zensiert, intakt, lauft, in betrieb, suspendiert, "
    "durchlaufer, censure, suspendu, en service, censurado, suspendido, funcionando, en servicio, "
    "censurato, sospeso, funzionante, suspenso, gecensureerd, in bedrijf, sprawny, работает, исправен, "
    "删失, 打ち切り, dnf, en marche, censurée, suspendue, suspendida, censurada, operativo, "
    "integro, in funzione, não falhou, não quebrou",
    State.FOUND_FAILED: "l, lc, left, left censored, found failed",
    State.INTERVAL: "i, ic, interval, interval censored",
}
STATE_OF = {word: state for state, text in _WORDS.items() for word in phrases(text)}
TRUTH_OF = {
    **dict.fromkeys(["1", "true", "yes", "y", "t", "wahr", "ja", "vrai", "oui", "si"], True),
    **dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False),
}
_SIDED = re.compile(r"(\w+?) ?[cz]ens\w*|[cz]ens\w* (?:on the |from the |by |a |a la |por la )?(\w+)")
_SIDES = {
    **dict.fromkeys(["l", "left", "below", "lower", "links", "gauche", "izquierda", "sinistra"], "left"),
    **dict.fromkeys(["r", "right", "rechts", "droite", "derecha", "destra"], "right"),
    **dict.fromkeys(["i", "int", "interval", "intervall", "intervalle", "intervalo"], "interval"),
}


def code_of(cell: Any) -> str:
    """Spell a status code in one way: 1.0 is "1", "Failed " is "failed" and "L-cens" is "left censored"."""
    text = str(cell).strip()
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        code = " ".join(words(text)) or text
        match = _SIDED.fullmatch(code)
        side = _SIDES.get(match[1] or match[2]) if match else None
        return f"{side} censored" if side else code
    return "" if number != number else f"{number + 0.0:.15g}"
