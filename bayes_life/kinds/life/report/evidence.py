"""The body of the report: the data, the priors, the ranking, the checks, and how to repeat it all."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.checks.replication import LifeCheck
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import agreement
from bayes_life.kinds.life.plot import evidence as evidence_plots
from bayes_life.kinds.life.report import cautions
from bayes_life.kinds.life.subjects import data_of, fits_of, varying_parameters
from bayes_life.messages import having
from bayes_life.posterior import parameters
from bayes_life.posterior.ages import unit_to_power
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import cell, exact, headed, rounding_of
from bayes_life.report.parts import MOST_ROWS, Beside, Heading, Item, Section, Table, drawing, picture
from bayes_life.results.check import Check
from bayes_life.results.row_fit import RowFit
from bayes_life.results.tables import (
    check_table,
    in_words,
    prior_table,
    sampling_table,
    sensitivity_table,
    setting_arguments,
)

_MOST_PANELS, _MOST_CONDITIONS, _MOST_LISTED = 6, 20, 120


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
    if rows.has_cutoff.any():
        frame[f"Cutoff{unit}"] = np.where(rows.has_cutoff, rows.cutoff, np.nan)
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


def data_section(result: Any, columns: list[str], listed: list[str], level: float, is_drawn: bool) -> Section:
    """Return the observations with the ``listed`` columns, and their plot unless it ``is_drawn`` already."""
    data = data_of(result)
    assert data is not None
    paper = "lognormal" if next(iter(fits_of(result).values())).name == "lognormal" else "weibull"
    return Section(
        "Data",
        f"{data.describe()}. The data reach {f'{cell(data.last_time, 6)} {data.unit or str()}'.strip()}.",
        condition_table(data, columns),
        Beside(data_table(data, listed).pieces()),
        None
        if is_drawn
        else picture(
            f"The data and the fit on {paper.capitalize()} paper, where that family is a straight line.",
            drawing(agreement.probability, result, paper=paper, level=level),
        ),
        in_appendix=True,
    )


def _estimates(fit: Fit, estimates: dict[str, Estimate], first: str, caption: str = "") -> Table:
    rounding, rows = rounding_of([fit]), []
    for name, estimate in list(estimates.items())[:MOST_ROWS]:
        median, lower, upper = rounding.summary(estimate)[0]
        rows.append([name, median, "fixed" if estimate.lower == estimate.upper else f"{lower} to {upper}"])
    header = [first, "Median", f"{100 * estimate.level:g}% interval"]
    return Table(header, rows, caption, len(estimates) - len(rows))


def parameter_tables(fit: Fit, level: float) -> list[Table]:
    """Tabulate a fit's parameters, its coefficients and each of its groups."""
    posterior = fit.posterior
    parameterisation = posterior.problem.parameterisation
    found = {name: fit.parameter(name, level) for name in parameters.shown(parameterisation)}
    own = {name: estimate for name, estimate in found.items() if name not in parameterisation.coefficients}
    units = {
        each.name: unit_to_power(fit.unit, each.time_power)
        for each in fit.family.parameters
        if each.is_logged and isinstance(each.time_power, int | float)
    }
    origin = "where every term is zero" if fit.family.base.scale_free else "at the data's mean condition"
    tables = [
        _estimates(
            fit,
            {headed(in_words(name), units.get(name)): estimate for name, estimate in own.items()},
            "Parameter",
            f"The time scale is that {origin}." if parameterisation.coefficients else "",
        )
    ]
    if parameterisation.coefficients:
        caption = "A coefficient is the change in log life for each unit of its term."
        caption += " One named for the shape acts on the log of that." if fit.model.shape_formula else ""
        caption += (
            " One named fraction acts on the log odds of failing." if fit.model.fraction_formula else ""
        )
        tables.append(
            _estimates(
                fit, {name: found[name] for name in parameterisation.coefficients}, "Coefficient", caption
            )
        )
    design = parameterisation.design
    for group, (column, target) in design.groupings.items() if design else ():
        labels = design.levels[group] if design else []
        factors = {
            str(label): Estimate(np.exp(effect), level)
            for label, effect in zip(labels, posterior.effects(group), strict=True)
        }
        ordered = dict(sorted(factors.items(), key=lambda item: item[1].median))
        is_share = any(each.name == target and not each.is_logged for each in fit.family.parameters)
        moved = f"The odds of {target}" if is_share else (target or "life").capitalize()
        caption = f"{moved} in each {column}, as a multiple of that in a typical one. The least comes first."
        tables.append(_estimates(fit, ordered, column, caption))
    return tables


def _each(items: Mapping[str, list[Item]]) -> list[Item]:
    """Put each fit's items under its name, if there are several fits."""
    return [item for name, own in items.items() for item in [Heading(name * (len(items) > 1)), *own]]


