"""Cautions about conditions, groups and cutoffs, in an engineer's words."""

from __future__ import annotations

import numpy as np

from bayes_life.kinds.life.checks.common_shape import contradiction, differences
from bayes_life.messages import Message, Severity
from bayes_life.model import stress_terms
from bayes_life.model.added_failure import unfailed_conditions
from bayes_life.model.problem import Problem
from bayes_life.posterior.conditions import confounded, no_failure_at
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import spaced

#: A record that may well hold less than this share of the failures cannot place the scale.
_SLIVER, _MAY_WELL = 0.1, 0.04
_MOST_CUTOFFS, _DRAWS = 100, 1000


def _about_shape(posterior: Posterior) -> list[Message]:
    found, shape = contradiction(differences(posterior)), posterior.problem.model.family.shape_parameter
    if found is None or shape is None:
        return []
    name = found.column if found.column.isidentifier() else f"`{found.column}`"
    term = f"(1|{name})" if found.column in posterior.problem.model.groups else name
    (low, least), (high, greatest) = found.least, found.greatest
    text = (
        f"The data contradict one {shape.name} for every {found.column}: it is about {number(least, 2)} for "
        f"{low} and {number(greatest, 2)} for {high}. Early lives such as B10, and their ratios, may be far "
        f"off. Fit again with shape_formula={term!r}."
    )
    return [Message("shape_differs", text, Severity.SERIOUS)]


def _about_unfailed(problem: Problem) -> list[Message]:
    where = list(dict.fromkeys(words for words, *_ in unfailed_conditions(problem.parameterisation.added)))
    if not where or not problem.rows.n_failures:
        return []
    return [no_failure_at(where)]


def _about_cutoff(posterior: Posterior) -> list[Message]:
    problem = posterior.problem
    data, family, design = problem.rows, problem.model.family, problem.design
    if not data.has_cutoff.any():
        return []
    found = []
    if family.defective and data.has_cutoff.all():
        text = (
            "Every unit is in the record because it failed, so the data say nothing of the fraction that can "
            "fail. Add the units that did not fail, or fit a family in which all do."
        )
        found.append(Message("fraction_unseen", text))
    # At each condition, the row with the latest cutoff sees most. One with no cutoff sees all.
    latest = np.argsort(-data.cutoff, kind="stable")
    terms = np.zeros((len(data), 1)) if design is None or not design.names else design.matrix
    rows = latest[np.unique(terms[latest], axis=0, return_index=True)[1]]
    rows = rows[:: -(-len(rows) // _MOST_CUTOFFS)]
    lives = spaced(posterior, _DRAWS).row_lives(rows)
    with np.errstate(all="ignore"):
        seen = lives.cdf(data.cutoff[rows, None]) / lives.cdf(np.inf)
    # With more conditions than coefficients, those that are seen well speak for the others.
    shares = np.sort(np.quantile(seen, _MAY_WELL, axis=1))
    if shares[0 if len(rows) <= terms.shape[1] + 1 else -1] < _SLIVER:
        text = (
            "These records hold only units that failed by a cutoff, and cannot place the scale: they may be "
            "most of the failures, or a small share. Quote only lower bounds on life; the rest is the "
            "prior's. Add the units that did not fail, or a prior on life."
        )
        found.append(Message("scale_unseen", text))
    return found


def _about_old_units(problem: Problem) -> list[Message]:
    if not problem.parameterisation.scaling.all_celsius:
        return []
    return [
        Message(
            "saved_units",
            f"This fit was saved by a release that took {column} as Celsius, though its name says {unit}. "
            "Its activation energy and its extrapolations are wrong: fit the data again.",
            Severity.SERIOUS,
        )
        for column, unit in stress_terms.temperature_units(problem.model.formula or "").items()
        if unit not in (None, "celsius")
    ]


def about_conditions(posterior: Posterior) -> list[Message]:
    """Say where the formulas do not suit the data, and what a condition or a cutoff leaves unknown."""
    problem = posterior.problem
    return (
        _about_old_units(problem)
        + _about_shape(posterior)
        + _about_unfailed(problem)
        + _about_cutoff(posterior)
        + confounded(posterior)
    )
