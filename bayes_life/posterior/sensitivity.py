"""How much of each answer is the prior's."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, xlogy

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.posterior import parameters
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import NARROW_WEIGHTS, smoothed_weights, some_draws

PRIOR_DECIDES, PRIOR_MATTERS, CONFLICT = "the prior decides", "the prior matters", "prior and data conflict"

#: ArviZ's step in the power, and its threshold for a sensitivity that matters (Kallioinen et al. 2024).
_STEP, _SENSITIVE = 0.01, 0.05
#: A posterior this wide, relative to its prior, owes half of its precision to the prior.
_PRIOR_WIDTH = 0.7
_FEW_DRAWS = 300
#: Up to this squared tilt, two terms of the divergence's series give it to six digits, with no logarithm.
_SERIES_BELOW = 3e-3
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


def power_scaling(ordered: np.ndarray, weights: np.ndarray) -> float:
    """Return how fast a distribution moves, from its sorted draws' weights under a lower and a higher power.

    The distance is the cumulative Jensen-Shannon (Kallioinen et al. 2024). The tests hold it equal to
    ArviZ's, which is several times slower and takes longer to import than a fit takes.
    """
    gaps, even = np.diff(ordered), np.arange(1, len(ordered)) / len(ordered)
    # What the weights add to the distribution function, they take from its complement.
    shift = (weights.cumsum(axis=1)[:, :-1] / weights.sum(axis=1, keepdims=True) - even) / 2
    squares = []
    for mean, half in ((even + shift, shift), (1 - even - shift, -shift)):
        square = (half / mean) ** 2
        if square.max() < _SERIES_BELOW:
            divergence = square + square * square / 6
        else:
            divergence = sum(
                xlogy(ratio, ratio) for ratio in np.clip([1 + half / mean, 1 - half / mean], 0, 2)
            )
        squares.append(np.maximum((mean * divergence) @ gaps, 0) / (2 * np.log(2) * mean @ gaps))
    return float(np.sqrt(np.max(squares, axis=0)).mean() / np.log2(1 + _STEP))


def _clipped(ordered: np.ndarray) -> np.ndarray:
    """Count infinite draws as the largest finite ones, which leaves the distribution function as it is."""
    finite = ordered[np.isfinite(ordered)]
    ends = np.interp(np.array([0.001, 0.999]) * (len(finite) - 1), np.arange(len(finite)), finite)
    return np.clip(ordered, *ends)


def _spread(values: np.ndarray) -> float:
    ordered = np.sort(values)
    low, high = (ordered[round(share * (len(ordered) - 1))] for share in (0.1, 0.9))
    return float(high - low) if low < np.inf and not np.isnan(ordered[-1]) else np.nan


def _width_ratio(spread: float, prior: Posterior, name: str, in_full: bool) -> float:
    """Return a posterior's spread over the prior's. An MTTF is dear, so a plain case takes few draws."""
    if name == "mttf" and not in_full and prior.size > _FEW_DRAWS:
        rough = spread / _spread(_quantity(some_draws(prior, np.arange(_FEW_DRAWS)), name))
        if rough < _PRIOR_WIDTH / 2:
            return rough
    return spread / _spread(_quantity(prior, name))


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
            np.exp(smoothed_weights(powers * statistics[name].ravel(), NARROW_WEIGHTS)[0])
            for name in ("log_prior", "loglik")
        )
        rows = {}
        for name in dict.fromkeys(["B10", "mttf", *parameters.names(posterior.problem.parameterisation)]):
            if (spread := np.float64(_spread(values := _quantity(posterior, name)))) > 1e-9:
                with np.errstate(all="ignore"):
                    order = np.argsort(values)
                    values = _clipped(values[order])
                    to_prior = power_scaling(values, by_prior.take(order, axis=1))
                    is_needed = in_full or to_prior >= _SENSITIVE
                    to_likelihood = (
                        power_scaling(values, by_likelihood.take(order, axis=1)) if is_needed else np.nan
                    )
                    rows[name] = (to_prior, to_likelihood, _width_ratio(spread, prior, name, in_full))
        of_prior, of_likelihood, ratio = np.reshape(list(rows.values()), (-1, 3)).T
        strained = tuple(
            variable.name
            for variable in posterior.problem.parameterisation.free
            if variable.is_given
            and _surprise(posterior.draws.variables[variable.name], prior.draws.variables[variable.name])
            > _CONFLICT
        )
        moved = of_prior >= _SENSITIVE
        decided = (moved & (of_likelihood < _SENSITIVE)) | ((ratio >= _PRIOR_WIDTH) & (ratio < np.inf))
        diagnosis = np.select(
            [moved & bool(strained), decided, moved], [CONFLICT, PRIOR_DECIDES, PRIOR_MATTERS], ""
        )
        columns = {
            "prior": of_prior,
            "likelihood": of_likelihood,
            "width_ratio": ratio,
            "diagnosis": diagnosis,
        }
        return cls(pd.DataFrame(columns, index=list(rows)), strained)
