"""Maximum likelihood as the user asks for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd

from bayes_life.classical.mle import MaximumLikelihood, checked_problem
from bayes_life.families import Family
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification
from bayes_life.registry import check_options, own_function


def _of_lives(
    data: Any,
    family: str | Family,
    fixed: Mapping[str, float] | None,
    seed: int,
    formula: str | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Any = None,
    resolution: float | str = 0,
) -> MaximumLikelihood:
    further = {"shape_formula": shape_formula, "fraction_formula": fraction_formula, "profile": profile}
    further["resolution"] = resolution
    problem = checked_problem(lambda model: Problem.of(model, data), family, fixed, formula, seed, **further)
    return MaximumLikelihood(problem, seed)


def mle(
    data: Any,
    family: str | Family | Specification,
    *,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Mapping[str, Any] | pd.DataFrame | None = None,
    seed: int = 0,
    **options: Any,
) -> MaximumLikelihood:
    """Fit a lifetime family by maximum likelihood, from several starts.

    Parameters
    ----------
    data
        The failures and survivors, with any kind of censoring; or other data that a family is fitted to.
    family
        A family or its name; or the model of another kind of analysis of lives, such as a `FatigueModel`.
    fixed
        Values at which to hold parameters or coefficients; without a formula, also a B-life or ``"mttf"``.
    formula, shape_formula, fraction_formula, profile
        How covariates act, as for `fit`, but without pooled groups.
    seed
        Chooses the starts.
    **options
        What only the data's kind takes. That kind's page in the manual lists them.

    Returns
    -------
    MaximumLikelihood
        Check ``status`` and read ``messages``.
    """
    options |= {"formula": formula, "shape_formula": shape_formula, "fraction_formula": fraction_formula}
    stated = {name: value for name, value in {**options, "profile": profile}.items() if value is not None}
    kind = getattr(family, "kind", None) or getattr(data, "kind", "life")
    function: Callable[..., Any] = _of_lives if kind == "life" else own_function(kind, "mle", "mle")
    check_options(function, stated, f"bl.mle of {kind} data")
    return function(data, family, fixed=fixed, seed=seed, **stated)
