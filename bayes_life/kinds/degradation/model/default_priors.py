"""The default priors of degradation models. A term's guess and scale free them of units."""

from __future__ import annotations

import numpy as np

from bayes_life.families import Parameter
from bayes_life.kinds.degradation.model.path import SPEED, Path, Term
from bayes_life.kinds.degradation.model.population import Population
from bayes_life.kinds.degradation.model.specification import PathModel
from bayes_life.model.default_priors import log_normal
from bayes_life.model.design import Design
from bayes_life.model.effects import effect_variables, spread_name
from bayes_life.model.priors import Prior
from bayes_life.model.variables import Variable

#: The prior of a term's mean has this many of its scales as standard deviation. Its spread has one.
_WIDE = 4.0
_CORRELATION = Prior("Uniform", lower=-1.0, upper=1.0)
#: A named power path may be far from straight.
POWER = log_normal(1.0)
#: The flexible path is centred on a straight line. A square root or a square is two sigmas away.
FLEXIBLE_POWER = log_normal(0.35)
#: Units' powers differ by a few percent, or by up to a third. A half-normal's long tail in the logarithm
#: would take the sampler twice the draws.
POWER_SPREAD = Prior("Gamma", alpha=2.0, beta=16.0)
#: A bend of 0.7 doubles the slope over the readings, and one of -1 halves it.
BEND = Prior("Normal", mu=0.0, sigma=0.5)
#: Normal rates have no skew. That of lognormal ones is the standard deviation of their logarithm.
SKEW = Prior("Normal", mu=0.2, sigma=0.3)
#: With fewer readings than this beyond the units' own parameters, the readings cannot rule out no scatter.
FEWEST_SPARE = 3


def scatter_prior(size: float, spare_readings: int) -> Prior:
    """Return a prior that is flat in the log, unless there are too few readings to spare."""
    if spare_readings < FEWEST_SPARE:
        return Prior("HalfNormal", sigma=size)
    return Prior("LogUniform", lower=1e-6 * size, upper=100 * size)


def _mean_variable(term: Term) -> Variable:
    meaning = f"{term.meaning}, for the median unit" if term.varies else term.meaning
    if term.is_positive:
        prior = term.prior or Prior("LogNormal", mu=term.guess, sigma=_WIDE * term.scale)
        return Variable(Parameter(term.name), prior, False, meaning)
    prior = term.prior or Prior("Normal", mu=term.guess, sigma=_WIDE * term.scale)
    return Variable(Parameter(term.name, lower=-np.inf), prior, False, meaning, term.scale)


def _defaults(path: Path, design: Design | None) -> list[Variable]:
    population, variables = Population(path), [_mean_variable(term) for term in path.terms]
    for i, term in enumerate(population.varying):
        varied = f"log {term.name}" if term.is_positive else term.name
        meaning = f"standard deviation of {varied} from unit to unit"
        prior = term.spread_prior or Prior("HalfNormal", sigma=term.scale)
        variables.append(Variable(Parameter(spread_name(term.name)), prior, False, meaning))
        for j in range(i):
            quantity = Parameter(population.correlation_name(j, i), lower=-1.0, upper=1.0)
            variables.append(Variable(quantity, _CORRELATION, False, "correlation from unit to unit"))
    return [*variables, *(effect_variables(design, {}) if design else ())]


def with_priors(path: Path, design: Design | None, model: PathModel) -> tuple[Variable, ...]:
    """Give every quantity the user's prior, or else the default."""
    defaults, stated = _defaults(path, design), model.priors
    names = [variable.name for variable in defaults if variable.name != SPEED]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ValueError(
            f"Two quantities of this model are called {twice[0]!r}. Rename the column or parameter."
        )
    if unknown := [name for name in stated if name not in names]:
        raise ValueError(
            f"The {model.name} has no {unknown[0]!r} to give a prior. It has {', '.join(names)}."
        )
    variables = tuple(
        Variable.given(v.quantity, stated[v.name], v.meaning, v.spread) if v.name in stated else v
        for v in defaults
    )
    if not any(variable.is_free for variable in variables):
        raise ValueError("Every quantity is fixed, so there is nothing to learn. Give one of them a range.")
    return variables
