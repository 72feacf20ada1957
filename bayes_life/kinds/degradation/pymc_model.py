"""A degradation problem as a plain PyMC model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayes_life.families.ops import Tensor
from bayes_life.kinds.degradation.inference_data import coordinates, label
from bayes_life.kinds.degradation.model.path import Values
from bayes_life.kinds.degradation.model.problem import GROUP_EFFECT, DegradationProblem
from bayes_life.kinds.degradation.model.readings import Row
from bayes_life.model.effects import spread_name
from bayes_life.model.pymc_model import add_prior
from bayes_life.model.variables import Variable
from bayes_life.stack import double_precision


class _Scaled(Transform):
    """Lets PyMC see a quantity in units of its own size, since it scatters its starts by 1."""

    name = "scaled"

    def __init__(self, size: float) -> None:
        self.size = np.float64(size)

    def forward(self, value: Tensor, *_: Any) -> Tensor:
        return value / self.size

    def backward(self, value: Tensor, *_: Any) -> Tensor:
        return value * self.size

    def log_jac_det(self, value: Tensor, *_: Any) -> Tensor:
        return pt.full_like(value, np.log(self.size))


def _working(variable: Variable, model: Any) -> Tensor:
    is_real = not any(variable.bounded) and not variable.quantity.is_logged
    options = {"default_transform": _Scaled(variable.spread / 10)} if is_real else {}
    name = label(variable.name)
    return variable.quantity.working(add_prior(variable, name, f"log_{name}", model, **options))


def _effects(problem: DegradationProblem, variables: Values, log_factor: Tensor) -> list[Tensor]:
    """Add the units' effects. Readings fix a unit's rate well, so that is sampled itself (centred)."""
    population, effects = problem.population, list[Tensor]()
    means, root = population.means(variables, log_factor), population.root(variables, log_factor)
    for term, row in zip(population.varying, root, strict=True):
        name = label(term.name, "_z")
        if term.pace or problem.model.is_own:
            mean = means[term.name] + sum(a * b for a, b in zip(row, effects, strict=False))
            scaled = _Scaled(term.scale / 10)
            own = pm.Normal(
                label(term.name, "_centred"), mean, row[-1], dims="unit", default_transform=scaled
            )
            effects.append(pm.Deterministic(name, (own - mean) / row[-1], dims="unit"))
        else:
            effects.append(pm.Normal(name, dims="unit"))
    return effects


def _observe(problem: DegradationProblem, values: Values) -> None:
    path, rows, names = problem.path, problem.readings.rows, [term.name for term in problem.path.terms]

    def logp(value: Tensor, *terms: Tensor) -> Tensor:
        row = Row(pt.as_tensor(rows.time), value, pt.as_tensor(rows.gap), rows.step + (value - rows.value))
        with double_precision():
            return path.log_density(row, {**path.known, **dict(zip(names, terms, strict=True))})

    def random(*terms: np.ndarray, rng: np.random.Generator, size: tuple[int, ...]) -> np.ndarray:
        own = {name: np.broadcast_to(term, size) for name, term in zip(names, terms, strict=True)}
        with np.errstate(all="ignore"):
            return path.replicate(rows, {**path.known, **own}, rng)

    terms = [pt.as_tensor(values[name]) for name in names]
    own = [term[problem.readings.member] if term.ndim else term for term in terms]
    pm.CustomDist(
        "value", *own, logp=logp, random=random, dtype="float64", observed=rows.value, dims="reading"
    )


def build_model(problem: DegradationProblem) -> pm.Model:
    """Return the model, whose observed variable ``value`` has the readings by unit and then by age."""
    with double_precision(), pm.Model(coords=coordinates(problem), model=None) as model:
        constants = {name: pt.constant(value, dtype="float64") for name, value in problem.constants.items()}
        variables = problem.with_fixed({each.name: _working(each, model) for each in problem.free}, constants)
        if group := problem.group:
            spread = pt.exp(variables[spread_name(group)])
            effect = spread * pm.ZeroSumNormal(label(group, "_z"), dims="group")
            effect = pm.Deterministic(label(group, "_effect"), effect, dims="group")
            variables[GROUP_EFFECT] = effect[problem.group_of]
        log_factor = problem.log_factor(variables, problem.unit_terms.T)
        values = problem.population.values(variables, log_factor, _effects(problem, variables, log_factor))
        for term in problem.population.varying:
            values[term.name] = pm.Deterministic(label(term.name, "_unit"), values[term.name], dims="unit")
        _observe(problem, values)
    return model
