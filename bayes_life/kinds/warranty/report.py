"""The report on warranty returns. The command prints the same."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import Prediction, in_full
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.report import cautions
from bayes_life.kinds.life.report.whole import LifeReport
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.kinds.warranty.fit import HELD_OUT, WarrantyFit
from bayes_life.kinds.warranty.plot import returns
from bayes_life.kinds.warranty.returns import (
    PredictedReturns,
    forecast,
    most_held_out,
)
from bayes_life.messages import Message, Severity, having
from bayes_life.posterior.estimate import LEVEL, number
from bayes_life.posterior.rounding import cell
from bayes_life.report.brief import Brief, Card
from bayes_life.report.document import Report
from bayes_life.report.parts import MOST_ROWS, Picture, Section, Table, drawing, picture
from bayes_life.results import tables

_ON_SCREEN, _CHART_COLUMNS = 6, 9


def _card(name: str, found: Prediction) -> Card:
    span = f"{number(found.lower)} to {number(found.upper)}"
    return Card(name, number(found.mean), "", found.interval_name, span)


def _table(found: PredictedReturns, names: dict[str, str], most: int = MOST_ROWS) -> Table:
    """Write each expected figure with its interval. ``names`` has a heading for each prefix."""
    frame = found.to_frame()
    header, columns = [found.chart.calendar.kind.title()], [list(frame["period"])]
    for prefix, name in names.items():
        if f"{prefix}expected" in frame:
            rows = frame[[prefix + part for part in ("expected", "lower", "upper")]].to_numpy()
            columns.append([f"{number(mean)} ({number(low)} to {number(high)})" for mean, low, high in rows])
            header.append(name)
    if "actual" in frame:
        header, columns = [*header, "Actual"], [*columns, [f"{count:,}" for count in frame["actual"]]]
    return Table(header, list(zip(*columns, strict=True))[:most], omitted=max(len(frame) - most, 0))


def _without_rows(section: Section) -> Section:
    """Leave out the list of the life data, for which the chart stands."""
    if section.title != "Data":
        return section
    return Section("The life data", *(item for item in section.items if isinstance(item, str | Picture)))


_forecast_table = partial(_table, names={"": "Returns", "total_": "Returns so far", "cost_": "Cost"})


class WarrantyReport(Report):
    """What is said of a forecast. The arguments are those of `WarrantyFit.report`."""

    title = "Warranty forecast"

    def __init__(
        self,
        fit: WarrantyFit,
        periods: int = 12,
        future: ArrayLike | None = None,
        cost: float | None = None,
        hold_out: int | None = None,
        flexible: bool = True,
        level: float = LEVEL,
    ) -> None:
        self.forecast, self.chart = fit.forecast(periods, future=future, cost=cost, level=level), fit.data
        if hold_out is None:
            # What is left must be enough to show a shape.
            hold_out = min(HELD_OUT, most_held_out(fit.data) // 2)
        self.hold_out = fit.hold_out(hold_out, level=level) if hold_out != 0 else None
        self.life, self.check, self.flexible = LifeReport(fit.result, level=level), fit.check(), None
        other = flexible_beside(fit.life) if flexible and isinstance(fit.life, Fit) else None
        if other is not None and other.diagnostics.ok:
            self.flexible = forecast(other, fit.data, periods, future, cost, None, level, fit.seed)

    def _cards(self) -> list[Card]:
        forecast, chart = self.forecast, self.chart
        first = replace(forecast.total, draws=forecast.returns.draws[:, 0])
        cards = [_card(f"Returns in {forecast.periods[0]}", first)]
        if len(forecast.periods) > 1:
            cards.append(_card(f"Returns in {chart.calendar.span(len(forecast.periods))}", forecast.total))
        if forecast.cost is not None:
            cards.append(_card("Their cost", forecast.cost))
        age = chart.cover if chart.cover and np.isfinite(chart.cover) else float(chart.watched.max())
        failed = self.life.life.cdf(age, self.life.level)
        percent = replace(failed, draws=100 * failed.draws, unit="%")
        return [*cards, Card.of(f"Back by {chart.calendar.span(age)}", percent, self.life.writer.rounding)]

    def _beside(self) -> list[str]:
        if self.flexible is None:
            return []
        total = self.flexible.total
        text = (
            f"The flexible family, which assumes less about how returns vary with age, gives "
            f"{number(total.mean)} returns ({number(total.lower)} to {number(total.upper)})"
        )
        return [
            text + (f" and a reserve of {in_full(self.flexible.reserve)}." if self.flexible.reserve else ".")
        ]

    def _cautions(self) -> list[str]:
        found, held, used = list(self.check.messages), self.hold_out, self.life.used
        if held and not held.ok:
            why = (
                "a new failure mode or a worse lot"
                if held.actual.sum() > held.total.upper
                else "claims not yet in"
            )
            text = f"The hold-out missed, so this forecast may too. Look for {why}."
            found.insert(0, Message("hold_out_missed", text, Severity.SERIOUS))
        found += [text for text in self.forecast.cautions if text not in self.life.life.notes]
        # What a fit says of B10 or the mean life does not bear on returns within the cover.
        return found + having(cautions.of_fits(used), "prior_conflict")

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        forecast, held, fits = self.forecast, self.hold_out, self.life.used
        return Brief(
            subject=f"{self.life.life.name}, fitted to {self.chart.describe()}.",
            sentence=forecast.conclusion,
            cards=self._cards(),
            conclusions=[
                " ".join(forecast.assumptions),
                *self._beside(),
                *([f"{held.title}. {held.conclusion}"] if held else []),
            ],
            extras=[_forecast_table(forecast, most=_ON_SCREEN)],
            doubts=self.chart.doubts,
            faults=cautions.by_fit(fits, lambda fit: fit.diagnostics.faults),
            cautions=self._cautions(),
            seed=next(iter(fits.values())).seed,
        )

    def _chart_table(self) -> Table:
        frame = self.chart.to_frame().tail(MOST_ROWS)
        shown = frame.iloc[:, [0, 1, *range(max(frame.shape[1] - _CHART_COLUMNS, 2), frame.shape[1])]]
        rows = [
            [cell(v) if isinstance(v, str | int) else "" for v in row]
            for row in shown.astype(object).to_numpy().tolist()
        ]
        is_cut = shown.shape != self.chart.to_frame().shape
        return Table(["Lot", "Shipped", *shown.columns[2:]], rows, "The latest part of the chart." * is_cut)

    def sections(self) -> list[Section]:
        """Return the evidence."""
        forecast, held, kind = self.forecast, self.hold_out, self.chart.calendar.kind
        legend = f"Expected values, with {100 * forecast.total.level:g}% prediction intervals."
        scatter = self.check.table.drop(columns="flagged").set_axis(
            ["By", "p-value", "Furthest out", "Returns", "Expected"], axis=1
        )
        found = [
            Section(
                "Forecast",
                picture(f"Returns in each {kind}, and the forecast after them.", drawing(returns, forecast)),
                replace(_forecast_table(forecast, most=len(forecast.periods)), caption=legend),
            ),
            held
            and Section(
                "Hold-out",
                "The model was fitted again without the last periods, which were then forecast.",
                picture("That forecast, and the returns that came.", drawing(returns, held)),
                replace(_table(held, {"": "Forecast"}), caption=legend),
            ),
            Section(
                "The chart",
                f"Each lot enters service at the {self.chart.ships} of its {kind}. A return is known only to "
                f"the {kind}, so it is fitted as an interval of age.",
                self._chart_table(),
                Table.of(
                    scatter,
                    2,
                    caption="A p-value under 0.01 says that one life does not explain the chart.",
                ),
            ),
        ]
        return [*(each for each in found if isinstance(each, Section)), *map(_without_rows, self._evidence())]

    def _evidence(self) -> list[Section]:
        return [section for section in self.life.sections() if section.anchor != "hazard"]


report, glance = WarrantyReport, tables.glance
