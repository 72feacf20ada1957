"""Comparing lifetime families: the models that are asked for, their priors, and their fits."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

from bayes_life.data.life_data import LifeData
from bayes_life.families import MAIN_FAMILIES, Family, get_family, named_families
from bayes_life.families.flexible import FLEXIBLE
from bayes_life.inference.backends import prepared
from bayes_life.inference.draws import Settings
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel, history_of
from bayes_life.model.joint_prior import is_life
from bayes_life.model.priors import as_prior
from bayes_life.model.problem import Problem, check_data
from bayes_life.results.comparison import Comparison, fit_each, named
from bayes_life.results.weights import Weighting

_MOST_MODELS = 200


def _name(model: str | Family | LifeModel) -> str:
    return model.label if isinstance(model, LifeModel) else get_family(model).name


def priors_by_model(priors: Mapping[str, Any], families: Mapping[str, Family]) -> dict[str, dict[str, Any]]:
    """Give each model the priors under its name, and those others that apply to it."""
    shared = {
        key: as_prior(key, prior)
        for key, prior in priors.items()
        if (key not in families and key not in named_families())
        # gamma is a family, and also a parameter of others.
        or not isinstance(prior, Mapping)
        or {"distribution", "between"} & set(prior)
    }
    if absent := [key for key in priors if key not in shared and key not in families]:
        raise ValueError(f"There are priors for {absent[0]}, which is not compared. Add it, or remove them.")
    parameters = {name for family in families.values() for name in family.parameter_names}
    return {
        name: {
            key: prior
            for key, prior in shared.items()
            if key in family.parameter_names or key not in parameters
        }
        | ({} if name in shared else dict(priors.get(name, {})))
        for name, family in families.items()
    }


def _check_prior_names(
    name: str, family: Family, priors: Mapping[str, Any], stated: Mapping[str, Any], data: LifeData
) -> None:
    """Refuse a prior on something that a model lacks, which is a slip and no fault of the family."""
    try:
        bare = LifeModel(family, **dict[str, Any](stated, reference=None))
        effects = [variable.name for variable in Problem.of(bare, data).parameterisation.joint_prior.effects]
    except ValueError:
        return
    for key in priors:
        if key not in (*family.parameter_names, *effects, "MTTF") and not is_life(key):
            raise ValueError(f"There is a prior for {key!r}, which {name} does not have. Check its name.")


def problems_of(
    data: LifeData, models: Mapping[str, Any], priors: Mapping[str, Any], stated: Mapping[str, Any]
) -> tuple[dict[str, Problem], dict[str, str]]:
    """Set every model up before sampling any, so that a mistake shows at once."""
    if len(models) > _MOST_MODELS:
        raise ValueError(f"A comparison takes at most {_MOST_MODELS} models, not {len(models):,}.")
    families = {name: get_family(model) for name, model in models.items() if not isinstance(model, LifeModel)}
    if models and not families and (priors or stated):
        raise ValueError("A LifeModel has its own priors and formulas. Give them there, or name families.")
    own_priors, problems, failed = priors_by_model(priors, families), {}, {}
    for name, model in models.items():
        try:
            whole = LifeModel(model, own_priors[name], **stated) if name in families else model
            problems[name] = Problem.of(whole, data)
        except ValueError as error:
            failed[name] = str(error)
            if own_priors.get(name):
                _check_prior_names(name, families[name], own_priors[name], stated, data)
    if not problems:
        raise ValueError(next(iter(failed.values()), "There are no families to compare. Name at least one."))
    return problems, failed


def _rounded_the_other_way(problems: Mapping[str, Problem]) -> dict[str, Problem]:
    """Return a second flexible model where the direction of rounding, worth half a step, is a guess."""
    own = problems.get(FLEXIBLE.name)
    if own is None or own.resolution is None or own.model.resolution is not None:
        return {}
    if not (way := own.resolution.other_direction(own.recorded)):
        return {}
    return {f"{FLEXIBLE.name} ({way})": Problem.of(own.model.replace(resolution=way), own.recorded)}


def compare(
    data: LifeData,
    settings: Settings,
    weights: Weighting,
    families: Any = MAIN_FAMILIES,
    priors: Mapping[str, Any] | None = None,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Any = None,
    curved: bool = True,
    resolution: float | str | None = None,
    history: Any = None,
) -> Comparison[Fit, Averaged]:
    """Do the work of `bayes_life.compare` for lives."""
    check_data(data)
    given: dict[str, Any] = {
        "formula": formula,
        "shape_formula": shape_formula,
        "fraction_formula": fraction_formula,
    }
    given |= {"reference": reference, "profile": profile, "resolution": resolution}
    stated = {name: value for name, value in given.items() if value is not None}
    if history is not None:
        stated["history"] = history_of(history)
    if formula and curved:
        stated["curved"] = True
    models = named([families] if isinstance(families, str) else families, _name)
    problems, refused = problems_of(data, models, priors or {}, stated)
    problems |= _rounded_the_other_way(problems)
    settings = prepared(settings)
    fits, failed = fit_each({name: partial(Fit.sampled, own, settings) for name, own in problems.items()})
    return Comparison(fits, refused | failed, weights)
