"""The command that chooses a life test."""

from typing import Any

from bayes_life.commands import options as shared
from bayes_life.commands.options import (
    ASKED,
    MODEL,
    SAMPLER,
    Command,
    Condition,
    Given,
    Group,
    Option,
    numbers,
    pairs,
)

_TESTS = "Candidate tests"


def _value(text: str) -> str | int | float:
    try:
        number = float(text)
    except ValueError:
        return text.strip()
    return int(number) if number.is_integer() else number


def _levels(texts: list[str]) -> dict[str, Any]:
    found = {name: [_value(level) for level in each.split(",")] for name, each in pairs(texts).items()}
    return {name: shared.one_or_list(levels) for name, levels in found.items()}


def _whole(texts: list[str]) -> list[Any]:
    return [_value(str(number)) for number in numbers(texts)]


def _as_keys(given: Given) -> Given:
    return {"analysis_priors": {}, **given} if given.pop("alone", False) else given


#: The arguments of `plan_test`.
PLAN: Group = {
    "units": Option(
        int, _TESTS, "Numbers of units to try, as 10,20,40.", "COUNTS", parse=_whole, is_required=True
    ),
    "duration": Option(
        float, _TESTS, "Durations to try, as 500,1000.", "AGES", parse=numbers, is_required=True
    ),
    "stress": Option(
        dict,
        _TESTS,
        "One test's levels, as temp_c=85,125. Repeat it for others.",
        "NAME=LEVELS",
        parse=lambda texts: [_levels([text]) for text in texts],
    ),
    **shared.PRIORS,
    **shared.FORMULA,
    "analysis_priors": Option(
        dict, MODEL, "As --alone, with a prior such as shape=2.", "NAME=PRIOR", "--analysis-prior", pairs
    ),
    "requirement": Option(str, ASKED, "What to show, such as 'B10 > 300'."),
    "use": Option(Condition, ASKED, "The use condition, as temp_c=40.", "NAME=VALUE", parse=_levels),
    "percent": Option(float, ASKED, "The B-life whose interval is measured; the requirement's, or 10."),
    "confidence": Option(float, ASKED, "What shows a requirement; 0.9 by default."),
    "assurance": Option(float, ASKED, "The chance of that wanted; 0.8 by default."),
    "replicates": Option(int, SAMPLER, "Simulated tests of each; 200 by default."),
}
_BELIEF: Group = {
    "family": Option(str, MODEL, "The family; weibull by default.", "NAME", "--family -f"),
    "earlier": Option(str, MODEL, "A saved fit, in place of a family and priors.", "FILE.nc"),
    "alone": Option(bool, MODEL, "Analyse each test on its own, with the default priors.", flags="--alone"),
}
COMMANDS = {
    "plan": Command(
        "Choose the units, duration and stress of a life test, by simulating it and its analysis.",
        [PLAN, _BELIEF, shared.LEVEL, shared.SEED, shared.OUTPUT],
        "plan",
        _as_keys,
    )
}
