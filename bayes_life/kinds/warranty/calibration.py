"""How often a forecast of six months' returns holds those that come, under right and wrong models."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_life.experiments import Experiment, Part, doubt_table, short_run
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fitting import fit_warranty

_SIZE, _MONTHS, _AHEAD = 1500, 18, 6
_LOTS, _AGES = np.arange(_MONTHS + _AHEAD)[:, None], np.arange(_MONTHS + _AHEAD + 1.0)
_WEIBULL, _USUAL = (_AGES / 100) ** 1.5, "one Weibull"


def _hazard(failed: np.ndarray) -> np.ndarray:
    return -np.log1p(-failed)


#: The cumulative hazard by lot and age.
TRUTHS: dict[str, Callable[[np.random.Generator], np.ndarray]] = {
    _USUAL: lambda _: _WEIBULL,
    "one lot 5 times as bad": lambda rng: _WEIBULL * np.where(rng.integers(_MONTHS) == _LOTS, 5, 1),
    "a fix halves the last 8 lots": lambda _: _WEIBULL * np.where(_LOTS >= _MONTHS - 8, 0.5, 1),
    "steady, then sharp wear": lambda _: _AGES / 600 + (_AGES / 32) ** 6,
    "each lot 6% worse": lambda _: _WEIBULL * 1.06 ** (_LOTS - 6.0),
    "early defects, then wear": lambda _: _hazard(0.015 * -np.expm1(-_AGES / 1.5)) + (_AGES / 45) ** 3.5,
    "95% never fail": lambda _: _hazard(0.05 * -np.expm1(-((_AGES / 6) ** 1.5))),
    "wear that doubles in 3 months": lambda _: _AGES / 500 + 3e-4 * np.expm1(_AGES * np.log(2) / 3),
    "log-logistic, lots scatter": lambda rng: (
        np.log1p((_AGES / 40) ** 2.5) * rng.lognormal(0, 0.3, _LOTS.shape)
    ),
}


def simulated(hazard: np.ndarray, rng: np.random.Generator) -> tuple[WarrantyData, int]:
    """Return a chart, and the returns of the next months, in which further lots ship."""
    left = np.exp(-hazard * np.ones(_LOTS.shape))
    returns = rng.multinomial(_SIZE, np.c_[-np.diff(left), left[:, -1]])[:, :-1]
    seen = [returns[lot, : _MONTHS - lot] for lot in range(_MONTHS + 1)]
    chart = WarrantyData.from_lists([_SIZE] * len(seen), seen)
    ahead = _LOTS + _AGES[1:] - _MONTHS
    return chart, int(returns[(ahead > 0) & (ahead <= _AHEAD)].sum())


@dataclass(frozen=True)
class SixMonths(Experiment):
    """The default fit and a named Weibull's, of a chart that grows by one lot a month."""

    truth: str

    @property
    def is_usual(self) -> bool:
        """Whether one Weibull is right."""
        return self.truth == _USUAL

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"truth": self.truth}

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Simulate one chart, and return what its fits show."""
        chart, came = simulated(TRUTHS[self.truth](rng), rng)
        found: dict[str, float] = {}
        for name, family in (("default", None), ("Weibull", "weibull")):
            fit = fit_warranty(chart, family, **short_run(rng))
            total = fit.forecast(_AHEAD, future=_SIZE).total
            found |= {
                f"{name} covers": total.lower <= came <= total.upper,
                f"{name} too hopeful": came > total.upper_bound(0.9),
                f"{name} check objects": not fit.check().ok,
                f"{name} width": np.log(total.upper / total.lower),
            }
        found["width ratio"] = found.pop("default width") / found.pop("Weibull width")
        return found


PARTS = {"warranty": Part(200, [*map(SixMonths, TRUTHS)], doubt_table)}
