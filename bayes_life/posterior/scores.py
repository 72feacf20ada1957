"""How well a fit predicts a unit that it has not seen: PSIS-LOO and WAIC."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from scipy.special import log_expit

from bayes_life.inference.backends import sample_problem
from bayes_life.inference.draws import Draws, Settings
from bayes_life.inference.errors import FitError
from bayes_life.messages import Message, Severity
from bayes_life.posterior.named_draws import named_draws
from bayes_life.posterior.posterior import Posterior
from bayes_life.progress import working_on
from bayes_life.stack import array_stats, version_of

#: Pareto smoothing needs a tail to fit.
LEAST_DRAWS = 30
_MOST_REFITS = 20
# In large data nearly every row's weights lie within a small factor of each other, and smoothing them would
# take far longer than the fit.
_MANY_ROWS, NARROW_WEIGHTS = 300, 1.5
#: With more rows than this, a few draws show which rows need them all: those that vary by more than so much.
_SCREENED_FROM, _SCREENING_DRAWS, _STEADY = 5000, 128, 0.3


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
    draws
        The number of draws that it rests on.
    """

    method: str
    pointwise: np.ndarray
    count: np.ndarray
    p: float
    pareto_k: np.ndarray
    refitted: np.ndarray
    draws: int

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
        return (self.pareto_k > most_pareto_k(self.draws)) & ~self.refitted

    @property
    def messages(self) -> list[Message]:
        """A note, if any row is `unreliable`."""
        if not len(rows := np.flatnonzero(self.unreliable) + 1):
            return []
        text = (
            f"The LOO score is unreliable: Pareto k is above {most_pareto_k(self.draws):.2g} in {len(rows)} "
            f"of the rows (the first is row {rows[0]}). The estimates stand, but rank models with care."
        )
        return [Message("unreliable_loo", text, Severity.NOTE)]

    def __repr__(self) -> str:
        text = f"elpd_{self.method} {self.elpd:.2f} (standard error {self.se:.2f}, p {self.p:.2f})"
        if self.refitted.any():
            text += f"; {self.refitted.sum()} of the rows by exact refits"
        if self.unreliable.any():
            text += f"; unreliable for {self.unreliable.sum()} of the rows (high Pareto k)"
        return text


def most_pareto_k(draws: int) -> float:
    """Return ArviZ's limit on Pareto k, above which importance sampling fails (Vehtari et al. 2024)."""
    return min(1 - 1 / np.log10(draws), 0.7)


def standard_error(pointwise: np.ndarray, count: np.ndarray) -> float:
    """Return the standard error of a sum over units, as the installed ArviZ defines it."""
    units, lost = float(count.sum()), version_of("arviz-stats") >= (1, 3, 2)
    with np.errstate(invalid="ignore"):
        squares = count @ (pointwise - np.average(pointwise, weights=count)) ** 2
        return float(np.sqrt(squares * units / max(units - lost, 1)))


def _relative_efficiency(posterior: Posterior) -> float:
    """Return the mean effective share of the draws, which sets the length of the tail that is smoothed."""
    if posterior.draws.shape[0] == 1:
        return 1.0
    # Where a parameter's unit is a power that varies, as in ``b t**c``, the unit would change its ESS.
    parameterisation, kept = posterior.problem.parameterisation, posterior.draws
    centred = parameterisation.family.rescaled(kept.values, -parameterisation.log_unit)
    values = {
        **kept.values,
        **{p.name: centred[p.name] for p in parameterisation.family.timed if callable(p.time_power)},
    }
    named = named_draws(replace(posterior, draws=replace(kept, values=values)))
    arrays = (draws.reshape(*draws.shape[:2], -1) for _, draws in named.values())
    series = (each for array in arrays for each in np.moveaxis(array, -1, 0))
    with np.errstate(all="ignore"):
        sizes = [size for each in series if np.isfinite(size := array_stats().ess(each, method="mean"))]
    return float(np.mean(sizes)) / posterior.size if sizes else 1.0


