"""How much of each answer is the prior's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_life.assessment.scores import NARROW_WEIGHTS, smoothed_weights
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.posterior import parameters
from bayes_life.posterior.posterior import Posterior

PRIOR_DECIDES, PRIOR_MATTERS, CONFLICT = "the prior decides", "the prior matters", "prior and data conflict"

#: ArviZ's step in the power, and its threshold for a sensitivity that matters (Kallioinen et al. 2024).
_STEP, _SENSITIVE = 0.01, 0.05
#: A posterior this wide, relative to its prior, owes half of its precision to the prior.
_PRIOR_WIDTH = 0.7
#: A surprise that a right prior meets once in fifty times, and the least narrowing that draws can measure.
_CONFLICT, _LEAST_LEARNED = 2.3, 0.04


def typical_life(posterior: Posterior) -> Lifetime:
    """Return the life distribution; with a formula, at the data's mean condition and for a median group."""
    design = posterior.problem.chart.design
    return posterior.lifetime() if design is None else posterior.life_at(design.centre)


def _quantities(posterior: Posterior) -> dict[str, np.ndarray]:
    """Return each quantity on a scale where it is roughly normal: the log, if it is positive."""
    chart, life = posterior.problem.chart, typical_life(posterior)
    working = {**posterior.draws.slots, **posterior.draws.values}
    found = {name: working[name].ravel() for name in parameters.names(chart)}
    with np.errstate(divide="ignore"):
        return {"B10": np.log(life.ppf(0.1)), "mttf": life.log_moment(1.0)} | found


def _power_scaling(values: np.ndarray, log_weights: np.ndarray) -> float:
    from arviz_stats.base import array_stats

    # The distance is between distribution functions, so infinite draws count as the largest finite one.
    finite = values[np.isfinite(values)]
    values = np.clip(values, *np.quantile(finite, [0.001, 0.999]))
    lower, upper = np.exp(log_weights)[:, None]
    return float(
        array_stats.power_scale_sense(
            values[None], lower, upper, 1 / (1 + _STEP), 1 + _STEP, chain_axis=0, draw_axis=1
        )
    )


def _spread(values: np.ndarray) -> float:
    low, high = np.quantile(values, [0.1, 0.9], method="nearest")
    return float(high - low) if low < np.inf else np.nan


def _surprise(after: np.ndarray, before: np.ndarray) -> float:
    """Return how many standard deviations the data lie from a prior, on the scale where that is normal.

    Power scaling alone reports a conflict for any prior that is informative, however well it agrees.
    """
    below = np.searchsorted(np.sort(before.ravel()), after.ravel())
    scores = ndtri((below + 0.5) / (before.size + 1))
    return float(abs(scores.mean()) / np.sqrt(max(1 - scores.var(), _LEAST_LEARNED)))


@dataclass(frozen=True)
class Sensitivity:
    """The table of `Diagnostics.sensitivity`, and the user's priors that the data contradict."""

    table: pd.DataFrame
    strained: tuple[str, ...]

    @classmethod
    def of(cls, posterior: Posterior, prior: Posterior, in_full: bool = True) -> Sensitivity:
        """Compare a posterior with its prior, and with itself under slightly other powers of each factor.

        Unless ``in_full``, the likelihood's column is filled only where the diagnosis needs it.
        """
        statistics, powers = posterior.draws.statistics, np.array([[1 / (1 + _STEP) - 1], [_STEP]])
        by_prior, by_likelihood = (
            smoothed_weights(powers * statistics[name].ravel(), NARROW_WEIGHTS)[0]
            for name in ("log_prior", "loglik")
        )
        before, rows = _quantities(prior), {}
        for name, values in _quantities(posterior).items():
            if (spread := np.float64(_spread(values))) > 1e-9:
                with np.errstate(all="ignore"):
                    to_prior = _power_scaling(values, by_prior)
                    is_needed = in_full or to_prior >= _SENSITIVE
                    to_likelihood = _power_scaling(values, by_likelihood) if is_needed else np.nan
                    rows[name] = (to_prior, to_likelihood, spread / _spread(before[name]))
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["prior", "likelihood", "width_ratio"])
        strained = tuple(
            slot.name
            for slot in posterior.problem.chart.free
            if slot.is_given
            and _surprise(posterior.draws.slots[slot.name], prior.draws.slots[slot.name]) > _CONFLICT
        )
        moved = table["prior"] >= _SENSITIVE
        decided = (moved & (table["likelihood"] < _SENSITIVE)) | (
            table["width_ratio"].between(_PRIOR_WIDTH, np.inf, inclusive="left")
        )
        table["diagnosis"] = np.select(
            [moved & bool(strained), decided, moved], [CONFLICT, PRIOR_DECIDES, PRIOR_MATTERS], ""
        )
        return cls(table, strained)
