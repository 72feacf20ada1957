"""Ranking kinds of repair, and families, by how well they predict a log."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from bayes_life.data.errors import DataError
from bayes_life.families import Family
from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.comparison import priors_by_model
from bayes_life.kinds.repairs.average import AveragedRepairs
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.model import RepairModel
from bayes_life.kinds.repairs.problem import repaired_family
from bayes_life.results.comparison import Comparison, fit_each, named
from bayes_life.results.weights import Weighting

_MOST_FAMILIES = 50


def _models(families: Any, priors: Mapping[str, Any], repairs: Any, **more: Any) -> dict[str, RepairModel]:
    """Return each family under each kind of repair, with the priors on what it has."""
    families = [families] if families is None or isinstance(families, str | Family) else families
    chosen = named(families, lambda family: repaired_family(family or "weibull", "minimal").name)
    repairs = list(REPAIRS) if repairs is None else [repairs] if isinstance(repairs, str) else list(repairs)
    if not repairs or not 0 < len(chosen) <= _MOST_FAMILIES:
        raise ValueError(f"Name at least one kind of repair, and from 1 to {_MOST_FAMILIES} families.")
    own, models = (
        priors_by_model(priors, {n: repaired_family(f or "weibull", "minimal") for n, f in chosen.items()}),
        {},
    )
    for label, family in chosen.items():
        has = {repair: repaired_family(family, repair).parameter_names for repair in repairs}
        if family is None:
            # A prior on the scale names the power law.
            has = {repair: (*names, "scale") for repair, names in has.items()}
        of_any = {name for names in has.values() for name in names}
        for repair, names in has.items():
            stated = {key: prior for key, prior in own[label].items() if key in names or key not in of_any}
            name = f"{label}, {repair}" if len(chosen) > 1 else repair
            models[name] = RepairModel(family, stated, repair=repair, **more)
    return models


def compare(
    log: RepairData,
    settings: Settings,
    weights: Weighting,
    families: Any = None,
    priors: Mapping[str, Any] | None = None,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    repair: str | Iterable[str] | None = None,
    resolution: float | str | None = None,
) -> Comparison[RepairFit, AveragedRepairs]:
    """Do the work of `bayes_life.compare` for a log: by default, `fit_repairs` under every kind of repair."""
    models = _models(
        families, priors or {}, repair, formula=formula, reference=reference, resolution=resolution
    )
    # Every model is set up before any is sampled, so that a mistake shows at once.
    problems, refused = {}, {}
    for name, model in models.items():
        try:
            problems[name] = model.problem(log)
        except DataError as error:
            refused[name] = str(error)
    if not problems:
        raise DataError(next(iter(refused.values())))
    fits, failed = fit_each(
        {name: partial(RepairFit.sampled, own, settings) for name, own in problems.items()}
    )
    return Comparison(fits, refused | failed, weights)
