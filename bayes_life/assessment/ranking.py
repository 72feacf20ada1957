"""Fits of the same data, ranked by how well they predict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from bayes_life.assessment.composites import Average
from bayes_life.assessment.fitted import Fitted
from bayes_life.assessment.scores import MOST_PARETO_K, standard_error
from bayes_life.assessment.weights import (
    Weighting,
    balanced_weights,
    check_weighting,
    common_rows,
    shortfalls,
    stacking_weights,
)
from bayes_life.data.life_data import LifeData
from bayes_life.posterior import display
from bayes_life.posterior.display import listed

if TYPE_CHECKING:
    from bayes_life.assessment.checks import Check

SAVED_WITH_STACKING = (
    "This comparison was saved with stacking weights, and keeps them. Their intervals are too narrow when "
    "the family is in doubt: for the default weights, run bl.compare again."
)

FitT = TypeVar("FitT", bound=Fitted)


class Ranking(ABC, Generic[FitT]):
    """The table of a comparison, and what it shows. `Comparison` adds what calls the layers above."""

    def __init__(
        self,
        fits: Mapping[str, FitT],
        failed: Mapping[str, str] | None = None,
        weighting: Weighting = "balanced",
        saved_weights: Mapping[str, float] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        check_weighting(weighting)
        self.failed, self.weighting, self.notes = dict(failed or {}), weighting, tuple(notes)
        _, common, _, places = common_rows({name: fit._posterior.problem for name, fit in fits.items()})
        pointwise = {name: fits[name]._scores.left_out[at] for name, at in zip(fits, places, strict=True)}
        count = common.count
        order = sorted(fits, key=lambda name: (not fits[name].diagnostics.ok, -(count @ pointwise[name])))
        self.fits: dict[str, FitT] = {name: fits[name] for name in order}
        trusted = [name for name in order if fits[name].diagnostics.ok]
        scores = np.array([pointwise[name] for name in trusted])
        self._shortfalls = dict(zip(trusted, shortfalls(scores, count), strict=True)) if trusted else {}
        stacking = dict(zip(trusted, stacking_weights(scores, count), strict=True)) if trusted else {}
        weights = stacking if saved_weights is None else saved_weights
        if trusted and saved_weights is None and weighting == "balanced":
            posteriors = [fits[name]._posterior for name in trusted]
            weights = dict(zip(trusted, balanced_weights(posteriors, scores, count), strict=True))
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
                "weight": weights.get(name, 0.0),
                "pareto_k": pd.Series(loo.pareto_k[~loo.refitted]).max(),
                "ok": fit.diagnostics.ok,
                "stacking_weight": stacking.get(name, 0.0),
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
        return [name for name, shortfall in self._shortfalls.items() if shortfall < 1]

    @property
    def _untrusted(self) -> list[str]:
        return [name for name, fit in self.fits.items() if not fit.diagnostics.ok]

    @property
    def messages(self) -> list[str]:
        """What the ranking does and does not show."""
        found, leaders, table = list(self.notes), self.leaders, self.table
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


def check_average(
    average: Average, statistics: Any = None, replicates: int | None = None, seed: int | None = None
) -> Check:
    """Compare the data with replicates from an average's fits, each in proportion to its weight."""
    from bayes_life.assessment.checks import check_mixture

    posteriors = {name: fit._posterior for name, fit in zip(average.weights, average._fits, strict=True)}
    seed = average._fits[0].seed if seed is None else seed
    return check_mixture(posteriors, average.weights, average.name, statistics, False, replicates, seed, ())
