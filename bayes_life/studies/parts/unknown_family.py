"""How often the intervals hold the truth when nobody knows the family."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import log_ndtr

from bayes_life.data.life_data import LifeData
from bayes_life.executor import Where, in_order
from bayes_life.experiments import (
    Experiment,
    Part,
    Results,
    Table,
    coverage_table,
    percent,
    replicated,
    short_run,
)
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.mle import mle
from bayes_life.kinds.life.model import fit
from bayes_life.posterior.life import LifeDraws
from bayes_life.results.compare import compare


def _weak_batch(share: float, shape: float, scale: float, main_shape: float, t: float) -> float:
    return -float(np.logaddexp(np.log(share) - (t / scale) ** shape, np.log1p(-share) - t**main_shape))


#: Each truth's cumulative hazard. They are written out, so that no truth rests on the code under study.
_TRUTHS: dict[str, Callable[[float], float]] = {
    "Weibull, shape 1.5": lambda t: t**1.5,
    "Weibull, shape 0.7": lambda t: t**0.7,
    "lognormal": lambda t: -log_ndtr(-np.log(t) / 0.8),
    "bathtub": lambda t: 0.35 * t**0.5 + t**5,
    "weak batch": partial(_weak_batch, 0.15, 2, 0.15, 4),
    "failure-free period": lambda t: max(t - 0.5, 0) ** 1.5,
}
#: Failures, and units.
_DESIGNS = ((15, 15), (10, 40))
_PERCENTS = {"B1": 1, "B10": 10, "median": 50}
#: The B-lives at whose true ages the hazard is estimated. The first is one of the four headline quantities.
_HAZARDS = {"hazard": 50, "early hazard": 10}
_HEADLINE = [*_PERCENTS, "hazard"]
_DEFAULT, _FLEXIBLE, _WEIBULL, _MLE = "the default average", "flexible", "Weibull", "Weibull by `mle`"

_LEAST_MEAN, _LEAST_CELL, _LEAST_HAZARD, _MOST_WIDTH, _MOST_UNSAFE = 0.93, 0.85, 0.90, 1.25, 0.15


def _age_at(hazard_by: Callable[[float], float], level: float) -> float:
    return float(np.exp(brentq(lambda log_t: hazard_by(np.exp(log_t)) - level, -80, 20, xtol=1e-13)))


def _bounds(life: LifeDraws, ages: dict[str, float]) -> dict[str, Any]:
    """Return each quantity's 95% interval, and its one-sided 90% lower bound."""
    estimates = {name: life.b_life(share) for name, share in _PERCENTS.items()}
    estimates |= {name: life.hazard(age) for name, age in ages.items()}
    estimates["MTTF"] = life.mttf()
    return {
        name: (e.lower, e.upper, np.quantile(e.draws, 0.1, method="lower")) for name, e in estimates.items()
    }


def _wald_bounds(data: LifeData, ages: dict[str, float]) -> dict[str, Any]:
    best = mle(data, "weibull")
    asked: dict[str, Any] = {name: f"B{share}" for name, share in _PERCENTS.items()} | {"MTTF": "mttf"}
    asked |= {name: (lambda life, age=age: life.hazard(age)) for name, age in ages.items()}
    return {name: (*best.interval(what), best.interval(what, 0.8)[0]) for name, what in asked.items()}


