"""Fits of the same data, ranked by how well they predict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from bayes_life.assessment.composites import Average
from bayes_life.assessment.fitted import Fitted
from bayes_life.assessment.scores import MOST_PARETO_K, standard_error
from bayes_life.assessment.weights import aligned_scores, stacking_weights
from bayes_life.data.life_data import LifeData
from bayes_life.posterior import display
from bayes_life.posterior.display import listed

#: A smaller difference in elpd is too small to trust, whatever its standard error (Sivula et al. 2020).
_CLEAR_DIFFERENCE = 4.0

FitT = TypeVar("FitT", bound=Fitted)


class Ranking(ABC, Generic[FitT]):
    """The table of a comparison, and what it shows. `Comparison` adds what calls the layers above."""

    def __init__(self, fits: Mapping[str, FitT], failed: Mapping[str, str] | None = None) -> None:
        self.failed = dict(failed or {})
        scores, count = aligned_scores(fits)
        pointwise = dict(zip(fits, scores, strict=True))
        order = sorted(fits, key=lambda name: (not fits[name].diagnostics.ok, -(count @ pointwise[name])))
        self.fits: dict[str, FitT] = {name: fits[name] for name in order}
        trusted = [name for name in order if fits[name].diagnostics.ok]
        weights = dict.fromkeys(order, 0.0)
        if trusted:
            weights.update(
                zip(trusted, stacking_weights(np.array([pointwise[n] for n in trusted]), count), strict=True)
            )
        rows = {}
        for rank, (name, fit) in enumerate(self.fits.items(), start=1):
            loo, waic, shortfall = fit.loo(), fit.waic(), pointwise[order[0]] - pointwise[name]
            rows[name] = {
                "rank": rank,
                "elpd_loo": loo.elpd,
                "se": loo.se,
                "elpd_diff": float(count @ shortfall),
                "dse": standard_error(shortfall, count),
                "p_loo": loo.p,
                "elpd_waic": waic.elpd,
                "p_waic": waic.p,
                "weight": weights[name],
                "pareto_k": pd.Series(loo.pareto_k[~loo.refitted]).max(),
                "ok": fit.diagnostics.ok,
            }
        self.table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")

    @property
    def best(self) -> FitT:
        """The fit in first place. See `messages` for whether that place means anything."""
        return next(iter(self.fits.values()))

    @property
    def data(self) -> LifeData:
        """The data that were fitted."""
        return self.best.data

    @property
    def leaders(self) -> list[str]:
        """The trusted fits that the data cannot tell from the best, the best included."""
        table = self.table[self.table["ok"]]
        return list(table.index[table["elpd_diff"] < np.maximum(_CLEAR_DIFFERENCE, 2 * table["dse"])])

    @property
    def _untrusted(self) -> list[str]:
        return [name for name, fit in self.fits.items() if not fit.diagnostics.ok]

    @property
    def messages(self) -> list[str]:
        """What the ranking does and does not show."""
        found, leaders, table = [], self.leaders, self.table
        if len(leaders) > 1:
            found.append(
                f"The data cannot tell {listed(leaders)} apart. Choose on physical grounds or use the "
                "average, and distrust any answer on which they differ."
            )
        elif leaders and table["ok"].sum() > 1:
            found.append(f"{leaders[0]} predicts these data clearly better than the others.")
        if shaky := list(table.index[table["pareto_k"] > MOST_PARETO_K]):
            found.append(
                f"The LOO score is unreliable for {listed(shaky)}: Pareto k is above {MOST_PARETO_K}."
            )
        for name in self._untrusted:
            found.append(f"{name} is ranked last and has no weight. {self.fits[name].diagnostics.faults[0]}")
        return found + [f"{name} failed: {reason}" for name, reason in self.failed.items()]

    @property
    @abstractmethod
    def averaged(self) -> Average:
        """The trusted fits, mixed by weight."""

    def criteria(self, replicates: int = 0, seed: int = 0) -> pd.DataFrame:
        """Return LOO and WAIC beside each family's maximum likelihood, AIC, AICc, BIC and goodness of fit.

        With ``replicates``, each statistic gains a bootstrap p-value. A figure that is not valid is NaN, and
        ``attrs["notes"]`` says why.
        """
        from bayes_life.classical.criteria import criteria

        found = criteria({name: fit._posterior.problem for name, fit in self.fits.items()}, replicates, seed)
        table = self.table[["elpd_loo", "elpd_waic"]].join(found)
        table.attrs = found.attrs
        return table

    @property
    def _heading(self) -> str:
        return f"Families ranked on {self.data.describe()}. A higher elpd predicts better."

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.table, self.messages)
