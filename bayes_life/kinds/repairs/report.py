"""The report on a fit of repairs, or on a comparison of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.decisions.decision import Decision, time_text
from bayes_life.kinds.life.report.verdicts import Judge, StatedPriors
from bayes_life.kinds.repairs import evidence, plot
from bayes_life.kinds.repairs.answers import Repairs
from bayes_life.kinds.repairs.average import AveragedRepairs
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.growth import Growth
from bayes_life.kinds.repairs.mcf import mcf
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE
from bayes_life.kinds.repairs.verdicts import parse, verdict
from bayes_life.messages import having, without
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, number, tabulate
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import exact, headed, rounding_of, with_unit
from bayes_life.report.brief import Brief, Card, Verdict, is_extrapolated
from bayes_life.report.document import Report
from bayes_life.report.marks import mark, one_sided
from bayes_life.report.parts import Picture, Section, Table, picture
from bayes_life.report.questions import several, table_ages
from bayes_life.results import tables
from bayes_life.results.comparison import Comparison

_ON_SCREEN = 5
_PARAMETERS = {"shape": "Shape", "q": "Share of age that a repair leaves, q"}


def _round_ages(first: float, last: float) -> np.ndarray:
    """Return a few round ages within those observed, then its end."""
    rough = (last - first) / _ON_SCREEN
    power = 10 ** np.floor(np.log10(rough))
    step = next(power * each for each in (1, 2, 2.5, 5, 10) if power * each >= rough)
    inner = step * np.arange(np.floor(first / step) + 1, np.ceil(last / step - 0.3))
    return np.array([*(float(f"{age:.12g}") for age in inner), last])


def answering(result: RepairFit | Comparison[RepairFit]) -> RepairFit | AveragedRepairs:
    """Return what answers for a result: a comparison's average, or the fit itself."""
    return result.answering if isinstance(result, Comparison) else result


def placed(result: RepairFit | Comparison[RepairFit], at: Mapping[str, Any]) -> Repairs:
    """Return a result's curves, at a condition if there is one."""
    return answering(result).at(at) if at else answering(result)


