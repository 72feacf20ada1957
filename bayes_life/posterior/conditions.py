"""Life at a stated condition, for a model with a formula."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayes_life.model.design import Design
from bayes_life.model.effects import spread_name
from bayes_life.posterior.posterior import Posterior


def _design(posterior: Posterior, condition: Mapping[str, Any]) -> Design:
    design = posterior.problem.chart.design
    if design is None:
        raise ValueError("This fit has no formula, so it has no conditions. Fit with formula=... first.")
    if unknown := [name for name in condition if name not in design.formula.columns]:
        raise ValueError(f"The formula has no {unknown[0]!r}. It uses {', '.join(design.formula.columns)}.")
    if several := [name for name, value in condition.items() if np.ndim(value)]:
        raise ValueError(f"A condition takes one value of {several[0]}. Ask for each value in turn.")
    return design


def stretch_at(posterior: Posterior, condition: Mapping[str, Any], seed: int) -> tuple[np.ndarray, list[str]]:
    """Return what a condition adds to log life in each draw, and the cautions that go with it.

    A new group's effect is drawn from the spread between groups, and is the same at every condition.
    """
    design = _design(posterior, condition)
    stretch, notes = posterior.term_stretch(design.terms_at(condition))[0], []
    for position, (group, labels) in enumerate(design.levels.items()):
        label = condition.get(group)
        known = [
            i for i, candidate in enumerate(labels) if candidate == label or str(candidate) == str(label)
        ]
        if label is not None and known:
            stretch = stretch + posterior.effects(group)[known[0]]
            continue
        notes.append(f"This is for a new {group}, so it includes the variation from one {group} to another.")
        if label is not None:
            warnings.warn(f"The data have no {group} {label!r}, so it is taken as a new one.", stacklevel=4)
        rng = np.random.default_rng([seed, position, *str(label).encode()])
        stretch = stretch + np.exp(posterior.draws.slots[spread_name(group)].ravel()) * rng.normal(
            size=posterior.size
        )
    table = posterior.problem.rows.covariates
    for name in table[list(design.formula.term_columns)].select_dtypes("number"):
        low, high = table[name].min(), table[name].max()
        if not low <= condition[name] <= high:
            notes.append(
                f"{name} = {condition[name]:g} is an extrapolation: the data cover {low:g} to {high:g}. "
                "It rests on the form of the formula."
            )
    return stretch, notes


def describe(condition: Mapping[str, Any]) -> str:
    """Put a condition in words."""
    return ", ".join(f"{name} = {'new' if value is None else value}" for name, value in condition.items())
