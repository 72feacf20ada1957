"""One path through all the readings, by least squares: where the search for the posterior begins."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from bayes_life.kinds.degradation.model.path import Path, Term
from bayes_life.kinds.degradation.model.population import Population
from bayes_life.kinds.degradation.model.readings import Readings
from bayes_life.kinds.degradation.model.specification import PathModel
from bayes_life.model import priors

_CANDIDATES, _SEARCHES, _MOST_ROWS = 300, 6, 2000
#: A residual that stands for a path with no value, in units of the typical change.
_FAR_OFF = 1e6
#: The pull towards the guesses, which stops a term that the readings do not fix from running away.
_TETHER = 0.01


@dataclass(frozen=True)
class Pooled:
    """The terms' working values, the formula's coefficients, and the slopes of the residuals in the terms."""

    terms: dict[str, float]
    coefficients: np.ndarray
    slopes: dict[str, float]
    scatter: float


def _candidates(free: list[Term], readings: Readings) -> np.ndarray:
    """Return the guesses; and where some are missing, mixtures of the sizes that the readings suggest."""
    guesses = np.array([term.guess for term in free])
    if np.isfinite(guesses).all():
        return guesses[None]
    sizes = np.array([1.0, readings.change, abs(readings.level) or 0.5, readings.change / readings.horizon])
    sizes = np.append(sizes, [readings.horizon, 1 / readings.horizon])
    rng, shape = np.random.default_rng(0), (_CANDIDATES, len(free))
    tried = rng.choice(np.concatenate([sizes, sizes, -sizes, np.log(sizes)]), shape)
    return np.where(np.isnan(guesses), tried * rng.lognormal(0, 0.3, shape), guesses)


@np.errstate(all="ignore")
def fit_pooled(path: Path, readings: Readings, design: np.ndarray, is_tethered: bool) -> Pooled:
    """Fit the terms that shape the mean. ``design`` has each unit's centred terms of the formula."""
    from scipy.optimize import least_squares

    if len(readings) > _MOST_ROWS:
        readings = readings.keeping(np.sort(np.random.default_rng(0).permutation(len(readings))[:_MOST_ROWS]))
    population = Population(path)
    free = [term for term in population.shaping if not isinstance(term.prior, float)]
    names, guesses = [term.name for term in free], {term.name: term.guess for term in path.terms}
    widths, size = design.std(axis=0), path.unexplained(readings)
    columns = design[readings.member] / widths
    scales = np.array([term.scale for term in free] + [1.0] * len(widths))

    def named(x: np.ndarray) -> dict[str, float]:
        return guesses | dict(zip(names, x * scales, strict=False))

    def residuals(x: np.ndarray) -> np.ndarray:
        found = path.residual(readings.rows, population.values(named(x), columns @ x[len(free) :])) / size
        return np.clip(np.nan_to_num(found, nan=_FAR_OFF), -_FAR_OFF, _FAR_OFF)

    def search(start: np.ndarray) -> np.ndarray:
        def tethered(x: np.ndarray) -> np.ndarray:
            return np.concatenate([residuals(x), (_TETHER if is_tethered else 0.0) * (x - start)])

        return least_squares(tethered, start, x_scale="jac", max_nfev=100).x if len(start) else start

    def misfit(x: np.ndarray) -> float:
        return float(np.sqrt(np.mean(residuals(x) ** 2)))

    def unlikeness(x: np.ndarray) -> float:
        mean = path.mean(readings.rows.time, population.values(named(x), 0.0))
        return float(np.nan_to_num(-np.corrcoef(mean, readings.rows.value)[0, 1], nan=1.0))

    starts = [np.append(each, np.zeros(len(widths))) / scales for each in _candidates(free, readings)]
    if len(starts) > 1:
        # The nearest paths are often flat, and lead nowhere. Those of the right shape may be far off.
        starts = [start for order in (misfit, unlikeness) for start in sorted(starts, key=order)[:_SEARCHES]]
    best = min(map(search, starts), key=misfit)
    if np.abs(residuals(best)).max() >= _FAR_OFF:
        raise ValueError(
            f"The path {path.equation} has no value at some readings, for any parameters that were tried. "
            "Check it at age 0, and give its parameters defaults that are near the truth."
        )
    steps = 1e-6 * np.where(best == 0, 1.0, np.abs(best))
    slopes = {
        name: float(np.sqrt(np.mean((residuals(best + move) - residuals(best)) ** 2)) / (step * scale))
        for name, move, step, scale in zip(names, np.diag(steps), steps, scales, strict=False)
    }
    return Pooled(named(best), best[len(free) :] / widths, slopes, misfit(best) * size)


def with_stated_guesses(path: Path, model: PathModel) -> Path:
    """Start each term that has a prior of the user's at the middle of that prior."""

    def guessed(term: Term) -> Term:
        stated = model.priors.get(term.name)
        if stated is None:
            return term
        if isinstance(stated, priors.Prior):
            middle = float(np.median(priors.draw(stated, np.random.default_rng(0), 101)))
        else:
            middle = (stated.low + stated.high) / 2 if isinstance(stated, priors.Between) else stated
        if term.is_positive and middle <= 0:
            return term
        guess = float(np.log(middle)) if term.is_positive else middle
        return replace(term, guess=guess, prior=stated if isinstance(stated, float) else term.prior)

    return replace(path, terms=tuple(map(guessed, path.terms)))