@dataclass(frozen=True)
class UnknownFamily(Experiment):
    """The default comparison, on tests of one truth that stop at a number of failures."""

    truth: str
    failures: int
    units: int

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"truth": self.truth, "failed": f"{self.failures} of {self.units}"}

    def true_values(self) -> tuple[dict[str, float], dict[str, float]]:
        """Return each quantity's true value, and the age of each hazard."""
        hazard_by = _TRUTHS[self.truth]
        lives = {share: _age_at(hazard_by, -np.log1p(-share / 100)) for share in _PERCENTS.values()}
        ages = {name: lives[share] for name, share in _HAZARDS.items()}
        hazards = {n: (hazard_by(t * 1.00001) - hazard_by(t * 0.99999)) / (2e-5 * t) for n, t in ages.items()}
        end = _age_at(hazard_by, 30)
        mean, _ = quad(lambda t: np.exp(-hazard_by(t)), 0, end, points=list(lives.values()))
        return {name: lives[share] for name, share in _PERCENTS.items()} | hazards | {"MTTF": mean}, ages

    def _tested(self, rng: np.random.Generator) -> LifeData:
        levels = np.sort(rng.exponential(size=self.units))[: self.failures]
        lives = [_age_at(_TRUTHS[self.truth], level) for level in levels]
        return LifeData.from_times(lives, lives[-1:] * (self.units - self.failures))

    def _replicate(self, seed: int, replicate: int) -> list[tuple[Any, ...]]:
        rng, (truths, ages) = np.random.default_rng([seed, replicate]), self.true_values()
        data = self._tested(rng)
        ranking = compare(data, **short_run(rng))
        answers = {
            _DEFAULT: ranking.averaged,
            _FLEXIBLE: ranking.fits["flexible"],
            "stacking": Averaged(ranking.fits, ranking.table["stacking_weight"].to_dict()),
            "the best family": ranking.best,
            _WEIBULL: ranking.fits["weibull"],
        }
        found = {method: _bounds(life, ages) for method, life in answers.items()}
        found[_MLE] = _wald_bounds(data, ages)
        is_ok = ranking.fits["flexible"].diagnostics.ok
        return [
            (replicate, method, name, truths[name], *ends, ages.get(name, np.inf) <= data.last_time, is_ok)
            for method, bounds in found.items()
            for name, ends in bounds.items()
        ]

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return every replicate's bounds, by method and quantity."""
        rows = in_order(partial(self._replicate, seed), range(replicates), **where)
        columns = [
            "replicate",
            "method",
            "quantity",
            "true",
            "lower",
            "upper",
            "bound",
            "inside",
            "flexible_ok",
        ]
        return pd.DataFrame(chain.from_iterable(rows), columns=columns)


class Rounded(UnknownFamily):
    """The same, with every age recorded to the nearest eighth of the median life, and none as zero."""

    def _tested(self, rng: np.random.Generator) -> LifeData:
        step = self.true_values()[0]["median"] / 8
        return LifeData.from_times(step * np.maximum(np.round(super()._tested(rng).lower / step), 1))


class RoundedUp(UnknownFamily):
    """The same, with every age recorded as the eighth of the median life in which it falls, from 1."""

    def _tested(self, rng: np.random.Generator) -> LifeData:
        step = self.true_values()[0]["median"] / 8
        return LifeData.from_times(step * np.ceil(super()._tested(rng).lower / step))


class FlexibleAlone(UnknownFamily):
    """The flexible fit alone, which is quick enough to measure a weak cell closely."""

    def _covered(self, rng: np.random.Generator) -> dict[str, bool]:
        truths, ages = self.true_values()
        bounds = _bounds(fit(self._tested(rng), _FLEXIBLE, **short_run(rng)), ages)
        return {name: bounds[name][0] <= truths[name] <= bounds[name][1] for name in _HEADLINE}

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return whether each replicate's intervals held the truth."""
        return replicated(self._covered, replicates, seed, where)


def _judged(results: Results) -> pd.DataFrame:
    found = pd.concat([frame.assign(**one.labels) for one, frame in results], ignore_index=True)
    return found.assign(
        covered=(found["lower"] <= found["true"]) & (found["true"] <= found["upper"]),
        unsafe=found["bound"] > found["true"],
        width=np.log(found["upper"] / found["lower"]),
    )


