"""The report on a fit of repairs, or on a comparison of them."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import time_text
from bayes_life.kinds.life.report import evidence
from bayes_life.kinds.repairs.checks import is_checkable
from bayes_life.kinds.repairs.fitted import AVERAGED, FittedRepairs
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.mcf import mcf
from bayes_life.kinds.repairs.ranking import RepairRanking
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level
from bayes_life.posterior.life import BEYOND_THE_DATA, as_ages
from bayes_life.posterior.rounding import exact
from bayes_life.report.brief import Brief, Card, Verdict, is_extrapolated
from bayes_life.report.document import repeating, report_path, write_page
from bayes_life.report.parts import Beside, Section, Table, picture, rounding_of

TITLE = "Analysis of repairs"
_MOST_AGES, _ON_SCREEN = 200, 5


def _drawing(name: str, subject: Any, **options: Any) -> Callable[[Any], Any]:
    def draw(ax: Any) -> Any:
        from bayes_life.kinds.repairs import plot as repairs

        return getattr(repairs, name)(subject, ax, **options)

    return draw


def _round_ages(first: float, last: float) -> np.ndarray:
    """Return a few round ages within the watch, then its end."""
    rough = (last - first) / _ON_SCREEN
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough)
    inner = step * np.arange(np.floor(first / step) + 1, np.ceil(last / step - 0.3))
    return np.array([*(float(f"{age:.12g}") for age in inner), last])


class RepairReport:
    """What is said of a result. Of a comparison, it is said of the best fit, with the others beside it."""

    def __init__(
        self,
        result: FittedRepairs | RepairRanking[Any],
        times: ArrayLike | None = None,
        level: float = LEVEL,
        decisions: Iterable[Any] = (),
    ) -> None:
        check_level(level)
        self.ranking = result if isinstance(result, RepairRanking) else None
        self.fit: FittedRepairs = result.best if isinstance(result, RepairRanking) else result
        self.fits = self.ranking.fits if self.ranking else {self.fit.name: self.fit}
        self.log, self.level, self.decisions = self.fit.data, level, list(decisions)
        self._decided = [Section.of(decision) for decision in self.decisions]
        self.ages = (
            _round_ages(self.log.start.min(), self.log.last_time) if times is None else as_ages(times).ravel()
        )
        if not 0 < len(self.ages) <= _MOST_AGES:
            raise ValueError(f"A report tabulates from 1 to {_MOST_AGES} ages, not {len(self.ages):,}.")
        self.rounding, self.nelson = rounding_of([self.fit._life]), mcf(self.log, level=level)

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
            note for estimate in headline.values() for note in estimate.notes if note not in fit._life.notes
        ]
        notes += [
            note for each in self.decisions for note in getattr(each, "notes", ()) if BEYOND_THE_DATA in note
        ]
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
                *diagnostics.messages,
                *(self.ranking.messages if self.ranking else ()),
                *(
                    "The figures are averages over the log's systems." if note == AVERAGED else note
                    for note in notes
                ),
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
                *(_drawing(name, fit, level=level, **until) for name in ("mcf", "intensity")),
            ),
            self._curve_table(self.curves),
            picture(
                "Duane's plot, where a power law is a straight line. The MTBF now is the instantaneous one.",
                _drawing("duane", fit, level=level, **until),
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
                _drawing("events", log),
                height=min(1.6 + log.n_systems / 14, 4),
            ),
            picture(
                "Nelson's mean cumulative function, which assumes no model.",
                *(_drawing("mcf", each) for each in steps),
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
            f"bl.fit_repairs(log, {evidence.model_arguments(fit._life)}, repair={fit.repair!r}, "
            f"{evidence.setting_arguments(fit._life)})"
            for fit in self.fits.values()
        ]

    def sections(self) -> list[Section]:
        """Return the evidence."""
        fit, lives = self.fit, {name: each._life for name, each in self.fits.items()}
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
                Beside(evidence.parameter_tables(fit._life, self.level)),
                replace(
                    evidence.prior_table(lives), caption="The priors. Times are in the unit of the data."
                ),
                anchor="priors",
            ),
            Section(
                "Checks",
                f"{check.verdict} A replicate is the log simulated again from the fit." if check else None,
                check.messages if check else None,
                evidence.check_table(check) if check else None,
                replace(
                    evidence.sampling_table(lives), caption="Sampling. The chains agree when R-hat is near 1."
                ),
                replace(
                    evidence.sensitivity_table(fit),
                    caption="Sensitivity to the priors. Above 0.05 is noticeable.",
                ),
            ),
            repeating(
                self.level,
                self.rounding,
                fit.seed,
                fit._life.software,
                self._calls(),
                checksum.hexdigest()[:16],
            ),
        ]


def write_repair_report(
    result: FittedRepairs | RepairRanking[Any],
    path: str | PathLike[str],
    title: str | None,
    times: ArrayLike | None,
    level: float,
    decisions: Iterable[Any],
) -> Path:
    """Write the page. The arguments are those of `RepairFit.report`."""
    report_path(path)
    report = RepairReport(result, times, level, decisions)
    return write_page(path, title or TITLE, report.brief(), report.sections())
