"""What every fit of a warranty chart answers, whether or not its family was named."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from bayes_life.kinds.warranty import cells
from bayes_life.kinds.warranty.answers import AveragedWarranty, WarrantyAnswers
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.returns import Hazards
from bayes_life.kinds.warranty.updates import combined
from bayes_life.messages import Message
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.scores import Score
from bayes_life.results.arviz import ArvizData, as_arviz
from bayes_life.results.result import Contains, FitResult, answers_of

if TYPE_CHECKING:
    import xarray as xr


class WarrantyFit(WarrantyAnswers, FitResult):
    """A model of a warranty chart, which forecasts returns. Make one with `fit_warranty`.

    Attributes
    ----------
    data, seed
        The chart, and the seed that repeats the draws.
    life
        The life of the units on record, with every estimate such as ``b_life``. Ages are in periods.
    """

    kind = "warranty"

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return self.life.n_draws

    @property
    @abstractmethod
    def lots(self) -> pd.DataFrame:
        """A row for each lot on record.

        ``expected`` is the ``returns`` that it would have if it were like the median lot. ``ratio`` is its
        hazard over that lot's, shrunk towards its neighbours', with a 95% interval from ``lower`` to
        ``upper``. A lot is ``bad`` if that interval lies above 1.1.
        """

    def combined(self, new_data: WarrantyData, contains: Contains = None) -> WarrantyData:
        """Return the chart to date. The arguments are those of `update`."""
        return combined(self.data, new_data, contains)

    @property
    def _scored(self) -> Hazards:
        """The hazards of the draws that `idata` holds."""
        return self.hazards

    @cached_property
    def _scores(self) -> dict[str, Score]:
        return cells.scores(self._scored, self.data)

    def loo(self) -> Score:
        """Return the score for leaving out each cell in turn, by Pareto-smoothed importance sampling."""
        return self._scores["loo"]

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._scores["waic"]

    @abstractmethod
    def _parameter_groups(self) -> dict[str, xr.Dataset]:
        """Return those of ArviZ's groups that have no data in them."""

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it. Its observed variable is the ``returns`` in each cell."""
        own = self._parameter_groups()
        return as_arviz(
            own | cells.groups(self._scored, self.data, own["posterior"].sizes["chain"], self.seed)
        )

    def answers(self, times: np.ndarray | None, at: Mapping[str, Any] | None) -> dict[str, Estimate]:
        """Return what `to_idata` adds: the headline figures of life, and curves at some ages."""
        if at:
            raise ValueError("A warranty fit answers for all its lots together. Leave out at.")
        return answers_of(self._scored.life, times)

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedWarranty:
        """Return fits of the same chart, mixed by weight."""
        return AveragedWarranty(fits, weights, notes)

    def report(self, path: str | PathLike[str], periods: int = 12, **questions: Any) -> Path:  # type: ignore[override]
        """Write the forecast, the lots, a hold-out and the checks as one HTML file.

        Parameters
        ----------
        path
            The file, ending in ``.html``.
        periods
            As for `forecast`.
        **questions
            ``title``, ``requirement``, ``times``, ``level`` and ``decisions``, as for any report; ``future``
            and ``cost``, as for `forecast`; ``hold_out``, the periods to hold out, or 0; and
            ``flexible=False``, to leave out the default model's answer beside a named family's.
        """
        return super().report(path, periods=periods, **questions)
