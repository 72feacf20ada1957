"""The study of a log of repairs, which the command repairs carries out."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

from pydantic import BeforeValidator, Field, create_model

from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.commands.study import Keys, Outcome, Sampled, Times, as_list, located
from bayes_life.decisions.decision import Decision
from bayes_life.decisions.forecasts import period_ends
from bayes_life.kinds.life.comparison import compare
from bayes_life.kinds.life.study.answers import typed_condition
from bayes_life.kinds.life.study.schema import Condition, FamilyName, Priors
from bayes_life.kinds.repairs.comparison import RepairComparison
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit, fit_repairs
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.kinds.repairs.reading.reader import read_repairs
from bayes_life.kinds.repairs.report import TITLE, RepairReport
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Code = str | bool | int | float
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_READING_TYPES: dict[str, Any] = {
    **{option.name: str | int for option in fields(RepairOptions)},
    **dict.fromkeys(("repaired", "ended", "ignored", "covariates"), _Code | list[_Code]),
    **dict.fromkeys(("unit", "separator", "decimal", "encoding"), str),
    **dict.fromkeys(("end", "start", "in_service"), str | int | float | dt.date),
    **dict.fromkeys(("periods", "day_first"), bool),
}
_reading: dict[str, Any] = {name: (kind | None, None) for name, kind in _READING_TYPES.items()}
_Log: Any = create_model("_Log", __base__=Keys, file=(str, ...), **_reading)
_FIGURES = ("mcf", "intensity", "mtbf", "duane", "events")


def _as_kinds(value: Any) -> Any:
    return list(REPAIRS) if value in ("all", ["all"]) else as_list(value)


class ForecastKeys(Keys):
    """The arguments of `RepairFit.forecast`."""

    periods: Annotated[list[_Positive], BeforeValidator(as_list)]
    systems: Annotated[list[str | int], BeforeValidator(as_list)] | None = None
    cost: _Positive | None = None


class OverhaulKeys(Keys):
    """The arguments of `RepairFit.overhaul`."""

    cost_repair: _Positive
    cost_overhaul: _Positive


class GrowthKeys(Keys):
    """The arguments of `RepairFit.growth`."""

    target: _Positive
    by: _Positive


class RepairOutcome(Outcome):
    """What a study of repairs found."""

    def __init__(self, study: RepairStudy, result: RepairFit | RepairComparison) -> None:
        self.result, self._level = result, study.level
        self._fit = result.best if isinstance(result, RepairComparison) else result
        self._decisions: dict[str, Decision] = {
            name: getattr(self._fit, name)(**dict(keys), level=study.level)
            for name, keys in study.questions.items()
        }
        self._report = RepairReport(result, study.times, study.level, self._decisions.values())
        self.brief = self._report.brief()

    def sections(self) -> Sequence[Section]:
        """Return the evidence."""
        return self._report.sections()

    def report(self, path: Path, title: str | None) -> None:
        """Write the report."""
        super().report(path, title or TITLE)

    def as_json(self) -> dict[str, Any]:
        """Return every figure."""
        fit, report, log, trend = self._fit, self._report, self._fit.data, self._report.nelson.trend
        found = {
            "data": {
                "systems": log.n_systems,
                "repairs": log.n_repairs,
                "last_time": log.last_time,
                "unit": log.unit,
            },
            "family": fit.family.name,
            "repair": fit.repair,
            "formula": fit.model.formula,
            "summary": self.table("summary").rename_axis("name"),
            **report.curves,
            "probability_worsening": report.worsening,
            "laplace": {"statistic": trend.statistic, "p_value": trend.p_value},
            "nelson": self.table("nelson"),
        }
        for name, decision in self._decisions.items():
            own = {key: value for key, value in vars(decision).items() if not key.startswith("_")}
            found[name] = {**own, "table": decision.to_frame()}
        return found | ({"ranking": self.table("ranking")} if report.ranking else {})

    def table(self, name: str) -> Any:
        """Return a table to export."""
        if name == "summary":
            return self._fit.summary(self._level)
        if name == "ranking":
            return self.result.table
        if name == "by_system":
            return vars(self._decisions["forecast"])[name]
        tabled: dict[str, Any] = {**self._report.curves, "nelson": self._report.nelson, **self._decisions}
        return tabled[name].to_frame()

    def draw(self, name: str, ax: Axes) -> None:
        """Draw a figure to export."""
        from bayes_life.kinds.repairs import plot as repairs

        getattr(repairs, name)(self._fit, ax, **{} if name == "events" else {"level": self._level})


class RepairStudy(Sampled):
    """A fit of a log of repairs; or, with several families or kinds of repair, a comparison."""

    kind: Literal["repairs"] = "repairs"
    data: Annotated[_Log, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)]
    family: Annotated[list[FamilyName], Field(min_length=1, max_length=30), BeforeValidator(as_list)] = [
        "weibull"
    ]
    repair: Annotated[
        list[Literal["minimal", "perfect", "kijima1", "kijima2"]],
        Field(min_length=1, max_length=4),
        BeforeValidator(_as_kinds),
    ] = ["minimal"]
    priors: Priors = {}
    formula: str | None = None
    reference: Condition | None = None
    times: Times | None = None
    forecast: ForecastKeys | None = None
    overhaul: OverhaulKeys | None = None
    growth: GrowthKeys | None = None

    @property
    def questions(self) -> dict[str, Keys]:
        """The decisions asked for, by the name of the fit's method."""
        return {name: keys for name in ("growth", "forecast", "overhaul") if (keys := getattr(self, name))}

    @property
    def _is_comparison(self) -> bool:
        return len(self.family) * len(self.repair) > 1

    def inputs(self, folder: Path) -> list[Path]:
        """List the log's file."""
        return [Path(located(self.data.file, folder))]

    def read(self, folder: Path) -> RepairData:
        """Read the log."""
        options = {name: getattr(self.data, name) for name in _READING_TYPES}
        return read_repairs(located(self.data.file, folder), **options)

    def fit(self, data: RepairData) -> RepairFit | RepairComparison:
        """Fit or compare."""
        if self.growth and self.repair != ["minimal"]:
            raise ValueError("A growth target needs minimal repair alone. Leave out the other kinds.")
        if self.overhaul and "perfect" in self.repair:
            raise ValueError(
                "Under perfect repair every repair is an overhaul. Leave that kind of repair out."
            )
        if self.forecast:
            period_ends(self.forecast.periods)
            data.positions(data.systems if self.forecast.systems is None else self.forecast.systems)
        reference = self.reference and typed_condition(self.reference, data)  # type: ignore[arg-type]
        options = {**self.settings, "formula": self.formula, "reference": reference}
        if self._is_comparison:
            ranking = compare(data, self.family, parse_priors(self.priors), repair=self.repair, **options)
            return cast(RepairComparison, ranking)
        return fit_repairs(
            data, self.family[0], priors_of(self.family[0], self.priors), repair=self.repair[0], **options
        )

    def answer(self, result: Any) -> Outcome:
        """Answer the questions."""
        return RepairOutcome(self, result)

    def table_names(self) -> Sequence[str]:
        """List the tables. The main one is a comparison's ranking, or else the summary."""
        asked = [*self.questions, *["by_system"] * bool(self.forecast)]
        return [*["ranking"] * self._is_comparison, "summary", "mcf", "intensity", "mtbf", "nelson", *asked]

    def absent_names(self) -> set[str]:
        """List what only a comparison, or a question, gives."""
        return {"ranking", "growth", "forecast", "overhaul", "by_system"} - set(self.table_names())

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return _FIGURES

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any] | None:
        """Tell a comparison from a fit. Which kinds are named does not matter, since none is fitted."""
        if isinstance(result, RepairComparison):
            return {"repair": "all"}
        return {} if isinstance(result, RepairFit) else None
