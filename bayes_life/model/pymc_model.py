"""A problem as a plain PyMC model."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.raise_op import CheckAndRaise

from bayes_life.families import Values
from bayes_life.families.ops import Tensor
from bayes_life.model.density import fixed_variables
from bayes_life.model.labels import Labels, observed_ages, observed_rows
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem
from bayes_life.model.pymc_priors import unnamed
from bayes_life.model.rows import added_log_prior, row_loglik
from bayes_life.model.variables import Constants, Variable
from bayes_life.stack import double_precision

#: Gives the age at which each unit is last seen, from one draw of the free variables and the effects.
Replicate = Callable[[Values, Values, np.random.Generator], np.ndarray]

same_data = CheckAndRaise(
    ValueError, "An age alone does not say what was seen of a unit. For other data, build the model again."
)


def add_prior(variable: Variable, name: str, logarithm: str, model: Any, **options: Any) -> Tensor:
    """Add a prior to the model, and return its value. ``logarithm`` names the log of a log-uniform one."""
    prior, (low, high) = variable.distribution, variable.range
    if prior.distribution == "LogUniform":
        logged = pm.Uniform(logarithm, np.log(low), np.log(high))
        return pm.Deterministic(name, pt.exp(logged))
    arguments = {key: np.float64(value) for key, value in prior.arguments.items()}
    rv = unnamed(prior.distribution, arguments)
    if variable.is_truncated:
        return pm.Truncated(name, rv, *(end if np.isfinite(end) else None for end in (low, high)))
    if prior.distribution == "LogitNormal":
        # PyMC gives this one no transform, so NUTS would run into the ends of its range.
        return model.register_rv(rv, name, default_transform=pm.distributions.transforms.logodds)
    if prior.distribution in ("LogNormal", "Gamma") and not variable.is_given:
        # PyMC starts at the mean, which for a wide prior is so far out that chains stick. An initval would
        # stop pm.compute_log_likelihood.
        start = np.exp(arguments["mu"]) if prior.distribution == "LogNormal" else np.float64(1)
        return pm.CustomDist(
            name,
            dist=lambda size: getattr(pm, prior.distribution).dist(**arguments, size=size),
            support_point=lambda rv, size: pt.full_like(rv, start),
            default_transform=pm.distributions.transforms.log,
            class_name=prior.distribution,
        )
    return model.register_rv(rv, name, **options)


def _variable(variable: Variable, labels: Labels, model: Any) -> Tensor:
    return add_prior(
        variable, labels.quantities[variable.name], labels.logarithms.get(variable.name, ""), model
    )


def _constants(parameterisation: Parameterisation) -> Constants:
    return {name: pt.constant(value, dtype="float64") for name, value in parameterisation.constants.items()}


def unpacked(parameterisation: Parameterisation, packed: Tensor) -> tuple[Values, Values]:
    """Return the free variables and each grouping's effects, from one vector of them all."""
    variables = {variable.name: packed[place] for place, variable in enumerate(parameterisation.free)}
    start, effects = len(parameterisation.free), {}
    for group, levels in (parameterisation.design.levels if parameterisation.design else {}).items():
        effects[group], start = packed[start : start + len(levels), None], start + len(levels)
    return variables, effects


def generated(parameterisation: Parameterisation, packed: Tensor) -> tuple[Values, Values, Values]:
    """Return expressions for the variables, the family's values and the effects."""
    (variables, effects), constants = unpacked(parameterisation, packed.ravel()), _constants(parameterisation)
    variables = {**fixed_variables(parameterisation, constants), **variables}
    return variables, parameterisation.generate(variables, constants), effects


