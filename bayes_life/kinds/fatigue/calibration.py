"""How often the default's design curve and B5 life hold, within the tested stresses and a little below."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import Experiment, Part, Results, Table, percent, short_run
from bayes_life.kinds.fatigue.answers import UpperBound
from bayes_life.kinds.fatigue.fit import fit_fatigue

_RUN_OUT, _LEVELS, _SINGLES = 1e7, np.repeat(np.geomspace(200, 400, 5), 4), np.geomspace(200, 400, 12)
_PLACES = {"middle": 280.0, "lowest": 200.0, "10% below": 180.0}
_RATIO = "its life over Basquin's, lowest"


@np.errstate(divide="ignore")
def _random_limit(stress: np.ndarray, z: np.ndarray) -> np.ndarray:
    excess = np.maximum(stress - 185 * np.exp(0.06 * z[1]), 0)
    return np.log(3e4) - 2 * np.log(excess / 215) + 0.3 * z[0]


def _knee(stress: np.ndarray, z: np.ndarray) -> np.ndarray:
    below = np.log(240 / stress) + 0.05 * z[0]
    return np.log(5e5) + np.maximum(6 * below, 15 * below)


#: The stresses tested, and log life from a stress and two standard normals.
#: The default priors were tuned on the third.
TRUTHS: dict[str, tuple[np.ndarray, Callable[[np.ndarray, np.ndarray], np.ndarray]]] = {
    "Basquin": (_LEVELS, lambda stress, z: np.log(3e4) - 7 * np.log(stress / 400) + 0.5 * z[0]),
    "random limit": (_LEVELS, _random_limit),
    "straight in stress, Weibull scatter": (
        _LEVELS,
        lambda stress, z: np.log(3e4) + (400 - stress) / 40 + np.log(-log_ndtr(-z[0])) / 2.5,
    ),
    "a knee, one specimen to a stress": (_SINGLES, _knee),
}


@dataclass(frozen=True)
class Specimens(Experiment):
    """The default fit of one small test, beside Basquin's line."""

    truth: str

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"truth": self.truth}

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Simulate one test, and return what its fits show."""
        stresses, log_life = TRUTHS[self.truth]
        lives = np.exp(log_life(stresses, rng.normal(size=(2, len(stresses)))))
        upper = np.where(lives < _RUN_OUT, lives, np.inf)
        data = LifeData(np.minimum(lives, _RUN_OUT), upper, covariates={"stress": stresses})
        fit, many = fit_fatigue(data, "stress", **short_run(rng)), rng.normal(size=(2, 100_000))
        line, found, covers = fit_fatigue(data, "stress", "basquin", **short_run(rng)), dict[str, float](), []
        for place, stress in _PLACES.items():
            true = np.exp(np.quantile(log_life(np.array(stress), many), 0.05, method="nearest"))
            b5 = fit.at(stress=stress).b_life(5)
            found[f"design holds, {place}"] = b5.lower_bound(0.9) <= true
            covers.append(b5.lower <= true <= b5.upper)
        found["Basquin's holds, 10% below"] = line.at(stress=stress).b_life(5).lower_bound(0.9) <= true
        ratio = np.divide(
            *(own.at(stress=_PLACES["lowest"]).b_life(5).lower_bound(0.9) for own in (fit, line))
        )
        found |= {f"B5 covers, {place}": each for place, each in zip(_PLACES, covers, strict=True)}
        return found | {"limit claimed": not isinstance(fit.fatigue_limit(50), UpperBound), _RATIO: ratio}


def _table(results: Results) -> Table:
    rows = [
        {**one.labels, **found.mean().map(percent).to_dict(), _RATIO: f"{found[_RATIO].median():.2f}"}
        for one, found in results
    ]
    misses = [
        f"{name} in {share:.0%} of samples for {one.labels}."
        for one, found in results
        for start, least in (("design", 0.8), ("B5", 0.85))
        for name, share in found.mean().filter(regex=f"^{start}").items()
        if share < least
    ]
    return rows, misses


PARTS = {"fatigue": Part(100, [*map(Specimens, TRUTHS)], _table)}
