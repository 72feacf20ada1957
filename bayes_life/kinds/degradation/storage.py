"""Saving degradation results. `analysis.path_loading` opens them."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fitted import FittedPaths
from bayes_life.kinds.degradation.model.tangents import at_rows
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.degradation.ranking import PathRanking
from bayes_life.kinds.life.storage import DRAW, pack_covariates, pack_run, under
from bayes_life.model.priors import to_plain
from bayes_life.results.store import columns
from bayes_life.results.store import file as storage_file
from bayes_life.results.store.file import Variables

FIT, COMPARISON = "degradation", "degradation_comparison"
_DRAWS_CHECKED = 3


def witness(posterior: PathPosterior) -> np.ndarray:
    """Return each unit's log density in a few draws, which shows whether a model is the saved one."""
    problem, values = posterior.problem, posterior.unit_values(posterior.spaced(_DRAWS_CHECKED))
    with np.errstate(all="ignore"):
        return problem.readings.by_unit(
            problem.path.log_density(problem.readings.rows, at_rows(problem, values))
        )


def _pack_data(data: DegradationData) -> tuple[dict[str, Any], Variables]:
    covariates, arrays = pack_covariates(data.covariates)
    arrays.update(member=data.member, time=data.time, value=data.value)
    description = {
        "labels": list(data.labels),
        "unit": data.unit,
        "measure": data.measure,
        "doubts": list(data.doubts),
        "places": list(data._places),
        "covariates": covariates,
    }
    return description, {name: (("reading",), array) for name, array in arrays.items()}


def _pack_fit(fit: FittedPaths) -> tuple[dict[str, Any], Variables]:
    posterior, draws = fit.posterior, fit.posterior.draws
    description, stored = pack_run(fit.settings, fit.record, draws)
    description.update(
        model=fit.model.to_dict(),
        is_own=fit.model.is_own,
        default_priors={
            variable.name: to_plain(variable.prior)
            for variable in posterior.problem.variables
            if not variable.is_given
        },
        varying=list(draws.effects),
    )
    stored["witness"] = (("checked", "unit"), witness(posterior))
    for place, effects in enumerate(draws.effects.values()):
        stored[f"effects_{place}"] = ((*DRAW, "unit"), effects)
    return description, stored


def save_paths(result: FittedPaths | PathRanking, path: str | PathLike[str]) -> Path:
    """Write a degradation fit or comparison to one NetCDF file."""
    description: dict[str, Any] = {"kind": FIT}
    if isinstance(result, PathRanking):
        condition = {name: columns.plain_value(value) for name, value in result.condition.items()}
        description = {"kind": COMPARISON, "failed": result.failed, "condition": condition}
    fits = result.fits if isinstance(result, PathRanking) else {result.name: result}
    first = next(iter(fits.values()))
    data, arrays = _pack_data(first.data)
    description.update(software=first.software, data=data, fits=[])
    stored = under("data", arrays)
    for place, (label, fit) in enumerate(fits.items()):
        own, arrays = _pack_fit(fit)
        description["fits"].append({"label": label, **own})
        stored.update(under(f"fits/{place}", arrays))
    storage_file.write(path, description, stored)
    return Path(path).expanduser()