class _Lives:
    """The distribution of what is seen of each unit, given one vector of the free variables and the effects.

    The units are scored by the one likelihood, with the entry, inspections and censoring that they had.
    """

    def __init__(self, problem: Problem, replicate: Replicate | None, count: np.ndarray | None) -> None:
        self.problem, self._replicate, units = problem, replicate, problem.data.count
        self._row, self.observed = observed_rows(problem), observed_ages(problem)
        by_unit = len(self._row) == problem.data.n_units
        self._weight = np.ones(len(self._row)) if by_unit else units.astype(float)
        if count is not None:
            self._weight *= (count / problem.rows.count)[self._row]
        self._shown = slice(None) if by_unit else np.cumsum(units) - 1

    def loglik(self, packed: Tensor) -> Tensor:
        """Return the log-likelihood of each observation."""
        total = pt.zeros(len(self.problem.rows), dtype="float64")
        for places, term in row_loglik(
            self.problem.parameterisation,
            self.problem.rows,
            *generated(self.problem.parameterisation, packed),
        ):
            total = total[places].inc(pt.as_tensor(term)[:, 0])
        return self._weight * total[self._row]

    def logp(self, value: Tensor, packed: Tensor) -> Tensor:
        with double_precision():
            # Under floatX=float32, PyMC rounds what is observed.
            is_same = pt.all(abs(value - self.observed) <= 1e-6 * self.observed)
            return same_data(self.loglik(packed), is_same)

    def random(self, packed: np.ndarray, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        if self._replicate is None:
            raise NotImplementedError("This model was built for sampling alone.")
        draws = np.broadcast_to(packed, (*size[:-1], 1, packed.shape[-1])).reshape(-1, packed.shape[-1])
        return np.reshape(
            [
                self._replicate(*unpacked(self.problem.parameterisation, one), rng)[self._shown]
                for one in draws
            ],
            size,
        )


def add_priors(model: Any, parameterisation: Parameterisation, labels: Labels) -> Tensor:
    """Add a problem's priors to the model in use. Return one vector of the free variables and the effects."""
    free = {
        variable.name: variable.quantity.working(_variable(variable, labels, model))
        for variable in parameterisation.free
    }
    parts = [pt.stack(list(free.values()))]
    constants = _constants(parameterisation)
    variables = {**fixed_variables(parameterisation, constants), **free}
    values = parameterisation.generate(variables, constants)
    for name, value in parameterisation.family.natural(parameterisation.reported(variables, values)).items():
        if name not in free:
            pm.Deterministic(labels.quantities[name], pt.as_tensor(value).copy())
    for group, levels in (parameterisation.design.levels if parameterisation.design else {}).items():
        model.add_coord(dimension := labels.levels[group], levels)
        standard = pm.Normal(labels.standard[group], dims=dimension)
        spread = pt.exp(parameterisation.group_scales(variables, group, constants)[0])
        parts.append(pm.Deterministic(labels.effects[group], spread * standard, dims=dimension))
    packed = pt.concatenate(parts)
    if parameterisation.added:
        pm.Potential(
            labels.fresh("added_prior", "value"),
            added_log_prior(parameterisation, *generated(parameterisation, packed)).sum(),
        )
    if parameterisation.scaling.borrowed:
        pm.Potential(labels.fresh("history", "prior"), parameterisation.log_borrowed(values, constants))
    return packed


def build_model(problem: Problem, replicate: Replicate | None = None, count: np.ndarray | None = None) -> Any:
    """Return the model. Its default priors on time are in units of the data's centre.

    ``count`` replaces the counts of the distinct rows.
    """
    labels, lives = Labels(problem.parameterisation), _Lives(problem, replicate, count)
    with double_precision(), pm.Model(model=None) as model:
        packed = add_priors(model, problem.parameterisation, labels)
        model.add_coord("observation", range(len(lives.observed)))
        pm.CustomDist(
            labels.time,
            packed,
            class_name="Lives",
            logp=lives.logp,
            random=lives.random,
            signature="(n)->()",
            dtype="float64",
            observed=lives.observed,
            dims="observation",
        )
        pm.Deterministic(labels.likelihood, lives.loglik(packed).sum())
    return model
