"""What each prior says about life, in a sentence that a customer can read."""

from __future__ import annotations

import re

import numpy as np

from bayes_life.families.flexible import SHRINKAGE, Bend
from bayes_life.model.added_failure import HAZARD
from bayes_life.model.borrowed import LIFE, SHAPE
from bayes_life.model.effects import spread_name
from bayes_life.model.joint_prior import ANCHOR, TESTED
from bayes_life.model.problem import Problem
from bayes_life.model.variables import Variable
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.estimate import number
from bayes_life.posterior.rounding import per

_THERMAL = re.compile(r"(?:arrhenius|eyring)\((.*)\)")
_SUBJECTS = {
    "fraction": "share of the units that can ever fail",
    "weight": "share of the units that are weak",
    "threshold": "failure-free period",
    "scale": "time scale",
}


def _range(variable: Variable, low: float, high: float, unit: str = "") -> str:
    """Say where a quantity lies, to follow its name."""
    unit = f" {unit}".rstrip()
    if not variable.is_free:
        return f"is taken to be exactly {number(low)}{unit}"
    ends = f"between {number(low, 2 + variable.is_given)} and {number(high, 2 + variable.is_given)}{unit}"
    return (
        f"is taken to lie {ends}, with 95% probability" if variable.is_given else f"may lie anywhere {ends}"
    )


def plain_statement(variable: Variable, low: float, high: float, unit: str = "") -> str:
    """State a prior by its meaning and its central 95% range."""
    subject = variable.meaning or _SUBJECTS.get(variable.name) or f"parameter {variable.name}"
    owner, _, subject = subject.rpartition(": ")
    subject = subject.removeprefix("the ").removeprefix("its ") + (f" ({owner})" if owner else "")
    if variable.is_free and not variable.is_given:
        return f"Left to the data: the {subject}. It {_range(variable, low, high, unit)}."
    return f"The {subject} {_range(variable, low, high, unit)}."


def _more_failures(added: float) -> str:
    if added < 0.95:
        return f"{number(added, 2)} of one more unit"
    return "one more unit" if added < 1.05 else f"{number(added, 2)} more units"


def _of_life(problem: Problem, variable: Variable) -> str:
    scaling, unit = problem.parameterisation.scaling, problem.data.unit or ""
    if variable.name == TESTED:
        age = f"{number(np.exp(scaling.log_centre + scaling.log_tested), 2)} {unit}".strip()
        return (
            "Nothing is assumed about the length of life. To err on the safe side, the data are read as if "
            f"{_more_failures(variable.distribution.arguments['alpha'])} had failed by about {age}."
        )
    text = "Next to nothing is assumed about the length of life: the data decide it."
    if added := sum(term.weight.sum() for term in problem.parameterisation.added if term.kind == HAZARD):
        text += (
            f" To err on the safe side, they are read as if {_more_failures(added)} had failed where few did."
        )
    return text


def _of_coefficient(variable: Variable, target: str | None, low: float, high: float) -> str:
    term = variable.name.removeprefix(f"{target}:") if target else variable.name
    if variable.is_free and not variable.is_given:
        lean = ", and is taken as small until they show more" if "Cauchy" in repr(variable.prior) else ""
        return f"The effect of {term} on {f'the {target}' if target else 'life'} is left to the data{lean}."
    if target is None and (thermal := _THERMAL.fullmatch(term)):
        return f"The activation energy for {thermal[1]} {_range(variable, low, high, 'eV')}."
    moved = "life" if target is None else f"the {target}" if "odds" not in variable.meaning else "the odds"
    with np.errstate(over="ignore"):
        return f"The factor on {moved} for each unit of {term} {_range(variable, *np.exp([low, high]))}."


def _of_shape(variable: Variable, low: float, high: float) -> str:
    if high < 1 or low > 1:
        trend = "falls with age, as for early failures" if high < 1 else "rises with age, as for wear"
    else:
        trend = "may fall or rise with age" if low < high else "is constant"
    return f"The Weibull shape {_range(variable, low, high)}, so the failure rate {trend}."


def of_history(problem: Problem, quantity: str, ends: np.ndarray) -> tuple[object, ...]:
    """Return the row of a table of priors for a quantity that is borrowed, given its central 95% range."""
    borrowed, unit = problem.joint_prior.borrowed, problem.data.unit
    assert borrowed is not None
    parts, age = borrowed.parts(quantity), f"{number(np.exp(borrowed.log_age), 3)} {unit or ''}".strip()
    form = "log slope"
    meaning, (low, high) = f"slope on Weibull paper at {age}", np.exp(ends)
    if quantity == LIFE:
        form = "log odds" if borrowed.on_odds else "log H"
        meaning = "fraction that fails" if borrowed.on_odds else f"fraction failed by {age}"
        low, high = -np.expm1(-np.exp(borrowed.log_hazard(ends)))
        if problem.model.family.name == "exponential":
            meaning, (low, high) = (
                f"failure rate {per(unit) if unit else ''}".strip(),
                np.exp(ends - borrowed.log_age),
            )
    mixture = " + ".join(f"{weight:.2g} Normal({mean:.3g}, {sd:.2g})" for weight, mean, sd in parts)
    text = (
        f"By the history, the {meaning} lies between {number(low, 2)} and {number(high, 2)}, with 95% "
        "probability."
    )
    return f"{form}: {mixture}", low, high, "history", meaning, text


def statement(problem: Problem, variable: Variable, low: float, high: float) -> str:
    """State the prior of one of a problem's variables, given its central 95% range in the user's unit."""
    quantity, design, family = variable.quantity, problem.design, problem.model.family
    if borrowed := problem.joint_prior.borrowed:
        if variable.name == ANCHOR:
            return "Apart from the history, next to nothing is assumed."
        if quantity == family.shape_parameter and SHAPE in borrowed.predicted:
            return f"Apart from the history, the {variable.name} {_range(variable, low, high)}."
    if variable.name in (ANCHOR, TESTED) and not variable.is_given:
        return _of_life(problem, variable)
    if design is not None and variable.name in design.names:
        place = design.names.index(variable.name)
        if design.is_kink[place]:
            return "The line of life against stress is probably straight, but may bend at each tested level."
        return _of_coefficient(variable, design.acts_on[place], low, high)
    for group, (column, target) in design.groupings.items() if design else ():
        if variable.name == spread_name(group):
            moved = "life" if target is None else f"the {target}"
            factors = _range(variable, *np.exp([low, high]))
            return f"The typical factor by which {moved} differs from one {column} to another {factors}."
    if quantity.name == SHRINKAGE.name and not variable.is_given:
        return "The line on Weibull paper is probably near straight, but may bend sharply."
    if isinstance(quantity, Bend) and not variable.is_given:
        percent = number(-100 * np.expm1(-np.exp(quantity.level)), 2)
        return f"The line on Weibull paper may bend either way where {percent}% have failed."
    if quantity.name == "shape" and family.name == "weibull":
        return _of_shape(variable, low, high)
    is_life = problem.joint_prior.life is not None and variable.name == problem.joint_prior.life.name
    is_age = is_life or (quantity.time_power == 1 and quantity.is_logged)
    text = plain_statement(variable, low, high, (problem.data.unit or "") if is_age else "")
    if problem.model.reference and variable.is_given and (is_life or quantity.time_power is not None):
        return f"{text} That is for {describe(problem.model.reference)}."
    return text
