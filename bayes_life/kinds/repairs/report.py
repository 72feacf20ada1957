"""The report on a fit of repairs, or on a comparison of them."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import Decision, time_text
from bayes_life.kinds.life.report import evidence
from bayes_life.kinds.repairs import plot
from bayes_life.kinds.repairs.checks import is_checkable
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.mcf import mcf
from bayes_life.messages import having, without
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level
from bayes_life.posterior.life import as_ages
from bayes_life.posterior.rounding import exact, rounding_of
from bayes_life.report.brief import Brief, Card, Verdict, is_extrapolated
from bayes_life.report.document import Report, repeating
from bayes_life.report.parts import Beside, Section, Table, drawing, picture
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_MOST_AGES, _ON_SCREEN = 200, 5


def _round_ages(first: float, last: float) -> np.ndarray:
    """Return a few round ages within the watch, then its end."""
    rough = (last - first) / _ON_SCREEN
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough)
    inner = step * np.arange(np.floor(first / step) + 1, np.ceil(last / step - 0.3))
    return np.array([*(float(f"{age:.12g}") for age in inner), last])


class RepairReport(Report):
    """What is said of a result. Of a comparison, it is said of the best fit, with the others beside it."""

    title = "Analysis of repairs"

    def __init__(
        self,
        result: RepairFit | Comparison[RepairFit],
        times: ArrayLike | None = None,
        level: float = LEVEL,
        decisions: Iterable[Any] = (),
    ) -> None:
        check_level(level)
        self.ranking = result if isinstance(result, Comparison) else None
        self.fit: RepairFit = result.best if isinstance(result, Comparison) else result
        self.fits = self.ranking.fits if self.ranking else {self.fit.name: self.fit}
        self.log, self.level, self.decisions = self.fit.data, level, list(decisions)
        self._decided = [Section.of(decision) for decision in self.decisions]
        self.ages = (
            _round_ages(self.log.start.min(), self.log.last_time) if times is None else as_ages(times).ravel()
        )
        if not 0 < len(self.ages) <= _MOST_AGES:
            raise ValueError(f"A report tabulates from 1 to {_MOST_AGES} ages, not {len(self.ages):,}.")
        self.rounding, self.nelson = rounding_of([self.fit]), mcf(self.log, level=level)

    @cached_property
    def curves(self) -> dict[str, Estimate]:
        """The fit's curves at the ages tabulated."""
        return {name: getattr(self.fit, name)(self.ages, self.level) for name in ("mcf", "intensity", "mtbf")}

    @cached_property
    def headlines(self) -> dict[str, dict[str, Estimate]]:
        """Each fit's figures at the last age."""
        return {name: fit.headline(self.level) for name, fit in self.fits.items()}

    @cached_property
    def worsening(self) -> float | None:
        """The probability that things are getting worse, if the model and the log let that be asked."""
        is_free = self.fit.posterior.problem.joint_prior.has_default_shape or any(
            not isinstance(prior, float) for name, prior in self.fit.model.priors.items() if name == "shape"
        )
        return (
            self.fit.probability_worsening()
            if self.fit.repair != "perfect" and is_free and self.log.n_repairs > 1
            else None
        )

    def _sentence(self, now: Estimate) -> str:
        age, percent = time_text(self.log.last_time, self.log.unit, False), f"{100 * self.level:g}%"
        if not self.log.n_repairs:
            most = self.rounding.quantile(next(iter(self.headlines.values()))["mcf"], self.level)[0]
            return f"By age {age}, a system expects at most {most} repairs, with {percent} probability."
        least, unit = self.rounding.quantile(now, 1 - self.level)[0], f" {now.unit}" * bool(now.unit)
        text = f"At age {age}, the MTBF is at least {least}{unit}, with {percent} probability."
        if (chance := self.worsening) is None:
            return text
        trend = "Whether repairs are getting more frequent is open"
        if max(chance, 1 - chance) >= self.level:
            trend = f"Repairs are getting {'more' if chance > 0.5 else 'less'} frequent"
        percent = self.rounding.percent(chance)
        return f"{text} {trend}: the probability that things are getting worse is {percent}."

    def _cards(self, headline: dict[str, Estimate]) -> list[Card]:
        if not self.log.n_repairs:
            return []
        age = exact(self.log.last_time)
        named = {f"MTBF at age {age}": headline["mtbf"], f"Repairs per system by age {age}": headline["mcf"]}
        for name, label in (("shape", "Shape"), ("q", "Share of age that a repair leaves, q")):
            if name in self.fit.family.parameter_names:
                found = self.fit.parameter(name, self.level)
                named |= {label: found} if found.lower < found.upper else {}
        return [Card.of(name, estimate, self.rounding) for name, estimate in named.items()]

    def _curve_table(self, names: Iterable[str]) -> Table:
        header, columns = [f"Age{f' ({self.log.unit})' * bool(self.log.unit)}"], []
        for found in (self.curves[name] for name in names):
            header.append(found.name + f" ({found.unit})" * bool(found.unit))
            columns.append(["{} ({} to {})".format(*row) for row in self.rounding.summary(found)])
        is_beyond = (self.ages > self.log.last_time) | (self.ages < self.log.start.min())
        ages = [exact(age) + "*" * bool(beyond) for age, beyond in zip(self.ages, is_beyond, strict=True)]
        caption = f"Medians and {100 * self.level:g}% intervals." + " A star marks an extrapolation." * bool(
            is_beyond.any()
        )
        return Table(header, list(zip(ages, *columns, strict=True)), caption)

    def _ranking_table(self) -> Table:
        assert self.ranking is not None
        rows = [
            [
                str(name),
                f"{row['elpd_diff']:.1f}",
                f"{row['dse']:.1f}",
                self.rounding.with_interval(self.headlines[str(name)]["mtbf"])
                if row["ok"]
                else "not to be trusted",
            ]
            for name, row in self.ranking.table.iterrows()
        ]
        header = ["Model", "Score behind the best", "Its error", f"MTBF at age {exact(self.log.last_time)}"]
        return Table(header, rows)

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        fit, headline = self.fit, next(iter(self.headlines.values()))
        diagnostics = fit.diagnostics
        # A target for an age that the test has reached is a requirement. Any other is a forecast.
        growths = [
            each for each in self.decisions if isinstance(each, Growth) and not is_extrapolated(each.mtbf)
        ]
        notes = [
            note for estimate in headline.values() for note in estimate.notes if note not in fit.own_notes
        ]
        notes += having(
            (note for each in self.decisions if isinstance(each, Decision) for note in each.notes),
            "extrapolation",
        )
        return Brief(
            subject=f"{fit.name}, fitted to {self.log.describe()}.",
            sentence=self._sentence(headline["mtbf"]),
            cards=self._cards(headline),
            verdicts=[
                Verdict.of(each.requirement, each.probability, self.level, self.rounding, diagnostics.ok)
                for each in growths
            ],
            tables=[self._ranking_table()] if self.ranking else [],
            conclusions=[
                f"{each.title}. {each.conclusion}" for each in self.decisions if each not in growths
            ],
            extras=[self._curve_table(["mcf", "mtbf"])] * bool(self.log.n_repairs),
            doubts=self.log.doubts,
            faults=diagnostics.faults,
            cautions=[
                *fit.cautions,
                *(without(self.ranking.messages, "unreliable_loo") if self.ranking else ()),
                *notes,
            ],
            seed=fit.seed,
        )

    def _curve_section(self) -> Section:
        fit, level = self.fit, self.level
        until = {"until": float(max(self.ages.max(), self.log.last_time))}
        is_growth = fit.repair == "minimal" and self.log.start.min() == 0 and self.log.n_repairs > 1
        return Section(
            "Repairs with age",
            picture(
                "The mean number of repairs so far, and their rate, beside what the log shows.",
                *(drawing(curve, fit, level=level, **until) for curve in (plot.mcf, plot.intensity)),
            ),
            self._curve_table(self.curves),
            picture(
                "Duane's plot, where a power law is a straight line. The MTBF now is the instantaneous one.",
                drawing(plot.duane, fit, level=level, **until),
            )
            if is_growth
            else None,
        )

    def _data_section(self) -> Section:
        log, nelson = self.log, self.nelson
        counts = np.bincount(log.owner, log.count, log.n_systems).astype(int)
        table = pd.DataFrame({"System": log.systems, "From": log.start, "To": log.end, "Repairs": counts})
        is_costed = log.has_costs and np.isfinite(log.cost[log.count > 0]).all()
        steps = [nelson, *([mcf(log, cost=True, level=self.level)] if is_costed else [])]
        return Section(
            "Data",
            f"{log.describe()}. {nelson.trend!r}",
            picture(
                "Each system's watch and its repairs.",
                drawing(plot.events, log),
                height=min(1.6 + log.n_systems / 14, 4),
            ),
            picture(
                "Nelson's mean cumulative function, which assumes no model.",
                *(drawing(plot.mcf, each) for each in steps),
            )
            if log.n_repairs
            else None,
            [message for message in nelson.messages if message not in log.doubts],
            Beside(Table.of(table, digits=10).pieces()),
        )

    def _decision_sections(self) -> list[Section]:
        found = []
        for decision, section in zip(self.decisions, self._decided, strict=True):
            more = []
            if isinstance(decision, RepairForecast) and len(decision.by_system) > 1:
                busiest = decision.by_system.sort_values("expected", ascending=False, ignore_index=True)
                busiest = busiest.rename(columns=lambda name: name.replace("_", " "))
                more = [Table.of(busiest, most=15, caption="By system, with the most repairs first.")]
            found.append(Section(section.title, *section.items, *more))
        return found

    def _calls(self) -> list[str]:
        return [
            f"bl.fit_repairs(log, {evidence.model_arguments(fit)}, repair={fit.repair!r}, "
            f"{tables.setting_arguments(fit)})"
            for fit in self.fits.values()
        ]

    def sections(self) -> list[Section]:
        """Return the evidence."""
        fit, lives = self.fit, self.fits
        check = fit.check() if is_checkable(self.log) else None
        checksum = hashlib.sha256(np.array([*vars(self.log.stretches).values()], dtype="<f8").tobytes())
        ranking = (
            "Models are scored by how well they predict each stretch between repairs when it is left out."
        )
        return [
            self._curve_section(),
            *self._decision_sections(),
            *([Section("Ranking", ranking, Table.of(self.ranking.table))] if self.ranking else []),
            self._data_section(),
            Section(
                "Model and priors",
                f"Under {fit.repair} repair, {REPAIRS[fit.repair]}. The time to a new system's first "
                f"failure has the family {fit.family.title}{fit.model.dependence}.",
                Beside(evidence.parameter_tables(fit, self.level)),
                replace(tables.prior_table(lives), caption="The priors. Times are in the unit of the data."),
                anchor="priors",
            ),
            Section(
                "Checks",
                f"{check.verdict} A replicate is the log simulated again from the fit." if check else None,
                check.messages if check else None,
                tables.check_table(check) if check else None,
                replace(
                    tables.sampling_table(lives), caption="Sampling. The chains agree when R-hat is near 1."
                ),
                replace(
                    tables.sensitivity_table(fit),
                    caption="Sensitivity to the priors. Above 0.05 is noticeable.",
                ),
            ),
            repeating(
                self.level,
                self.rounding,
                fit.seed,
                fit.software,
                self._calls(),
                checksum.hexdigest()[:16],
            ),
        ]


report, glance = RepairReport, tables.glance
