"""The quantities that formulas add to a model, their default priors, and what they do to a family."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_life.families import Family, Parameter, Values
from bayes_life.families.logspace import softplus
from bayes_life.families.ops import Tensor, exp, log, log1p
from bayes_life.model import default_priors
from bayes_life.model.design import Design
from bayes_life.model.priors import Prior, PriorLike
from bayes_life.model.variables import Variable

_FRACTIONS = ("fraction", "weight")


def spread_name(group: str) -> str:
    """Name the standard deviation of log life, or of a log shape, between groups."""
    return f"{group}_sd"


def _widening(design: Design) -> np.ndarray:
    """Return the factor by which each term's default prior is widened, for being nearly a sum of others.

    A curve through x and x squared has large coefficients that almost cancel. Priors of the usual width would
    straighten it.
    """
    factors = np.ones(len(design.names))
    for target in design.predictors:
        own = design.acting_on(target) & design.is_learned
        if own.sum() > 1:
            inflation = np.diag(np.linalg.inv(np.corrcoef(design.stay_terms[:, own].T)))
            factors[own] = np.fmax(np.sqrt(inflation / default_priors.ORDINARY_INFLATION), 1.0)
    return factors


def _moved(target: str | None) -> str:
    return (
        f"the log odds of {target}" if target and target.startswith(_FRACTIONS) else f"log {target or 'life'}"
    )


def _coefficient(
    name: str, target: str | None, spread: float, is_eyring_factor: bool, changes: bool, widening: float
) -> Variable:
    if target is None:
        width = default_priors.LIFE_EFFECT
    elif target.startswith(_FRACTIONS):
        width = default_priors.FRACTION_EFFECT
    else:
        width = default_priors.SHAPE_EFFECT
    prior = -1.0 if is_eyring_factor else Prior("Normal", mu=0.0, sigma=widening * width / spread)
    if changes and not is_eyring_factor:
        prior = Prior("Cauchy", alpha=0.0, beta=widening * default_priors.CHANGING_EFFECT / spread)
    meaning = f"change in {_moved(target)} for each unit of this term"
    return Variable(Parameter(name, lower=-np.inf), prior, False, meaning, 1 / spread)


def effect_variables(design: Design, priors: Mapping[str, PriorLike]) -> list[Variable]:
    """Give each coefficient and each spread between groups the user's prior, or else the default."""
    design.check_rank()
    terms = design.names, design.acts_on, design.spread, design.is_eyring_factor, design.changes
    defaults = list(map(_coefficient, *terms, _widening(design)))
    for place in np.flatnonzero(design.is_kink):
        meaning = "fall in the slope of log life at this level, times the tested range"
        defaults[place] = Variable(defaults[place].quantity, default_priors.KINK, False, meaning)
    for group, (column, target) in design.groupings.items():
        is_shape = target is not None and not target.startswith(_FRACTIONS)
        prior = default_priors.SHAPE_SPREAD if is_shape else default_priors.GROUP_SPREAD
        meaning = f"standard deviation of {_moved(target)} from one {column} to another"
        defaults.append(Variable(Parameter(spread_name(group)), prior, False, meaning))
    return [
        Variable.given(s.quantity, priors[s.name], s.meaning, s.spread) if s.name in priors else s
        for s in defaults
    ]


def modified(family: Family, values: Values, changes: Mapping[str, Tensor]) -> Values:
    """Add to the log of a shape, or to the log odds of a fraction. The family's time scale stays put."""
    moved = dict(values)
    for parameter in (p for p in family.parameters if p.name in changes):
        value, change = values[parameter.name], changes[parameter.name]
        if parameter.is_logged:
            moved[parameter.name] = value + change
        else:
            moved[parameter.name] = exp(-softplus(log1p(-value) - log(value) - change))
    # In ``b t**c`` it is not b that has a unit of time, but its root.
    for parameter in (p for p in family.timed if changes and callable(p.time_power)):
        moved[parameter.name] = values[parameter.name] * (parameter.power(moved) / parameter.power(values))
    return moved
