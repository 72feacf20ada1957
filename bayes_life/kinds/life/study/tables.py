"""The tables that a study can export, each chosen by the end of its file's name."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayes_life.kinds.life.fitted import Fitted
from bayes_life.kinds.life.study.answers import Findings
from bayes_life.kinds.life.subjects import fits_of, is_trusted
from bayes_life.posterior import parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws

OF_COMPARISONS = ("ranking", "comparison")
CLASSICAL = ("maximum_likelihood", "criteria", "goodness_of_fit")
ALWAYS = ("summary", "parameters", "hazard", "reliability", "priors")


def _rows(estimate: Estimate, life: LifeDraws, **labels: str) -> pd.DataFrame:
    table = estimate.to_frame().drop(columns="infinite_share", errors="ignore")
    table = table.assign(unit=estimate.unit, level=estimate.level, ok=is_trusted(life))
    return pd.concat([pd.DataFrame(labels, index=table.index), table], axis=1)


def _stacked(parts: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(parts, ignore_index=True)
    return table if table["condition"].any() else table.drop(columns="condition")


def _summary(outcome: Findings) -> pd.DataFrame:
    """Return each fit's parameters and headline figures, then those of an average or of all modes."""
    parts = []
    for name, fit in fits_of(outcome.result).items():
        for key in parameters.shown(fit.posterior.problem.parameterisation):
            estimate = fit.parameter(key, outcome.asked.level)
            parts.append(_rows(estimate, fit, model=name, condition="", quantity=key))
        for answer in outcome.answers:
            for key, estimate in answer.by_fit[name].headline.items():
                parts.append(_rows(estimate, fit, model=name, condition=answer.case.label, quantity=key))
    for answer in [] if isinstance(outcome.result, Fitted) else outcome.answers:
        for key, estimate in answer.overall.headline.items():
            case = answer.case
            parts.append(_rows(estimate, case.life, model="overall", condition=case.label, quantity=key))
    return _stacked(parts)


def named(outcome: Findings, name: str) -> Any:
    """Return a table in a form that `export` takes."""
    result, answers = outcome.result, outcome.answers
    # Where it can be, the result itself is given, since export then rounds it and adds its cautions.
    is_plain = not answers[0].case.label
    if name in OF_COMPARISONS:
        return result
    if name in ("summary", "parameters"):
        is_whole = is_plain and isinstance(result, Fitted) and outcome.asked.level == LEVEL
        return result if is_whole else _summary(outcome)
    if name in ("hazard", "reliability"):
        curves = [(getattr(answer.overall, name), answer.case) for answer in answers]
        return (
            curves[0][0] if is_plain else _stacked([_rows(e, c.life, condition=c.label) for e, c in curves])
        )
    if name == "priors":
        priors = {label: fit.priors for label, fit in fits_of(result).items()}
        return pd.concat(priors, names=["model", "quantity"])
    if name in outcome.findings:
        return outcome.findings[name].table
    return outcome.decisions[int(name.removeprefix("decision_")) - 1]
