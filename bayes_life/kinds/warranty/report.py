"""The report on warranty returns. The command prints the same."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import Prediction, in_full
from bayes_life.kinds.life.plot.curves import hazard
from bayes_life.kinds.life.report import evidence, figure
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors
from bayes_life.kinds.warranty import plot
from bayes_life.kinds.warranty.answers import HELD_OUT, WarrantyAnswers
from bayes_life.kinds.warranty.family_fit import FamilyFit
from bayes_life.kinds.warranty.fit import WarrantyFit
from bayes_life.kinds.warranty.lot_fit import LotFit
from bayes_life.kinds.warranty.returns import PredictedReturns, most_held_out
from bayes_life.messages import Message, Severity, having
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate, number
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import cell, rounding_of
from bayes_life.report.brief import Brief, Card, Verdict
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import MOST_ROWS, Section, Table, drawing, picture
from bayes_life.report.questions import requirements_in, several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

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


def _about_lots(fit: LotFit) -> str:
    """Name the bad lots, and say whether the lots drift."""
    bad, lots = fit.lots[fit.lots["bad"]], fit.posterior.problem.lots
    named = [f"{lot} ({number(ratio, 2)})" for lot, ratio in bad["ratio"].items()]
    text = "No lot is clearly worse than the rest."
    if named:
        text = (
            f"Bad lot{'s' if len(named) > 1 else ''}, with the hazard over the median lot's: {listed(named)}."
        )
    drift: Estimate[float] = Estimate(np.exp(np.diff(fit.posterior.trend(lots[[0, -1]]))[:, 0]))
    if drift.lower <= 1 <= drift.upper:
        return text
    ends = f"{number(drift.lower, 2)} to {number(drift.upper, 2)}"
    return (
        f"{text} The lots are getting {'worse' if drift.median > 1 else 'better'}: the latest have "
        f"{number(drift.median, 2)} times the hazard of the first ({ends})."
    )


def _call(fit: WarrantyFit) -> str:
    arguments = ["chart"]
    if isinstance(fit, FamilyFit):
        names = list(fit.result.fits) if isinstance(fit.result, Comparison) else fit.name
        arguments.append(f"{names!r}, {dict(fit.first.model.priors)!r}".removesuffix(", {}"))
    elif fit.model.formula:
        arguments.append(f"formula={fit.model.formula!r}")
    if fit.data.reported:
        arguments.append(f"reported={list(fit.data.reported)}")
    return f"bl.fit_warranty({', '.join(arguments)}, {tables.setting_arguments(fit)})"


def _answering(result: WarrantyFit | Comparison[WarrantyFit]) -> WarrantyAnswers:
    return result.answering if isinstance(result, Comparison) else result


_forecast_table = partial(_table, names={"": "Returns", "total_": "Returns so far", "cost_": "Cost"})


class WarrantyReport(Report):
    """What is said of a forecast. The arguments are those of `WarrantyFit.report`.

    A comparison's answers are its average's, and the parameters its best fit's.
    """

    title = "Warranty forecast"

    def __init__(
        self,
        result: WarrantyFit | Comparison[WarrantyFit],
        periods: int = 12,
        future: ArrayLike | None = None,
        cost: float | None = None,
        hold_out: int | None = None,
        flexible: bool = True,
        level: float = LEVEL,
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        decisions: Iterable[Any] = (),
    ) -> None:
        fit, self.subject = result.best if isinstance(result, Comparison) else result, _answering(result)
        self.result, self.fits = result, result.fits if isinstance(result, Comparison) else {fit.name: fit}
        ranked = result.result if isinstance(result, FamilyFit) else result
        self.ranking = ranked if isinstance(ranked, Comparison) else None
        self.fit, self.chart, self.level, self.ages = fit, fit.data, level, table_ages(times)
        self.requirements = requirements_in(fit.life.unit, requirement)
        self.decisions = [Section.of(own) for own in several(decisions, "decisions")]
        self.forecast = self.subject.forecast(periods, future=future, cost=cost, level=level)
        if hold_out is None:
            # What is left must be enough to show a shape, and imported draws cannot be made again.
            hold_out = min(HELD_OUT, most_held_out(fit.data) // 2)
            hold_out = 0 if any(each.record.is_imported for each in self.fits.values()) else hold_out
        self.hold_out = self.subject.hold_out(hold_out, level=level) if hold_out != 0 else None
        self.check, self.rounding = self.subject.check(), rounding_of([fit])
        own = next((each for each in self.fits.values() if isinstance(each, LotFit)), None)
        self.other = fit.doubting if flexible and own is None and isinstance(fit, FamilyFit) else None
        self.flexible = (
            self.other.forecast(periods, future=future, cost=cost, level=level) if self.other else None
        )
        self.with_lots = own or self.other

    def _verdicts(self) -> list[Verdict]:
        judge = Judge(
            self.subject.life,
            self.rounding,
            self.level,
            flexible=self.other.life if self.other else None,
            misfits=not self.check.ok,
            is_unfailed=not self.chart.n_returns,
            stated=StatedPriors.of(self.result, lambda result: _answering(result).life),
        )
        return [judge.verdict(requirement) for requirement in self.requirements]

    def _percent_back(self, ages: ArrayLike) -> Estimate:
        failed = self.subject.life.cdf(ages, self.level)
        return replace(failed, draws=100 * failed.draws, unit="%")

    def _cards(self) -> list[Card]:
        forecast, chart = self.forecast, self.chart
        first = replace(forecast.total, draws=forecast.returns.draws[:, 0])
        cards = [_card(f"Returns in {forecast.periods[0]}", first)]
        if len(forecast.periods) > 1:
            cards.append(_card(f"Returns in {chart.calendar.span(len(forecast.periods))}", forecast.total))
        if forecast.cost is not None:
            cards.append(_card("Their cost", forecast.cost))
        age = chart.cover if chart.cover and np.isfinite(chart.cover) else float(chart.watched.max())
        return [
            *cards,
            Card.of(f"Back by {chart.calendar.span(age)}", self._percent_back(age), self.rounding),
        ]

    def _beside(self) -> list[str]:
        if self.flexible is None:
            return []
        total = self.flexible.total
        text = (
            f"With no family named, which lets the hazard bend and the lots differ, expect "
            f"{number(total.mean)} returns ({number(total.lower)} to {number(total.upper)})"
        )
        return [
            text + (f" and a reserve of {in_full(self.flexible.reserve)}." if self.flexible.reserve else ".")
        ]

    def _cautions(self) -> list[Message]:
        found, held = list(self.check.messages), self.hold_out
        if held and not held.ok:
            is_above = held.actual.sum() > held.total.upper
            why = (
                "a new failure mode or a worse lot" if is_above else "claims not yet in, and state `reported`"
            )
            text = f"The hold-out missed, so this forecast may too. Look for {why}."
            found.insert(0, Message("hold_out_missed", text, Severity.SERIOUS))
        found += [each for each in self.forecast.cautions if each not in self.fit.notes]
        # What a fit says of B10 or the mean life does not bear on returns within the cover.
        return found + having(self.fit.cautions, "prior_conflict")

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        fit, forecast, held = self.fit, self.forecast, self.hold_out
        return Brief(
            subject=f"{self.subject.name}, fitted to {self.chart.describe()}.",
            sentence=forecast.conclusion,
            verdicts=self._verdicts(),
            cards=self._cards(),
            figure=figure.of_requirements(self.subject.life, self.requirements, self.level),
            tables=[] if self.ages is None else [self._age_table(self.ages)],
            conclusions=[
                *self._beside(),
                *([_about_lots(self.with_lots)] if self.with_lots else []),
                " ".join(forecast.assumptions),
                *([f"{held.title}. {held.conclusion}"] if held else []),
                *(f"{section.title}. {section.items[0]}" for section in self.decisions if section.items),
            ],
            extras=[_forecast_table(forecast, most=_ON_SCREEN)],
            doubts=self.chart.doubts,
            faults=fit.diagnostics.faults,
            cautions=self._cautions(),
            seed=fit.seed,
        )

    def _age_table(self, ages: np.ndarray) -> Table:
        kind, written = self.chart.calendar.kind, self.rounding.with_interval
        rows = [
            [
                cell(age, 6),
                written(self._percent_back(age)),
                written(self.subject.life.hazard(age, self.level)),
            ]
            for age in ages
        ]
        return Table([f"Age ({kind}s)", "Back by then (%)", f"Hazard (per {kind})"], rows)

    def _lot_section(self) -> Section | None:
        if self.with_lots is None:
            return None
        table = self.with_lots.lots.round(2).rename(columns=str.title).rename_axis("Lot")
        return Section(
            "Lots",
            _about_lots(self.with_lots),
            picture(
                "The hazard of each lot, shrunk towards its neighbours'.", drawing(plot.lots, self.with_lots)
            ),
            Table.of(table, most=len(table), caption="Expected is for a median lot of that size and age."),
        )

    def _model_section(self) -> Section:
        fit = self.fit
        return Section(
            "Model",
            picture(
                "The hazard of the units on record.", drawing(hazard, self.subject.life, level=self.level)
            ),
            tables.score_table(self.ranking) if self.ranking else None,
            tables.summary_table(fit.summary(self.level), self.level),
            tables.prior_table(self.fits),
            tables.sensitivity_table(fit),
            tables.sampling_table(self.fits),
            in_appendix=True,
        )

    def _chart_table(self) -> Table:
        frame = self.chart.to_frame().tail(MOST_ROWS)
        shown = frame.iloc[:, [0, 1, *range(max(frame.shape[1] - _CHART_COLUMNS, 2), frame.shape[1])]]
        rows = [
            [cell(v) if isinstance(v, str | int) else "" for v in row]
            for row in shown.astype(object).to_numpy().tolist()
        ]
        is_cut = shown.shape != self.chart.to_frame().shape
        caption = "The latest part of the chart." if is_cut else ""
        return Table(["Lot", "Shipped", *shown.columns[2:]], rows, caption)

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
                picture(
                    f"Returns in each {kind}, and the forecast after them.", drawing(plot.returns, forecast)
                ),
                replace(_forecast_table(forecast, most=len(forecast.periods)), caption=legend),
            ),
            self._lot_section(),
            *self.decisions,
            held
            and Section(
                "Hold-out",
                "The model was fitted again without the last periods, which were then forecast.",
                picture("That forecast, and the returns that came.", drawing(plot.returns, held)),
                replace(_table(held, {"": "Forecast"}), caption=legend),
            ),
            Section(
                "The chart",
                f"Each lot enters service at the {self.chart.ships} of its {kind}. A return is known only to "
                f"the {kind}, so it is fitted as an interval of age.",
                self._chart_table(),
                Table.of(scatter, 2, caption=self.check.verdict),
                in_appendix=True,
            ),
            self._model_section(),
            repeating(
                self.level,
                self.rounding,
                self.fit.seed,
                self.fit.software,
                [*map(_call, self.fits.values())],
                evidence.fingerprint(self.chart.life_data(), []),
                has_verdicts=bool(self.requirements),
            ),
        ]
        return [each for each in found if isinstance(each, Section)]


report, glance = WarrantyReport, tables.glance
