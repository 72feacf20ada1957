"""What a plot or a report is about: a result's life, its data and its conditions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.systems import System
from bayes_life.messages import UNTRUSTED, having
from bayes_life.posterior.equivalent import equivalent_data
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.parameters import names
from bayes_life.posterior.rounding import cell
from bayes_life.posterior.sensitivity import typical_life
from bayes_life.results.comparison import Comparison

_MOST_CONDITIONS, _MOST_TRIED, _MOST_STATED = 7, 21, 50
#: Where nearly every unit has its own condition: the places, by length of life, of those that are shown.
_CHOSEN_RANKS = (0.05, 0.5, 0.95)


@dataclass(frozen=True)
class Case:
    """One life, with the observations that it should describe, if there are any."""

    life: LifeDraws
    data: LifeData | None
    label: str = ""
    condition: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def horizon(self) -> float:
        """The age up to which it is worth showing: its data's end, or where its failures begin."""
        life = self.life
        if self.data is not None and not self.condition:
            return self.data.last_time
        end = self.data.last_time if self.data else life.last_time
        if not 10 <= (percent := 100 * life.cdf(end).median) <= 98:
            end = life.b_life(10 if percent < 10 else 98).median
        if not 0 < end < np.inf:
            end = life.last_time if 0 < life.last_time < np.inf else life.b_life(10).median
        return float(end) if 0 < end < np.inf else 1.0


def life_of(result: LifeDraws | Comparison) -> LifeDraws:
    """Return the life that answers for a result: for a comparison, the average of its trusted fits."""
    life = result.answering if isinstance(result, Comparison) else result
    if not isinstance(life, LifeDraws):
        raise TypeError(
            f"Expected a fit, a comparison or another life, not {type(life).__name__}. "
            "Make one with bl.fit(data, 'weibull') or bl.compare(data)."
        )
    return life


def has_parts(result: LifeDraws | Comparison) -> bool:
    """Tell whether a result is a system whose parts were each fitted to its data."""
    return isinstance(result, System) and bool(result.members)


def fits_of(result: LifeDraws | Comparison) -> dict[str, Fit]:
    """Return the fits of lives behind a result by name. An average's come heaviest first."""
    fits = result.fits if isinstance(result, Comparison) else result.members
    return {name: fit for name, fit in fits.items() if isinstance(fit, Fit)}


def data_of(result: LifeDraws | Comparison) -> LifeData | None:
    """Return the data of a result. A life at one condition has none."""
    return result.data if fits_of(result) else None  # type: ignore[union-attr]


def is_trusted(life: LifeDraws) -> bool:
    """Tell whether the draws behind a life represent its posterior."""
    return not having(life.notes, UNTRUSTED.code)


def varying_parameters(fit: Fit) -> list[str]:
    """List the parameters that are not fixed."""
    found = {name: fit.parameter(name) for name in names(fit.posterior.problem.parameterisation)}
    return [name for name, e in found.items() if not np.isclose(e.lower, e.upper, rtol=1e-12, atol=0)]


def formula_columns(fits: Iterable[Fit], kind: str = "columns") -> list[str]:
    """List the ``columns`` that a condition may state; or of those, the ``groups`` or ``term_columns``."""
    models = [fit.model for fit in fits]
    groups = [name for model in models for name in model.groups]
    names = dict.fromkeys(name for model in models for name in model.condition_columns)
    return [name for name in names if kind == "columns" or (name in groups) == (kind == "groups")]


def own_condition(life: LifeDraws, condition: Mapping[str, Any]) -> dict[str, Any]:
    """Return as much of a condition as a life depends on."""
    return {name: value for name, value in condition.items() if name in (*life.columns, "profile")}


def mixed_groups(life: LifeDraws, condition: Mapping[str, Any]) -> list[str]:
    """List the groupings, such as lots, of which a life at a condition takes in every member."""
    groups = formula_columns(fits_of(life).values(), "groups")
    return [group for group in groups if group not in condition and hasattr(life, "across_groups")]


def life_at(life: LifeDraws, condition: Mapping[str, Any]) -> LifeDraws:
    """Return a life at a condition, across any groups that it leaves out; or as it is, with no formula."""
    if not formula_columns(fits_of(life).values()):
        return life
    method = "across_groups" if mixed_groups(life, condition) else "at"
    return getattr(life, method)(own_condition(life, condition))