class RepairReport(Report):
    """What is said of a result. A comparison's answers are its average's, and the evidence its best fit's.

    With ``flexible``, the default model's answer goes beside that of a named one.
    """

    title = "Analysis of repairs"

    def __init__(
        self,
        result: RepairFit | Comparison[RepairFit],
        requirement: str | Requirement | Sequence[str | Requirement] | None = None,
        times: ArrayLike | None = None,
        level: float = LEVEL,
        at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
        decisions: Iterable[Any] = (),
        flexible: bool = True,
    ) -> None:
        check_level(level)
        conditions = [at] if isinstance(at, Mapping) else list(at or [{}])
        if len(conditions) > 1:
            raise ValueError("A report on repairs is for one condition. Write one for each.")
        self.result, self.condition = result, dict(conditions[0])
        self.requirements = [
            parse(text).in_unit(result.data.unit) for text in several(requirement, "requirements")
        ]
        self.ranking = result if isinstance(result, Comparison) else None
        self.fit: RepairFit = result.best if isinstance(result, Comparison) else result
        self.fits = self.ranking.fits if self.ranking else {self.fit.name: self.fit}
        self.subject, self.log, self.level = placed(result, self.condition), self.fit.data, level
        self.decisions = several(decisions, "decisions")
        self._decided = [*map(evidence.decision_section, self.decisions)]
        ages = table_ages(times)
        self.ages = _round_ages(self.log.start.min(), self.log.last_time) if ages is None else ages
        self.rounding, self.nelson = rounding_of([self.fit]), mcf(self.log, level=level)
        self._wants_doubt = flexible and not any(fit.family is FLEXIBLE_RATE for fit in self.fits.values())

    @cached_property
    def curves(self) -> dict[str, Estimate]:
        """The curves at the ages tabulated."""
        return {name: getattr(self.subject, name)(self.ages, self.level) for name in self.subject.curves}

    @cached_property
    def headline(self) -> dict[str, Estimate]:
        """The figures at the last age."""
        return self.subject.headline(self.level)

    def summary(self) -> pd.DataFrame:
        """Return the headline figures, and the parameters of the best fit."""
        table = self.fit.summary(self.level)
        table.update(tabulate(self.headline))
        return table

    @property
    def doubting(self) -> RepairFit | None:
        """The default model's fit, if it goes beside the result."""
        found = self.fit.doubting if self._wants_doubt else None
        return found if found is not None and found.diagnostics.ok else None

    @cached_property
    def worsening(self) -> float | None:
        """The probability that things are getting worse, if the model and the log let that be asked."""
        is_fixed = isinstance(self.fit.model.priors.get("shape"), float)
        is_free = self.fit.lacks_shape or ("shape" in self.fit.model.priors and not is_fixed)
        can_tell = self.subject.repair != "perfect" and is_free and self.log.n_repairs > 1
        return self.subject.probability_worsening() if can_tell else None

    def _verdicts(self, growths: Sequence[Growth]) -> list[Verdict]:
        place: Any = partial(placed, at=self.condition)
        judge = Judge(
            place(self.result),
            self.rounding,
            self.level,
            flexible=place(self.doubting) if self.doubting else None,
            misfits=self.fit.misleads,
            is_unfailed=not self.log.n_repairs,
            stated=StatedPriors.of(self.result, place),
        )
        targets = [
            Requirement(each.requirement, "mtbf", (float(each.mtbf.at["time"]),), True, each.target)
            for each in growths
        ]
        return [verdict(judge, self.fit, own) for own in (*self.requirements, *targets)]

    def _required(self, requirements: Sequence[Requirement], ax: Any) -> Any:
        """Draw the curve that some requirements bound, and mark them."""
        ages, band = (
            [(*own.arguments, self.log.last_time)[0] for own in requirements],
            one_sided(self.level)[0],
        )
        curve = getattr(plot, requirements[0].method)
        curve(self.subject, ax, level=band, until=1.05 * max(*ages, self.log.last_time))
        for own, age in zip(requirements, ages, strict=True):
            mark(ax, own, age, own.limit)
        return ax

    def _figure(self) -> Picture | None:
        asked = ([own for own in self.requirements if own.method == name] for name in ("mtbf", "mcf"))
        panels = [partial(self._required, own) for own in asked if own]
        return (
            picture(f"The fit against what is required. {one_sided(self.level)[1]}", *panels)
            if panels
            else None
        )

    def _beside(self) -> list[str]:
        """Give the default model's answer in a line."""
        if not self.log.n_repairs or (fit := self.doubting) is None:
            return []
        mtbf = self.rounding.with_interval(placed(fit, self.condition).mtbf(self.log.last_time, self.level))
        text = f"Allowing for a rate that bends and for systems that differ, the MTBF is {mtbf}"
        for asked in [each for each in self.decisions if isinstance(each, RepairForecast)][:1]:
            until, systems = asked.repairs.at["until"][-1], asked.by_system["system"].to_numpy()
            total = fit.forecast(until, systems=systems, level=asked.total.level).total
            text += f", and the forecast {number(total.lower)} to {number(total.upper)} repairs"
        return [f"{text}."]

    def _sentence(self, now: Estimate) -> str:
        age, percent = time_text(self.log.last_time, self.log.unit, False), f"{100 * self.level:g}%"
        if not self.log.n_repairs:
            most = self.rounding.quantile(self.headline["mcf"], self.level)[0]
            return f"By age {age}, a system expects at most {most} repairs, with {percent} probability."
        least = with_unit(self.rounding.quantile(now, 1 - self.level)[0], now.unit)
        text = f"At age {age}, the MTBF is at least {least}, with {percent} probability."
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
        for name, label in _PARAMETERS.items():
            if name in self.fit.parameter_names and not self.ranking:
                found = self.fit.parameter(name, self.level)
                named |= {label: found} if found.lower < found.upper else {}
        return [Card.of(name, estimate, self.rounding) for name, estimate in named.items()]

    def _curve_table(self, names: Iterable[str]) -> Table:
        header, columns = [headed("Age", self.log.unit)], []
        for found in (self.curves[name] for name in names):
            header.append(headed(found.name, found.unit))
            columns.append(["{} ({} to {})".format(*row) for row in self.rounding.summary(found)])
        is_beyond = (self.ages > self.log.last_time) | (self.ages < self.log.start.min())
        ages = [
            exact(age) + ("*" if beyond else "") for age, beyond in zip(self.ages, is_beyond, strict=True)
        ]
        caption = f"Medians and {100 * self.level:g}% intervals."
        caption += " A star marks an extrapolation." if is_beyond.any() else ""
        return Table(header, list(zip(ages, *columns, strict=True)), caption)

    def _ranking_table(self) -> Table:
        assert self.ranking is not None
        rows = [
            [
                str(name),
                f"{row['elpd_diff']:.1f}",
                f"{row['dse']:.1f}",
                f"{row['weight']:.0%}",
                self.rounding.with_interval(
                    placed(self.fits[str(name)], self.condition).headline(self.level)["mtbf"]
                )
                if row["ok"]
                else "not to be trusted",
            ]
            for name, row in self.ranking.table.iterrows()
        ]
        header = [
            "Model",
            "Score behind the best",
            "Its error",
            "Weight",
            headed(f"MTBF at age {exact(self.log.last_time)}", self.log.unit),
        ]
        return Table(
            header, rows, "The score is for predicting each stretch between repairs when it is left out."
        )

    def brief(self) -> Brief:
        """Return the answer, and what to bear in mind about it."""
        fit, headline = self.fit, self.headline
        diagnostics = fit.diagnostics
        # A target for an age that the test has reached is a requirement. Any other is a forecast.
        growths = [
            each for each in self.decisions if isinstance(each, Growth) and not is_extrapolated(each.mtbf)
        ]
        notes = [note for estimate in headline.values() for note in estimate.notes]
        notes += having(
            (note for each in self.decisions if isinstance(each, Decision) for note in each.notes),
            "extrapolation",
        )
        return Brief(
            subject=f"{self.subject.name}, fitted to {self.log.describe()}.",
            sentence=self._sentence(headline["mtbf"]),
            cards=self._cards(headline),
            verdicts=self._verdicts(growths),
            figure=self._figure(),
            tables=[self._ranking_table()] if self.ranking else [],
            conclusions=[
                *(f"{each.title}. {each.conclusion}" for each in self.decisions if each not in growths),
                *self._beside(),
            ],
            extras=[self._curve_table(["mcf", "mtbf"])] if self.log.n_repairs else [],
            doubts=self.log.doubts,
            faults=diagnostics.faults,
            cautions=[
                *fit.cautions,
                *(without(self.ranking.messages, "unreliable_loo") if self.ranking else ()),
                *notes,
            ],
            seed=fit.seed,
        )

    def sections(self) -> list[Section]:
        """Return the evidence."""
        until = float(max(self.ages.max(), self.log.last_time))
        return [
            evidence.curve_section(self.subject, self._curve_table(self.curves), self.level, until),
            *self._decided,
            evidence.data_section(self.nelson),
            evidence.model_section(self.fit, self.fits, self.level),
            evidence.check_section(self.fit, self.fits),
            evidence.repeating_section(
                self.fit, self.fits, self.level, self.rounding, bool(self.requirements)
            ),
        ]


report, glance = RepairReport, tables.glance
