"""Maximum likelihood as the user asks for it, of lives or of a log of repairs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayes_life.classical import mle as of_lives
from bayes_life.classical.mle import MaximumLikelihood
from bayes_life.data.life_data import LifeData
from bayes_life.families import Family
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.mle import RepairLikelihood
from bayes_life.kinds.repairs.problem import repair_problem, repaired_family


def mle(
    data: LifeData | RepairData,
    family: str | Family,
    *,
    fixed: Mapping[str, float] | None = None,
    formula: str | None = None,
    shape_formula: str | None = None,
    fraction_formula: str | None = None,
    profile: Mapping[str, Any] | pd.DataFrame | None = None,
    repair: str | None = None,
    seed: int = 0,
) -> MaximumLikelihood:
    """Fit a lifetime family by maximum likelihood, from several starts.

    Parameters
    ----------
    data
        The failures and survivors, with any kind of censoring; or a log of repairs.
    family
        A family or its name.
    fixed
        Values at which to hold parameters or coefficients; without a formula, also a B-life or ``"mttf"``.
    formula, shape_formula, fraction_formula, profile
        How covariates act, as for `fit`, but without pooled groups. A log takes only ``formula``.
    repair
        For a log, the kind of repair, as for `fit_repairs`. By default ``"minimal"``.
    seed
        Chooses the starts.

    Returns
    -------
    MaximumLikelihood
        Check ``status`` and read ``messages``. For a log it is a `RepairLikelihood`.
    """
    further: dict[str, Any] = {
        "shape_formula": shape_formula,
        "fraction_formula": fraction_formula,
        "profile": profile,
    }
    if not isinstance(data, RepairData):
        if repair is not None:
            raise ValueError("repair= is for a log of repairs. Read the data with bl.read_repairs.")
        return of_lives.mle(data, family, fixed=fixed, formula=formula, seed=seed, **further)
    for name in (name for name, value in further.items() if value is not None):
        raise ValueError(f"A log of repairs takes no {name}. Leave it out.")
    kind = "minimal" if repair is None else repair
    problem = of_lives.checked_problem(
        lambda model: repair_problem(model, data, kind), repaired_family(family, kind), fixed, formula, seed
    )
    return RepairLikelihood(problem, seed)
