"""The function that fits competing modes, and the model that its arguments state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, get_family
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.kinds.life.comparison import priors_by_model
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.modes.coding import coded_modes, label_of, mode_column
from bayes_life.kinds.modes.fit import Modes, ModesModel
from bayes_life.model.problem import check_data
from bayes_life.posterior.display import listed


def _models(
    names: list[str], family: Any, priors: Mapping[Any, Any], formula: str | None, reference: Any
) -> list[LifeModel]:
    """Give each mode its family, the priors under its name, and those others that apply to it."""
    if not isinstance(priors, Mapping):
        raise ValueError("Give priors by name, as in priors={'wear': {'shape': between(2, 5)}}.")
    chosen = (
        {label_of(k): v for k, v in family.items()}
        if isinstance(family, Mapping)
        else dict.fromkeys(names, family)
    )
    if sorted(chosen) != names:
        raise ValueError(
            f"There are families for {listed(map(repr, chosen)) if chosen else 'no mode'}, but the "
            f"failures have the modes {listed(map(repr, names))}. Give one for each."
        )
    for key, value in priors.items():
        is_set = isinstance(value, Mapping) and not {"distribution", "between"} & set(value)
        if is_set != (label_of(key) in names):
            raise ValueError(
                f"The priors under {key!r} are not understood. Give a mode's own as "
                f"{{mode: {{'shape': ...}}}}. The modes are {listed(map(repr, names))}."
            )
    families = {name: get_family(each) for name, each in chosen.items() if not isinstance(each, LifeModel)}
    if len(families) < len(names) and (priors or formula or reference):
        raise ValueError(
            "A LifeModel has its own priors and formula. Give them there, or give families' names."
        )
    if any(isinstance(each, LifeModel) and each.history for each in chosen.values()):
        raise ValueError(
            "Competing modes take no history. Fit each mode alone, with the others as survivors."
        )
    if any(isinstance(each, LifeModel) and each.pooled != each.groups for each in chosen.values()):
        raise ValueError(
            "Competing modes pool only life. For the shape, write C(column) in place of (1|column)."
        )
    own = priors_by_model({label_of(key): value for key, value in priors.items()}, families)
    return [LifeModel(families[n], own[n], formula, reference) if n in families else chosen[n] for n in names]


def fit_modes(
    data: LifeData,
    family: str | Family | LifeModel | Mapping[Any, str | Family | LifeModel] = "weibull",
    priors: Mapping[Any, Any] | None = None,
    *,
    mode: str = "mode",
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    resolution: float | str | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> Modes:
    """Fit a life distribution to each of several independent, competing failure modes.

    Parameters
    ----------
    data
        The failures and survivors, with a column that names each failure's mode.
    family
        One family for every mode, or one for each mode by name.
    priors
        Priors for every mode that they apply to, and under a mode's name the priors for it alone.
    mode
        The column of modes. An empty cell, ``?`` or ``unknown`` marks a failure that may be of any mode.
        Each mode must be named at least once; with none named, fit ``competing(weibull, weibull)``.
    formula, reference, resolution, seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`. Each mode has its own coefficients.

    Returns
    -------
    Modes
        The life of the whole, with each mode's fit and share.
    """
    check_data(data)
    mode = mode_column(data, mode)
    names = coded_modes(data, mode)[0]
    models = _models(names, family, priors or {}, formula, reference)
    stated = [each for each in (resolution, *(model.resolution for model in models)) if each is not None]
    model = ModesModel(dict(zip(names, models, strict=True)), mode, stated[0] if stated else None)
    seed = chosen_seed(seed)
    return model.sampled(data, Settings(seed, draws, chains, tune, target_accept, cores, backend))
