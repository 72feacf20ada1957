"""The body of the report: the data, the priors, the ranking, the checks, and how to repeat it all."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayes_life.assessment.checks import Check
from bayes_life.assessment.composites import ModeFits
from bayes_life.assessment.fitted import Fitted
from bayes_life.assessment.ranking import Ranking
from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import Settings
from bayes_life.model.frame import Frame
from bayes_life.output import plot
from bayes_life.output.page.parts import MOST_ROWS, Picture, Table, picture, rounding_of
from bayes_life.output.plot.evidence import varying_parameters
from bayes_life.output.rounding import cell, exact
from bayes_life.posterior import display, parameters
from bayes_life.posterior.estimate import Estimate, number

_MOST_PANELS, _MOST_CONDITIONS, _MOST_LISTED = 6, 20, 120
_STATISTICS = {
    "failures": "Number of failures",
    "typical_age": "Typical age at failure",
    "spread": "Spread of log age",
    "skewness": "Skewness of log age",
    "early_tail": "Lead of the first failure",
    "late_tail": "Lag of the last failure",
    "loo_pit": "Miscalibration (LOO-PIT)",
}
_RANKING = {
    "elpd_loo": "elpd",
    "elpd_diff": "Shortfall",
    "dse": "Its error",
    "p_loo": "Parameters (p_loo)",
    "pareto_k": "Pareto k",
    "weight": "Weight",
}


def condition_table(data: LifeData, columns: list[str]) -> Table | None:
    """Count the units at each condition, if the conditions are few."""
    if not columns:
        return None
    counts = pd.DataFrame({"Units": data.count, "Failed": data.count * ~data.is_survivor})
    table = counts.groupby([data.covariates[name] for name in columns], observed=True).sum()
    return Table.of(table, digits=6) if len(table) <= _MOST_CONDITIONS else None


def data_table(data: LifeData, columns: list[str]) -> Table:
    """List the distinct observations; or, if they are many, count them in bins of age."""
    rows = data.merged(columns)[0]
    unit = f" ({data.unit})" if data.unit else ""
    if len(rows) > _MOST_LISTED:
        return _binned(rows, unit)
    ages = [
        exact(low)
        if low == high or high == np.inf
        else exact(high)
        if low == 0
        else f"{exact(low)} to {exact(high)}"
        for low, high in zip(rows.lower, rows.upper, strict=True)
    ]
    kinds = [rows.is_survivor, rows.is_left, rows.is_interval]
    states = np.select(kinds, ["running", "found failed", "failed between"], "failed")
    frame = pd.DataFrame({f"Age{unit}": ages, "State": states, "Units": rows.count})
    if rows.entry.any():
        frame[f"Entry{unit}"] = rows.entry
    return Table.of(pd.concat([frame, rows.covariates], axis=1), digits=10, most=_MOST_LISTED)


def _binned(rows: LifeData, unit: str) -> Table:
    ages = np.where(rows.is_survivor, rows.lower, rows.upper)
    inner = [float(f"{edge:.2g}") for edge in np.quantile(ages, np.arange(1, 10) / 10)]
    edges = np.unique([0, *(edge for edge in inner if edge < ages.max()), ages.max()])
    place = np.maximum(np.searchsorted(edges, ages), 1) - 1
    failed, running = (
        np.bincount(place, rows.count * kind, len(edges) - 1)
        for kind in (~rows.is_survivor, rows.is_survivor)
    )
    return Table(
        [f"Last seen after{unit}", f"and by{unit}", "Failed", "Running"],
        [[exact(value) for value in row] for row in zip(edges[:-1], edges[1:], failed, running, strict=True)],
        f"The {len(rows):,} distinct rows, counted by the age at which each unit failed or was last seen.",
    )


def ranking_table(ranking: Ranking) -> Table:
    """Return the families in order, with their scores and what each amounts to."""
    shown = display.formatted(ranking.table)[list(_RANKING)]
    rows = [
        [name, *row, "leading" if name in ranking.leaders else "clearly worse" if ok else "not to be trusted"]
        for name, row, ok in zip(shown.index, shown.itertuples(index=False), ranking.table["ok"], strict=True)
    ]
    return Table(["Family", *_RANKING.values(), ""], rows)


def mode_table(modes: ModeFits, label: str, level: float) -> Table:
    """Return each mode's share of the failures, and the B10 life of the unit if it were designed out."""
    rounding, rows = rounding_of(list(modes.fits.values())), []
    for mode, family, failures in modes.to_frame()[["mode", "family", "failures"]].itertuples(index=False):
        share = modes.share(mode, level=level)
        figures = replace(share, draws=100 * share.draws), modes.without(mode).b_life(10, level)
        rows.append([mode, family, cell(failures), *(rounding.with_interval(found) for found in figures)])
    unit = f" ({modes.unit})" if modes.unit else ""
    caption = f"Medians and {100 * level:g}% intervals{f', for {label}' * bool(label)}."
    header = ["Mode", "Family", "Failures", "Share over the whole life (%)", f"B10 life without it{unit}"]
    return Table(header, rows, caption)


