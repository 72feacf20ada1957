"""From test to use: the tested levels, their acceleration factors, and the ages that the test stands for."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.decisions.life import Life
from bayes_life.messages import Message, Severity, having
from bayes_life.model.design import Design
from bayes_life.posterior import conditions
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import spaced

Condition = Mapping[str, Any]
#: Of more levels than this, so many are shown.
_MOST_LEVELS, _FEW_LEVELS = 24, 5
_DRAWS = 200
#: A test with no failures is credited only with the acceleration that is this likely.
_SURE = 0.95


def tested_levels(design: Design) -> pd.DataFrame:
    """Return the combinations of stresses in a test, or a few that span them. A ramp gives its ends."""
    table = design.stays.table[list(design.stresses)].drop_duplicates()
    if design.profile is not None and (changing := [n for n in design.profile.stresses if n in table]):
        steps, steady = pd.DataFrame(design.profile.to_dict())[changing], table.drop(columns=changing)
        table = steps.merge(steady.drop_duplicates(), how="cross") if len(steady.columns) else steps
    table = table.drop_duplicates().sort_values(list(table))
    if len(table) > _MOST_LEVELS:
        table = table.iloc[np.linspace(0, len(table) - 1, _FEW_LEVELS).round().astype(int)]
    return table


def by_level(
    design: Design | None, use: Condition, factor: Callable[[Condition, Condition], Estimate]
) -> list[tuple[dict[str, Any], Estimate]]:
    """Return each tested level with its ``factor`` to use. All but the stresses stays as in use."""
    if design is None or not design.stresses:
        raise ValueError("Acceleration factors need a stress in the formula, as in 'arrhenius(temp_c)'.")
    if not isinstance(use, Mapping):
        raise ValueError(f"The use condition is a dictionary, as in use={{'temp_c': 55}}, not {use!r}.")
    rest = {name: value for name, value in use.items() if name != conditions.PROFILE}
    return [(own, factor(use, rest | own)) for own in tested_levels(design).to_dict("records")]


def factor_table(factors: list[tuple[dict[str, Any], Estimate]]) -> pd.DataFrame:
    """Tabulate what `by_level` returns."""
    rows = [{**own, "median": e.median, "lower": e.lower, "upper": e.upper} for own, e in factors]
    return pd.DataFrame(rows).set_index(list(factors[0][0]))


def with_ages_in_use(life: Life, posterior: Posterior, condition: Condition, seed: int) -> Life:
    """Give a life at a steady stress beyond the failures' the ages that the test stands for there."""
    design, rows = posterior.problem.design, posterior.problem.rows
    if design is None or not set(design.formula.term_columns) <= set(condition):
        return life
    # A level at which nothing failed stands for no more than one that was not tested.
    table = design.stays.table[~rows.is_survivor[design.stays.row]] if rows.n_failures else design.stays.table
    if all(table[name].min() <= condition[name] <= table[name].max() for name in design.stresses):
        return life
    if not having(life.notes, "untested_condition"):
        text = (
            "Nothing failed at or beyond "
            f"{conditions.describe({n: condition[n] for n in design.stresses})}, so life there is an "
            "extrapolation from the other levels. It rests on the form of the formula."
        )
        life.notes = (*life.notes, Message("beyond_failures", text, Severity.MINOR))
    few = spaced(posterior, _DRAWS)
    log_factor = conditions.log_factor_at(few, condition, seed)[0] - few.row_log_factor()
    least, middle = np.exp(np.clip(np.quantile(log_factor, [1 - _SURE, 0.5], axis=1), -300, 300))
    life.last_time = float((design.last_age * middle).max())
    if life.unfailed:
        in_use = rows.replace(lower=rows.lower * least, entry=rows.entry * least)
        life.unfailed = tuple(replace(test, data=in_use) for test in life.unfailed)
    return life
