"""The study of degradation readings, which the command degradation carries out."""

# Pydantic copies defaults.
from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

from bayes_life.commands.priors import parse_priors
from bayes_life.commands.study import Keys, Outcome, Sampled, Times, as_list, located
from bayes_life.kinds.degradation.comparison import PathComparison, compare_degradation
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit, fit_degradation
from bayes_life.kinds.degradation.model.problem import unit_design
from bayes_life.kinds.degradation.posterior import centred_terms
from bayes_life.kinds.degradation.reading.reader import read_degradation
from bayes_life.kinds.degradation.report import TITLE, PathReport
from bayes_life.kinds.life.study.answers import typed_condition
from bayes_life.kinds.life.study.requests import Request
from bayes_life.kinds.life.study.schema import Condition, Priors
from bayes_life.model.design import Formula
from bayes_life.posterior.requirement import Requirement
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_Finite = Annotated[float, Field(allow_inf_nan=False)]
_Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_CURVES = ("hazard", "reliability")
_OF_LIFE_DATA = ("acceleration_factor", "contrast")


class Source(Keys):
    """A file of readings, with the options of `read_degradation`."""

    file: str
    label: str | None = None
    time: str | None = None
    value: str | list[str] | None = None
    unit: str | None = None
    day_first: bool | None = None
    sheet: str | int | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None


_Source = Annotated[
    Source, BeforeValidator(lambda value: {"file": value} if isinstance(value, str) else value)
]


class PathKeys(Keys):
    """The arguments of `fit_degradation` that differ from one path to another."""

    path: str | None = None
    priors: Priors = {}
    rates: Literal["normal", "lognormal"] | None = None
    shared: Annotated[list[str], BeforeValidator(as_list)] = []
    error: Literal["additive", "relative"] | None = None
    resolution: _Positive | None = None

    @property
    def path_arguments(self) -> dict[str, Any]:
        """Those that are given."""
        given = {name: getattr(self, name) for name in PathKeys.model_fields if getattr(self, name)}
        return given | ({"priors": parse_priors(self.priors, lambda _: None)} if self.priors else {})


_Path = Annotated[
    PathKeys, BeforeValidator(lambda value: {"path": value} if isinstance(value, str) else value)
]


class DegradationOutcome(Outcome):
    """What a study of degradation found."""

    def __init__(self, study: DegradationStudy, result: DegradationFit | PathComparison) -> None:
        self.result = result
        fit = result.best if isinstance(result, PathComparison) else result
        at = typed_condition(study.at, fit.data)
        study.check_condition(fit.model.formula, at)
        life = fit.at(at) if at else fit
        self._decisions = [request.run(life, None, fit.seed) for request in study.decisions]
        self._report = PathReport(
            result, study.requirement, study.times, study.level, at, study.within, self._decisions
        )
        self.brief = self._report.brief()

    def sections(self) -> Sequence[Section]:
        """Return the evidence."""
        return self._report.sections()

    def report(self, path: Path, title: str | None) -> None:
        """Write the report."""
        super().report(path, title or TITLE)

    def as_json(self) -> dict[str, Any]:
        """Return every figure."""
        report = self._report
        fit, data = report.fit, report.fit.data
        return {
            "data": {
                "units": data.n_units,
                "readings": len(data),
                "last_time": data.last_time,
                "unit": data.unit,
            },
            "model": fit.model.to_dict(),
            "equation": fit.equation,
            "at": report.condition,
            "estimates": report.life.headline(report.level),
            "extrapolation": fit.extrapolation,
            **{name: self.table(name) for name in ("summary", "remaining_life", "checks", *_CURVES)},
            "decisions": [
                {"title": own.title, "conclusion": own.conclusion, "table": own.to_frame()}
                for own in self._decisions
            ],
            **({"ranking": self.table("ranking"), "failed": report.ranking.failed} if report.ranking else {}),
        }

    def table(self, name: str) -> Any:
        """Return a table to export."""
        report = self._report
        if name == "summary":
            parts = [report.life] * bool(report.condition) + [report.fit]
            return pd.concat([part.summary(report.level) for part in parts]).rename_axis("name")
        if name in _CURVES:
            return getattr(report.life, name)(report.table_ages, report.level).to_frame()
        if name == "ranking" and report.ranking:
            return report.ranking.to_frame(report.level)
        check = report.fit.check()
        tables = {
            "checks": check.table.rename_axis("check"),
            "residuals": check.residuals.reset_index(drop=True),
        }
        decisions = {f"decision_{place}": own for place, own in enumerate(self._decisions, 1)}
        return (
            tables[name]
            if name in tables
            else {"remaining_life": report.outlook, **decisions}[name].to_frame()
        )

    def draw(self, name: str, ax: Axes) -> None:
        """Draw a figure to export."""
        from bayes_life import plot

        report = self._report
        if name == "paths":
            plot.paths(report.fit, ax, level=report.level, at=report.drawn_conditions[0])
        elif name == "residuals":
            plot.path_residuals(report.fit, ax)
        elif name == "comparison" and report.ranking:
            plot.path_comparison(report.ranking, ax, level=report.level)
        else:
            getattr(plot, name)(report.life, ax, level=report.level, until=report.until)


