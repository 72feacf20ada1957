"""A problem as a plain PyMC model."""

from __future__ import annotations

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_life.families.ops import Tensor
from bayes_life.model.likelihood import terms
from bayes_life.model.problem import Problem
from bayes_life.model.pymc_priors import unnamed
from bayes_life.model.slots import Slot


def _label(name: str) -> str:
    """Return a name that PyMC takes for a variable."""
    return name.replace("/", "÷").replace("::", ":")


def _variable(slot: Slot, model: Any) -> Tensor:
    """Add a slot's prior to the model, and return its natural value."""
    name, prior, (low, high) = _label(slot.name), slot.distribution, slot.range
    if prior.distribution == "LogUniform":
        return pm.Deterministic(name, pt.exp(pm.Uniform(f"log_{name}", np.log(low), np.log(high))))
    variable = unnamed(prior.distribution, {key: np.float64(value) for key, value in prior.arguments.items()})
    if slot.is_truncated:
        return pm.Truncated(name, variable, *(end if np.isfinite(end) else None for end in (low, high)))
    return model.register_rv(variable, name)


def build_model(problem: Problem) -> Any:
    """Return the model. Its default priors on time are in units of the data's centre."""
    chart, rows, design = problem.chart, problem.rows, problem.chart.design
    constants = {name: pt.constant(value, dtype="float64") for name, value in chart.constants.items()}
    with pm.Model(model=None) as model:
        slots = {
            slot.name: slot.quantity.working(_variable(slot, model))
            if slot.is_free
            else constants[f"{slot.name}.fixed"]
            for slot in chart.layout.slots
        }
        values = chart.generate(slots, constants)
        for name, value in chart.family.natural(chart.reported(slots, values)).items():
            if name not in model.named_vars:
                pm.Deterministic(name, value)

        stretch = pt.as_tensor(np.full(len(rows), chart.log_unit))
        if design is not None:
            for name, column in zip(design.names, (design.matrix - design.centre).T, strict=True):
                stretch = stretch + slots[name] * column
            for group, labels in design.levels.items():
                name = _label(group)
                model.add_coord(name, labels)
                multiplier = pt.exp(chart.group_scales(slots, group, constants)[0])
                standard = pm.Normal(f"{name}_standard", dims=name)
                effects = pm.Deterministic(f"{name}_effect", multiplier * standard, dims=name)
                stretch = stretch + effects[design.membership[group]]
        total = sum(
            (
                rows.count[t.rows]
                * t.evaluate(chart.family, values, stretch[t.rows], *map(pt.as_tensor, t.log_times))
            ).sum()
            for t in terms(rows)
        )
        pm.Potential("likelihood", total)
    return model
