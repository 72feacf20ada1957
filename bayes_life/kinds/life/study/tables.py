"""The tables that a study can export, each chosen by the end of its file's name."""

from __future__ import annotations

from typing import Any

import pandas as pd

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.study.answers import Findings
from bayes_life.kinds.life.subjects import fits_of, is_trusted
from bayes_life.posterior import parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws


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
    for answer in [] if isinstance(outcome.result, Fit) else outcome.answers:
        for key, estimate in answer.overall.headline.items():
            case = answer.case
            parts.append(_rows(estimate, case.life, model="overall", condition=case.label, quantity=key))
    return _stacked(parts)


# Where it can be, a result itself is exported, since export then rounds it and adds its cautions.
def summary(found: Findings) -> Any:
    """Return the parameters and the headline figures."""
    is_whole = isinstance(found.result, Fit) and found.asked.level == LEVEL
    return found.result if is_whole and not found.answers[0].case.label else _summary(found)


def curve(name: str, found: Findings) -> Any:
    """Return the hazard or the reliability, at each condition."""
    curves = [(getattr(answer.overall, name), answer.case) for answer in found.answers]
    if not found.answers[0].case.label:
        return curves[0][0]
    return _stacked([_rows(estimate, case.life, condition=case.label) for estimate, case in curves])


def priors(found: Findings) -> pd.DataFrame:
    """Return each fit's priors."""
    tables = {label: fit.priors for label, fit in fits_of(found.result).items()}
    return pd.concat(tables, names=["model", "quantity"])


def borrowing(found: Findings) -> pd.DataFrame:
    """Return what was taken from earlier designs."""
    if found.result.borrowing is None:
        raise ValueError("Nothing was borrowed, so there is no such table. Give a history.")
    return found.result.borrowing.table


def classical(name: str, found: Findings) -> pd.DataFrame:
    """Return one of the tables of maximum likelihood."""
    return found.findings[name].table