class DegradationStudy(Sampled, PathKeys):
    """One path; or, with ``paths`` or with no path named, several side by side."""

    kind: Literal["degradation"] = "degradation"
    data: _Source
    update: Annotated[list[_Source], Field(max_length=100), BeforeValidator(as_list)] = []
    threshold: _Finite
    paths: Annotated[list[_Path], Field(min_length=1), BeforeValidator(as_list)] | None = None
    formula: str | None = None
    start: _Finite | None = None
    at: Condition = {}
    requirement: Annotated[str, BeforeValidator(lambda text: Requirement.parse(text).text)] | None = None
    times: Times | None = None
    within: _Positive | None = None
    decisions: list[Request] = []

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.path and self.paths:
            raise ValueError("Give path or paths, not both.")
        if not self.path and (own := list(self.path_arguments)):
            raise ValueError(
                f"{own[0]} belongs to one path. Name a single path, or give it to one of the paths."
            )
        for request in self.decisions:
            if request.kind in _OF_LIFE_DATA or getattr(request, "at", None):
                raise ValueError(
                    f"Here decisions hold at the study's own at. Take out the {request.kind}, or its at."
                )
        return self

    def check_condition(self, formula: str | None, at: Collection[str]) -> None:
        """Refuse a question that does not say at which condition it must hold."""
        if formula and not at and (self.requirement or self.decisions):
            column = Formula.parse(formula).columns[0]
            raise ValueError(
                f"Life depends on {column}, so a requirement or a decision needs a condition. "
                f"Give at = {{{column} = ...}} (--at {column}=...)."
            )

    def inputs(self, folder: Path) -> list[Path]:
        """List the data files."""
        return [Path(located(source.file, folder)) for source in (self.data, *self.update)]

    def read(self, folder: Path) -> DegradationData:
        """Read the readings and their updates."""
        parts = (
            read_degradation(located(source.file, folder), **source.model_dump(exclude={"file"}))
            for source in (self.data, *self.update)
        )
        return reduce(DegradationData.extended, parts)

    def fit(self, data: DegradationData) -> DegradationFit | PathComparison:
        """Fit or compare."""
        at, common = (
            typed_condition(self.at, data),
            {"formula": self.formula, "start": self.start, **self.settings},
        )
        self.check_condition(self.formula, at)
        if at:
            centred_terms(unit_design(self.formula, data), at)
        if self.path:
            return fit_degradation(data, self.threshold, **self.path_arguments, **common)
        paths = [each.path_arguments for each in self.paths] if self.paths else None
        return compare_degradation(data, self.threshold, paths, at=at, **common)

    def answer(self, result: Any) -> Outcome:
        """Answer the questions."""
        return DegradationOutcome(self, result)

    def table_names(self) -> Sequence[str]:
        """List the tables."""
        decisions = (f"decision_{place + 1}" for place in range(len(self.decisions)))
        return [
            "summary",
            "remaining_life",
            "checks",
            "residuals",
            *_CURVES,
            *decisions,
            *["ranking"] * (not self.path),
        ]

    def figure_names(self) -> Sequence[str]:
        """List the plots."""
        return ["paths", "residuals", *_CURVES, *["comparison"] * (not self.path)]

    def absent_names(self) -> Collection[str]:
        """List what only several paths give."""
        return ["ranking", "comparison"] * bool(self.path)

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any] | None:
        """Tell one path from several."""
        if isinstance(result, PathComparison):
            return {"threshold": result.best.model.threshold}
        if isinstance(result, DegradationFit):
            return {"threshold": result.model.threshold, "path": result.model.path_name}
        return None
