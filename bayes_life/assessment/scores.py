"""How well a fit predicts a unit that it has not seen: PSIS-LOO and WAIC."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_expit

from bayes_life.inference.draws import Settings
from bayes_life.posterior.posterior import Posterior
from bayes_life.progress import working_on

#: Above this Pareto k, importance sampling cannot be trusted (Vehtari et al. 2024).
MOST_PARETO_K = 0.7
_MOST_REFITS = 20
# In large data nearly every row's weights lie within a small factor of each other, and smoothing them would
# take far longer than the fit.
_MANY_ROWS, NARROW_WEIGHTS = 300, 1.5


@dataclass(frozen=True, eq=False, repr=False)
class Score:
    """An estimate of the expected log predictive density, on the data's own time scale. Higher is better.

    Attributes
    ----------
    method
        ``"loo"`` or ``"waic"``.
    pointwise, count
        The score of one unit of each row of the data, and the number of units in the row.
    p
        The effective number of parameters.
    pareto_k
        For LOO, the reliability of each row's importance sampling. NaN where weights hardly vary.
    refitted
        For LOO, which rows were scored by a fit without one of their units.
    """

    method: str
    pointwise: np.ndarray
    count: np.ndarray
    p: float
    pareto_k: np.ndarray
    refitted: np.ndarray

    @property
    def elpd(self) -> float:
        """The score, summed over units."""
        return float(self.count @ self.pointwise)

    @property
    def se(self) -> float:
        """The standard error of `elpd`."""
        return standard_error(self.pointwise, self.count)

    @property
    def n_observations(self) -> int:
        """The number of units, each of which is left out in turn."""
        return int(self.count.sum())

    @property
    def unreliable(self) -> np.ndarray:
        """Which rows have a high Pareto k that no refit has repaired."""
        return (self.pareto_k > MOST_PARETO_K) & ~self.refitted

    def __repr__(self) -> str:
        text = f"elpd_{self.method} {self.elpd:.2f} (standard error {self.se:.2f}, p {self.p:.2f})"
        if self.refitted.any():
            text += f"; {self.refitted.sum()} of the rows by exact refits"
        if self.unreliable.any():
            text += f"; unreliable for {self.unreliable.sum()} of the rows (Pareto k above {MOST_PARETO_K})"
        return text


def standard_error(pointwise: np.ndarray, count: np.ndarray) -> float:
    """Return the standard error of a sum over units."""
    with np.errstate(invalid="ignore"):
        return float(np.sqrt(count @ (pointwise - np.average(pointwise, weights=count)) ** 2))


def log_mean_exp(logs: np.ndarray) -> np.ndarray:
    """Return the log of the mean of the exponentials, along the last axis."""
    peak = np.nan_to_num(logs.max(axis=-1, keepdims=True))
    with np.errstate(divide="ignore"):
        return peak[..., 0] + np.log(np.exp(logs - peak).mean(axis=-1))


def smoothed_weights(log_weights: np.ndarray, narrow: float = 1e-9) -> tuple[np.ndarray, np.ndarray]:
    """Return normalised Pareto-smoothed log weights for each row, and k. Narrow rows are left unsmoothed."""
    from arviz_stats.base import array_stats

    log_weights, pareto_k = log_weights.copy(), np.full(len(log_weights), np.nan)
    for row in np.flatnonzero(np.ptp(log_weights, axis=1) > narrow):
        # Where the largest weights are all equal they are bounded, and there is no tail to smooth.
        if log_weights[row].max() - np.quantile(log_weights[row], 0.99) < 1e-9:
            continue
        with np.errstate(all="ignore"):
            # ArviZ takes log-likelihoods, and negates them.
            smoothed, k = array_stats.psislw(-log_weights[row], r_eff=1.0)
        is_usable = not np.isnan(k) and not np.isnan(smoothed).any()
        log_weights[row], pareto_k[row] = (smoothed, k) if is_usable else (log_weights[row], np.inf)
    return log_weights - (log_mean_exp(log_weights) + np.log(log_weights.shape[1]))[:, None], pareto_k


@dataclass(frozen=True)
class RowScores:
    """For one unit of each distinct row: the log posterior predictive density, and what LOO and WAIC need."""

    fitted: np.ndarray
    variance: np.ndarray
    left_out: np.ndarray
    pareto_k: np.ndarray
    refitted: np.ndarray

    @classmethod
    def of(cls, posterior: Posterior) -> RowScores:
        """Score every row by importance sampling, a chunk at a time."""
        size = len(posterior.problem.rows)
        fitted, variance, left_out, pareto_k = np.full((4, size), np.nan)
        for rows in posterior.chunks():
            loglik = posterior.log_likelihood(rows)
            fitted[rows], variance[rows] = log_mean_exp(loglik), loglik.var(axis=1)
            left_out[rows] = -log_mean_exp(-loglik)
            wide = np.flatnonzero(np.ptp(loglik, axis=1) > (NARROW_WEIGHTS if size > _MANY_ROWS else 1e-9))
            if len(wide):
                log_weights, pareto_k[rows.start + wide] = smoothed_weights(-loglik[wide])
                left_out[rows.start + wide] = log_mean_exp(loglik[wide] + log_weights) + np.log(
                    posterior.size
                )
        return cls(fitted, variance, left_out, pareto_k, np.zeros(size, dtype=bool))

    def repaired(self, posterior: Posterior, settings: Settings) -> RowScores:
        """Score the rows of highest Pareto k by fits without one of their units, under the same priors."""
        high = np.flatnonzero(self.pareto_k > MOST_PARETO_K)
        if not len(high):
            return self
        left_out, refitted = self.left_out.copy(), self.refitted.copy()
        rows, family = high[np.argsort(-self.pareto_k[high])][:_MOST_REFITS], posterior.problem.model.family
        with working_on(f"Refitting {family.name} for its LOO score, without each of {len(rows)} units"):
            for row in rows:
                if (without := refit_without(posterior, int(row), settings)) is not None:
                    logliks = (draws.log_likelihood(np.array([row]))[0] for draws in (without, posterior))
                    left_out[row], refitted[row] = _bridged(*logliks), True
        return replace(self, left_out=left_out, refitted=refitted)

    def score(self, method: str, row_of: np.ndarray, count: np.ndarray) -> Score:
        """Return LOO or WAIC for the rows as the user gave them."""
        is_loo = method == "loo"
        pointwise = (self.left_out if is_loo else self.fitted - self.variance)[row_of]
        pareto_k = np.where(is_loo, self.pareto_k[row_of], np.nan)
        p = float(count @ (self.fitted[row_of] - pointwise))
        return Score(method, pointwise, count, p, pareto_k, self.refitted[row_of] & is_loo)


def _bridged(without: np.ndarray, including: np.ndarray) -> float:
    """Return a unit's log predictive density, from its log-likelihood in fits without and with it.

    A plain average over the first fit misses the tail that explains an outlier. Bridge sampling (Meng and
    Wong 1996) uses both.
    """
    from scipy.optimize import brentq

    def imbalance(log_density: float) -> float:
        gained, lost = log_expit(without - log_density), log_expit(log_density - including)
        return float(log_mean_exp(gained) - log_mean_exp(lost))

    low = max(min(np.median(without), including.min()) - 5, including.min() - 1e6)
    high = max(without.max(), including.max()) + 5
    return brentq(imbalance, low, high) if imbalance(low) > 0 else float(low)


def refit_without(posterior: Posterior, row: int, settings: Settings) -> Posterior | None:
    """Fit again without one unit of a distinct row. Return None if that fit cannot be trusted."""
    from bayes_life.inference.errors import FitError
    from bayes_life.inference.sampling import sample
    from bayes_life.inference.target import Target

    problem = posterior.problem
    count = problem.rows.count - (np.arange(len(problem.rows)) == row)
    try:
        draws, record = sample(Target(problem.chart, problem.rows, count), settings)
    except FitError:
        return None
    return None if record.faults else Posterior(problem, draws)
