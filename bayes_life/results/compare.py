"""Comparing models of any kind of data, which hands the fitting to that kind."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.registry import check_options, own_function
from bayes_life.results.comparison import Comparison, named
from bayes_life.results.result import FitResult
from bayes_life.results.weights import Weighting, check_weighting


def compare(
    data: Any,
    families: Iterable[Any] | Mapping[str, Any] | None = None,
    priors: Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Mapping[str, Any] | pd.DataFrame | None = None,
    weights: Weighting = "balanced",
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
    **options: Any,
) -> Comparison[Any]:
    """Fit several families to the same data and rank them, or rank fits that you already have.

    Parameters
    ----------
    data
        The data; or, with no other argument but ``weights``, a list or a dictionary of fits of any one kind.
    families
        Families or whole `LifeModel` objects, in a list or by label. For lives, by default the five classical
        families, the five published ones, and ``"flexible"``. At most 200.
    priors
        Priors for every family that they apply to, such as ``{"B10": ...}``, and under a family's name the
        priors for it alone.
    formula, reference, shape_formula, fraction_formula, profile
        As for `fit`, for every family that is given by name.
    weights
        ``"balanced"`` keeps in the average every family that the data cannot rule out, and near-copies share
        one vote. ``"stacking"`` predicts one more unit best, but its intervals are too narrow.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`. Each fit is the one that `fit` gives with this seed.
    **options
        What only the data's kind takes. That kind's page in the manual lists them.

    Returns
    -------
    Comparison
        A family that fails is listed in ``failed``, and the rest are still compared.
    """
    check_weighting(weights)
    chosen = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    options |= {"formula": formula, "shape_formula": shape_formula, "fraction_formula": fraction_formula}
    options |= {"families": families, "priors": priors, "reference": reference, "profile": profile}
    stated = {name: value for name, value in options.items() if value is not None}
    items = list(data.values()) if isinstance(data, Mapping) else data
    if isinstance(items, list | tuple) and items and all(isinstance(item, FitResult) for item in items):
        if stated or seed is not None or chosen != Settings(chosen.seed):
            raise ValueError("Fits are compared as they are. To fit families, give the data first.")
        return Comparison(named(data, lambda fit: fit.label), weighting=weights)
    kind = getattr(data, "kind", "life")
    function = own_function(kind, "comparison", "compare")
    check_options(function, stated, f"bl.compare of {kind} data")
    return function(data, chosen, weights, **stated)
