"""The study of life data, which the commands fit, compare and show carry out."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import bayes_life
from bayes_life.commands.keys import located, typed_condition
from bayes_life.commands.options import SAMPLING, WEIGHTS
from bayes_life.commands.priors import parse_priors, priors_of
from bayes_life.commands.study import Figures, Tables
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import in_unit
from bayes_life.data.updates import combined
from bayes_life.kinds.life.command import DEPENDENCE, FIT
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel, fit, history_of
from bayes_life.kinds.life.requests import decided, decision_tables
from bayes_life.kinds.life.second_opinion import second_opinion
from bayes_life.kinds.life.study import as_json, tables
from bayes_life.kinds.life.study.answers import Findings, Questions, check_conditions
from bayes_life.kinds.life.study.classical import classical_findings
from bayes_life.kinds.life.study.schema import Dependence, LifeKeys
from bayes_life.kinds.life.study.sources import load_profile
from bayes_life.kinds.life.subjects import fits_of, formula_columns
from bayes_life.model.design import Formula, check_columns
from bayes_life.model.problem import design_of
from bayes_life.report.questions import rate_unit, requirements_in
from bayes_life.results.compare import compare
from bayes_life.results.comparison import Comparison

_AT_CONDITIONS = ("hazard", "reliability", "density", "probability")
_PLOTS = (*_AT_CONDITIONS, "qq", "residuals", "predictive", "prior_posterior", "hazards", "life_stress")
_CLASSICAL = ("maximum_likelihood", "criteria", "goodness_of_fit")


def _check_questions(asked: Questions, models: Sequence[LifeModel], data: LifeData) -> None:
    """Find, before any sampling, what would make the questions unanswerable."""
    requirements_in(data.unit, asked.requirements)
    columns = list(dict.fromkeys(name for model in models for name in model.condition_columns))
    check_conditions([name for name in columns if not any(name in model.groups for model in models)], asked)
    known = [
        *columns,
        *(name for model in models for name in model.columns),
        *(["profile"] if columns else []),
    ]
    for name in (name for condition in asked.at for name in condition if name not in known):
        uses = f"It uses {', '.join(columns)}." if columns else "There is no formula: add one."
        raise ValueError(f"The condition names {name!r}, which is not in the formula. {uses}")
    plain = [condition for condition in asked.at if "profile" not in condition]
    for model in (model for model in models if plain and not model.profile):
        check_columns(model.columns, data)
        if design := design_of(model, data.merged(model.columns)[0]):
            for condition in plain:
                design.terms_at(condition)


def _draw(name: str, found: Findings, ax: Any) -> None:
    result, asked = found.result, found.asked
    options: dict[str, Any] = {} if name in ("comparison", "prior_posterior") else {"level": asked.level}
    if asked.at and name in (*_AT_CONDITIONS, "hazards", "life_stress"):
        options["at"] = asked.at if name in _AT_CONDITIONS else asked.at[0]
    if name == "prior_posterior":
        result = next(iter(fits_of(result).values()))
    getattr(bayes_life.plot, name)(result, ax, **options)


class LifeStudy(LifeKeys):
    """A fit or a comparison."""

    variants = {"mode": "modes"}
    _profiles: dict[str, Any] = {}

    @property
    def _profile_files(self) -> list[str]:
        stated = [own.profile for own in (self, *self.models)] + [at.get("profile") for at in self.at]
        return [name for name in stated if isinstance(name, str)]

    def _dependence(self, own: Dependence, data: LifeData) -> dict[str, Any]:
        """Return the arguments that say what life depends on, if they are given."""
        stated = own.given(DEPENDENCE)
        if own.reference:
            stated["reference"] = typed_condition(own.reference, data.covariates)
        if isinstance(own.profile, str):
            stated["profile"] = self._profiles[own.profile]
        return stated

    def _arguments(self, data: LifeData) -> dict[str, Any]:
        return self.given(SAMPLING, WEIGHTS, FIT) | self._dependence(self, data) | self.borrowed

    def _questions(self, data: LifeData) -> Questions:
        at = [typed_condition(condition, data.covariates) for condition in self.at]
        for condition in at:
            if isinstance(name := condition.get("profile"), str):
                condition["profile"] = self._profiles.get(name) or load_profile(name, Path())
        return Questions(self.level, in_unit(self.times, data.unit), self.requirement, at)

    def inputs(self, folder: Path) -> list[Path]:
        """List the files of data and of profiles."""
        return super().inputs(folder) + [Path(located(name, folder)) for name in self._profile_files]

    def read(self, folder: Path) -> list[LifeData]:
        """Read the data, their updates, the history and the profiles."""
        stated = [item for own in (self, *self.models) for item in own.given(DEPENDENCE).items()]
        used = [
            name for key, text in stated if key.endswith("formula") for name in Formula.parse(text).columns
        ]
        self._profiles.update({name: load_profile(name, folder) for name in self._profile_files})
        used += list(self.new)
        return self.apart([source.load(folder, used) for source in (self.data, *self.update)], folder)

    def fit(self, data: list[LifeData]) -> Any:
        """Check the questions against all the data, and then fit."""
        # Any family shows what a model's formulas ask of the data.
        stated: list[dict[str, Any]] = [
            self._dependence(own, data[0]) | {"reference": None} for own in self.models or [self]
        ]
        models, to_date = [LifeModel("cure(weibull)", **own) for own in stated], data[0]
        columns = list(dict.fromkeys(name for model in models for name in model.columns))
        for later, source in zip(data[1:], self.update, strict=True):
            to_date = combined(to_date, later, columns, source.contains)
        _check_questions(self._questions(to_date), models, to_date)
        rate_unit(to_date.unit, self.hazard_unit)
        return super().fit(data)

    def fit_first(self, data: LifeData) -> Any:
        """Fit or compare."""
        if self.models:
            arguments = self._arguments(data)
            history = history_of(arguments.pop("history")) if self.borrowed else None
            models = {
                own.name: LifeModel(
                    own.family,
                    priors_of(own.family, own.priors),
                    **self._dependence(own, data),
                    history=history,
                )
                for own in self.models
            }
            return compare(data, models, **arguments)
        if self.family is None:
            return compare(data, self.families, parse_priors(self.priors), **self._arguments(data))
        return fit(data, self.family, priors_of(self.family, self.priors), **self._arguments(data))

    def answer(self, result: Any) -> Findings:
        """Answer the questions."""
        if isinstance(result, Comparison) and self.weights not in (None, result.weighting):
            result = Comparison(result.fits, result.failed, self.weights)
        fits, asked, seed = fits_of(result), self._questions(result.data), result.seed
        check_conditions(formula_columns(fits.values(), "term_columns"), asked)
        is_classical = self.maximum_likelihood or self.goodness_of_fit
        findings = classical_findings(fits, self.goodness_of_fit, self.level) if is_classical else {}
        decisions = decided(self.decisions, result, asked.at[0] if asked.at else None, seed, self.level)
        has_flexible = self.flexible is not False and isinstance(result, Fit)
        report = result.reporter(
            requirement=asked.requirements,
            level=asked.level,
            times=asked.times,
            hazard_unit=self.hazard_unit,
            at=asked.at or None,
            decisions=[*decisions.values(), *(finding.shown() for finding in findings.values())],
            beside=partial(second_opinion, result) if has_flexible else lambda: None,
        )
        return Findings(result, report, decisions, asked=asked, findings=findings)

    def as_json(self, found: Findings) -> dict[str, Any]:
        """Return every figure."""
        return as_json.outcome(found)

    def tables(self) -> Tables:
        """Offer the tables. The main one is a comparison's ranking, or else the summary."""
        is_classical = self.maximum_likelihood or self.goodness_of_fit
        return {
            **dict.fromkeys(("ranking", "comparison"), None if self.family else lambda found: found.result),
            **dict.fromkeys(("summary", "parameters"), tables.summary),
            **{name: partial(tables.curve, name) for name in ("hazard", "reliability")},
            "priors": tables.priors,
            "borrowing": tables.borrowing,
            **{name: partial(tables.classical, name) if is_classical else None for name in _CLASSICAL},
            **decision_tables(self.decisions),
        }

    def figures(self) -> Figures:
        """Offer the plots."""
        plots = {name: partial(_draw, name) for name in _PLOTS}
        return {**plots, "comparison": None if self.family else partial(_draw, "comparison")}

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """Tell a comparison from a fit. Which family is named does not matter, since none is fitted."""
        return {} if isinstance(result, Comparison) else {"family": "weibull"}
