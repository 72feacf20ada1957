"""The study of warranty data, which the command warranty carries out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, create_model

from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.commands.study import Keys, Outcome, Sampled, as_list, located
from bayes_life.kinds.life.study.schema import FamilyName, Priors
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit, check_hold_out, fit_warranty
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.reader import read_warranty
from bayes_life.kinds.warranty.report import TITLE, WarrantyReport
from bayes_life.kinds.warranty.returns import PredictedReturns, shipments
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_READING_TYPES: dict[str, Any] = {
    **{option.name: str | int for option in fields(WarrantyOptions)},
    **dict.fromkeys(("through", "since"), str | int | dt.date),
    **dict.fromkeys(("cumulative", "day_first"), bool),
    "cover": _Positive,
}
_reading: dict[str, Any] = {name: (kind | None, None) for name, kind in _READING_TYPES.items()}
_Files: Any = create_model("_Files", __base__=Keys, file=(str, ...), claims=(str | None, None), **_reading)


def _figures(found: PredictedReturns) -> dict[str, Any]:
    total = {"expected": found.total.mean, "lower": found.total.lower, "upper": found.total.upper}
    return {"conclusion": found.conclusion, "total": total, "table": found.to_frame(), "notes": found.notes}


class WarrantyOutcome(Outcome):
    """What a study of warranty data found. It saves the fit of the life."""

    def __init__(self, fitted: WarrantyFit, report: WarrantyReport, level: float) -> None:
        self.result, self._report, self._level, self.brief = fitted.result, report, level, report.brief()

    def sections(self) -> Sequence[Section]:
        """Return the evidence."""
        return self._report.sections()

    def report(self, path: Path, title: str | None) -> None:
        """Write the report."""
        super().report(path, title or TITLE)

    def as_json(self) -> dict[str, Any]:
        """Return every figure."""
        report, chart, cost = self._report, self._report.chart, self._report.forecast.cost
        held, flexible = report.hold_out, report.flexible
        return {
            "data": {
                "shipped": chart.n_shipped,
                "returns": chart.n_returns,
                "through": chart.calendar.label(chart.last),
                "period": chart.calendar.kind,
                "ships": chart.ships,
                "cover": chart.cover,
            },
            "forecast": _figures(report.forecast),
            "cost": cost and {"expected": cost.mean, "lower": cost.lower, "upper": cost.upper},
            "reserve": report.forecast.reserve,
            "flexible": flexible and _figures(flexible),
            "hold_out": held and {**_figures(held), "actual": int(held.actual.sum()), "ok": held.ok},
            "check": report.check.table,
            "summary": self.table("summary").rename_axis("name"),
        }

    def _predicted(self, name: str) -> PredictedReturns:
        found = self._report.hold_out if name == "hold_out" else self._report.forecast
        if found is None:
            raise ValueError(
                "The chart is too short for a hold-out by default. Ask for one with --hold-out 1."
            )
        return found

    def table(self, name: str) -> Any:
        """Return a table to export."""
        if name == "summary":
            return self.result.table if hasattr(self.result, "table") else self.result.summary(self._level)
        return (self._report.chart if name == "chart" else self._predicted(name)).to_frame()

    def draw(self, name: str, ax: Axes) -> None:
        """Draw a figure to export."""
        from bayes_life.kinds.warranty.plot import returns

        returns(self._predicted(name), ax, cumulative=name == "cumulative")


class WarrantyStudy(Sampled):
    """A forecast of returns from a Nevada chart, or from sales and claims."""

    kind: Literal["warranty"] = "warranty"
    data: Annotated[
        _Files, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)
    ]
    family: Annotated[list[FamilyName], Field(min_length=1, max_length=30), BeforeValidator(as_list)] = [
        "weibull"
    ]
    priors: Priors = {}
    flexible: bool = True
    periods: int = 12
    future: float | list[float] | None = None
    cost: _Positive | None = None
    hold_out: Annotated[int, Field(ge=0)] | None = None

    def inputs(self, folder: Path) -> list[Path]:
        """List the files of shipments and claims."""
        return [Path(located(name, folder)) for name in (self.data.file, self.data.claims) if name]

    def read(self, folder: Path) -> WarrantyData:
        """Read the chart."""
        options = {name: getattr(self.data, name) for name in _READING_TYPES}
        claims = self.data.claims and located(self.data.claims, folder)
        return read_warranty(located(self.data.file, folder), claims, **options)

    def fit(self, data: WarrantyData) -> WarrantyFit:
        """Fit one family, or average several."""
        shipments(data, self.periods, self.future)
        if self.hold_out:
            check_hold_out(data, self.hold_out)
        if len(self.family) > 1:
            return fit_warranty(data, self.family, parse_priors(self.priors), **self.settings)
        return fit_warranty(data, self.family[0], priors_of(self.family[0], self.priors), **self.settings)

    def answer(self, result: WarrantyFit) -> Outcome:
        """Forecast, hold out and check."""
        asked = {"periods": self.periods, "future": self.future, "cost": self.cost, "cover": None}
        return WarrantyOutcome(
            result, result._report(self.hold_out, self.flexible, self.level, **asked), self.level
        )

    def table_names(self) -> Sequence[str]:
        """List the tables."""
        return ["forecast", "summary", "chart", *["hold_out"] * (self.hold_out != 0)]

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return ["forecast", "cumulative", *["hold_out"] * (self.hold_out != 0)]

    def absent_names(self) -> set[str]:
        """List the hold-out, if there is to be none."""
        return {"hold_out"} - set(self.table_names())
