"""The models that a comparison is asked for: their names, their priors and their problems."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, get_family, named_families
from bayes_life.kinds.life.model import LifeModel
from bayes_life.model.joint_prior import is_life
from bayes_life.model.priors import as_prior
from bayes_life.model.problem import Problem

_MOST_MODELS = 200


def named(items: Any, name_of: Any) -> dict[str, Any]:
    """Return some items by their labels, or else by their names, with a number after any repeat."""
    if isinstance(items, Mapping):
        return {str(name): item for name, item in items.items()}
    found: dict[str, Any] = {}
    for item in items:
        name = name_of(item)
        candidates = (name, *(f"{name} ({n})" for n in range(2, len(found) + 2)))
        found[next(candidate for candidate in candidates if candidate not in found)] = item
    return found


def model_name(model: str | Family | LifeModel) -> str:
    """Name a model by its family and its formulas."""
    if not isinstance(model, LifeModel):
        return get_family(model).name
    on_life = f" ~ {model.formula}" if model.formula else ""
    return model.family.name + on_life + model.dependence.removeprefix(f" on {model.formula}")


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
        bare = LifeModel(family, **{**stated, "reference": None})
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
