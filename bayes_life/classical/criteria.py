"""Several models' maximum-likelihood figures, side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.classical.goodness import check_replicates, refusals, usual_statistics
from bayes_life.classical.mle import MaximumLikelihood
from bayes_life.data.life_data import LifeData
from bayes_life.inference.errors import FitError
from bayes_life.model.joint_prior import is_life
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification


def _classical(
    model: Specification, data: LifeData, replicates: int, seed: int
) -> tuple[dict[str, Any], list[str]]:
    """Return a model's maximum-likelihood figures, and why any is missing."""
    if model.groups:
        return {"status": "not fitted"}, ["Maximum likelihood cannot pool groups."]
    fixed = {name: value for name, value in model.priors.items() if isinstance(value, float)}
    # A reference condition is only for a prior on time, and may be refused without one.
    on_time = any(is_life(name) or name in (p.name for p in model.family.timed) for name in fixed)
    try:
        problem = Problem.of(
            model.replace(priors=fixed, reference=model.reference if on_time else None), data
        )
        fit = MaximumLikelihood(problem, seed)
    except (FitError, ValueError) as error:
        return {"status": "not fitted"}, [str(error)]
    row = {name: getattr(fit, name) for name in ("n_parameters", "loglik", "aic", "aicc", "bic", "status")}
    notes, refused = [] if fit.converged else fit.messages[:1], refusals(problem, fit.n_parameters)
    if np.isfinite(fit.loglik) and set(usual_statistics(data)) - set(refused):
        table = fit.goodness_of_fit(replicates=replicates, seed=seed).table
        row |= table["value"].to_dict() | table["p_value"].add_suffix("_p").to_dict()
    return row, notes + [
        f"No {name}: {reason}." for name, reason in refused.items() if name in usual_statistics(data)
    ]


def criteria(problems: Mapping[str, Problem], replicates: int, seed: int) -> pd.DataFrame:
    """Return a row of classical figures for each model. ``attrs["notes"]`` says why any is missing."""
    check_replicates(replicates)
    found = {name: _classical(own.model, own.data, replicates, seed) for name, own in problems.items()}
    suffixes = ("", "_p") if replicates else ("",)
    columns = ["n_parameters", "loglik", "aic", "aicc", "bic", "status"]
    statistics = usual_statistics(next(iter(problems.values())).data)
    columns += [name + suffix for name in statistics for suffix in suffixes]
    table = pd.DataFrame([row for row, _ in found.values()], index=list(found), columns=columns)
    table.attrs["notes"] = {name: notes for name, (_, notes) in found.items() if notes}
    return table
