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
from bayes_life.messages import Message
from bayes_life.model.joint_prior import is_life
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification

CRITERIA = ["n_parameters", "loglik", "aic", "aicc", "bic", "status"]


def without_priors(model: Specification, data: LifeData, seed: int) -> MaximumLikelihood:
    """Fit a model by maximum likelihood. Values that its priors fix stay fixed."""
    if model.pooled:
        raise ValueError("Maximum likelihood cannot pool groups.")
    fixed = {name: value for name, value in model.priors.items() if isinstance(value, float)}
    # A reference condition is only for a prior on time, and may be refused without one.
    on_time = any(is_life(name) or name in (p.name for p in model.family.timed) for name in fixed)
    bare = model.replace(priors=fixed, reference=model.reference if on_time else None, curved=False)
    return MaximumLikelihood(Problem.of(bare.replace(history=None) if bare.history else bare, data), seed)


def _classical(problem: Problem, replicates: int, seed: int) -> tuple[dict[str, Any], list[Message]]:
    """Return a model's maximum-likelihood figures, and why any is missing."""
    try:
        fit = without_priors(problem.model, data := problem.data, seed)
    except (FitError, ValueError) as error:
        return {"status": "not fitted"}, [Message("no_maximum", str(error))]
    row = {name: getattr(fit, name) for name in CRITERIA}
    notes = [] if fit.converged else [Message("no_maximum", fit.messages[0])]
    refused = refusals(problem)
    if np.isfinite(fit.loglik) and set(usual_statistics(data)) - set(refused):
        table = fit.goodness_of_fit(replicates=replicates, seed=seed).table
        row |= table["value"].to_dict() | table["p_value"].add_suffix("_p").to_dict()
    return row, notes + [
        Message("no_statistic", f"No {name}: {reason}.")
        for name, reason in refused.items()
        if name in usual_statistics(data)
    ]


def criteria(problems: Mapping[str, Problem], replicates: int, seed: int) -> pd.DataFrame:
    """Return a row of classical figures for each model. ``attrs["notes"]`` says why any is missing."""
    check_replicates(replicates)
    found = {name: _classical(own, replicates, seed) for name, own in problems.items()}
    suffixes = ("", "_p") if replicates else ("",)
    statistics = usual_statistics(next(iter(problems.values())).data)
    columns = CRITERIA + [name + suffix for name in statistics for suffix in suffixes]
    table = pd.DataFrame([row for row, _ in found.values()], index=list(found), columns=columns)
    table.attrs["notes"] = {name: notes for name, (_, notes) in found.items() if notes}
    return table
