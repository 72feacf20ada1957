"""The function that fits a warranty chart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from bayes_life.data.checks import as_numbers
from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.kinds.life.comparison import compare
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.family_fit import FamilyFit
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.lot_fit import LotModel
from bayes_life.model.problem import Problem


def fit_warranty(
    data: WarrantyData,
    family: str | Family | Sequence[str | Family] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    covariates: pd.DataFrame | Mapping[str, Sequence[Any]] | None = None,
    reported: Sequence[float] | None = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> WarrantyFit:
    """Fit warranty data, to forecast returns and their cost.

    Parameters
    ----------
    data
        What `read_warranty` returns.
    family
        By default none: the hazard may take any smooth form with age, and the lots may differ and drift.
        A family, or a list of them to be averaged, gives one life to all the lots.
    priors
        On the family's parameters, as for `fit`. Ages are in the periods of the chart. Priors with no family
        are for a Weibull, and so name it.
    formula
        With no family, how the lots' covariates add to the log hazard, such as ``"plant + log(price)"``.
    covariates
        A row for each lot, oldest first. By default, the chart's further columns.
    reported
        The share of the claims that is in so far for each of the last few periods, such as ``[0.9, 0.5]``.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.
    """
    if not isinstance(data, WarrantyData):
        raise TypeError(f"Give warranty data, not {type(data).__name__}. Read them with bl.read_warranty.")
    if reported is not None:
        data = replace(data, reported=tuple(as_numbers(reported, "reported")))
    if covariates is not None:
        data = replace(data, covariates=pd.DataFrame(covariates).reset_index(drop=True))
    seed = chosen_seed(seed)
    settings = Settings(seed, draws, chains, tune, target_accept, cores, backend)
    if family is None and not priors:
        return LotModel(formula).sampled(data, settings)
    if formula:
        raise ValueError(
            "A named family gives one life to all the lots. With a formula, name no family or priors."
        )
    if family is None or isinstance(family, str | Family):
        problem = Problem.of(LifeModel(family or "weibull", priors), data.life_data())
        return FamilyFit(data, Fit.sampled(problem, settings))
    return FamilyFit(data, compare(data.life_data(), settings, "balanced", family, priors))
