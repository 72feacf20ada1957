"""Carrying a study out. The commands fit, compare and run all come through here."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from bayes_life.analysis.comparison import Comparison, compare
from bayes_life.analysis.fit import Fit
from bayes_life.analysis.life import Life
from bayes_life.analysis.model import LifeModel, fit
from bayes_life.analysis.modes import coded_modes, fit_modes
from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.decision import Decision
from bayes_life.distributions.frozen import distribution
from bayes_life.model.design import Design, Formula, check_columns
from bayes_life.output.subjects import data_of, fits_of
from bayes_life.posterior.requirement import Requirement
from bayes_life.study_files import sources
from bayes_life.study_files.answers import Findings, Questions, answer, check_conditions, typed_condition
from bayes_life.study_files.classical import classical_findings
from bayes_life.study_files.priors import parse_priors, priors_by_mode, priors_of
from bayes_life.study_files.schema import LifeKeys


def _check_questions(
    asked: Questions, formulas: Sequence[Formula], columns: Sequence[str], data: LifeData
) -> None:
    """Find, before any sampling, what would make the questions unanswerable."""
    if asked.requirement:
        stand_in = Life([distribution("exponential", rate=np.ones(2))], "", data.unit)
        Requirement.parse(asked.requirement).estimate(stand_in)
    check_conditions([name for formula in formulas for name in formula.term_columns], asked)
    for name in (name for condition in asked.at for name in condition if name not in columns):
        known = f"It uses {', '.join(columns)}." if columns else "There is no formula: add one."
        raise ValueError(f"The condition names {name!r}, which is not in the formula. {known}")
    for formula in formulas if asked.at else []:
        check_columns(formula, data)
        design = Design(formula, data.merged(formula.columns)[0])
        for condition in asked.at:
            design.terms_at(condition)


def _fitted(study: LifeKeys, data: LifeData) -> Any:
    settings = study.settings
    if study.models:
        models = {
            own.name: LifeModel(
                own.family,
                priors_of(own.family, own.priors),
                own.formula,
                own.reference and typed_condition(own.reference, data),
            )
            for own in study.models
        }
        return compare(data, models, **settings)
    reference = study.reference and typed_condition(study.reference, data)
    settings.update(formula=study.formula, reference=reference)
    if study.family is None:
        return compare(data, study.families, parse_priors(study.priors), **settings)
    if study.mode is not None:
        priors = priors_by_mode(coded_modes(data, study.mode)[0], study.priors)
        return fit_modes(data, study.family, priors, mode=study.mode, **settings)
    assert isinstance(study.family, str)
    return fit(data, study.family, priors_of(study.family, study.priors), **settings)


def _updated(result: Any, data: LifeData, contains: Any) -> Any:
    if not isinstance(result, Comparison):
        return result.update(data, contains=contains)
    fits = {name: own.update(data, contains=contains) for name, own in result.fits.items()}
    return Comparison(fits, result.failed)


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


@dataclass(frozen=True)
class Record:
    """A study's data: the first, each update with what it contains, and all of them to date."""

    first: LifeData
    updates: list[tuple[LifeData, Any]]
    to_date: LifeData

    @property
    def doubts(self) -> Sequence[str]:
        """The doubts about how any of them were read."""
        return self.to_date.doubts


def _formulas(study: LifeKeys) -> tuple[list[Formula], list[str]]:
    texts = [study.formula, *(model.formula for model in study.models)]
    formulas = [Formula.parse(text) for text in texts if text is not None]
    return formulas, list(dict.fromkeys(name for formula in formulas for name in formula.columns))


def _questions(study: LifeKeys, data: LifeData) -> Questions:
    at = [typed_condition(condition, data) for condition in study.at]
    return Questions(study.level, study.times, study.requirement, at)


def read(study: LifeKeys, folder: Path) -> Record:
    """Read the data. Relative paths start from ``folder``."""
    first = to_date = sources.load_data(study.data, folder)
    updates = [(sources.load_data(source, folder), source.contains) for source in study.update]
    for later, contains in updates:
        to_date = combined(to_date, later, _formulas(study)[1], contains)
    return Record(first, updates, to_date)


def fitted(study: LifeKeys, record: Record) -> Any:
    """Check the questions, and fit."""
    _check_questions(_questions(study, record.to_date), *_formulas(study), record.to_date)
    result = _fitted(study, record.first)
    for later, contains in record.updates:
        result = _updated(result, later, contains)
    return result


def findings(study: LifeKeys, result: Any) -> Findings:
    """Answer the questions."""
    data = data_of(result)
    assert data is not None
    asked = _questions(study, data)
    is_classical = study.maximum_likelihood or study.goodness_of_fit
    fits = cast(dict[str, Fit], fits_of(result))
    found = classical_findings(fits, study.goodness_of_fit, study.level) if is_classical else {}
    return Findings(study.title, result, asked, answer(result, asked), _decided(study, asked, result), found)
