"""Whether a tally's failures fall among its rows as a model says that they should."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd

from bayes_life.kinds.tallies.data import Tally
from bayes_life.messages import Message, Severity
from bayes_life.results.check import Check, against_replicates

TOTAL, SCATTER, AGE = "Failures in all", "Scatter among the rows", "age"
_MOST_LABELS, _MOST_VALUES = 200, 2_000_000


def replicates_for(tally: Tally, draws: int) -> np.ndarray:
    """Return the places of the draws to replicate from: 1,000, or fewer for a long table."""
    size = min(max(_MOST_VALUES // len(tally), 100), 1000, draws)
    return np.arange(size) * draws // size


def _scatter(failed: np.ndarray, expected: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Return Pearson's chi-square of each column of failures, by label, given that column's total."""
    failed, expected = (pd.DataFrame(each).groupby(labels).sum().to_numpy() for each in (failed, expected))
    expected = expected * failed.sum(axis=0) / expected.sum()
    return np.divide((failed - expected) ** 2, expected, out=0.0 * expected, where=expected > 0).sum(axis=0)


def _remedy(name: str, is_number: bool) -> str:
    term = name if name.isidentifier() else f"`{name}`"
    pooled = f'formula="(1|{term})"'
    return (
        f'Fit with formula="{term}" if it is a stress, or else with {pooled}.'
        if is_number
        else f"Fit with {pooled}."
    )


def check_tally(
    tally: Tally, log_H: np.ndarray, seed: int, modelled: Collection[str] = (), may_be_few: bool = False
) -> Check:
    """Compare the failures with replicates, one for each column of log cumulative hazards.

    They are compared in all, row by row, and by each column that sorts the rows into groups. Under
    default priors, which add failures, those in all ``may_be_few`` without any fault.
    """
    failed = np.column_stack([tally.failed, tally.replicated(log_H, np.random.default_rng([seed, 2]))])
    expected, table = np.median(tally.expected(log_H), axis=1), tally.to_frame()
    columns = [name for name in table if name == AGE or name not in tally.arrays]
    found = {TOTAL: failed.sum(axis=0)}
    said = {TOTAL: "The number of failures is not what the model expects. Check the priors and their units."}
    for name in (name for name in columns if 1 < table[name].nunique() <= _MOST_LABELS):
        key = f"Scatter by {name}"
        found[key] = _scatter(failed, expected, pd.factorize(table[name])[0])
        is_stress = table[name].dtype.kind in "iuf" and not (np.diff(table[name].unique()) == 1).all()
        remedy = "Try another model." if name in (AGE, *modelled) else _remedy(name, is_stress)
        said[key] = (
            f"The failures differ by {name} more than the model allows, so its intervals are too narrow. "
            f"{remedy}"
        )
    if len(tally) > 1:
        found[SCATTER] = _scatter(failed, expected, np.arange(len(tally)))
        said[SCATTER] = (
            "The rows differ more than chance allows, so the intervals are too narrow. Add a column that "
            "says "
            'where each is from, and fit with a term such as formula="(1|lot)".'
        )
    observed = {name: each[0] for name, each in found.items()}
    table = against_replicates(
        observed,
        {name: each[1:] for name, each in found.items()},
        set(found) - (set() if may_be_few else {TOTAL}),
    )
    # The columns often tell one story, and the first says what to do.
    messages = [Message("misfit", said[name], Severity.SERIOUS) for name in table.index[table["flagged"]][:1]]
    verdict = f"The data {'do not ' if messages else ''}look like those simulated from the model."
    return Check(table, messages, verdict)
