"""Ranking kinds of repair, and families, by how well they predict a log."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from bayes_life.data.errors import DataError
from bayes_life.families import Family
from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.comparison import priors_by_model
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import KIJIMA, REPAIRS
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family
from bayes_life.model.problem import Problem
from bayes_life.results.comparison import Comparison, fit_each, named
from bayes_life.results.weights import Weighting

_MOST_FAMILIES = 50


def _problems(
    log: RepairData,
    families: Any,
    priors: Mapping[str, Any],
    formula: str | None,
    reference: Any,
    repairs: Any,
) -> tuple[dict[str, Problem], dict[str, str]]:
    """Set every model up before sampling any, so that a mistake shows at once."""
    families = (
        [families] if isinstance(families, str | Family) else ["weibull"] if families is None else families
    )
    chosen = named(families, lambda family: repaired_family(family, "minimal").name)
    repairs = list(REPAIRS) if repairs is None else [repairs] if isinstance(repairs, str) else list(repairs)
    if not repairs or not 0 < len(chosen) <= _MOST_FAMILIES:
        raise ValueError(f"Name at least one kind of repair, and from 1 to {_MOST_FAMILIES} families.")
    has_effect = any(repair in KIJIMA for repair in repairs)
    own = priors_by_model(
        priors,
        {name: repaired_family(f, "kijima1" if has_effect else "minimal") for name, f in chosen.items()},
    )
    problems, failed = {}, {}
    for label, family in chosen.items():
        effect = repaired_family(family, "kijima1").parameter_names[-1]
        for repair in dict.fromkeys(repairs):
            name = f"{label}, {repair}" if len(chosen) > 1 else repair
            stated = {
                key: p for key, p in own[label].items() if repair in KIJIMA or not has_effect or key != effect
            }
            model = LifeModel(repaired_family(family, repair), stated, formula, reference)
            try:
                problems[name] = repair_problem(model, log, repair)
            except DataError as error:
                failed[name] = str(error)
    if not problems:
        raise DataError(next(iter(failed.values())))
    return problems, failed


def compare(
    log: RepairData,
    settings: Settings,
    weights: Weighting,
    families: Any = None,
    priors: Mapping[str, Any] | None = None,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    repair: str | Iterable[str] | None = None,
) -> Comparison[RepairFit]:
    """Do the work of `bayes_life.compare` for a log: by default, a Weibull under every kind of repair."""
    problems, refused = _problems(log, families, priors or {}, formula, reference, repair)
    fits, failed = fit_each(
        {name: partial(RepairFit.sampled, own, settings) for name, own in problems.items()}
    )
    return Comparison(fits, refused | failed, weights)
