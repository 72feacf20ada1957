"""Calibration of thresholds, mixtures, competing causes and the further families."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import Experiment, Part, coverage_table, short_run
from bayes_life.kinds.life.model import fit
from bayes_life.studies import sbc

_FAILURES = 10
_THRESHOLD, _MIXTURE, _COMPETING = (
    "threshold(weibull)",
    "mixture(weibull, weibull)",
    "competing(weibull, weibull)",
)
_W = stats.weibull_min.cdf
#: Each truth's distribution function comes from SciPy, so that none rests on the code under study.
_TRUTHS: dict[tuple[str, str], Callable[[float], float]] = {
    (_THRESHOLD, "shape 0.7 after 0.5"): lambda t: _W(t, 0.7, 0.5),
    (_THRESHOLD, "shape 2 after 1"): lambda t: _W(t, 2, 1),
    (_THRESHOLD, "shape 2, no threshold"): lambda t: _W(t, 2),
    (_MIXTURE, "20% with an eighth of the life"): lambda t: 0.2 * _W(t, 1.5, 0, 1 / 8) + 0.8 * _W(t, 4),
    (_COMPETING, "shapes 0.6 and 4"): lambda t: 1 - (1 - _W(t, 0.6, 0, 3)) * (1 - _W(t, 4)),
    ("generalised_gamma", "Q -0.5"): lambda t: stats.gengamma.cdf(t, 4, -1),
    ("generalised_gamma", "Q 2"): lambda t: stats.gengamma.cdf(t, 0.25, 4),
    ("normal", "sigma 0.3 of mu"): lambda t: stats.truncnorm.cdf(t, -1 / 0.3, np.inf, 1, 0.3),
    ("gumbel", "sigma 0.2 of mu"): lambda t: stats.gompertz.cdf(t, np.exp(-5), 0, 0.2),
    ("gompertz", "a 0.1 of b"): lambda t: stats.gompertz.cdf(t, 0.1),
    ("inverse_gaussian", "lam twice mu"): lambda t: stats.invgauss.cdf(t, 0.5),
    ("birnbaum_saunders", "shape 0.5"): lambda t: stats.fatiguelife.cdf(t, 0.5),
}


@dataclass(frozen=True)
class TenFailures(Experiment):
    """Default fits of the right family to tests that stop at the tenth failure."""

    family: str
    truth: str
    units: int

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"family": f"`{self.family}`", "truth": self.truth, "failed": f"{_FAILURES} of {self.units}"}

    def _age_at(self, share: float) -> float:
        cdf = _TRUTHS[self.family, self.truth]
        return float(np.exp(brentq(lambda log_t: cdf(np.exp(log_t)) - share, -60, 8, xtol=1e-12)))

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Simulate one data set, and return what its fit shows."""
        lives = [self._age_at(share) for share in np.sort(rng.random(self.units))[:_FAILURES]]
        data = LifeData.from_times(lives, lives[-1:] * (self.units - _FAILURES))
        found = fit(data, self.family, **short_run(rng))
        b10, truth = found.b_life(10), self._age_at(0.1)
        return {
            "B10 covered": b10.lower <= truth <= b10.upper,
            "B1 bound too high": found.b_life(1).lower_bound(0.9) > self._age_at(0.01),
            "ok": found.diagnostics.ok,
        }


_FAMILIES = dict.fromkeys(family for family, _ in _TRUTHS)
PARTS = {
    "richer": Part(200, [TenFailures(*key, units) for key in _TRUTHS for units in (10, 40)], coverage_table),
    "richer_ranks": Part(100, [sbc.Case(family, True) for family in _FAMILIES], sbc.rank_table),
}
