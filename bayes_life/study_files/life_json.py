"""A study of life data as plain values for JSON. docs/command.md lists the keys."""

from __future__ import annotations

from typing import Any

from bayes_life.analysis.comparison import Comparison
from bayes_life.analysis.modes import Modes
from bayes_life.assessment.fitted import Fitted
from bayes_life.output.as_json import of_estimate, records
from bayes_life.output.subjects import data_of, fits_of, is_trusted, life_of
from bayes_life.posterior import parameters
from bayes_life.study_files.answers import Figures, Findings


def _figures(figures: Figures, requirement: str | None) -> dict[str, Any]:
    found = {name: of_estimate(estimate) for name, estimate in figures.headline.items()}
    curves = {"hazard": figures.hazard, "reliability": figures.reliability}
    plain: dict[str, Any] = {
        "estimates": found,
        **{name: records(curve.to_frame()) for name, curve in curves.items()},
        "notes": [note for curve in curves.values() for note in curve.notes],
    }
    if figures.bounded is not None:
        met = {"text": requirement, "probability": figures.probability_met}
        plain["requirement"] = met | of_estimate(figures.bounded)
    return plain


def _fit(fit: Fitted, level: float) -> dict[str, Any]:
    verdict, loo, waic = fit.diagnostics, fit.loo(), fit.waic()
    names = parameters.names(fit._posterior.problem.chart)
    sampling = ("ok", "r_hat", "ess_bulk", "ess_tail", "divergences")
    return {
        "family": fit.family.name,
        "formula": fit.model.formula,
        "ok": verdict.ok,
        "messages": verdict.messages,
        "parameters": {name: of_estimate(fit.parameter(name, level)) for name in names},
        "priors": fit.priors.to_dict("index"),
        "diagnostics": {"draws": fit.n_draws, **{key: getattr(verdict, key) for key in sampling}},
        **{score.method: {"elpd": score.elpd, "se": score.se, "p": score.p} for score in (loo, waic)},
    }


def outcome(found: Findings) -> dict[str, Any]:
    """Return all that a study found."""
    result, asked, fits, data = found.result, found.asked, fits_of(found.result), data_of(found.result)
    assert data is not None
    # With several conditions, no single one may pass for the answer.
    only = found.answers[0] if len(found.answers) == 1 else None
    plain: dict[str, Any] = {
        "data": {key: getattr(data, key) for key in ("n_units", "n_failures", "unit", "last_time")},
        "seed": next(iter(fits.values())).seed,
        "level": asked.level,
    }
    if isinstance(result, Fitted):
        plain |= _fit(result, asked.level)
    else:
        life = life_of(result)
        plain |= {"ok": is_trusted(life), "messages": result.messages, "estimates_from": life.name}
    if isinstance(result, Comparison):
        plain |= {"best": next(iter(fits)), "leaders": result.leaders, "failed": result.failed}
        plain["ranking"] = records(result.table)
    if only is not None and isinstance(only.case.life, Modes):
        plain["modes"] = records(only.case.life.to_frame(asked.level))
    if only is not None:
        plain |= _figures(only.overall, asked.requirement)
    if found.answers[0].case.label:
        plain["conditions"] = [
            {"at": each.case.condition, **_figures(each.overall, asked.requirement)} for each in found.answers
        ]
    if not isinstance(result, Fitted):
        plain["fits"] = {
            name: _fit(fit, asked.level) | (_figures(only.by_fit[name], asked.requirement) if only else {})
            for name, fit in fits.items()
        }
    for key, finding in found.findings.items():
        plain[key] = {"table": records(finding.table), "messages": finding.messages}
    if found.decisions:
        plain["decisions"] = [
            {"title": d.title, "conclusion": d.conclusion, "table": records(d.to_frame()), "notes": d.notes}
            for d in found.decisions
        ]
    return plain
