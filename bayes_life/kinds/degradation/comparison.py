"""Several degradation models of the same readings, side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.inference.errors import FitError
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit, DegradationModel
from bayes_life.kinds.degradation.life import AveragedPaths
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.specification import FLEXIBLE, PathLike
from bayes_life.kinds.degradation.posterior import centred_terms
from bayes_life.posterior.estimate import LEVEL
from bayes_life.results.comparison import Comparison, named

_USUAL: tuple[PathLike | Mapping[str, Any], ...] = (
    FLEXIBLE,
    "linear",
    "exponential",
    "power",
    "wiener",
    {"path": "wiener", "rates": "normal"},
    "gamma",
)
_MOST_PATHS = 30
_OWN_KEYS = [
    each.name
    for each in fields(DegradationModel)
    if each.name not in ("threshold", "formula", "is_destructive")
]


def _models(
    paths: Sequence[PathLike | Mapping[str, Any]], threshold: float, formula: str | None, start: float | None
) -> dict[str, DegradationModel]:
    if not 1 <= len(paths) <= _MOST_PATHS:
        raise ValueError(f"Give from 1 to {_MOST_PATHS} paths, not {len(paths)}.")
    models = []
    for each in paths:
        stated: dict[str, Any] = dict(each) if isinstance(each, Mapping) else {"path": each}
        if unknown := [key for key in stated if key not in _OWN_KEYS]:
            raise ValueError(f"A path to compare has no {unknown[0]!r}. It takes {', '.join(_OWN_KEYS)}.")
        common = {} if callable(stated.get("path")) else {"start": start}
        models.append(DegradationModel(threshold, formula=formula, **{**common, **stated}))
    return named(models, lambda model: model.name)


def _curved(power_fit: DegradationFit | None) -> list[str]:
    """Return the path, if any, that bends the way that the readings plainly do."""
    if power_fit is None:
        return []
    power, readings = power_fit.parameter("power"), power_fit.posterior.problem.readings
    if power.upper < 1:
        return ["saturating"]
    return ["paris"] if power.lower > 1 and readings.sign > 0 and readings.level > 0 else []


def side_by_side(
    ranking: Comparison[DegradationFit], level: float = LEVEL, at: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """Return each model's B10 with its interval and its median life, beside its standing."""
    rows = {name: fit.compared_figures(at or ranking.condition, level) for name, fit in ranking.fits.items()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")
    return table.join(ranking.table[["elpd_diff", "dse", "weight", "ok"]])


def compare_degradation(
    data: DegradationData,
    threshold: float,
    paths: Sequence[PathLike | Mapping[str, Any]] | None = None,
    *,
    formula: str | None = None,
    at: Mapping[str, Any] | None = None,
    start: float | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> Comparison[DegradationFit, AveragedPaths]:
    """Fit several paths to the same readings, show how much the life depends on the choice, and average.

    Parameters
    ----------
    data, threshold, formula, start
        As for `fit_degradation`.
    paths
        Up to 30 paths. Each is a name, a function, or a dict of arguments of `fit_degradation` such as
        ``{"path": "linear", "rates": "lognormal"}``. One that the readings rule out is listed, with why.
        By default flexible, linear, exponential and power paths, Wiener processes with one drift and with
        many, and the gamma process; with the saturating path if the readings slow down, or Paris's if they
        speed up.
    at
        With a formula, the condition at which to compare the lives. By default, the mildest tested.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.
    """
    chosen = (
        _USUAL if paths is None else [paths] if isinstance(paths, str | Mapping) or callable(paths) else paths
    )
    models = _models(chosen, threshold, formula, start)
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    fits, errors = dict[str, DegradationFit](), {}

    def fit_each(models: Mapping[str, DegradationModel]) -> None:
        for name, model in models.items():
            try:
                problem = DegradationProblem.of(model, data)
                if at:
                    centred_terms(problem.design, at)  # A bad condition is refused before any sampling.
                fits[name] = DegradationFit.sampled(problem, settings)
            except (DataError, FitError) as error:
                errors[name] = error

    fit_each(models)
    if paths is None and (curved := _curved(fits.get("power path"))):
        fit_each(_models(curved, threshold, formula, start))
    if not fits:
        raise next(iter(errors.values()))
    condition = at or next(iter(fits.values())).mildest_condition()
    return Comparison(fits, {name: str(error) for name, error in errors.items()}, condition=condition)
