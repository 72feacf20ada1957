"""Coverage of B10 at the use condition, where the stress law is right and where it is wrong."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import Experiment, Part, Results, Table, percent, short_run
from bayes_life.kinds.life.model import fit
from bayes_life.model.stress_terms import FUNCTIONS
from bayes_life.results.compare import compare
from bayes_life.studies.censoring import observe

FAMILIES = ("weibull", "lognormal")
_UNITS, _SHAPE, _SIGMA = 60, 2.0, 0.6
#: The test ends when this share of all its units has failed, which leaves the mildest level few failures.
_FAILED = 0.8
_LEAST_COVERAGE, _LEAST_IF_RIGHT, _MOST_HOPEFUL = 0.85, 0.92, 0.25
_ARRHENIUS = "arrhenius(temp_c)"


def _thermal(energy: float, temp_c: Any, origin: float = 125.0) -> Any:
    return energy * (FUNCTIONS["arrhenius"](temp_c) - FUNCTIONS["arrhenius"](origin))


def _two_mechanisms(cool: float, hot: float, change: float) -> Callable[[Any], Any]:
    return lambda at: np.minimum(_thermal(cool, at["temp_c"], change), _thermal(hot, at["temp_c"], change))


def _competing(at: Any) -> Any:
    return -np.logaddexp(-_thermal(0.4, at["temp_c"], 90.0), -_thermal(1.0, at["temp_c"], 90.0))


@dataclass(frozen=True)
class _Truth:
    """A test, and the true log life at any condition. Under a profile, the levels are steps."""

    formula: str
    levels: Mapping[str, Sequence[float]]
    use: Mapping[str, float]
    log_life: Callable[[Any], Any]
    is_right: bool = False
    is_lognormal: bool = False
    starts: Sequence[float] = ()
    lot_spread: float = 0.0

    def sample(self, rng: np.random.Generator) -> tuple[LifeData, dict[str, Any], float]:
        """Return data, the arguments that fit them, and the true B10 in use, of a typical lot."""
        levels, model = pd.DataFrame(self.levels), dict[str, Any](formula=self.formula)
        lives = rng.lognormal(0, _SIGMA, _UNITS) if self.is_lognormal else rng.weibull(_SHAPE, _UNITS)
        b10 = np.exp(-1.2815516 * _SIGMA) if self.is_lognormal else (-np.log(0.9)) ** (1 / _SHAPE)
        table = None
        if self.starts:
            ages = np.r_[self.starts, 1e6]
            exposure = np.r_[0.0, np.cumsum(np.diff(ages) * np.exp(-np.asarray(self.log_life(levels))))]
            lives, model["profile"] = np.interp(lives, exposure, ages), {"start": self.starts, **self.levels}
        else:
            unit = np.arange(_UNITS)
            table = levels.iloc[unit * len(levels) // _UNITS].reset_index(drop=True).assign(lot=unit % 5)
            lives *= np.exp(np.asarray(self.log_life(table)) + rng.normal(0, self.lot_spread, 5)[unit % 5])
        data = LifeData(*observe(lives, np.quantile(lives, _FAILED)), covariates=table)
        return data, model, float(b10 * np.exp(self.log_life(self.use)))


_OVENS, _FOUR_OVENS, _AT_55 = {"temp_c": (105, 125, 150)}, {"temp_c": (85, 105, 125, 150)}, {"temp_c": 55}
_VOLTS = {"kv": (30, 40, 50)}
TRUTHS = {
    "right: 0.7 eV; 105, 125 and 150 °C": _Truth(
        _ARRHENIUS, _OVENS, _AT_55, lambda at: _thermal(0.7, at["temp_c"]), is_right=True
    ),
    "right: 0.5 eV; 85 to 150 °C at four levels; lognormal": _Truth(
        _ARRHENIUS, _FOUR_OVENS, _AT_55, lambda at: _thermal(0.5, at["temp_c"]), True, is_lognormal=True
    ),
    "right: a fourth power; 30, 40 and 50 kV, for 15": _Truth(
        "log(kv)", _VOLTS, {"kv": 15}, lambda at: -4 * np.log(at["kv"]), is_right=True
    ),
    "0.35 eV below 125 °C and 1.2 above; 105, 125 and 150 °C †": _Truth(
        _ARRHENIUS, _OVENS, _AT_55, _two_mechanisms(0.35, 1.2, 125.0)
    ),
    "`exp(-0.15 kv)` fitted as a power; 30, 40 and 50 kV, for 15 †": _Truth(
        "log(kv)", _VOLTS, {"kv": 15}, lambda at: -0.15 * at["kv"]
    ),
    "a fifth power fitted as plain `kv`; the same, for 20 †": _Truth(
        "kv", _VOLTS, {"kv": 20}, lambda at: -5 * np.log(at["kv"])
    ),
    "0.4 and 1.0 eV compete, level at 90 °C; 100 and 130 °C only; `eyring`": _Truth(
        "eyring(temp_c)", {"temp_c": (100, 130)}, _AT_55, _competing
    ),
    "0.5 eV, but a fifth of that life at 150 °C; four levels; lognormal": _Truth(
        _ARRHENIUS,
        _FOUR_OVENS,
        _AT_55,
        lambda at: _thermal(0.5, at["temp_c"]) - np.log(5) * (at["temp_c"] == 150),
        is_lognormal=True,
    ),
    "0.6 eV and `exp(-0.06 rh)` fitted as Peck's; five cells and five lots, for 40%": _Truth(
        f"{_ARRHENIUS} + log(rh) + (1|lot)",
        {"temp_c": (85, 85, 110, 110, 110), "rh": (75, 95, 65, 80, 95)},
        {"temp_c": 55, "rh": 40},
        lambda at: _thermal(0.6, at["temp_c"]) - 0.06 * at["rh"],
        lot_spread=0.2,
    ),
    "0.4 eV below 110 °C and 0.9 above; steps of 90, 110 and 130 °C": _Truth(
        _ARRHENIUS, {"temp_c": (90, 110, 130)}, _AT_55, _two_mechanisms(0.4, 0.9, 110.0), starts=(0, 1.1, 1.5)
    ),
    "an endurance limit at 12 kV fitted as a power; 30, 40 and 50 kV, for 20": _Truth(
        "log(kv)", _VOLTS, {"kv": 20}, lambda at: -3 * np.log(at["kv"] - 12)
    ),
}


@dataclass(frozen=True)
class Extrapolation(Experiment):
    """B10 in use from the true family's straight line, and from the average of a comparison."""

    name: str

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"truth": self.name}

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Simulate one data set, and return what its fits show."""
        truth = TRUTHS[self.name]
        data, model, b10 = truth.sample(rng)
        line = fit(data, FAMILIES[truth.is_lognormal], **model, **short_run(rng))
        answers = {"line": line, "average": compare(data, FAMILIES, **model, **short_run(rng)).answering}
        row = {"rejected": float(bool(line.line_check.rejections))}
        row["objects"] = float(not line.check().ok) if truth.is_right else np.nan
        for name, answer in answers.items():
            found = answer.at(truth.use).b_life(10)
            row[f"{name} covers"] = float(found.lower <= b10 <= found.upper)
            row[f"{name} hopeful"] = float(found.lower_bound(0.9) > b10)
            row[f"{name} width"] = np.log(found.upper / found.lower)
        return row


def _table(results: Results) -> Table:
    rows, misses = [], []
    for one, found in results:
        mean, width = found.mean(), (found["average width"] / found["line width"]).median()
        shares = {
            "line: covered": "line covers",
            "line: too hopeful": "line hopeful",
            "line rejected": "rejected",
            "`check()` objects": "objects",
            "average: covered": "average covers",
            "average: too hopeful": "average hopeful",
        }
        rows.append(
            {**one.labels, **{k: percent(mean[v]) for k, v in shares.items()}, "width": f"{width:.1f}"}
        )
        least = _LEAST_IF_RIGHT if TRUTHS[one.name].is_right else _LEAST_COVERAGE
        if mean["average covers"] < least or mean["average hopeful"] > _MOST_HOPEFUL:
            covers, hopeful = mean["average covers"], mean["average hopeful"]
            misses.append(
                f"B10 in use is covered in {covers:.1%} and too hopeful in {hopeful:.1%}: {one.name}."
            )
    return rows, misses


PARTS = {"stress_laws": Part(200, [Extrapolation(name) for name in TRUTHS], _table)}
