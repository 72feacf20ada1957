"""What to bear in mind about a life's answer: each caution once."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.report.answer import Answer
from bayes_life.messages import Message, Severity, having, without
from bayes_life.posterior.display import listed
from bayes_life.posterior.rounding import cell, with_unit

#: The answer says these in its own way: it marks its extrapolations, and shows only the bounds that hold.
_IN_THE_ANSWER = ("extrapolation", "infinite_draws", "no_failures")
#: The families that a caution is about must hold this much of an average for it to bear on the answer.
_TELLING_WEIGHT = 0.2
_MOST_NAMED = 3

STATE_THE_SHAPE = Message(
    "state_the_shape",
    "With no failures, nothing can be said beyond the ages tested. For a B-life or the MTTF, state the "
    "shape from past experience (Weibayes), as in priors={'shape': 2} or --prior shape=2 for a Weibull.",
    Severity.SERIOUS,
)


def distinct(cautions: Sequence[Message]) -> list[Message]:
    """Leave out a caution about one level with no failures, if another names it with others."""
    together = {
        level for each in having(cautions, "unfailed_level") if each.about[1:] for level in each.about
    }
    return [c for c in cautions if c.code != "unfailed_level" or c.about[1:] or c.about[0] not in together]


def _owners(
    fits: Mapping[str, Fit], messages: Callable[[Fit], Iterable[Message]]
) -> dict[Message, list[str]]:
    owners: dict[Message, list[str]] = {}
    for name, fit in fits.items():
        for message in messages(fit):
            owners.setdefault(message, []).append(name)
    return owners


def by_fit(fits: Mapping[str, Fit], messages: Callable[[Fit], Iterable[Message]]) -> list[Message]:
    """Gather the fits' messages, each once, saying whose it is unless they all share it."""
    owners = _owners(fits, messages)
    return [each if len(names) == len(fits) else each.of(listed(names)) for each, names in owners.items()]


def _own(fit: Fit) -> list[Message]:
    """Return the cautions of a fit that ask something of the reader of its answer."""
    return [each for each in without(fit.cautions, *_IN_THE_ANSWER) if each.severity > Severity.NOTE]


def of_fits(fits: Mapping[str, Fit]) -> list[Message]:
    """Return the cautions of a fit, or of each of several."""
    return by_fit(fits, _own)


def of_average(fits: Mapping[str, Fit], weights: Mapping[str, float]) -> list[Message]:
    """Return those cautions of an average's families that bear on its answer."""
    found, leaning = list[Message](), dict[str, float]()
    for message, names in _owners(fits, lambda fit: without(_own(fit), "cured")).items():
        weight = sum(weights[name] for name in names)
        if message.code in ("prior_decides", "prior_share"):
            leaning |= {name: weights[name] for name in names if "B10" in message.about}
        elif weight >= _TELLING_WEIGHT:
            found.append(message if weight >= 1 - _TELLING_WEIGHT else message.of(few(names)))
    steps = [(fit.posterior.problem.resolution, fit.unit) for fit in fits.values()]
    if len(set(steps)) > 1 and (step := steps[0][0]):
        found = [*without(found, "rounded"), step.note_on_both(steps[0][1])]
    if sum(leaning.values()) >= _TELLING_WEIGHT:
        text = (
            f"The priors have a noticeable share in B10 under {few(list(leaning))}. Report them with the "
            "result."
        )
        found.append(Message("prior_share", text, Severity.MINOR, ["B10"]))
    return found


def few(names: Sequence[str]) -> str:
    """List some families, or count them if they are many."""
    return listed(names) if len(names) <= _MOST_NAMED else f"{len(names)} families"


def of_misfit(name: str, has_flexible: bool) -> Message:
    """Say that a model fails its predictive check."""
    text = (
        f"Data simulated from {name} do not look like these, so it does not fit well. Look for a second "
        f"failure mode or a mix of batches{', and go by the flexible fit' if has_flexible else ''}."
    )
    return Message("misfit", text, Severity.SERIOUS)


def of_reach(answers: Sequence[Answer], fit: Fit) -> list[Message]:
    """Say which figures rest on ages at which no unit was seen."""
    data, found = fit.data, []
    if any(card.is_extrapolated for answer in answers for card in answer.cards) and data.n_failures:
        end = f"The data end at {with_unit(cell(data.last_time, 4), data.unit)}."
        if in_use := {answer.case.life.last_time for answer in answers} - {data.last_time}:
            ages = listed([with_unit(cell(age, 2), data.unit) for age in sorted(in_use)[:_MOST_NAMED]])
            end = f"In use, the test stands for ages up to about {ages}."
        basis = "the history and " if fit.model.history else ""
        text = (
            f"{end} Figures marked as "
            f"extrapolated rest on {basis}the form of the family: test for longer before you rely on them."
        )
        found.append(Message("extrapolation", text, Severity.MINOR))
    if first := data.entry.min():
        age = with_unit(cell(first, 6), data.unit)
        text = f"No unit was watched before {age}, so failures until then rest on the family's form."
        found.append(Message("late_entry", text, Severity.MINOR))
    return found
