"""Carrying a study out. The commands fit, compare and run all come through here."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from bayes_life.commands.priors import parse_priors, priors_by_mode, priors_of
from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.decision import Decision
from bayes_life.decisions.life import Life
from bayes_life.distributions.frozen import distribution
from bayes_life.kinds.life.comparison import Comparison, compare
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel, fit
from bayes_life.kinds.life.study import sources
from bayes_life.kinds.life.study.answers import Findings, Questions, check_conditions, typed_condition
from bayes_life.kinds.life.study.classical import classical_findings
from bayes_life.kinds.life.study.schema import Dependence, LifeKeys
from bayes_life.kinds.life.subjects import data_of, fits_of, formula_columns
from bayes_life.kinds.modes.fit import coded_modes, fit_modes
from bayes_life.model.design import Formula, check_columns
from bayes_life.model.problem import design_of
from bayes_life.posterior.requirement import Requirement


@dataclass(frozen=True)
class Record:
    """What a study reads: the first data, each update with what it contains, and profiles by file name."""

    first: LifeData
    updates: list[tuple[LifeData, Any]]
    profiles: dict[str, Any]

    @property
    def doubts(self) -> list[str]:
        """The doubts about how any of the data were read."""
        return [
            doubt for data in (self.first, *(later for later, _ in self.updates)) for doubt in data.doubts
        ]


def _check_questions(asked: Questions, models: Sequence[LifeModel], data: LifeData) -> None:
    """Find, before any sampling, what would make the questions unanswerable."""
    stand_in = Life([distribution("exponential", rate=np.ones(2))], "", data.unit)
    for text in asked.requirements:
        Requirement.parse(text).estimate(stand_in)
    columns = list(dict.fromkeys(name for model in models for name in model.condition_columns))
    check_conditions([name for name in columns if not any(name in model.groups for model in models)], asked)
    known = [*columns, *(name for model in models for name in model.columns), *["profile"] * bool(columns)]
    for name in (name for condition in asked.at for name in condition if name not in known):
        uses = f"It uses {', '.join(columns)}." if columns else "There is no formula: add one."
        raise ValueError(f"The condition names {name!r}, which is not in the formula. {uses}")
    plain = [condition for condition in asked.at if "profile" not in condition]
    for model in (model for model in models if plain and not model.profile):
        check_columns(model.columns, data)
        design = design_of(model, data.merged(model.columns)[0])
        for condition in plain if design else ():
            design.terms_at(condition)


def _dependence(own: Dependence, record: Record) -> dict[str, Any]:
    """Return the arguments that say what life depends on, if they are given."""
    stated = {key: getattr(own, key) for key in Dependence.model_fields if key != "priors"}
    stated["reference"] = own.reference and typed_condition(own.reference, record.first)
    stated["profile"] = record.profiles.get(own.profile) if isinstance(own.profile, str) else own.profile
    return {key: value for key, value in stated.items() if value is not None}


def _fitted(study: LifeKeys, record: Record) -> Any:
    given: dict[str, Any] = {"backend": study.backend, "weights": study.weights}
    data, settings = record.first, study.settings | {key: value for key, value in given.items() if value}
    if study.models:
        models = {
            own.name: LifeModel(own.family, priors_of(own.family, own.priors), **_dependence(own, record))
            for own in study.models
        }
        return compare(data, models, **settings)
    settings |= _dependence(study, record)
    if study.family is None:
        return compare(data, study.families, parse_priors(study.priors), **settings)
    if study.mode is not None:
        if unknown := [key for key in settings if key not in inspect.signature(fit_modes).parameters]:
            raise ValueError(f"{unknown[0]} is not offered for competing modes. Leave it out.")
        priors = priors_by_mode(coded_modes(data, study.mode)[0], study.priors)
        return fit_modes(data, study.family, priors, mode=study.mode, **settings)
    assert isinstance(study.family, str)
    return fit(data, study.family, priors_of(study.family, study.priors), **settings)


def _updated(result: Any, data: LifeData, contains: Any) -> Any:
    if not isinstance(result, Comparison):
        return result.update(data, contains=contains)
    fits = {name: own.update(data, contains=contains) for name, own in result.fits.items()}
    return Comparison(fits, result.failed, result.weighting)


def _decided(study: LifeKeys, asked: Questions, result: Any) -> list[Decision]:
    seed, decisions = next(iter(fits_of(result).values())).seed, []
    for place, request in enumerate(study.decisions, start=1):
        if "level" not in request.model_fields_set:
            request = request.model_copy(update={"level": asked.level})
        try:
            decisions.append(request.run(result, asked.at[0] if asked.at else None, seed))
        except ValueError as error:
            raise ValueError(f"decisions[{place}] ({request.kind}): {error}") from None
    return decisions


def _outlines(study: LifeKeys, record: Record) -> list[LifeModel]:
    """Return a model with the formulas of each of a study's. Any family shows what they ask of the data."""
    sources: Sequence[Dependence] = study.models or [study]
    stated = [_dependence(own, record) for own in sources]
    return [LifeModel("cure(weibull)", **{**own, "reference": None}) for own in stated]


def _questions(study: LifeKeys, data: LifeData, profiles: Mapping[str, Any]) -> Questions:
    at = [typed_condition(condition, data) for condition in study.at]
    for condition in at:
        if isinstance(name := condition.get("profile"), str):
            condition["profile"] = profiles[name] if name in profiles else sources.load_profile(name, Path())
    return Questions(study.level, study.times, study.requirement, at)


def read(study: LifeKeys, folder: Path) -> Record:
    """Read the data. Relative paths start from ``folder``."""
    texts = [
        text
        for own in (study, *study.models)
        for text in (own.formula, own.shape_formula, own.fraction_formula)
    ]
    used = [name for text in texts if text for name in Formula.parse(text).columns]
    first = sources.load_data(study.data, folder, used)
    updates = [(sources.load_data(source, folder, used), source.contains) for source in study.update]
    stated = [own.profile for own in (study, *study.models)] + [at.get("profile") for at in study.at]
    profiles = {name: sources.load_profile(name, folder) for name in stated if isinstance(name, str)}
    return Record(first, updates, profiles)


def fitted(study: LifeKeys, record: Record) -> Any:
    """Check the questions, and fit."""
    models, to_date = _outlines(study, record), record.first
    for later, contains in record.updates:
        columns = list(dict.fromkeys(name for model in models for name in model.columns))
        to_date = combined(to_date, later, columns, contains)
    _check_questions(_questions(study, to_date, record.profiles), models, to_date)
    result = _fitted(study, record)
    for later, contains in record.updates:
        result = _updated(result, later, contains)
    return result


def findings(study: LifeKeys, result: Any, profiles: Mapping[str, Any]) -> Findings:
    """Answer the questions. ``profiles`` are those already read, by the name of their file."""
    if isinstance(result, Comparison) and study.weights not in (None, result.weighting):
        result = Comparison(result.fits, result.failed, study.weights)
    data, fits = data_of(result), cast(dict[str, Fit], fits_of(result))
    assert data is not None
    asked = _questions(study, data, profiles)
    check_conditions(formula_columns(fits.values(), "term_columns"), asked)
    is_classical = study.maximum_likelihood or study.goodness_of_fit
    found = classical_findings(fits, study.goodness_of_fit, study.level) if is_classical else {}
    return Findings(result, asked, _decided(study, asked, result), found)
