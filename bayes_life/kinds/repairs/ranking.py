"""Fits of the same log of repairs, ranked by how well they predict."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from bayes_life.kinds.life.ranking import leaders_of, ranked, table_messages
from bayes_life.kinds.repairs.checks import is_checkable
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fitted import FittedRepairs
from bayes_life.posterior import display

FitT = TypeVar("FitT", bound=FittedRepairs)


class RepairRanking(Generic[FitT]):
    """The table of a comparison, and what it shows. `RepairComparison` adds what calls the layers above."""

    def __init__(self, fits: Mapping[str, FitT], failed: Mapping[str, str] | None = None) -> None:
        first, *others = fits
        for other in (name for name in others if not fits[name].data.same_observations(fits[first].data)):
            raise ValueError(
                f"The fits {first!r} and {other!r} are of different logs, or of logs in different units, so "
                "their scores cannot be compared. Fit every model to the same RepairData."
            )
        scores = np.array([fit.loo().pointwise for fit in fits.values()])
        table = ranked(fits, scores, np.ones(scores.shape[1])).rename_axis("model")
        self.table = table.drop(columns=["weight", "stacking_weight"])
        self.fits: dict[str, FitT] = {name: fits[name] for name in table.index}
        self.failed = dict(failed or {})

    @property
    def best(self) -> FitT:
        """The fit in first place. See `messages` for whether that place means anything."""
        return next(iter(self.fits.values()))

    @property
    def data(self) -> RepairData:
        """The log that was fitted."""
        return self.best.data

    @property
    def leaders(self) -> list[str]:
        """The trusted fits whose scores are close to the best, less any `misfits` if others pass."""
        close = leaders_of(self.table)
        return [name for name in close if name not in self.misfits] or close

    @property
    def misfits(self) -> list[str]:
        """The trusted fits whose replicates do not look like the log.

        A score judges one stretch at a time, and can miss a trend that is plain over the whole log.
        """
        trusted = self.table.index[self.table["ok"]] if is_checkable(self.data) else []
        return [name for name in trusted if not self.fits[name].check().ok]

    @property
    def messages(self) -> list[str]:
        """What the ranking does and does not show."""
        found, leaders = [], self.leaders
        if len(leaders) > 1:
            found.append(
                f"The log cannot tell {display.listed(leaders)} apart. Choose by what a repair does to the "
                "system, and distrust any answer on which they differ."
            )
        elif leaders and self.table["ok"].sum() > 1:
            found.append(f"{leaders[0]} suits this log clearly better than the others.")
        if misfits := self.misfits:
            found.append(f"The log does not look like replicates from {display.listed(misfits)}.")
        return found + table_messages(self.table, self.fits, self.failed)

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        heading = f"Models ranked on {self.data.describe()}. A higher elpd predicts better."
        return (
            heading,
            self.table[["elpd_loo", "elpd_diff", "dse", "ok"]],
            [*self.data.doubts, *self.messages],
        )

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())