def prior_table(fits: dict[str, Fitted]) -> Table:
    """List every prior of every fit."""
    rows = []
    for name, fit in fits.items():
        for place, (quantity, prior) in enumerate(fit.priors.iterrows()):
            span = (
                ""
                if prior["lower"] == prior["upper"]
                else f"{number(prior['lower'], 2)} to {number(prior['upper'], 2)}"
            )
            label = [name * (place == 0)] * (len(fits) > 1)
            rows.append([*label, str(quantity), prior["prior"], span, prior["source"], prior["meaning"]])
    return Table([*["Fit"] * (len(fits) > 1), "Quantity", "Prior", "95% range", "Source", "Meaning"], rows)


def sampling_table(fits: dict[str, Fitted]) -> Table:
    """Say how well each fit was sampled."""
    rows = []
    for name, fit in fits.items():
        found = fit.diagnostics
        sizes = (f"{size:,.0f}" for size in (fit.n_draws, found.ess_bulk, found.ess_tail, found.divergences))
        rows.append([name, f"{found.r_hat:.3f}", *sizes, "sound" if found.ok else "not to be trusted"])
    return Table(["Fit", "R-hat", "Draws", "Effective (bulk)", "Effective (tail)", "Divergences", ""], rows)


def _estimates(fit: Fitted, estimates: dict[str, Estimate], first: str, caption: str = "") -> Table:
    rounding, rows = rounding_of([fit]), []
    for name, estimate in list(estimates.items())[:MOST_ROWS]:
        median, lower, upper = rounding.summary(estimate)[0]
        rows.append([name, median, "fixed" if estimate.lower == estimate.upper else f"{lower} to {upper}"])
    header = [first, "Median", f"{100 * estimate.level:g}% interval"]
    return Table(header, rows, caption, len(estimates) - len(rows))


def _parameter_tables(fit: Fitted, level: float) -> list[Table]:
    posterior = fit._posterior
    chart = posterior.problem.chart
    found = {name: fit.parameter(name, level) for name in parameters.names(chart)}
    own = {name: estimate for name, estimate in found.items() if name not in chart.coefficients}
    origin = "where every term is zero" if fit.family.base.scale_free else "at the data's mean condition"
    tables = [
        _estimates(fit, own, "Parameter", f"The time scale is that {origin}." * bool(chart.coefficients))
    ]
    if chart.coefficients:
        caption = "A coefficient is the change in log life for each unit of its term."
        tables.append(
            _estimates(fit, {name: found[name] for name in chart.coefficients}, "Coefficient", caption)
        )
    for group, labels in (chart.design.levels if chart.design else {}).items():
        factors = {
            str(label): Estimate(np.exp(effect), level)
            for label, effect in zip(labels, posterior.effects(group), strict=True)
        }
        ordered = dict(sorted(factors.items(), key=lambda item: item[1].median))
        caption = f"Life in each {group}, as a multiple of life in a typical one. The shortest comes first."
        tables.append(_estimates(fit, ordered, group, caption))
    return tables


