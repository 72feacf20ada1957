"""Cautions about what a posterior means, in an engineer's words."""

from __future__ import annotations

import numpy as np

from bayes_life.messages import Message, Severity
from bayes_life.model.problem import Problem
from bayes_life.posterior import sensitivity
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import Estimate, number
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.posterior import Posterior

_FEW_CURED = 1e-3
_FAR_SPREADS = 3.0
_FAILURES_PER_TIE, _FEW_AGES = 2, 10


def _about_no_failures(problem: Problem) -> str:
    text = (
        "No unit has failed, so the data give only a lower bound on life. The median and the upper bound are "
        "the prior's: quote the lower."
    )
    if not problem.joint_prior.has_default_shape:
        return text
    end = f"{number(problem.rows.last_time)} {problem.rows.unit or ''}".strip()
    return (
        f"{text} Even that holds only for reliability at the ages tested, up to {end}. For a B-life or the "
        "MTTF, state the shape from past experience (Weibayes)."
    )


def about_reference(problem: Problem) -> list[Message]:
    """Say so if the user's prior on a parameter with a unit of time holds far from every tested condition."""
    parameterisation, design = problem.parameterisation, problem.design
    stated = [variable.name for variable in parameterisation.joint_prior.timed_variables if variable.is_given]
    if not stated or design is None or problem.model.reference is not None:
        return []
    if not (np.abs(design.centre - parameterisation.origin) > _FAR_SPREADS * design.spread)[
        design.matrix.all(axis=0)
    ].any():
        return []
    example = ", ".join(f"{name!r}: ..." for name in design.formula.term_columns)
    text = (
        f"The prior on {listed(stated)} holds where every term of the formula is zero, far from any tested "
        f"condition, so it sets the coefficients too. Say where it should hold: reference={{{example}}}."
    )
    return [Message("far_reference", text, Severity.SERIOUS)]


def about_model(posterior: Posterior) -> list[Message]:
    """Say what these data or this family cannot tell."""
    problem = posterior.problem
    data, family, found = problem.rows, problem.model.family, []
    has_free_shape = len(problem.parameterisation.free) - len(problem.joint_prior.effects) > 1
    if data.n_failures == 0:
        found.append(Message("no_failures", _about_no_failures(problem), Severity.SERIOUS))
    elif not ((data.lower > data.entry) | data.is_exact).any() and not data.has_cutoff.all():
        text = (
            "Every unit was found failed at its first inspection, so the data only bound life from above. "
            "The median and the lower bound are the prior's: quote the upper, and inspect earlier."
        )
        found.append(Message("all_found_failed", text, Severity.SERIOUS))
    elif data.n_failures == 1 and has_free_shape and not problem.model.history:
        text = "The prior decides the shape of the distribution, of which one failure says little."
        found.append(Message("one_failure", text))
    ages, exact = np.unique(data.lower[data.is_exact]), data.count[data.is_exact].sum()
    if problem.model.resolution is None and problem.resolution:
        found.append(problem.resolution.note(data.unit))
    elif problem.model.resolution is None and 0 < len(ages) <= min(exact / _FAILURES_PER_TIE, _FEW_AGES):
        text = (
            f"The {exact:,} exact failures share only {len(ages)} distinct "
            f"age{'s' if len(ages) > 1 else ''}, which show no step. If they are rounded, give resolution; "
            "if they are inspections, give each failure as an interval."
        )
        found.append(Message("ties", text, Severity.SERIOUS))
    if family.unidentified:
        name, products = family.unidentified
        variable = next(variable for variable in problem.joint_prior.variables if variable.name == name)
        text = f"{name} is not identified: only the products {products} can be learned from any data."
        found.append(
            Message("unidentified", f"{text} Its interval reflects the priors alone.")
            if variable.is_free
            else Message("held", f"{text} It is held at {variable.prior:g}.", Severity.NOTE)
        )
    return found


def about_estimates(posterior: Posterior) -> list[Message]:
    """Say which headline figures are infinite, or lie beyond the data."""
    problem = posterior.problem
    data, family = problem.rows, problem.model.family
    life = LifeDraws([sensitivity.typical_life(posterior)], family.name, data.unit, data.last_time)
    # With coefficients the figures depend on the condition, so each estimate carries its own notes.
    found = [] if problem.parameterisation.coefficients else list(life.b_life(10).notes)
    if family.defective:
        return [*found, Message("cured", _about_cure(life.cured_fraction(), problem), Severity.MINOR)]
    return found if problem.parameterisation.coefficients else [*found, *life.mttf().notes]


def _about_cure(cured: Estimate, problem: Problem) -> str:
    name = problem.model.family.name
    text = (
        f"Under {name} some units never fail ({number(100 * cured.median, 2)}% of them, by the median), so "
        "its MTTF is infinite. Quote a B-life, the restricted mean, or the mean life of those that fail."
    )
    if not problem.rows.is_survivor.any() or cured.median < _FEW_CURED:
        text += (
            " These data show no sign of such units: the likelihood can keep rising as their share goes to "
            "zero, so the prior sets how small it is."
        )
    return text


def about_priors(problem: Problem, found: sensitivity.Sensitivity) -> list[Message]:
    """Say where the prior decides an answer, shifts it, or conflicts with the data."""
    diagnosis, family, messages = found.table["diagnosis"], problem.model.family, []
    if family.unidentified:
        diagnosis = diagnosis.drop(family.unidentified[0], errors="ignore")
    if design := problem.design:
        # A kink is there to carry doubt that the data cannot remove.
        diagnosis = diagnosis.drop(np.array(design.names)[design.is_kink], errors="ignore")

    def having(verdict: str) -> list[str]:
        return [str(name) for name, own in diagnosis.items() if own == verdict]

    if found.strained and (moved := having(sensitivity.CONFLICT)):
        text = (
            f"The prior on {listed(found.strained)} and the data conflict, so the answer for {listed(moved)} "
            "is a compromise. Check the prior and its unit, or widen it."
        )
        messages.append(Message("prior_conflict", text, Severity.SERIOUS, about=found.strained))
    if decided := having(sensitivity.PRIOR_DECIDES):
        text = (
            f"The prior decides {listed(decided)}, which these data do not identify. Report the prior with "
            "the result, and base it on past experience if you can."
        )
        messages.append(Message("prior_decides", text, about=decided))
    # A parameter that only follows from the others adds nothing that the reader could act on.
    of_note = ("B10", "mttf", *(variable.name for variable in problem.parameterisation.free))
    if shifted := [name for name in having(sensitivity.PRIOR_MATTERS) if name in of_note]:
        text = f"The prior has a noticeable share in {listed(shifted)}. Report it with the result."
        messages.append(Message("prior_share", text, Severity.MINOR, about=shifted))
    return messages
