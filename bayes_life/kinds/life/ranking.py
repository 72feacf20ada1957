"""Fits of the same data, ranked by how well they predict."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.composites import Average
from bayes_life.kinds.life.fitted import Fitted
from bayes_life.posterior import display
from bayes_life.posterior.display import listed
from bayes_life.posterior.scores import MOST_PARETO_K, standard_error
from bayes_life.results.weights import (
    Weighting,
    balanced_weights,
    check_weighting,
    common_rows,
    shortfalls,
    stacking_weights,
    support,
)

if TYPE_CHECKING:
    from bayes_life.kinds.life.checks.replication import Check

SAVED_WITH_STACKING = (
    "This comparison was saved with stacking weights, and keeps them. Their intervals are too narrow when "
    "the family is in doubt: for the default weights, run bl.compare again."
)

FitT = TypeVar("FitT", bound=Fitted)


def ranked(fits: Mapping[str, Any], scores: np.ndarray, count: np.ndarray) -> pd.DataFrame:
    """Return a comparison's table, best first, from each fit's LOO score for one unit of the same rows.

    The weights are the fits' support alone, with a vote for each.
    """
    pointwise = dict(zip(fits, scores, strict=True))
    order = sorted(fits, key=lambda name: (not fits[name].diagnostics.ok, -(count @ pointwise[name])))
    rows = {}
    for rank, name in enumerate(order, start=1):
        loo, waic, shortfall = fits[name].loo(), fits[name].waic(), pointwise[order[0]] - pointwise[name]
        rows[name] = {
            "rank": rank,
            "elpd_loo": loo.elpd,
            "se": loo.se,
            "elpd_diff": float(count @ shortfall),
            "dse": standard_error(shortfall, count),
            "p_loo": loo.p,
            "elpd_waic": waic.elpd,
            "p_waic": waic.p,
            "weight": 0.0,
            "pareto_k": pd.Series(loo.pareto_k[~loo.refitted]).max(),
            "ok": fits[name].diagnostics.ok,
            "stacking_weight": 0.0,
        }
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
    if trusted := list(table.index[table["ok"]]):
        table["weight"] = support(table) / support(table).sum()
        stacking = stacking_weights(np.array([pointwise[name] for name in trusted]), count)
        table.loc[trusted, "stacking_weight"] = stacking
    return table


def leaders_of(table: pd.DataFrame) -> list[str]:
    """List the trusted fits that the data cannot tell from the best, the best included."""
    return [str(name) for name, shortfall in shortfalls(table).items() if shortfall < 1]


def table_messages(table: pd.DataFrame, fits: Mapping[str, Any], failed: Mapping[str, str]) -> list[str]:
    """Say which scores and which fits cannot be trusted, and which fits failed."""
    found = []
    if shaky := list(table.index[table["pareto_k"] > MOST_PARETO_K]):
        found.append(f"The LOO score is unreliable for {listed(shaky)}: Pareto k is above {MOST_PARETO_K}.")
    for name in table.index[~table["ok"]]:
        found.append(f"{name} is ranked last and has no weight. {fits[name].diagnostics.faults[0]}")
    return found + [f"{name} failed: {reason}" for name, reason in failed.items()]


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
        _, common, _, places = common_rows({name: fit.posterior.problem for name, fit in fits.items()})
        scores = np.array([fit._scores.left_out[at] for fit, at in zip(fits.values(), places, strict=True)])
        self.table = table = ranked(fits, scores, common.count)
        self.fits: dict[str, FitT] = {name: fits[name] for name in table.index}
        if saved_weights is not None:
            table["weight"] = [saved_weights.get(name, 0.0) for name in self.fits]
        elif weighting == "stacking":
            table["weight"] = table["stacking_weight"]
        elif self.leaders:
            table["weight"] = balanced_weights([fit.posterior for fit in self.fits.values()], support(table))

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
        return leaders_of(self.table)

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
        return found + table_messages(table, self.fits, self.failed)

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

        found = criteria({name: fit.posterior.problem for name, fit in self.fits.items()}, replicates, seed)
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
    from bayes_life.kinds.life.checks.replication import check_mixture

    posteriors = {name: fit.posterior for name, fit in zip(average.weights, average._fits, strict=True)}
    seed = average._fits[0].seed if seed is None else seed
    return check_mixture(posteriors, average.weights, average.name, statistics, False, replicates, seed, ())
