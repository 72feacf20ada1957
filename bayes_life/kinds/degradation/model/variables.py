"""The quantities of a degradation model that carry priors. A term's guess and scale free those of units."""

from __future__ import annotations

import numpy as np

from bayes_life.families import Parameter
from bayes_life.kinds.degradation.model.path import SPEED, Path, Term
from bayes_life.kinds.degradation.model.population import Population
from bayes_life.kinds.degradation.model.specification import PathModel
from bayes_life.model.default_priors import CORRELATION, TERM_WIDTH
from bayes_life.model.design import Design
from bayes_life.model.effects import effect_variables, spread_name
from bayes_life.model.priors import Prior
from bayes_life.model.variables import Variable


def _mean_variable(term: Term) -> Variable:
    meaning = f"{term.meaning}, for the median unit" if term.varies else term.meaning
    if term.is_positive:
        prior = term.prior or Prior("LogNormal", mu=term.guess, sigma=TERM_WIDTH * term.scale)
        return Variable(Parameter(term.name), prior, False, meaning)
    prior = term.prior or Prior("Normal", mu=term.guess, sigma=TERM_WIDTH * term.scale)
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
            variables.append(Variable(quantity, CORRELATION, False, "correlation from unit to unit"))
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
