"""The study of warranty data, which the command warranty carries out."""

from __future__ import annotations

from functools import partial
from typing import Any

import pandas as pd

from bayes_life.commands.keys import (
    Families,
    Positive,
    Priors,
    Required,
    Several,
    Times,
    Whole,
    keys_of,
    source_of,
)
from bayes_life.commands.options import SAMPLING
from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.kinds.warranty.answers import check_hold_out
from bayes_life.kinds.warranty.command import FIT, READING
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.fitting import fit_warranty
from bayes_life.kinds.warranty.reading.reader import read_warranty
from bayes_life.kinds.warranty.returns import PredictedReturns, shipments
from bayes_life.registry import part
from bayes_life.report.questions import requirements_in

_Files: Any = source_of(read_warranty, READING)
_ASKED = ("periods", "future", "cost", "hold_out", "flexible", "level", "requirement", "times")
_OfFit: Any = keys_of(FIT)


def _figures(found: PredictedReturns) -> dict[str, Any]:
    total = {"expected": found.total.mean, "lower": found.total.lower, "upper": found.total.upper}
    return {"conclusion": found.conclusion, "total": total, "table": found.to_frame(), "notes": found.notes}


def _predicted(name: str, found: Outcome) -> PredictedReturns:
    predicted = found.report.hold_out if name == "hold_out" else found.report.forecast
    if predicted is None:
        raise ValueError("The chart is too short for a hold-out by default. Ask for one with --hold-out 1.")
    return predicted


def _draw(name: str, found: Outcome, ax: Any) -> None:
    part("warranty", "plot").returns(_predicted(name, found), ax, cumulative=name == "cumulative")


class WarrantyStudy(Sampled, _OfFit):
    """A forecast of returns from a Nevada chart, or from sales and claims."""

    data: _Files
    update: Several[_Files] = []
    family: Families | None = None
    priors: Priors = {}
    flexible: bool = True
    periods: int = 12
    future: float | list[float] | None = None
    cost: Positive | None = None
    hold_out: Whole | None = None
    requirement: Several[Required] = []
    times: Times | None = None

    def fit_first(self, data: WarrantyData) -> WarrantyFit:
        """Fit the default model or one family, or average several."""
        shipments(data, self.periods, self.future)
        requirements_in(data.unit, self.requirement)
        if self.hold_out:
            check_hold_out(data, self.hold_out)
        options = self.given(FIT, SAMPLING)
        if self.family is None or len(self.family) > 1:
            return fit_warranty(data, self.family, parse_priors(self.priors), **options)
        return fit_warranty(data, self.family[0], priors_of(self.family[0], self.priors), **options)

    def answer(self, result: WarrantyFit) -> Outcome:
        """Forecast, hold out and check."""
        return Outcome(result, result.reporter(**self.given(_ASKED)))

    def _summary(self, found: Outcome) -> pd.DataFrame:
        ranking = found.report.ranking
        return ranking.table if ranking else found.result.summary(self.level)

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        report, chart, cost = found.report, found.report.chart, found.report.forecast.cost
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
            "late": report.forecast.late and report.forecast.late.mean,
            "lots": report.with_lots and report.with_lots.lots,
            "check": report.check.table,
            "summary": self._summary(found).rename_axis("name"),
        }

    def tables(self) -> Tables:
        """Offer the tables."""
        return {
            "forecast": lambda found: found.report.forecast.to_frame(),
            "summary": self._summary,
            "lots": lambda found: found.report.fit.lots,
            "chart": lambda found: found.report.chart.to_frame(),
            "hold_out": None
            if self.hold_out == 0
            else lambda found: _predicted("hold_out", found).to_frame(),
        }

    def figures(self) -> Figures:
        """Offer the plots."""
        plots = {name: partial(_draw, name) for name in ("forecast", "cumulative")}
        lots = {"lots": lambda found, ax: part("warranty", "plot").lots(found.report.fit, ax)}
        return {**plots, **lots, "hold_out": None if self.hold_out == 0 else partial(_draw, "hold_out")}


STUDIES = {"warranty": WarrantyStudy}
