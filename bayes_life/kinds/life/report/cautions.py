"""What to bear in mind about a life's answer: each caution once, most serious first."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

from bayes_life.kinds.life.fitted import UNTRUSTED, Fitted
from bayes_life.kinds.life.report.answer import Answer
from bayes_life.kinds.life.report.verdicts import with_unit
from bayes_life.posterior.display import listed
from bayes_life.posterior.life import BEYOND_THE_DATA, INFINITE_DRAWS
from bayes_life.posterior.rounding import cell

#: A parameter that is held because no data can identify it affects no answer. That is said with the priors.
HELD = re.compile("not identified.*held at")
#: The answer marks its own extrapolations and infinite draws, which need not be those of each fit.
_MARKED = re.compile(f"{BEYOND_THE_DATA}|{INFINITE_DRAWS}|{HELD.pattern}|{re.escape(UNTRUSTED)}")
_OF_PRIORS = re.compile("The prior (decides|has a noticeable share in) (.*?)(, which|\\. )")
#: These ask nothing of the reader of an answer, and are said with the checks.
OF_METHOD = re.compile("LOO score|importance sampling confirmed")
#: Most serious first. A caution that matches none of these takes the place of None.
_SERIOUSNESS = (
    "does not fit",
    "conflict|contradict",
    "^(No unit has failed|With no failures|Every unit was found)|exact failures share",
    "do not support a threshold|cannot be told apart",
    None,
    "The prior decides",
    "extrapolat|No unit was watched",
    "no upper limit|never fail",
    "noticeable share",
    "could not be fitted|Left out of the average",
)
#: The families that a caution is about must hold this much of an average for it to bear on the answer.
_TELLING_WEIGHT = 0.2
_MOST_NAMED = 3
#: The answer says this itself, and shows only the bounds that hold.
_NO_FAILURES = "No unit has failed, so the data give only"
_UNFAILED_LEVEL = "No unit has failed with "
STATE_THE_SHAPE = (
    "With no failures, nothing can be said beyond the ages tested. For a B-life or the MTTF, state the "
    "shape from past experience (Weibayes), as in priors={'shape': 2} or --prior shape=2 for a Weibull."
)


def by_seriousness(cautions: Iterable[str]) -> list[str]:
    """Put cautions in order, each once."""

    def place(text: str) -> int:
        matching = (i for i, words in enumerate(_SERIOUSNESS) if words and re.search(words, text))
        return next(matching, _SERIOUSNESS.index(None))

    found = list(dict.fromkeys(cautions))
    # A fit names the levels with no failures together, and the life at each of them names its own.
    named = [text.partition(", so the data")[0] for text in found if text.startswith(_UNFAILED_LEVEL)]
    levels = [words.removeprefix(_UNFAILED_LEVEL).split(" or ") for words in named]
    together = {level for group in levels if len(group) > 1 for level in group}
    repeats = tuple(f"{_UNFAILED_LEVEL}{level}, so" for level in together)
    return sorted((text for text in found if not text.startswith(repeats)), key=place)


def _owners(fits: Mapping[str, Fitted], messages: Callable[[Fitted], Iterable[str]]) -> dict[str, list[str]]:
    owners: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for message in messages(fit):
            owners.setdefault(message, []).append(name)
    return owners


def by_fit(fits: Mapping[str, Fitted], messages: Callable[[Fitted], Iterable[str]]) -> list[str]:
    """Gather the fits' messages, each once, saying whose it is unless they all share it."""
    owners = _owners(fits, messages)
    return [text if len(names) == len(fits) else f"{listed(names)}: {text}" for text, names in owners.items()]


def own(fit: Fitted) -> list[str]:
    """Return a fit's cautions, less those that the answer has in another form."""
    told = {*fit.diagnostics.faults, *fit.data.doubts}
    found = [text for text in fit.diagnostics.messages if text not in told and not _MARKED.search(text)]
    return [text for text in found if not text.startswith(_NO_FAILURES)]


def of_fits(fits: Mapping[str, Fitted]) -> list[str]:
    """Return the cautions of a fit, or of each failure mode's."""
    return by_fit(fits, lambda fit: (text for text in own(fit) if not OF_METHOD.search(text)))


def of_average(fits: Mapping[str, Fitted], weights: Mapping[str, float]) -> list[str]:
    """Return those cautions of an average's families that bear on its answer."""
    found, leaning = [], []
    for text, names in _owners(fits, own).items():
        if about := _OF_PRIORS.match(text):
            leaning += names * ("B10" in about[2])
        elif OF_METHOD.search(text) or text.startswith(f"Under {names[0]} "):
            continue
        elif sum(weights[name] for name in names) >= 1 - _TELLING_WEIGHT:
            found.append(text)
        elif sum(weights[name] for name in names) >= _TELLING_WEIGHT:
            found.append(f"{few(names)}: {text}")
    if sum(weights[name] for name in set(leaning)) >= _TELLING_WEIGHT:
        found.append(
            f"The priors have a noticeable share in B10 under {few(list(dict.fromkeys(leaning)))}. "
            "Report them with the result."
        )
    return found


def few(names: Sequence[str]) -> str:
    """List some families, or count them if they are many."""
    return listed(names) if len(names) <= _MOST_NAMED else f"{len(names)} families"


def of_misfit(name: str, has_flexible: bool) -> str:
    """Say that a model fails its predictive check."""
    return (
        f"Data simulated from {name} do not look like these, so it does not fit well. Look for a second "
        f"failure mode or a mix of batches{', and go by the flexible fit' * has_flexible}."
    )


def of_reach(answers: Sequence[Answer], fit: Fitted) -> list[str]:
    """Say which figures rest on ages at which no unit was seen."""
    data, found = fit.data, []
    if any(card.is_extrapolated for answer in answers for card in answer.cards) and data.n_failures:
        found.append(
            f"The data end at {with_unit(cell(data.last_time, 4), data.unit)}. Figures marked as "
            "extrapolated rest on the form of the family: test for longer before you rely on them."
        )
    if first := data.entry.min():
        age = with_unit(cell(first, 6), data.unit)
        found.append(f"No unit was watched before {age}, so failures until then rest on the family's form.")
    return found
