"""Which population of a mixture a unit is of, and which of several causes a failure is due to."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.families import Family
from bayes_life.families.compounds import WEIGHT, Compound
from bayes_life.families.logspace import log_cdf
from bayes_life.families.threshold import Delayed
from bayes_life.posterior.posterior import Posterior


def has_weak_units(family: Family) -> bool:
    """Tell whether each unit of a family is of one of two populations. Most generators blur that."""
    only_cure = all(p.name == "fraction" for generator in family.generators for p in generator.parameters)
    return isinstance(family.base, Compound) and family.base.is_mixture and only_cure


def _log_chance(life: Lifetime, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """Return the log chance of what was seen of a unit, from new: reaching its entry is evidence too."""
    within = life.logsf(lower) + log_cdf(life.log_increase(np.log(lower), np.log(upper)))
    bounded = np.where(upper == np.inf, life.logsf(lower), np.where(lower == 0, life.logcdf(upper), within))
    return np.where(lower == upper, life.logpdf(lower), bounded)


@np.errstate(all="ignore")
def chance_weak(posterior: Posterior, rows: slice | np.ndarray) -> np.ndarray:
    """Return the probability that a unit of some distinct rows is weak, with shape (rows, draws)."""
    data, design, draws = posterior.problem.rows, posterior.problem.design, posterior.draws
    values = posterior.values if design is None else posterior.moved(design.matrix[rows])[0]
    all_weak = replace(draws, values={**draws.values, WEIGHT.name: np.ones(draws.shape)})
    weak, either = (
        _log_chance(each.row_lives(rows), data.lower[rows, None], data.upper[rows, None])
        for each in (replace(posterior, draws=all_weak), posterior)
    )
    return np.where(weak > -np.inf, np.minimum(values[WEIGHT.name] * np.exp(weak - either), 1.0), 0.0)


@np.errstate(all="ignore")
def failure_shares(posterior: Posterior, rows: np.ndarray) -> np.ndarray | None:
    """Share the failures of some distinct rows between components, with shape (components, rows, draws).

    Return None for a family that has no components to share them between.
    """
    family = posterior.problem.model.family
    if has_weak_units(family):
        weak = chance_weak(posterior, rows)
        return np.array([weak, 1 - weak])
    if not isinstance(family.base, Compound) or family.base.is_mixture:
        return None
    if not isinstance(life := posterior.row_lives(rows), Distribution):
        return None
    ages = posterior.problem.rows.upper[rows, None] - (
        life.support()[0] if isinstance(family, Delayed) else 0
    )
    causes = (Distribution(part.family, part.own(life.values)) for part in family.base.components)
    return softmax([cause.log_hazard(ages) for cause in causes], axis=0)
