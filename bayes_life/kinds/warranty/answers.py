"""The returns that follow from one fit of a chart, or from several mixed by weight."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Settings, check_whole
from bayes_life.kinds.warranty.checks import check_chart
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.returns import Hazards, HoldOut, ReturnsForecast, forecast, most_held_out
from bayes_life.messages import Message, Severity
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, check_level, tabulate
from bayes_life.posterior.pairing import Stacked
from bayes_life.posterior.unfailed import Unfailed
from bayes_life.results.check import Check
from bayes_life.results.weights import apportioned

HELD_OUT = 3


class ChartLife(Life):
    """The life of a chart's units. Its decisions are for those that have not come back."""

    form = "curve"

    def __init__(
        self,
        parts: Sequence[Lifetime],
        chart: WarrantyData,
        name: str,
        source: object,
        notes: Sequence[Message],
    ) -> None:
        self.data = data = chart.life_data()
        super().__init__(parts, name, data.unit, data.last_time, source, notes)
        if not data.n_failures:
            self.unfailed = (Unfailed(data),)

    @property
    def prior_cautions(self) -> list[Message]:
        """A caution if no unit has come back."""
        text = "No unit has come back, so this answer rests largely on the priors."
        return [] if self.data.n_failures else [Message("rests_on_priors", text, Severity.SERIOUS)]


class WarrantyAnswers(ABC):
    """The forecast and the checks of a chart, from draws of its lots' hazards."""

    name: str
    data: WarrantyData
    seed: int
    settings: Settings
    life: Life
    hazards: Hazards

    @abstractmethod
    def refitted(self, data: WarrantyData, settings: Settings) -> Self:
        """Return the same answers for another chart."""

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
        return forecast(self.hazards, self.data, periods, future, cost, cover, level, self.seed)

    def hold_out(self, periods: int = HELD_OUT, *, level: float = LEVEL) -> HoldOut:
        """Fit again without the last ``periods``, forecast them, and compare with the returns that came."""
        check_level(level)
        check_hold_out(self.data, periods)
        earlier = self.refitted(self.data.earlier(periods), self.settings)
        return HoldOut(earlier.hazards, self.data, periods, level, self.seed)

    def check(self) -> Check:
        """Check that the model explains the returns of every lot, calendar period and age."""
        return check_chart(self.hazards, self.data, self.seed)


class AveragedWarranty(WarrantyAnswers):
    """Fits of a chart mixed by weight, with a fit's ``life``, ``forecast``, ``hold_out`` and ``check``.

    Attributes
    ----------
    fits, weights
        The fits that have any weight, and their weights, by name.
    """

    def __init__(
        self, fits: Mapping[str, WarrantyAnswers], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        self.weights, self.notes = {name: own for name, own in weights.items() if own > 0}, tuple(notes)
        self.fits = {name: fits[name] for name in self.weights}
        first, lives = fits[next(iter(self.fits))], [fit.life for fit in self.fits.values()]
        self.data, self.seed, self.settings = first.data, first.seed, first.settings
        self.name = f"the average of {listed(self.fits)}" if len(lives) > 1 else first.name
        sizes = apportioned(np.array([*self.weights.values()]), min(life.n_draws for life in lives))
        self._picks = [np.arange(n) * life.n_draws // max(n, 1) for life, n in zip(lives, sizes, strict=True)]
        parts = [
            Stacked(life.parts, pick) for life, pick in zip(lives, self._picks, strict=True) if len(pick)
        ]
        said = tuple(dict.fromkeys([*notes, *(note for life in lives for note in life.notes)]))
        self.life = ChartLife(parts, self.data, self.name, object(), said)
        has_lots = any(fit.hazards.relative for fit in self.fits.values())
        self.hazards = Hazards(self.life, self._relative if has_lots else None)

    def _relative(self, lots: np.ndarray) -> np.ndarray:
        each = zip((fit.hazards.relative for fit in self.fits.values()), self._picks, strict=True)
        return np.vstack([own(lots)[pick] if own else np.ones((len(pick), len(lots))) for own, pick in each])

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of the B1 and B10 lives."""
        return tabulate({f"B{percent}": self.life.b_life(percent, level) for percent in (1, 10)})

    def refitted(self, data: WarrantyData, settings: Settings) -> Self:
        """Return the same models' average for another chart, with the same weights."""
        fits = {name: fit.refitted(data, settings) for name, fit in self.fits.items()}
        return type(self)(fits, self.weights, self.notes)

    def __repr__(self) -> str:
        return repr(self.life)


def check_hold_out(data: WarrantyData, periods: int) -> None:
    """Refuse to hold out more than a chart can spare."""
    check_whole("The hold-out", periods, 1)
    if periods > (most := most_held_out(data)):
        raise ValueError(
            f"Holding out {data.calendar.span(periods)} leaves nothing to fit. This chart can spare {most}."
        )
