"""A life fitted to warranty data, as the user holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, check_whole, new_seed
from bayes_life.kinds.life.comparison import compare
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.warranty.checks import ChartCheck, check_chart
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.returns import HoldOut, ReturnsForecast, forecast, most_held_out
from bayes_life.messages import Message
from bayes_life.model.problem import Problem
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level
from bayes_life.posterior.scores import Score
from bayes_life.results.comparison import Comparison
from bayes_life.results.result import Contains, FitResult

HELD_OUT = 3


class WarrantyFit(FitResult):
    """The life behind a warranty chart. Make one with `fit_warranty`.

    Attributes
    ----------
    data, seed
        The chart, and the seed that repeats the draws.
    result
        The fit of its lives, or with several families their comparison.
    life
        The fit, or the families' average, with every estimate such as ``b_life``. Ages are in periods.
    """

    kind = "warranty"

    def __init__(self, data: WarrantyData, result: Fit | Comparison[Fit]) -> None:
        self.result, self.life = result, result if isinstance(result, Fit) else result.averaged
        self._first: Fit = next(iter(self.life.members.values()))
        super().__init__(self._first.model, data, result.settings, self._first.record)
        self.name, self.notes = self.life.name, self.life.notes

    @property
    def n_draws(self) -> int:
        """The number of draws, over all chains."""
        return self.life.n_draws

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        return self._first.priors

    def parameter(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a parameter of the family with the most weight."""
        return self._first.parameter(name, level)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures of its life; and, of a single family, the parameters."""
        return self.life.estimates(level) if self.life is self._first else self.life.headline(level)

    def loo(self) -> Score:
        """Return the leave-one-out score of the family with the most weight."""
        return self._first.loo()

    def waic(self) -> Score:
        """Return the widely applicable information criterion, on the same scale as `loo`."""
        return self._first.waic()

    @property
    def idata(self) -> Any:
        """The fit as the installed ArviZ takes it."""
        return self._first.idata

    @property
    def cautions(self) -> Sequence[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        return self._first.cautions

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._first.sensitivity()

    def combined(self, new_data: WarrantyData, contains: Contains = None) -> WarrantyData:
        """Return the chart to date. The arguments are those of `update`."""
        raise NotImplementedError

    def refitted(self, data: WarrantyData, settings: Settings) -> Self:
        """Return the same model's fit to another chart."""
        lives, result = data.life_data(), self.result
        if isinstance(result, Fit):
            return type(self)(data, Fit.sampled(Problem.of(result.model, lives), settings))
        return type(self)(
            data, compare(lives, settings, result.weighting, {n: f.model for n, f in result.fits.items()})
        )

    def forecast(
        self,
        periods: int = 12,
        *,
        future: ArrayLike | None = None,
        cost: float | None = None,
        cover: float | None = None,
        level: float = LEVEL,
    ) -> ReturnsForecast:
        """Predict the returns in each coming period, allowing for chance and the parameters' uncertainty.

        Parameters
        ----------
        periods
            How many months, or other periods of the chart, to forecast. At most 260.
        future
            The units still to ship: one number for every period, or a list for the first few.
        cost
            The mean cost of a return.
        cover
            Another length of warranty than that of the data, to see what a change would cost.
        level
            The probability in the intervals.
        """
        return forecast(self.life, self.data, periods, future, cost, cover, level, self.seed)

    def hold_out(self, periods: int = HELD_OUT, *, level: float = LEVEL) -> HoldOut:
        """Fit again without the last ``periods``, forecast them, and compare with the returns that came."""
        check_level(level)
        check_hold_out(self.data, periods)
        earlier = self.refitted(self.data.earlier(periods), self.settings)
        return HoldOut(earlier.life, self.data, periods, level, self.seed)

    def check(self) -> ChartCheck:
        """Check that one life explains every lot, calendar period and age, as the forecast assumes."""
        return check_chart(self.life, self.data, self.seed)

    def report(  # type: ignore[override]
        self,
        path: str | PathLike[str],
        periods: int = 12,
        *,
        future: ArrayLike | None = None,
        cost: float | None = None,
        hold_out: int | None = None,
        flexible: bool = True,
        level: float = LEVEL,
        title: str | None = None,
    ) -> Path:
        """Write the forecast, a hold-out and the checks as one HTML file.

        Parameters
        ----------
        path, title
            The file, ending in ``.html``, and the heading of the page.
        periods, future, cost, level
            As for `forecast`.
        hold_out
            The periods to hold out, or 0. By default three, or fewer in a short chart.
        flexible
            Give the flexible family's forecast beside a single family's.
        """
        asked = {
            "periods": periods,
            "future": future,
            "cost": cost,
            "hold_out": hold_out,
            "flexible": flexible,
        }
        return super().report(path, title=title, level=level, **asked)


def check_hold_out(data: WarrantyData, periods: int) -> None:
    """Refuse to hold out more than a chart can spare."""
    check_whole("The hold-out", periods, 1)
    if periods > (most := most_held_out(data)):
        raise ValueError(
            f"Holding out {data.calendar.span(periods)} leaves nothing to fit. This chart can spare {most}."
        )


def fit_warranty(
    data: WarrantyData,
    family: str | Family | Sequence[str | Family] = "weibull",
    priors: Mapping[str, Any] | None = None,
    *,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> WarrantyFit:
    """Fit a life to warranty data, to forecast returns and their cost.

    Parameters
    ----------
    data
        What `read_warranty` returns.
    family
        A lifetime family; or a list of them, to be compared and averaged.
    priors, seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`, or with several families for `compare`. Ages are in the periods of the chart.
    """
    if not isinstance(data, WarrantyData):
        raise TypeError(f"Give warranty data, not {type(data).__name__}. Read them with bl.read_warranty.")
    settings = Settings(
        new_seed() if seed is None else seed, draws, chains, tune, target_accept, cores, backend
    )
    if isinstance(family, str | Family):
        return WarrantyFit(
            data, Fit.sampled(Problem.of(LifeModel(family, priors), data.life_data()), settings)
        )
    return WarrantyFit(data, compare(data.life_data(), settings, "balanced", family, priors))
