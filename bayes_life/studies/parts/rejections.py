"""How often the goodness-of-fit tests reject a right family, and a wrong one, when lives are partly seen."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import Experiment, Part, share_table
from bayes_life.kinds.life.mle import mle

_UNITS, _SHAPE = 60, 2
#: The fewest refits with which a p-value can reach the level.
_REFITS, _LEVEL = 19, 0.05


def _inspected(rng: np.random.Generator) -> LifeData:
    edges = np.array([0, 0.3, 0.6, 0.9, 1.2, np.inf])
    gap = np.searchsorted(edges, rng.weibull(_SHAPE, _UNITS))
    return LifeData(edges[gap - 1], edges[gap])


def _entered_late(rng: np.random.Generator) -> LifeData:
    entry = rng.uniform(0, 1.2, _UNITS)
    life, end = (entry**_SHAPE + rng.exponential(size=_UNITS)) ** (1 / _SHAPE), entry + 0.5
    return LifeData(np.minimum(life, end), np.where(life < end, life, np.inf), entry=entry)


_PLANS: dict[str, Callable[[np.random.Generator], LifeData]] = {
    "inspected 4 times": _inspected,
    "entered at any age": _entered_late,
}


@dataclass(frozen=True)
class Rejection(Experiment):
    """The tests of one family, on Weibull lives that are seen in one way."""

    plan: str
    fitted: str

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"units": self.plan, "fitted": self.fitted}

    def replicate(self, rng: np.random.Generator) -> pd.Series:
        """Simulate one data set, and return what its fit shows."""
        fit = mle(_PLANS[self.plan](rng), self.fitted)
        return (
            fit.goodness_of_fit(replicates=_REFITS, seed=int(rng.integers(2**31))).table["p_value"] <= _LEVEL
        )


_EXPERIMENTS = [Rejection(plan, fitted) for plan in _PLANS for fitted in ("weibull", "exponential")]
PARTS = {"goodness": Part(100, _EXPERIMENTS, share_table)}
