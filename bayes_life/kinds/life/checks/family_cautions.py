"""Cautions that a richer family has found no more in the data than a plain one would."""

from __future__ import annotations

import numpy as np

from bayes_life.families.compounds import Compound
from bayes_life.families.threshold import THRESHOLD
from bayes_life.messages import Message
from bayes_life.model.first_failures import SHARE
from bayes_life.posterior.components import failure_shares, has_weak_units
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import spaced

#: A threshold is not shown if it may well be under this share of the first failure's age.
_NEXT_TO_NOTHING, _MAY_WELL = 0.1, 0.025
#: Components are not told apart if the share of the failures that one takes has a wider 95% interval,
_WIDEST_SHARE = 0.6
#: or if one takes less than a single failure in this share of the draws.
_OFTEN_ABSENT = 0.25
_MOST_ROWS, _DRAWS = 200, 1000


def _about_threshold(posterior: Posterior) -> list[Message]:
    shares = posterior.variables.get(SHARE)
    if shares is None or np.quantile(shares, _MAY_WELL) > _NEXT_TO_NOTHING:
        return []
    text = (
        f"The data do not support a {THRESHOLD.name}: the failure-free period may be next to nothing. Do not "
        "quote it as a safe age. Quote a B-life, or fit the family without it."
    )
    return [Message("no_threshold", text)]


def _about_components(posterior: Posterior) -> list[Message]:
    data = posterior.problem.rows
    failed = np.flatnonzero(~data.is_survivor)
    failed = failed[:: max(-(-len(failed) // _MOST_ROWS), 1)]
    if not len(failed) or (shares := failure_shares(spaced(posterior, _DRAWS), failed)) is None:
        return []
    taken = np.average(shares, axis=1, weights=data.count[failed])
    widths = np.ptp(np.quantile(taken, [0.025, 0.975], axis=1), axis=0)
    absent = (taken * data.n_failures < 1).mean(axis=1)
    if widths.max() < _WIDEST_SHARE and absent.max() < _OFTEN_ABSENT:
        return []
    parts = "populations" if has_weak_units(posterior.problem.model.family) else "causes"
    text = (
        f"The {parts} cannot be told apart in these data, so their own parameters say little. Life as a "
        "whole is still estimated. Record why each unit failed, or fit a single family."
    )
    return [Message("not_told_apart", text)]


def about_family(posterior: Posterior) -> list[Message]:
    """Say where the data do not show the threshold, populations or causes that the family allows."""
    family = posterior.problem.model.family
    is_compound = isinstance(family.base, Compound)
    return _about_threshold(posterior) + (_about_components(posterior) if is_compound else [])