def _by_method(results: Results) -> Table:
    found, rows, misses = _judged(results), [], []
    of_weibulls = found[(found["quantity"] == "B10") & found["truth"].str.startswith("Weibull")]
    widths = of_weibulls.groupby(["method", "truth", "failed"])["width"].mean()
    for method, own in found.groupby("method", sort=False):
        cells = own.groupby(["quantity", "truth", "failed"])["covered"].mean().loc[_HEADLINE]
        mean, worst = cells.mean(), cells.loc[["B10", "median"]].min()
        width, unsafe = (
            (widths[method] / widths[_WEIBULL]).max(),
            own["unsafe"][own["quantity"] == "B10"].mean(),
        )
        hazard = own["covered"][own["inside"]].mean()
        figures = {
            "mean coverage": (percent(mean), mean < _LEAST_MEAN),
            "worst cell": (percent(cells.min()), False),
            "cells under 85": (str((cells < _LEAST_CELL).sum()), False),
            "worst B10 or median": (percent(worst), worst < _LEAST_CELL),
            "hazard inside the data": (percent(hazard), hazard < _LEAST_HAZARD),
            "B10 bound too high": (percent(unsafe), unsafe > _MOST_UNSAFE),
            "B10 width": (f"{width:.2f}", width > _MOST_WIDTH),
        }
        rows.append({"answer": str(method), **{heading: text for heading, (text, _) in figures.items()}})
        if method in (_DEFAULT, _FLEXIBLE):
            misses += [
                f"For {method}, {name} is {text}." for name, (text, missed) in figures.items() if missed
            ]
    return rows, misses


def _by_cell(results: Results) -> Table:
    rows = []
    for one, frame in results:
        covered = _judged([(one, frame)]).groupby(["quantity", "method"])["covered"].mean()
        row = dict(one.labels)
        for name in _HEADLINE:
            shares = (covered[name, method] for method in (_DEFAULT, _FLEXIBLE, _WEIBULL))
            row[name] = " / ".join(f"**{s:.0%}**" if s < _LEAST_CELL else f"{s:.0%}" for s in shares)
        rows.append({**row, "flexible ok": percent(frame["flexible_ok"].mean())})
    return [{heading: text.replace("%", "") for heading, text in row.items()} for row in rows], []


def _of_the_mean(results: Results) -> Table:
    rows = []
    for truth, own in (
        _judged(results).query("quantity == 'MTTF' and method == @_DEFAULT").groupby("truth", sort=False)
    ):
        ratios = (own["upper"] / own["lower"]).quantile([0.5, 1.0], interpolation="higher")
        figures = {"holds the MTTF": percent(own["covered"].mean())}
        figures |= {"upper over lower end": f"{ratios[0.5]:.1f}", "at most": f"{ratios[1.0]:.1f}"}
        rows.append({"truth": str(truth), **figures})
    return rows, []


def _by_weak_cell(results: Results) -> Table:
    misses = [
        f"For flexible, {name} is covered in {share:.1%} of samples for {one.labels}."
        for one, found in results
        for name, share in found[["B10", "median"]].mean().items()
        if share < _LEAST_CELL
    ]
    return coverage_table(results)[0], misses


_HARDEST = [FlexibleAlone(truth, *design) for truth in ("bathtub", "weak batch") for design in _DESIGNS]
_EXPERIMENTS = [UnknownFamily(truth, *design) for truth in _TRUTHS for design in _DESIGNS]
PARTS = {
    "unknown": Part(400, _EXPERIMENTS, _by_method),
    "unknown-cells": Part(400, _EXPERIMENTS, _by_cell),
    "unknown-mean": Part(400, [one for one in _EXPERIMENTS if one.failures == one.units], _of_the_mean),
    "rounded": Part(100, [Rounded(truth, 40, 40) for truth in _TRUTHS], _by_method),
    "rounded-up": Part(100, [RoundedUp(truth, 40, 40) for truth in _TRUTHS], _by_method),
    "unknown-weak": Part(1000, _HARDEST, _by_weak_cell),
}
