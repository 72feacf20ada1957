"""How much of each answer is the prior's."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.posterior import parameters
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import NARROW_WEIGHTS, smoothed_weights, some_draws
from bayes_life.stack import array_stats

PRIOR_DECIDES, PRIOR_MATTERS, CONFLICT = "the prior decides", "the prior matters", "prior and data conflict"

#: ArviZ's step in the power, and its threshold for a sensitivity that matters (Kallioinen et al. 2024).
_STEP, _SENSITIVE = 0.01, 0.05
#: A posterior this wide, relative to its prior, owes half of its precision to the prior.
_PRIOR_WIDTH = 0.7
_FEW_DRAWS = 500
#: A surprise that a right prior meets once in fifty times, and the least narrowing that draws can measure.
_CONFLICT, _LEAST_LEARNED = 2.3, 0.04


def typical_life(posterior: Posterior) -> Lifetime:
    """Return the life distribution; with a formula, at the data's mean condition and for a median group."""
    design = posterior.problem.design
    return posterior.lifetime() if design is None else posterior.life_at(design.centre)


@np.errstate(divide="ignore")
def _quantity(posterior: Posterior, name: str) -> np.ndarray:
    """Return a quantity on a scale where it is roughly normal: the log, if it is positive."""
    if name == "B10":
        return np.log(typical_life(posterior).ppf(0.1))
    if name == "mttf":
        return typical_life(posterior).log_moment(1.0)
    return {**posterior.draws.variables, **posterior.draws.values}[name].ravel()


def _clipped(values: np.ndarray) -> np.ndarray:
    """Count infinite draws as the largest finite ones, which leaves the distribution function as it is."""
    return np.clip(values, *np.quantile(values[np.isfinite(values)], [0.001, 0.999]))


def _spread(values: np.ndarray) -> float:
    ordered = np.sort(values)
    low, high = (ordered[round(share * (len(ordered) - 1))] for share in (0.1, 0.9))
    return float(high - low) if low < np.inf and not np.isnan(ordered[-1]) else np.nan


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
        """Find it for the parameters, B10 and the MTTF, whose prior is only rough unless ``in_full``."""
        names = dict.fromkeys(["B10", "mttf", *parameters.names(posterior.problem.parameterisation)])
        few = prior if in_full else some_draws(prior, np.arange(min(prior.size, _FEW_DRAWS)))
        after = {name: _quantity(posterior, name) for name in names}
        before = {name: _quantity(few if name == "mttf" else prior, name) for name in names}
        stated = {
            each.name: (posterior.draws.variables[each.name], prior.draws.variables[each.name])
            for each in posterior.problem.parameterisation.free
            if each.is_given
        }
        return cls.between(after, before, posterior.draws.statistics, stated)

    @classmethod
    @np.errstate(all="ignore")
    def between(
        cls,
        after: Mapping[str, np.ndarray],
        before: Mapping[str, np.ndarray],
        statistics: Mapping[str, np.ndarray],
        stated: Mapping[str, tuple[np.ndarray, np.ndarray]],
    ) -> Sensitivity:
        """Compare a posterior with its prior, and with itself under slightly other powers of each factor.

        Parameters
        ----------
        after, before
            Each quantity's draws from the posterior and from the prior, on a roughly normal scale.
        statistics
            The ``log_prior`` and the ``loglik`` of each posterior draw.
        stated
            The same two sets of draws, for each quantity whose prior is the user's.
        """
        powers, scaled = np.array([1 / (1 + _STEP), 1 + _STEP]), array_stats().power_scale_sense
        weights = [
            np.exp(smoothed_weights(np.outer(powers - 1, statistics[name]), NARROW_WEIGHTS)[0])[:, None]
            for name in ("log_prior", "loglik")
        ]
        rows = {}
        for name, draws in after.items():
            if (spread := np.float64(_spread(draws.ravel()))) > 1e-9:
                values = _clipped(draws.ravel())[None]
                moved = (float(scaled(values, *own, *powers, chain_axis=0, draw_axis=1)) for own in weights)
                rows[name] = (*moved, spread / _spread(before[name].ravel()))
        of_prior, of_likelihood, ratio = np.reshape(list(rows.values()), (-1, 3)).T
        strained = tuple(name for name, pair in stated.items() if _surprise(*pair) > _CONFLICT)
        matters = of_prior >= _SENSITIVE
        decided = (matters & (of_likelihood < _SENSITIVE)) | ((ratio >= _PRIOR_WIDTH) & (ratio < np.inf))
        diagnosis = np.select(
            [matters & bool(strained), decided, matters], [CONFLICT, PRIOR_DECIDES, PRIOR_MATTERS], ""
        )
        columns = {"prior": of_prior, "likelihood": of_likelihood, "width_ratio": ratio}
        return cls(pd.DataFrame({**columns, "diagnosis": diagnosis}, index=list(rows)), strained)
