"""Opening a saved degradation result. `output.storage_paths` writes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_life.inference.draws import Draws
from bayes_life.kinds.degradation.comparison import PathComparison
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.specification import DegradationModel, PathLike
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.storage import FIT, witness
from bayes_life.kinds.life.unpacking import unpack_covariates, unpack_run, within
from bayes_life.model.priors import Prior
from bayes_life.results.store import columns

Arrays = Mapping[str, np.ndarray]


def _data(description: Mapping[str, Any], arrays: Arrays) -> DegradationData:
    return DegradationData(
        np.array(description["labels"], dtype=object)[arrays["member"]],
        arrays["time"],
        arrays["value"],
        unpack_covariates(description["covariates"], arrays),
        *(description[key] for key in ("unit", "measure", "doubts", "places")),
    )


def _posterior(
    description: Mapping[str, Any], data: DegradationData, path: PathLike, draws: Draws, expected: np.ndarray
) -> PathPosterior | None:
    """Return the posterior under a path, or None if that is not the path that was fitted."""
    try:
        problem = DegradationProblem.of(DegradationModel(**{**description["model"], "path": path}), data)
    except ValueError:
        return None
    if {variable.name for variable in problem.variables} != set(draws.variables):
        return None
    used = {
        name: Prior(**p) if isinstance(p, dict) else p for name, p in description["default_priors"].items()
    }
    variables = tuple(
        replace(variable, prior=used.get(variable.name, variable.prior)) for variable in problem.variables
    )
    posterior = PathPosterior(replace(problem, variables=variables), draws)
    return posterior if np.allclose(witness(posterior), expected, 1e-6, 1e-6, equal_nan=True) else None


def _fit(
    description: Mapping[str, Any],
    arrays: Arrays,
    data: DegradationData,
    functions: Sequence[Callable[..., Any]],
) -> DegradationFit:
    settings, record, variables, statistics = unpack_run(description, arrays)
    effects = {name: arrays[f"effects_{place}"] for place, name in enumerate(description["varying"])}
    draws, name = Draws(variables, variables, effects, statistics), description["model"]["path"]
    for path in functions if description["is_own"] else [name]:
        if posterior := _posterior(description, data, path, draws, arrays["witness"]):
            return DegradationFit(posterior, settings, record)
    if not description["is_own"]:
        raise ValueError(
            f"The {name} path is not the one that was fitted. Use the release that wrote the file."
        )
    problem = "No function given is the one that was fitted" if functions else "A file holds no code"
    raise ValueError(
        f"Its path is your own function {name}. {problem}: use bl.load(file, functions=[{name}])."
    )


def unpack_paths(
    description: Mapping[str, Any], arrays: Arrays, functions: Sequence[Callable[..., Any]] = ()
) -> DegradationFit | PathComparison:
    """Rebuild a saved fit or comparison. A path of the user's own is looked for among ``functions``."""
    data, fits = _data(description["data"], within("data", arrays)), {}
    for place, own in enumerate(description["fits"]):
        fits[own["label"]] = fit = _fit(own, within(f"fits/{place}", arrays), data, functions)
        fit.software = description["software"]
    if description["kind"] == FIT:
        return fit
    condition = {name: columns.restored_value(value) for name, value in description["condition"].items()}
    return PathComparison(fits, description["failed"], condition)
