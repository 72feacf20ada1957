"""The flexible fit that goes beside a single family's, to show how much of an answer is the family's."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from bayes_life.analysis.fit import Fit, fit_problem
from bayes_life.families.flexible import FLEXIBLE, bend_names
from bayes_life.inference.errors import FitError
from bayes_life.model.problem import Problem

_made: WeakKeyDictionary[Fit, Fit | None] = WeakKeyDictionary()


def _flexible_problem(fit: Fit) -> Problem:
    # Only the Weibull's parameters mean the same in both.
    own = () if fit.family.name == "weibull" else fit.family.parameter_names
    priors = {name: prior for name, prior in fit.model.priors.items() if name not in own}
    loses_time = any(p.name in own and p.name in fit.model.priors for p in fit.family.timed)
    reference = None if loses_time else fit.model.reference
    return Problem.of(fit.model.replace(family=FLEXIBLE, priors=priors, reference=reference), fit.data)


def flexible_beside(fit: Fit) -> Fit | None:
    """Return the flexible fit with a fit's data, formulas, settings and those of its priors that carry over.

    There is none if the fit is flexible already, or has a part that the flexible family cannot take.
    """
    if fit not in _made:
        try:
            _made[fit] = (
                None if bend_names(fit.family) else fit_problem(_flexible_problem(fit), fit._settings)
            )
        except (FitError, ValueError):
            _made[fit] = None
    return _made[fit]
