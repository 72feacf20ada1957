"""A study of life data as plain values for JSON. docs/command.md lists the keys."""

from __future__ import annotations

from typing import Any

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.study.answers import Figures, Findings
from bayes_life.kinds.life.subjects import fits_of, is_trusted, life_at, life_of
from bayes_life.posterior import parameters
from bayes_life.report.as_json import of_estimate, records
from bayes_life.results.comparison import Comparison


def _figures(figures: Figures) -> dict[str, Any]:
    found = {name: of_estimate(estimate) for name, estimate in figures.headline.items()}
    curves = {"hazard": figures.hazard, "reliability": figures.reliability}
    plain: dict[str, Any] = {
        "estimates": found,
        **{name: records(curve.to_frame()) for name, curve in curves.items()},
        "notes": [note for curve in curves.values() for note in curve.notes],
    }
    required = [{"text": text, "probability": p, **of_estimate(e)} for text, p, e in figures.required]
    if required:
        plain |= {"requirement": required[0], "requirements": required}
    return plain


def _fit(fit: Fit, level: float) -> dict[str, Any]:
    verdict, loo, waic = fit.diagnostics, fit.loo(), fit.waic()
    names = parameters.shown(fit.posterior.problem.parameterisation)
    sampling = ("ok", "r_hat", "ess_bulk", "ess_tail", "divergences")
    return {
        "family": fit.family.name,
        "formula": fit.model.formula,
        **fit.model.formulas,
        "ok": verdict.ok,
        "messages": verdict.messages,
        "parameters": {name: of_estimate(fit.parameter(name, level)) for name in names},
        "priors": fit.priors.to_dict("index"),
        "diagnostics": {"draws": fit.n_draws, **{key: getattr(verdict, key) for key in sampling}},
        **{score.method: {"elpd": score.elpd, "se": score.se, "p": score.p} for score in (loo, waic)},
    }


def outcome(found: Findings) -> dict[str, Any]:
    """Return all that a study found."""
    result, asked, fits, data = found.result, found.asked, fits_of(found.result), found.result.data
    # With several conditions, no single one may pass for the answer.
    only = found.answers[0] if len(found.answers) == 1 else None
    plain: dict[str, Any] = {
        "data": {key: getattr(data, key) for key in ("n_units", "n_failures", "unit", "last_time")},
        "seed": result.seed,
        "level": asked.level,
    }
    if isinstance(result, Fit):
        plain |= _fit(result, asked.level)
    else:
        life, messages = life_of(result), list(dict.fromkeys([*data.doubts, *result.messages]))
        plain |= {"ok": is_trusted(life), "messages": messages, "estimates_from": life.name}
    if isinstance(result, Comparison):
        plain |= {"best": next(iter(result.fits)), "leaders": result.leaders, "failed": result.failed}
        plain |= {"ranking": records(result.table), "weights": result.weighting}
    if (flexible := found.report.flexible) is not None:
        beside = [
            {"at": each.case.condition}
            | _figures(
                Figures.of(
                    life_at(flexible, each.case.condition), each.overall.hazard.at["time"].tolist(), asked
                )
            )
            for each in found.answers
        ]
        plain["flexible"] = beside[0] if only else {"conditions": beside}
    if (borrowing := found.report.borrowing) is not None and only is not None:
        alone = Figures.of(life_of(borrowing.alone), only.overall.hazard.at["time"].tolist(), asked)
        plain["borrowing"] = borrowing.to_dict() | {"alone": _figures(alone)}
    if only is not None:
        plain |= _figures(only.overall)
    if found.answers[0].case.label:
        plain["conditions"] = [
            {"at": each.case.condition, **_figures(each.overall)} for each in found.answers
        ]
    if not isinstance(result, Fit):
        plain["fits"] = {
            name: _fit(fit, asked.level) | (_figures(only.by_fit[name]) if only else {})
            for name, fit in fits.items()
        }
    for key, finding in found.findings.items():
        plain[key] = {"table": records(finding.table), "messages": finding.messages}
    if found.decisions:
        plain["decisions"] = [
            {"title": d.title, "conclusion": d.conclusion, "table": records(d.to_frame()), "notes": d.notes}
            for d in found.decisions.values()
        ]
    return plain
