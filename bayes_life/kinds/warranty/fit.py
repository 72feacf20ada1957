"""A life fitted to warranty data, as the user holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from bayes_life.families import Family
from bayes_life.inference.draws import Backend, Settings, check_whole, new_seed
from bayes_life.kinds.life.comparison import Averaged, Comparison, compare
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import fit
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.kinds.warranty.checks import ChartCheck
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.returns import HoldOut, ReturnsForecast, forecast, most_held_out
from bayes_life.posterior.estimate import LEVEL, check_level

if TYPE_CHECKING:
    from bayes_life.kinds.warranty.report import WarrantyReport

_HELD_OUT = 3


class WarrantyFit:
    """The life behind a warranty chart. Make one with `fit_warranty`.

    Attributes
    ----------
    data, seed
        The chart, and the seed that repeats the draws.
    result
        The fit, or with several families their comparison.
    life
        The fit, or the families' average, with every estimate such as ``b_life``. Ages are in periods.
    """

    def __init__(self, data: WarrantyData, family: Any, priors: Any, settings: dict[str, Any]) -> None:
        self.data, self.seed, self._model = data, settings["seed"], (family, priors, settings)
        fitting = fit if isinstance(family, str | Family) else compare
        self.result: Fit | Comparison = fitting(data.life_data(), family, priors, **settings)
        self.life: Fit | Averaged = self.result if isinstance(self.result, Fit) else self.result.averaged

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

    def hold_out(self, periods: int = _HELD_OUT, *, level: float = LEVEL) -> HoldOut:
        """Fit again without the last ``periods``, forecast them, and compare with the returns that came."""
        check_level(level)
        check_hold_out(self.data, periods)
        earlier = WarrantyFit(self.data.earlier(periods), *self._model)
        return HoldOut(earlier.life, self.data, periods, level, self.seed)

    def check(self) -> ChartCheck:
        """Check that one life explains every lot, calendar period and age, as the forecast assumes."""
        return ChartCheck(self.life, self.data, self.seed)

    def _report(self, hold_out: int | None, flexible: bool, level: float, **asked: Any) -> WarrantyReport:
        from bayes_life.kinds.life.report.report import LifeReport
        from bayes_life.kinds.warranty.report import WarrantyReport

        found, beside = self.forecast(**asked, level=level), None
        if hold_out is None:
            # What is left must be enough to show a shape.
            hold_out = min(_HELD_OUT, most_held_out(self.data) // 2)
        held = self.hold_out(hold_out, level=level) if hold_out != 0 else None
        other = flexible_beside(self.life) if flexible and isinstance(self.life, Fit) else None
        if other is not None and other.diagnostics.ok:
            beside = forecast(other, self.data, **asked, level=level, seed=self.seed)
        return WarrantyReport(LifeReport(self.result, level=level), found, self.check(), held, beside)

    def report(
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
        from bayes_life.kinds.warranty.report import TITLE
        from bayes_life.report.document import report_path, write_page

        target = report_path(path)
        found = self._report(hold_out, flexible, level, periods=periods, future=future, cost=cost, cover=None)
        return write_page(target, title or TITLE, found.brief(), found.sections())

    def __repr__(self) -> str:
        return f"{self.data.describe()}.\n{self.result!r}"

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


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
    sampling = {"draws": draws, "chains": chains, "tune": tune, "target_accept": target_accept}
    seed = new_seed() if seed is None else seed
    return WarrantyFit(data, family, priors, {**sampling, "seed": seed, "cores": cores, "backend": backend})