def case_at(result: LifeDraws | Comparison, condition: Mapping[str, Any]) -> Case:
    """Return the life at a condition, with the units that were tested there."""
    fits, data = fits_of(result).values(), data_of(result)
    if not isinstance(condition, Mapping):
        raise ValueError(f"A condition is a dictionary, as in at={{'temp_c': 40}}, not {condition!r}.")
    if not (known := formula_columns(fits)) or data is None:
        raise ValueError("This result has no formula, so it has no conditions. Leave `at` out.")
    labels = [name for fit in fits if fit.model.profile for name in fit.model.columns]
    if unknown := [name for name in condition if name not in (*known, *labels, "profile")]:
        raise ValueError(f"The formula has no {unknown[0]!r}. It uses {', '.join(known)}.")
    life, stated = life_at(life_of(result), condition), {k: v for k, v in condition.items() if v is not None}
    # No unit of a test with a profile was held at one stress, and none has followed a profile asked about.
    table, is_profiled = data.covariates, "profile" in stated or any(fit.model.profile for fit in fits)
    rows = np.full(len(data), not is_profiled)
    for name in [] if is_profiled else stated:
        rows &= (table[name] == stated[name]).to_numpy(dtype=bool)
    words = [f"{name} = {cell(value, 6)}" for name, value in stated.items() if name != "profile"]
    words += ["the stated profile"] if "profile" in stated else []
    mixed = mixed_groups(life_of(result), condition)
    for group in (group for group in formula_columns(fits, "groups") if group not in stated):
        words.append(f"units from every {group}" if group in mixed else f"a new {group}")
    return Case(life, data.select(rows) if rows.any() else None, ", ".join(words), dict(condition))


def tested_conditions(result: LifeDraws | Comparison) -> tuple[list[dict[str, Any]], int]:
    """Return the conditions in the data, or a few that span them, and how many there are in all."""
    fits = fits_of(result).values()
    fit = next((fit for fit in fits if formula_columns([fit], "term_columns")), None)
    if fit is None:
        return [{}], 1
    terms, table = formula_columns(fits, "term_columns"), fit.data.covariates
    if profile := next((own.model.profile for own in fits if own.model.profile), None):
        steps = pd.DataFrame(profile.to_dict())
        steps = steps[steps.columns.intersection(terms)].drop_duplicates()
        rest = table[[name for name in terms if name not in steps]].drop_duplicates().head(_MOST_TRIED)
        table = steps.merge(rest, how="cross") if len(rest.columns) else steps
    shown = distinct = table[terms].drop_duplicates().sort_values(terms)
    if len(distinct) > _MOST_CONDITIONS:
        tried = distinct.iloc[np.unique(np.linspace(0, len(distinct) - 1, _MOST_TRIED).astype(int))]
        order = np.argsort([life_at(fit, row).b_life(10).median for row in tried.to_dict("records")])
        shown = tried.iloc[order[np.round(np.multiply(_CHOSEN_RANKS, len(order) - 1)).astype(int)]]
    return shown.sort_values(terms).to_dict("records"), len(distinct)


def cases_of(result: LifeDraws | Comparison, at: Any = None) -> list[Case]:
    """Return a result's one life; or, with a formula, its life at the stated or the tested conditions."""
    life = life_of(result)
    if at:
        stated = at if isinstance(at, list | tuple) else [at]
        if len(stated) > _MOST_STATED:
            raise ValueError(f"at takes up to {_MOST_STATED} conditions, not {len(stated):,}.")
        return [case_at(result, condition) for condition in stated]
    if not formula_columns(fits_of(result).values()):
        return [Case(life, data_of(result))]
    shown, count = tested_conditions(result)
    cases = [case_at(result, condition) for condition in shown]
    # The unit or two at one of many conditions would make a misleading curve.
    return cases if len(shown) == count else [replace(case, data=None) for case in cases]


def pooled_case(result: LifeDraws | Comparison) -> Case:
    """Return one life for all the data. With a formula, each age is moved to the data's mean condition.

    The moved ages are the model's residuals: if it holds, they are one sample.
    """
    life = life_of(result)
    fit = next((fit for fit in fits_of(life).values() if fit.model.needs_condition), None)
    if fit is None:
        return Case(life, data_of(result))
    if not isinstance(life, Fit | Averaged):
        raise ValueError("Each mode scales with the conditions in its own way. Plot one of .fits.")
    moved = equivalent_data(fit.posterior)
    typical = LifeDraws([typical_life(fit.posterior)], fit.name, fit.unit, moved.last_time, notes=fit.notes)
    return Case(typical, moved, "at the mean condition")
