"""How often the default intervals of trials, counts and systems hold the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayes_life.experiments import Experiment, Part, coverage_table, short_run
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.fit import fit_counts
from bayes_life.kinds.systems.diagram import parallel, series
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.fit import fit_trials
from bayes_life.posterior.estimate import Estimate

#: An estimate of which more is better, and its true value.
Found = tuple[Estimate, float]
_AGES = np.array([0.0, 5.0, 10.0, 15.0])


def _trials(rng: np.random.Generator, tested: Any, truth: Any, *columns: Any, **options: Any) -> Any:
    return fit_trials(Trials(tested, rng.binomial(tested, 1 - truth), *columns), **options, **short_run(rng))


def _aged(curve: Callable[[Any], Any], age: float, rng: np.random.Generator) -> Found:
    return _trials(rng, 25, curve(_AGES), _AGES).reliability(age), curve(age)


def _new_lot(rng: np.random.Generator) -> Found:
    *lots, new = np.exp(-0.05 * rng.lognormal(0, 0.7, 7))
    return _trials(rng, 30, np.array(lots), None, {"lot": range(6)}, formula="(1|lot)").reliability(), new


def _plant(place: int, rng: np.random.Generator) -> Found:
    rates, exposure = rng.gamma(1.5, 2.0, 9), rng.lognormal(0, 0.8, 8)
    counts = Counts(rng.poisson(rates[:8] * exposure), exposure, {"plant": range(8)})
    fit = fit_counts(counts, formula="(1|plant)", **short_run(rng))
    return fit.at(plant=place if place < 8 else None).mtbf(), 1 / rates[place]


def _series(tested: list[int], truths: list[float], whole: int, rng: np.random.Generator) -> Found:
    system, truth = series([*map(partial(_trials, rng), tested, truths)]), float(np.prod(truths))
    return (
        system.update(Trials(whole, rng.binomial(whole, 1 - truth))) if whole else system
    ).reliability(), truth


def _redundant(rng: np.random.Generator) -> Found:
    one, other, last = map(partial(_trials, rng), (15, 15, 60), (0.85, 0.9, 0.98))
    return series(parallel(one, other), last).reliability(), (1 - 0.15 * 0.1) * 0.98


def _wear(age: Any) -> Any:
    return 0.97 * np.exp(-((age / 25) ** 2))


_DESIGNS: dict[str, Callable[[np.random.Generator], Found]] = {
    "30 trials, R = 0.9": lambda rng: (_trials(rng, 30, 0.9).reliability(), 0.9),
    "3% duds and Weibull wear, R(0)": partial(_aged, _wear, 0.0),
    "the same, R(12)": partial(_aged, _wear, 12.0),
    "the same, R(22)": partial(_aged, _wear, 22.0),
    "no duds, log-logistic, R(12)": partial(_aged, lambda age: 1 / (1 + (age / 25) ** 3), 12.0),
    "a steady rate, then sharp wear, R(13)": partial(_aged, lambda t: np.exp(-t / 100 - (t / 18) ** 8), 13.0),
    "6 lots of 30, a new lot": _new_lot,
    "8 plants with gamma rates, one of them": partial(_plant, 0),
    "the same, a new plant": partial(_plant, 8),
    "series of 5, 40 trials each, R = 0.9": partial(_series, [40] * 5, [0.98] * 5, 0),
    "series of 3, the weakest least tested": partial(_series, [15, 60, 100], [0.88, 0.99, 0.99], 0),
    "the same, and 10 trials of the whole": partial(_series, [15, 60, 100], [0.88, 0.99, 0.99], 10),
    "two in parallel, and one in series": _redundant,
}


@dataclass(frozen=True)
class Design(Experiment):
    """One of the designs above, under the defaults."""

    labels: dict[str, str]

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Return whether one data set's 90% lower bound and 95% interval hold."""
        estimate, truth = _DESIGNS[self.labels["design"]](rng)
        covers = estimate.lower <= truth <= estimate.upper
        return {"95% interval holds": covers, "90% bound holds": estimate.lower_bound(0.9) <= truth}


PARTS = {"tallies": Part(200, [Design({"design": name}) for name in _DESIGNS], coverage_table)}