def log_mean_exp(logs: np.ndarray) -> np.ndarray:
    """Return the log of the mean of the exponentials, along the last axis."""
    peak = np.nan_to_num(logs.max(axis=-1, keepdims=True))
    with np.errstate(divide="ignore"):
        return peak[..., 0] + np.log(np.exp(logs - peak).mean(axis=-1))


def smoothed_weights(
    log_weights: np.ndarray, narrow: float = 1e-9, efficiency: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """Return normalised Pareto-smoothed log weights for each row, and k. Narrow rows are left unsmoothed."""
    log_weights, pareto_k = log_weights.copy(), np.full(len(log_weights), np.nan)
    for row in np.flatnonzero(np.ptp(log_weights, axis=1) > narrow):
        if log_weights.shape[1] < LEAST_DRAWS:
            pareto_k[row] = np.inf
            continue
        # Where the largest weights are all equal they are bounded, and there is no tail to smooth.
        if log_weights[row].max() - np.quantile(log_weights[row], 0.99) < 1e-9:
            continue
        with np.errstate(all="ignore"):
            # ArviZ takes log-likelihoods, and negates them.
            smoothed, k = array_stats().psislw(-log_weights[row], r_eff=efficiency)
        is_usable = not np.isnan(k) and not np.isnan(smoothed).any()
        log_weights[row], pareto_k[row] = (smoothed, k) if is_usable else (log_weights[row], np.inf)
    return log_weights - (log_mean_exp(log_weights) + np.log(log_weights.shape[1]))[:, None], pareto_k


def scores_of(chunks: Iterable[np.ndarray], count: np.ndarray) -> dict[str, Score]:
    """Return ``"loo"`` and ``"waic"`` from a log-likelihood that comes in chunks of shape (rows, draws)."""
    parts = []
    for loglik in chunks:
        if (draws := loglik.shape[1]) < LEAST_DRAWS:
            raise ValueError(f"LOO needs {LEAST_DRAWS} draws or more, not {draws}. Fit with more draws.")
        weights, pareto_k = smoothed_weights(-loglik, NARROW_WEIGHTS if len(count) > _MANY_ROWS else 1e-9)
        left_out = log_mean_exp(loglik + weights) + np.log(draws)
        parts.append([log_mean_exp(loglik), loglik.var(axis=1), left_out, pareto_k])
    (fitted, variance, left_out, pareto_k), none = np.hstack(parts), np.zeros(len(count), bool)
    return {
        "loo": Score("loo", left_out, count, float(count @ (fitted - left_out)), pareto_k, none, draws),
        "waic": Score("waic", fitted - variance, count, float(count @ variance), np.nan * count, none, draws),
    }


def _moments(loglik: np.ndarray) -> list[np.ndarray]:
    """Return the first three fields of `RowScores`, with no smoothing."""
    return [log_mean_exp(loglik), loglik.var(axis=1), -log_mean_exp(-loglik)]


def _screening_draws(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """Return draws spread evenly over the likelihood, and those at which a row is likeliest to stray."""
    order = np.argsort(posterior.draws.statistics["loglik"], axis=None)
    places = (np.arange(_SCREENING_DRAWS) + 0.5) * posterior.size / _SCREENING_DRAWS
    ends = [end(draws) for draws in posterior.variables.values() for end in (np.argmin, np.argmax)]
    return order[places.astype(int)], np.unique([*order[:4], *ends])


def some_draws(posterior: Posterior, index: np.ndarray) -> Posterior:
    """Return the draws at some positions, as one chain."""

    def taken(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: a.reshape(posterior.size, *a.shape[2:])[index][None] for name, a in arrays.items()}

    draws = posterior.draws
    return Posterior(
        posterior.problem, Draws(taken(draws.values), taken(draws.variables), taken(draws.effects), {})
    )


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
        """Score every row by importance sampling, a chunk at a time.

        Among many rows, one whose likelihood hardly varies is scored from a few draws. What that does to
        the total is known from the sampler's log-likelihood, and is put right.
        """
        count, size = posterior.problem.rows.count, len(posterior.problem.rows)
        found, span, pareto_k = np.empty((3, size)), np.full(size, np.inf), np.full(size, np.nan)
        is_screened = size > _SCREENED_FROM and posterior.size > 2 * _SCREENING_DRAWS
        if is_screened:
            even, extreme = _screening_draws(posterior)
            few = some_draws(posterior, np.r_[even, extreme])
            for rows in few.chunks():
                loglik = few.log_likelihood(rows)
                found[:, rows], span[rows] = _moments(loglik[:, : len(even)]), np.ptp(loglik, axis=1)
        is_steady, efficiency = span < _STEADY, _relative_efficiency(posterior)
        others, total = np.flatnonzero(~is_steady), np.zeros(posterior.size)
        for chunk in takewhile(lambda chunk: chunk.start < len(others), posterior.chunks()):
            loglik = posterior.log_likelihood(index := others[chunk])
            found[:, index], total = _moments(loglik), total + count[index] @ loglik
            is_wide = np.ptp(loglik, axis=1) > (NARROW_WEIGHTS if size > _MANY_ROWS else 1e-9)
            if is_wide.any():
                wide, loglik = index[is_wide], loglik[is_wide]
                log_weights, pareto_k[wide] = smoothed_weights(-loglik, efficiency=efficiency)
                found[2, wide] = log_mean_exp(loglik + log_weights) + np.log(posterior.size)
        if (share := np.where(is_steady, span, 0.0)).any():
            steady = posterior.draws.statistics["loglik"].ravel() - total
            found[::2] += np.nan_to_num(steady.mean() - steady[even].mean()) * share / (count @ share)
        return cls(found[0], found[1], found[2], pareto_k, np.zeros(size, dtype=bool))

    def repaired(self, posterior: Posterior, settings: Settings) -> RowScores:
        """Score the rows of highest Pareto k by fits without one of their units, under the same priors."""
        high = np.flatnonzero(self.pareto_k > most_pareto_k(posterior.size))
        if not len(high) or posterior.size < LEAST_DRAWS:
            return self
        left_out, refitted = self.left_out.copy(), self.refitted.copy()
        rows, family = high[np.argsort(-self.pareto_k[high])][:_MOST_REFITS], posterior.problem.model.family
        with working_on(f"Refitting {family.name} for its LOO score, without each of {len(rows)} units"):
            for row in rows:
                if (without := refit_without(posterior, int(row), settings)) is not None:
                    logliks = (draws.log_likelihood(np.array([row]))[0] for draws in (without, posterior))
                    left_out[row], refitted[row] = _bridged(*logliks), True
        return replace(self, left_out=left_out, refitted=refitted)

    def score(self, method: str, posterior: Posterior) -> Score:
        """Return LOO or WAIC for the rows as the user gave them."""
        if method == "loo" and posterior.size < LEAST_DRAWS:
            raise ValueError(
                f"LOO needs {LEAST_DRAWS} draws or more, not {posterior.size}. Fit with more draws."
            )
        is_loo, row_of, count = method == "loo", posterior.problem.row_of, posterior.problem.data.count
        pointwise = (self.left_out if is_loo else self.fitted - self.variance)[row_of]
        pareto_k = np.where(is_loo, self.pareto_k[row_of], np.nan)
        p = float(count @ (self.fitted[row_of] - pointwise))
        return Score(method, pointwise, count, p, pareto_k, self.refitted[row_of] & is_loo, posterior.size)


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
    problem = posterior.problem
    count = problem.rows.count - (np.arange(len(problem.rows)) == row)
    try:
        draws, record, _ = sample_problem(problem, settings, count)
    except FitError:
        return None
    return None if record.faults else Posterior(problem, draws)
