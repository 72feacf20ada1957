"""The prior that earlier designs give a new one: on its hazard and its slope at one age.

Any family has both, so one prior serves them all. docs/methods/history.md gives the method and its reasons.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import expit

from bayes_life.families import Family, Values
from bayes_life.families.logspace import log_add, log_cdf, log_softplus
from bayes_life.families.ops import Tensor, exp
from bayes_life.model import default_priors
from bayes_life.model.variables import Constants

LIFE, SHAPE = "life", "shape"
#: Standard normal scores, on which a mixture's parts are integrated.
_SCORES = np.linspace(-6.0, 6.0, 97)
#: The spread's posterior is cut at these shares, and each piece gives one normal part of the prior.
_CUTS = np.array([0.0, 0.1, 0.35, 0.7, 0.93, 1.0])
_ALIKE = len(_CUTS) - 1


@dataclass(frozen=True)
class Predictive:
    """What earlier designs predict of one quantity of a new one: a mixture of normal distributions.

    There is one for each of some ``spreads`` between designs, often called tau, with its probability.
    """

    spreads: tuple[float, ...]
    weights: tuple[float, ...]
    means: tuple[float, ...]
    sds: tuple[float, ...]

    def robust(self, quantity: str) -> np.ndarray:
        """Return the weight, mean and sd of a few parts that stand for it, then of an unlike design's."""
        weights, means, sds = np.array([self.weights, self.means, self.sds])
        pieces = np.diff(np.clip(np.r_[0, np.cumsum(weights)], _CUTS[:-1, None], _CUTS[1:, None]))
        unlike, further = np.transpose(default_priors.UNLIKE[quantity])
        pieces = np.vstack([pieces / np.diff(_CUTS)[:, None], np.tile(weights, (len(unlike), 1))])
        variances = pieces @ (sds**2 + means**2) - (pieces @ means) ** 2
        variances[_ALIKE:] += further**2
        shares = np.r_[np.diff(_CUTS) * (1 - unlike.sum()), unlike]
        return np.column_stack([shares, pieces @ means, np.sqrt(variances)])

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """Return values and probabilities that stand for it in an integral."""
        values = np.array(self.means)[:, None] + np.outer(self.sds, _SCORES)
        weights = np.outer(self.weights, np.exp(-(_SCORES**2) / 2))
        return values.ravel(), weights.ravel() / weights.sum()

    def information(self, x: np.ndarray) -> np.ndarray:
        """Return minus the second derivative of its log density."""
        each = densities(np.array([self.weights, self.means, self.sds]).T, x)
        share, precision = each / each.sum(axis=0), np.array(self.sds)[:, None] ** -2
        slope = (np.array(self.means)[:, None] - x) * precision
        return (share * (precision - slope**2)).sum(axis=0) + (share * slope).sum(axis=0) ** 2


def densities(parts: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return each part's share of a mixture's density, up to a constant, with shape (parts, values)."""
    weight, mean, sd = parts.T[..., None]
    return weight / sd * np.exp(-(((x - mean) / sd) ** 2) / 2)


@dataclass(frozen=True)
class Borrowed:
    """A robust meta-analytic predictive prior.

    Attributes
    ----------
    log_age
        The log of the age at which the earlier designs tell their life best, in the unit of the new data.
    predicted
        Under `LIFE`, the log cumulative hazard there. Under `SHAPE`, if that is borrowed too, the log of the
        slope on Weibull paper.
    on_odds
        Whether life is measured by the log odds of failure instead, as is usual for trials.
    """

    log_age: float
    predicted: dict[str, Predictive]
    on_odds: bool = False

    def __hash__(self) -> int:
        return hash((self.log_age, *self.predicted.values()))

    def to_dict(self) -> dict[str, Any]:
        """Return it as numbers and text."""
        return asdict(self)

    @classmethod
    def from_dict(cls, plain: dict[str, Any]) -> Borrowed:
        """Invert `to_dict`."""
        predicted = {
            name: Predictive(**{key: tuple(v) for key, v in own.items()})
            for name, own in plain["predicted"].items()
        }
        return cls(plain["log_age"], predicted, plain["on_odds"])

    def parts(self, quantity: str) -> np.ndarray:
        """Return the `Predictive.robust` mixture of a quantity."""
        return self.predicted[quantity].robust(quantity)

    @property
    def structure(self) -> tuple[object, ...]:
        """All about it that affects compiled code."""
        return self.on_odds, *((name, len(self.parts(name))) for name in self.predicted)

    def constants(self, log_unit: float) -> dict[str, float]:
        """Return the numbers that `log_density` reads."""
        found = {"history.log_age": self.log_age - log_unit}
        for name in self.predicted:
            for place, (weight, mean, sd) in enumerate(self.parts(name)):
                own = {"height": np.log(weight / sd), "mean": mean, "sd": sd}
                found |= {f"history.{name}{place}.{key}": value for key, value in own.items()}
        # As for the ages, so that a change of unit leaves the draws as they were.
        return {name: round(float(value), 6) for name, value in found.items()}

    def measured(self, family: Family, values: Values, log_age: Tensor) -> tuple[dict[str, Tensor], Tensor]:
        """Return the quantities of a distribution, and the log of the rate at which life's moves with age."""
        log_H, log_hazard = family.hazards(log_age, values)
        log_slope = log_hazard + log_age - log_H
        if not self.on_odds:
            return {LIFE: log_H, SHAPE: log_slope}, log_slope
        return {LIFE: log_cdf(log_H) + exp(log_H), SHAPE: log_slope}, log_slope + log_H - log_cdf(log_H)

    def log_hazard(self, life: np.ndarray) -> np.ndarray:
        """Return the log cumulative hazard that a value of `LIFE` stands for."""
        return log_softplus(life) if self.on_odds else life

    def log_density(self, family: Family, values: Values, constants: Constants) -> Tensor:
        """Return the log of the factor by which it multiplies a prior that is flat in log life."""
        found, total = self.measured(family, values, constants["history.log_age"])
        for name in self.predicted:
            terms = []
            for place in range(len(self.parts(name))):
                height, mean, sd = (constants[f"history.{name}{place}.{k}"] for k in ("height", "mean", "sd"))
                terms.append(height - ((found[name] - mean) / sd) ** 2 / 2)
            total = total + reduce(log_add, terms)
        return total

    def draw_life(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return draws of the log cumulative hazard."""
        weights, means, sds = self.parts(LIFE).T
        part = rng.choice(len(weights), size, p=weights / weights.sum())
        return self.log_hazard(rng.normal(means[part], sds[part]))

    def agreement(self, quantity: str, x: np.ndarray | None = None) -> np.ndarray:
        """Return the probability that a new design is like the old: beforehand, or given each value."""
        each = self.parts(quantity)[:, :1] if x is None else densities(self.parts(quantity), x)
        alike = each[:_ALIKE].sum(axis=0)
        return alike / np.maximum(each.sum(axis=0), np.finfo(float).tiny)

    def worth(self, quantity: str = LIFE) -> float:
        """Return its expected local information, over that of a failure or a trial."""
        x, chance = self.predicted[quantity].nodes()
        # A trial's information is averaged first, since it all but vanishes where hardly any fail.
        of_one = chance @ (expit(x) * expit(-x)) if self.on_odds else 1.0
        return float(chance @ self.predicted[quantity].information(x) / of_one)
