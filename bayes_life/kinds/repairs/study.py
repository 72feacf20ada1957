"""The study of a log of repairs, which the command repairs carries out."""

from __future__ import annotations

from functools import partial
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from bayes_life.commands.keys import (
    Priors,
    Several,
    Times,
    keys_of,
    keys_of_call,
    source_of,
    typed_condition,
)
from bayes_life.commands.options import SAMPLING, Condition
from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.decisions.forecasts import period_ends
from bayes_life.kinds.repairs.availability import repairs_with
from bayes_life.kinds.repairs.command import FIT, READING
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.model import fit_repairs
from bayes_life.kinds.repairs.problem import repaired_family
from bayes_life.kinds.repairs.reading.reader import read_repairs
from bayes_life.kinds.repairs.report import answering, placed
from bayes_life.kinds.repairs.verdicts import parse
from bayes_life.registry import part
from bayes_life.results.compare import compare
from bayes_life.results.comparison import Comparison

_CURVES = ("mcf", "intensity", "mtbf")
#: Each is a table of the study, and a method of the fit.
_QUESTIONS = ("growth", "forecast", "overhaul", "availability")
_Family = Annotated[str, AfterValidator(lambda name: repaired_family(name, "minimal").name)]
_Required = Annotated[str, AfterValidator(lambda text: parse(text).text)]
_Log: Any = source_of(read_repairs, READING)
_OfFit: Any = keys_of(FIT)
_Growth: Any = keys_of_call(RepairFit.growth)
_Forecast: Any = keys_of_call(RepairFit.forecast, systems=(Several[str | int] | None, None))
_Overhaul: Any = keys_of_call(RepairFit.overhaul)
_Availability: Any = keys_of_call(RepairFit.availability)


class RepairStudy(Sampled, _OfFit):
    """A fit of a log of repairs; or, with several families or kinds of repair, a comparison."""

    data: _Log
    update: Several[_Log] = []
    family: Annotated[Several[_Family], Field(max_length=50)] = []
    repair: Annotated[
        Several[Literal["minimal", "perfect", "kijima1", "kijima2"]],
        Field(min_length=1, max_length=4),
        BeforeValidator(lambda value: list(REPAIRS) if value in ("all", ["all"]) else value),
    ] = ["minimal"]
    priors: Priors = {}
    times: Times | None = None
    at: Condition = {}
    requirement: Annotated[Several[_Required], Field(max_length=50)] = []
    flexible: bool = True
    growth: _Growth | None = None
    forecast: _Forecast | None = None
    overhaul: _Overhaul | None = None
    availability: _Availability | None = None

    @property
    def _is_comparison(self) -> bool:
        return len(self.family) > 1 or len(self.repair) > 1

    def fit_first(self, data: RepairData) -> RepairFit | Comparison:
        """Fit or compare."""
        for text in self.requirement:
            parse(text).in_unit(data.unit)
        if self.growth and self.repair != ["minimal"]:
            raise ValueError("A growth target needs minimal repair alone. Leave out the other kinds.")
        if self.overhaul and "perfect" in self.repair:
            raise ValueError(
                "Under perfect repair every repair is an overhaul. Leave that kind of repair out."
            )
        if self.forecast:
            period_ends(self.forecast.periods)
            if self.forecast.systems is not None and not self.update:
                data.positions(self.forecast.systems)
        if self.availability and not self.update:
            repairs_with(data, self.availability.downtime, self.availability.by)
        options = self.given(FIT, SAMPLING)
        if self.reference:
            options["reference"] = typed_condition(self.reference, data.covariates)
        if self._is_comparison:
            return compare(
                data, self.family or None, parse_priors(self.priors), repair=self.repair, **options
            )
        family = self.family[0] if self.family else None
        priors = priors_of(family or "weibull", self.priors)
        return fit_repairs(data, family, priors, repair=self.repair[0], **options)

    def answer(self, result: Any) -> Outcome:
        """Answer the questions. A forecast is for the log's systems, and the rest hold at any condition."""
        log, decisions = result.data, {}
        at = typed_condition(self.at, log.covariates.assign(system=log.systems))
        for name, keys in self.given(_QUESTIONS).items():
            subject = answering(result) if name == "forecast" else placed(result, at)
            decisions[name] = getattr(subject, name)(
                **{"level": self.level, **keys.model_dump(exclude_none=True)}
            )
        asked = self.given(["times", "level", "requirement"])
        report = result.reporter(**asked, at=at, flexible=self.flexible, decisions=decisions.values())
        return Outcome(result, report, decisions)

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        fit, report = found.report.fit, found.report
        log, trend = fit.data, report.nelson.trend
        figures = {
            "data": {
                "systems": log.n_systems,
                "repairs": log.n_repairs,
                "last_time": log.last_time,
                "unit": log.unit,
            },
            "family": fit.family.name,
            "repair": fit.repair,
            "at": report.condition,
            "formula": fit.model.formula,
            "summary": report.summary().rename_axis("name"),
            **report.curves,
            "probability_worsening": report.worsening,
            "laplace": {"statistic": trend.statistic, "p_value": trend.p_value},
            "nelson": report.nelson.to_frame(),
        }
        for name, decision in found.decisions.items():
            own = {key: value for key, value in vars(decision).items() if not key.startswith("_")}
            figures[name] = {**own, "table": decision.to_frame()}
        return figures | ({"ranking": found.result.table} if report.ranking else {})

    def tables(self) -> Tables:
        """Offer the tables. The main one is a comparison's ranking, or else the summary."""

        def table(name: str, found: Any) -> Any:
            return {**found.report.curves, "nelson": found.report.nelson, **found.decisions}[name].to_frame()

        return {
            "ranking": (lambda found: found.result.table) if self._is_comparison else None,
            "summary": lambda found: found.report.summary(),
            **{name: partial(table, name) for name in (*_CURVES, "nelson")},
            **{name: partial(table, name) if getattr(self, name) else None for name in _QUESTIONS},
            "by_system": (lambda found: found.decisions["forecast"].by_system) if self.forecast else None,
        }

    def figures(self) -> Figures:
        """Offer the plots."""

        def draw(name: str, found: Outcome, ax: Any) -> None:
            options = {} if name == "events" else {"level": self.level}
            getattr(part("repairs", "plot"), name)(
                found.result.data if name == "events" else found.report.subject, ax, **options
            )

        return {name: partial(draw, name) for name in (*_CURVES, "duane", "events")}

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """Tell a comparison from a fit. Which kinds are named does not matter, since none is fitted."""
        return {"repair": "all"} if isinstance(result, Comparison) else {}


STUDIES = {"repairs": RepairStudy}