@dataclass(frozen=True)
class Details:
    """One fit's parameters, its checks against the data, and its sensitivity to the priors."""

    name: str
    description: str
    parameters: list[Table]
    agreement: Picture | None
    check: Check
    statistics: Table
    simulated: Picture
    sensitivity: Table
    updating: Picture

    @classmethod
    def of(cls, name: str, fit: Fitted, level: float) -> Details:
        """Examine a fit."""
        check, agreement = fit.check(), None
        if fit.data.n_failures:
            agreement = picture(
                "Each failure against the fit. Points should follow the diagonal, and residuals stay small.",
                *(partial(draw, fit, level=level) for draw in (plot.qq, plot.residuals)),
                height=2.8,
            )
        simulated = picture(
            f"The observed reliability among studies simulated from {name}.",
            partial(plot.predictive, check, level=level),
            height=2.7,
        )
        shown = sorted(varying_parameters(fit), key=lambda name: name not in fit.model.priors)[
            : _MOST_PANELS - 1
        ]
        shown += ["B10"] * ("B10" not in shown)
        updating = picture(
            f"Prior and posterior under {name}. Where they look alike, the data have said little.",
            *(partial(plot.prior_posterior, fit, parameter=quantity) for quantity in shown),
            height=2.0,
            columns=2 if len(shown) == 4 else 3,
        )
        formula = f", with the formula {fit.model.formula}" if fit.model.formula else ""
        return cls(
            name,
            f"{fit.family.title}{formula}",
            _parameter_tables(fit, level),
            agreement,
            check,
            _check_table(check),
            simulated,
            _sensitivity_table(fit),
            updating,
        )


def _check_table(check: Check) -> Table:
    rows = [
        [
            _STATISTICS.get(str(name), str(name)),
            cell(row["observed"]),
            f"{cell(row['lower'])} to {cell(row['upper'])}",
            f"{row['p_value']:.2f}" if row["p_value"] >= 0.01 else "< 0.01",
            "misfit" if row["flagged"] else "",
        ]
        for name, row in check.table.dropna().iterrows()
    ]
    return Table(["Feature", "Observed", "95% of simulations", "p-value", ""], rows)


def _sensitivity_table(fit: Fitted) -> Table:
    rows = [
        [
            "MTTF" if name == "mttf" else str(name),
            *(
                f"{row[column]:.2f}" if np.isfinite(row[column]) else "–"
                for column in ("prior", "likelihood", "width_ratio")
            ),
            row["diagnosis"] or "the data decide",
        ]
        for name, row in fit.diagnostics.sensitivity.iterrows()
    ]
    return Table(["Quantity", "To the prior", "To the data", "Width ratio", "Reading"], rows)


def fingerprint(data: LifeData, columns: list[str]) -> str:
    """Return a checksum of the observations, which is the same for any order or grouping of the rows."""
    rows = data.merged(columns)[0]
    digest = hashlib.sha256(np.array([rows.lower, rows.upper, rows.count, rows.entry], dtype="<f8").tobytes())
    for name in columns:
        digest.update("\n".join(cell(value, 15) for value in rows.covariates[name]).encode())
    return digest.hexdigest()[:16]


def versions(fit: Fitted) -> str:
    """List the software that made a fit."""
    return ", ".join(f"{name} {version}" for name, version in fit._software.items())


def _model_arguments(fit: Fitted) -> str:
    plain = fit.model.to_dict()
    return ", ".join([repr(plain.pop("family")), *(f"{key}={v!r}" for key, v in plain.items() if v)])


def _setting_arguments(fit: Fitted) -> str:
    changed = {key: getattr(fit._settings, key) for key in ("draws", "chains", "tune", "target_accept")}
    stated = [f"{key}={value}" for key, value in changed.items() if value != getattr(Settings, key)]
    return ", ".join([*stated, f"seed={fit.seed}"])


def calls(fits: dict[str, Fitted], mode_column: str | None) -> list[str]:
    """Return the Python that repeats the fits."""
    if mode_column is not None:
        models = ", ".join(f"{mode!r}: bl.LifeModel({_model_arguments(fit)})" for mode, fit in fits.items())
        settings = _setting_arguments(next(iter(fits.values())))
        return [f"bl.fit_modes(data, {{{models}}}, mode={mode_column!r}, {settings})"]
    found = []
    for fit in fits.values():
        problem = fit._posterior.problem
        used, own = problem.chart.frame, Frame.of(problem.rows)
        is_updated = not np.allclose([used.log_centre, used.fraction], [own.log_centre, own.fraction])
        remark = "  # updated: the default priors are those of the first data" * is_updated
        found.append(f"bl.fit(data, {_model_arguments(fit)}, {_setting_arguments(fit)}){remark}")
    return found
