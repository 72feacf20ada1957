"""The study of degradation readings, which the command degradation carries out."""

from __future__ import annotations

from collections.abc import Collection
from functools import partial, reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pandas as pd
from pydantic import BeforeValidator, Field, model_validator

import bayes_life
from bayes_life.commands.keys import (
    Finite,
    Positive,
    Priors,
    Required,
    Several,
    Times,
    keys_of,
    source_of,
    typed_condition,
)
from bayes_life.commands.options import SAMPLING, Condition
from bayes_life.commands.priors import parse_priors
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.kinds.degradation.command import FIT, PATH, READING
from bayes_life.kinds.degradation.comparison import compare_degradation, side_by_side
from bayes_life.kinds.degradation.data import DegradationData
from bayes_life.kinds.degradation.fit import DegradationFit, fit_degradation
from bayes_life.kinds.degradation.model.problem import unit_design
from bayes_life.kinds.degradation.posterior import centred_terms
from bayes_life.kinds.degradation.reading.reader import read_degradation
from bayes_life.kinds.life.requests import Request, decided, decision_tables
from bayes_life.model.design import Formula
from bayes_life.report.questions import rate_unit, requirements_in
from bayes_life.results.comparison import Comparison

_CURVES = ("hazard", "reliability")
_OF_LIFE_DATA = ("acceleration_factor", "contrast")
_Source: Any = source_of(read_degradation, READING)
_OfPath: Any = keys_of(PATH)
_OfFit: Any = keys_of(FIT)


class PathKeys(_OfPath):
    """The arguments of `fit_degradation` that differ from one path to another."""

    priors: Priors = {}
    rates: Literal["normal", "lognormal"] | None = None
    shared: Several[str] = []
    error: Literal["additive", "relative"] | None = None
    resolution: Positive | None = None

    @property
    def path_arguments(self) -> dict[str, Any]:
        """Those that are given."""
        given = {name: value for name, value in self.given(PATH).items() if value not in ([], {})}
        return given | ({"priors": parse_priors(self.priors, lambda _: None)} if self.priors else {})


_Path = Annotated[
    PathKeys, BeforeValidator(lambda value: {"path": value} if isinstance(value, str) else value)
]


def _summary(found: Outcome) -> pd.DataFrame:
    report = found.report
    answer, own = report.life.summary(report.level), report.fit.summary(report.level)
    return pd.concat([answer, own.drop(answer.index, errors="ignore")]).rename_axis("name")


def _remaining(found: Outcome) -> pd.DataFrame:
    return found.report.outlook.to_frame() if found.report.outlook else pd.DataFrame()


def _curve(name: str, found: Outcome) -> pd.DataFrame:
    return getattr(found.report.life, name)(found.report.table_ages, found.report.level).to_frame()


class DegradationStudy(Sampled, PathKeys, _OfFit):
    """One path, which by default is the flexible one; or with ``paths``, several side by side."""

    data: _Source
    update: Several[_Source] = []
    threshold: Finite
    paths: Annotated[Several[_Path], Field(min_length=1)] | None = None
    start: Finite | None = None
    at: Condition = {}
    requirement: Required | None = None
    times: Times | None = None
    hazard_unit: str | None = None
    within: Positive | None = None
    target_life: Positive | None = None
    decisions: list[Request] = []

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.path and self.paths:
            raise ValueError("Give path or paths, not both.")
        if self.paths and (own := list(self.path_arguments)):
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
        columns = Formula.parse(formula).term_columns if formula else ()
        if columns and not at and (self.requirement or self.decisions):
            column = columns[0]
            raise ValueError(
                f"Life depends on {column}, so a requirement or a decision needs a condition. "
                f"Give at = {{{column} = ...}} (--at {column}=...)."
            )

    def read(self, folder: Path) -> list[DegradationData]:
        """Read the readings, and join each update to them. A reading that is repeated counts once."""
        return [reduce(DegradationData.extended, super().read(folder))]

    def fit_first(self, data: DegradationData) -> DegradationFit | Comparison:
        """Fit or compare."""
        at, common = typed_condition(self.at, data.covariates), self.given(FIT, SAMPLING)
        self.check_condition(self.formula, at)
        rate_unit(data.unit, self.hazard_unit, requirements_in(data.unit, self.requirement))
        if at:
            centred_terms(unit_design(self.formula, data, data.is_destructive), at)
        if not self.paths:
            return fit_degradation(data, **self.path_arguments, **common)
        return compare_degradation(data, paths=[each.path_arguments for each in self.paths], at=at, **common)

    def answer(self, result: Any) -> Outcome:
        """Answer the questions."""
        fit = result.best if isinstance(result, Comparison) else result
        life = result.answering if isinstance(result, Comparison) else result
        at = typed_condition(self.at, fit.data.covariates)
        self.check_condition(fit.model.formula, at)
        decisions = decided(self.decisions, life.at(at) if at else life, None, fit.seed, self.level)
        asked = self.given(["requirement", "times", "level", "within", "target_life"])
        return Outcome(
            result,
            result.reporter(**asked, at=at, hazard_unit=self.hazard_unit, decisions=decisions.values()),
            decisions,
        )

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return every figure."""
        report, fit, data = found.report, found.report.fit, found.report.fit.data
        shown = ("summary", "remaining_life", "checks", *_CURVES, "ranking")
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
            **({"flexible": report.flexible.headline(report.level)} if report.flexible else {}),
            **({"stress_for_target_life": report.stress} if report.stress else {}),
            "extrapolation": fit.extrapolation,
            **{name: make(found) for name in shown if (make := self.tables()[name])},
            "decisions": [
                {"title": own.title, "conclusion": own.conclusion, "table": own.to_frame()}
                for own in found.decisions.values()
            ],
            **({"failed": report.ranking.failed} if report.ranking else {}),
        }

    def tables(self) -> Tables:
        """Offer the tables."""
        return {
            "summary": _summary,
            "remaining_life": _remaining,
            "checks": lambda found: found.report.fit.check().table.rename_axis("check"),
            "residuals": lambda found: found.report.fit.check().residuals.reset_index(drop=True),
            **{name: partial(_curve, name) for name in _CURVES},
            **decision_tables(self.decisions),
            "ranking": None
            if not self.paths
            else lambda found: side_by_side(found.result, self.level, found.report.condition),
        }

    def figures(self) -> Figures:
        """Offer the plots."""
        plot, level = bayes_life.plot, self.level

        def curve(name: str, found: Outcome, ax: Any) -> None:
            getattr(plot, name)(found.report.life, ax, level=level, until=found.report.until)

        return {
            "paths": lambda found, ax: plot.paths(
                found.report.fit, ax, level=level, at=found.report.drawn_conditions[0]
            ),
            "residuals": lambda found, ax: plot.path_residuals(found.report.fit, ax),
            **{name: partial(curve, name) for name in _CURVES},
            "comparison": None
            if not self.paths
            else lambda found, ax: plot.path_comparison(found.report.ranking, ax, level=level),
        }

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """Tell one path from several."""
        if isinstance(result, Comparison):
            return {
                "threshold": result.best.model.threshold,
                "paths": [f.model.path_name for f in result.fits.values()],
            }
        return {"threshold": result.model.threshold, "path": result.model.path_name}


STUDIES = {"degradation": DegradationStudy}