def model_section(
    examined: Mapping[str, Fit], used: Mapping[str, Fit], is_ranked: bool, level: float
) -> Section:
    """Return the parameters of the ``examined`` fits, and the priors of all those ``used``."""
    own: dict[str, list[Item]] = {
        name: [
            (f"The fit with the most weight is {name}. " if is_ranked else "")
            + f"Family: {fit.family.title}{fit.model.dependence}.",
            Beside(parameter_tables(fit, level)),
        ]
        for name, fit in examined.items()
    }
    caption = "The priors behind the answer. Their forms are in the unit of the data."
    return Section(
        "Model and priors",
        *_each(own),
        cautions.by_fit(used, lambda fit: having(fit.cautions, "held")),
        replace(prior_table(used), caption=caption),
        anchor="priors",
        in_appendix=True,
    )


def check_section(
    checks: Mapping[str, Check], lives: Mapping[str, LifeDraws], fits: Mapping[str, Fit], level: float
) -> Section:
    """Return each life's agreement with the data, by its check, and how well the fits were sampled."""
    own: dict[str, list[Item]] = {}
    for name, check in checks.items():
        own[name] = [check.verdict, [*check.messages], check_table(check)]
        if isinstance(check, LifeCheck):
            caption = f"The observed reliability among studies simulated from {name}."
            own[name].append(picture(caption, drawing(agreement.predictive, check, level=level), height=2.7))
    caption = "Each failure against the fit. Points should follow the diagonal, and residuals stay small."
    # Several lives may share one check.
    for name, life in zip(checks if len(checks) == len(lives) else lives, lives.values(), strict=True):
        if (data := data_of(life)) is not None and data.n_failures:
            panels = (drawing(plot, life, level=level) for plot in (agreement.qq, agreement.residuals))
            own.setdefault(name, []).append(picture(caption, *panels, height=2.8))
    return Section(
        "Checks",
        "A replicate is the study simulated again from the fit, and censored as the data were. A small "
        "p-value marks a feature that the model does not reproduce.",
        *_each(own),
        replace(sampling_table(fits), caption="Sampling. The chains agree when R-hat is close to 1."),
        cautions.by_fit(fits, lambda fit: having(fit.diagnostics.messages, "unreliable_loo", "confirmed")),
        in_appendix=True,
    )


def sensitivity_section(examined: Mapping[str, Fit]) -> Section:
    """Return how much each fit's quantities owe to the priors."""
    own: dict[str, list[Item]] = {}
    for name, fit in examined.items():
        shown = sorted(varying_parameters(fit), key=lambda key: key not in fit.model.priors)[
            : _MOST_PANELS - 1
        ]
        shown += ["B10"] if "B10" not in shown else []
        updating = picture(
            f"Prior and posterior under {name}. Where they look alike, the data have said little.",
            *(drawing(evidence_plots.prior_posterior, fit, parameter=quantity) for quantity in shown),
            height=2.0,
            columns=2 if len(shown) == 4 else 3,
        )
        own[name] = [sensitivity_table(fit), updating]
    return Section(
        "Sensitivity to the priors",
        "The first two figures say how far a quantity moves when the prior, or the data, count for slightly "
        "more or less. Above 0.05 is noticeable. The width ratio is the posterior's spread over the prior's.",
        *_each(own),
        anchor="sensitivity",
        in_appendix=True,
    )


def fingerprint(data: LifeData, columns: list[str]) -> str:
    """Return a checksum of the observations, which is the same for any order or grouping of the rows."""
    rows = data.merged(columns)[0]
    arrays = [
        rows.lower,
        rows.upper,
        rows.count,
        rows.entry,
        *([rows.cutoff] if rows.has_cutoff.any() else []),
    ]
    digest = hashlib.sha256(np.array(arrays, dtype="<f8").tobytes())
    for name in columns:
        digest.update("\n".join(cell(value, 15) for value in rows.covariates[name]).encode())
    return digest.hexdigest()[:16]


def model_arguments(fit: RowFit) -> str:
    """Write a fit's model as the arguments of a call."""
    plain = fit.model.to_dict()
    return ", ".join(
        [repr(plain.pop("family")), *(f"{key}={v!r}" for key, v in plain.items() if v or v == 0)]
    )


def calls(fits: Mapping[str, Fit], weighting: str | None = None) -> list[str]:
    """Return the Python that repeats the fits."""
    found = [f"bl.fit(data, {model_arguments(fit)}, {setting_arguments(fit)})" for fit in fits.values()]
    return found + ([f"bl.compare(fits, weights={weighting!r})  # of the fits above"] if weighting else [])
