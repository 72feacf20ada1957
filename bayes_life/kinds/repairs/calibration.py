"""How often the intervals of a fit of repairs hold the truth."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.executor import Where
from bayes_life.experiments import Experiment, Part, coverage_table, doubt_table, replicated, short_run
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.model import fit_repairs

_PATHS_FOR_TRUTH = 100_000
_REPLICATES_IN_CHECK = 200
_FAMILIES = {"power law": "weibull", "default": None}
#: Each rate of repairs, but for a factor, where observation ends at age 1.
_RATES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "power law 0.6": lambda t: t**-0.4,
    "power law 1": np.ones_like,
    "power law 2": lambda t: t,
    "bathtub": lambda t: 0.5 / np.sqrt(t) + 3 * t**2,
    "late bathtub": lambda t: 0.5 / np.sqrt(t) + 1.2 * t**3,
    "falls to a floor": lambda t: 1 + 5 * np.exp(-5 * t),
    "flat-bottomed bathtub": lambda t: 1 + 4 * np.exp(-10 * t) + 2.5 * t**3,
    "rises to a ceiling": lambda t: t**2 / (0.1 + t**2),
    "doubles at 0.6": lambda t: 1.0 + (t > 0.6),
    "dies away": lambda t: np.exp(-2 * t),
    "steady, then wear": lambda t: 1 + 1.5 * t**4,
    "peaks and dies away": lambda t: t * np.exp(-2.5 * t),
    "rises from a base": lambda t: 1 + 3 * t**2,
    "fixes phase in": lambda t: 1 + 3 / (1 + np.exp(8 * (t - 0.5))),
    "fades as a square": lambda t: (1 + 3 * t) ** -2.0,
}
#: The forecast is for half as long again as the log.
_HORIZON = 0.5
_AGES = (1 + _HORIZON) * np.linspace(0, 1, 4001) ** 3


@dataclass(frozen=True)
class Observation(Experiment):
    """Weibull systems of scale 1, observed from new until about ``repairs`` are expected among them.

    The logs are simulated here from the definitions, so that a fault in the forecasts' simulation would show.

    Attributes
    ----------
    ends_on_repair
        One system is observed until exactly that many repairs.
    spread
        The standard deviation of the systems' log scales. If it is not zero, they are fitted with
        ``(1|system)``, and the truth is that of the first system.
    steps
        If it is not zero, ages are rounded up to one of so many equal steps.
    """

    repairs: int
    systems: int
    shape: float
    ends_on_repair: bool = False
    repair: str = "minimal"
    q: float = 1.0
    spread: float = 0.0
    steps: int = 0

    @property
    def labels(self) -> dict[str, str]:
        """The design, in words."""
        model = (
            self.repair
            + (f", q = {self.q:g}" if 0 < self.q < 1 else "")
            + (", pooled" if self.spread else "")
            + (f", in {self.steps} steps" if self.steps else "")
        )
        repairs = f"{'exactly' if self.ends_on_repair else 'about'} {self.repairs}"
        return {"repair": model, "repairs": repairs, "systems": str(self.systems), "shape": f"{self.shape:g}"}

    def _paths(self, size: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Return the ages at repair of some systems, from 0, and the virtual age just after each."""
        ages, virtual = np.zeros((2, size, 10 * self.repairs // self.systems + 40))
        for k in range(1, ages.shape[1]):
            before = virtual[:, k - 1]
            gap = (before**self.shape + rng.standard_exponential(size)) ** (1 / self.shape) - before
            ages[:, k] = ages[:, k - 1] + gap
            virtual[:, k] = self.q * (before + gap) if self.repair == "kijima2" else before + self.q * gap
        return ages, virtual

    def _end_and_rate(self, rng: np.random.Generator) -> tuple[float, float]:
        """Return the end of observation, and the true rate of repairs then."""
        each = self.repairs / self.systems
        if self.repair == "minimal":
            end = each ** (1 / self.shape)
            return end, self.shape * each / end
        ages, virtual = self._paths(_PATHS_FOR_TRUTH, rng)
        rank = int(each * _PATHS_FOR_TRUTH)
        end = float(np.partition(ages[:, 1:], rank, axis=None)[rank])
        last = np.arange(len(ages)), (ages < end).sum(axis=1) - 1
        return end, float(np.mean(self.shape * (virtual[last] + end - ages[last]) ** (self.shape - 1)))

    def _fit(self, planned: float, rng: np.random.Generator) -> tuple[RepairFit, float]:
        """Return the fit to a simulated log, and the first system's scale."""
        scales = np.exp(self.spread * rng.standard_normal(self.systems))
        ages = self._paths(self.systems, rng)[0][:, 1:] * scales[:, None]
        end = ages[0, self.repairs - 1] if self.ends_on_repair else planned
        if self.steps:
            ages = np.ceil(ages / end * self.steps) / self.steps * end
        log = RepairData.from_times({str(i): own[own <= end] for i, own in enumerate(ages)}, end)
        formula = "(1|system)" if self.spread else None
        return fit_repairs(log, "weibull", repair=self.repair, formula=formula, **short_run(rng)), scales[0]

    def _holds_shape(self, fit: RepairFit) -> bool:
        return bool(fit.parameter("shape").lower <= self.shape <= fit.parameter("shape").upper)

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return whether each replicate's 95% intervals lie above or below the truth."""
        planned, rate = self._end_and_rate(np.random.default_rng(seed))

        def errors(rng: np.random.Generator) -> dict[str, bool]:
            fit, scale = self._fit(planned, rng)
            mtbf = (fit.at(system="0") if self.spread else fit).mtbf(fit.last_time)
            truth = scale**self.shape * (planned / fit.last_time) ** (self.shape - 1) / rate
            return {
                "MTBF covered": mtbf.lower <= truth <= mtbf.upper,
                "lower bound too high": mtbf.lower > truth,
                "shape covered": self._holds_shape(fit),
            }

        return replicated(errors, replicates, seed, where)


class Checked(Observation):
    """The same logs, put to the check of the model that made them."""

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return whether each replicate's interval holds the shape, and whether its check objects."""
        planned, _ = self._end_and_rate(np.random.default_rng(seed))

        def errors(rng: np.random.Generator) -> dict[str, bool]:
            fit, _ = self._fit(planned, rng)
            return {
                "shape covered": self._holds_shape(fit),
                "check objects": not fit.check(_REPLICATES_IN_CHECK).ok,
            }

        return replicated(errors, replicates, seed, where)


@dataclass(frozen=True)
class UnknownRate(Experiment):
    """Systems with one of `_RATES`, which expect ``repairs`` among them, fitted with and without a name.

    Attributes
    ----------
    spread
        The standard deviation of the systems' log rates.
    is_tuned
        Whether the flexible rate's prior was chosen with this truth in view.
    """

    rate: str
    repairs: int
    systems: int
    spread: float = 0.0
    is_tuned: bool = True

    @property
    def is_usual(self) -> bool:
        """Whether the plain power law is right."""
        return self.rate.startswith("power law") and not self.spread

    @property
    def labels(self) -> dict[str, str]:
        """The design, in words."""
        truth = self.rate + (", systems differ" if self.spread else "") + ("*" if self.is_tuned else "")
        return {"truth": truth, "repairs": str(self.repairs), "systems": str(self.systems)}

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Return how each fit's intervals stand to the repairs to come: their mean, and their number."""
        curve = np.r_[0.0, np.cumsum(_RATES[self.rate]((_AGES[1:] + _AGES[:-1]) / 2) * np.diff(_AGES))]
        so_far = self.repairs / self.systems
        curve *= so_far / np.interp(1.0, _AGES, curve)
        factors, truth = rng.lognormal(-(self.spread**2) / 2, self.spread, self.systems), curve[-1] - so_far
        ages = [np.interp(so_far * rng.random(n), curve, _AGES) for n in rng.poisson(so_far * factors)]
        log, to_come = RepairData.from_times(dict(enumerate(ages)), 1.0), rng.poisson(truth * factors.sum())
        found: dict[str, float] = {}
        for name, family in _FAMILIES.items():
            fit = fit_repairs(log, family, **short_run(rng))
            lower, bound, upper = np.quantile(np.diff(fit.mcf([1, 1 + _HORIZON]).draws), [0.025, 0.9, 0.975])
            found |= {f"{name} covers": lower <= truth <= upper, f"{name} too hopeful": bound < truth}
            found[f"{name} width"] = np.log(upper / lower)
        total = fit.forecast(_HORIZON).total
        alarm = float(not fit.check(_REPLICATES_IN_CHECK).ok) if self.is_usual else np.nan
        found["width ratio"] = found.pop("default width") / found.pop("power law width")
        return found | {"count covered": total.lower <= to_come <= total.upper, "check objects": alarm}


_SHAPES = (0.5, 1.0, 3.0)
_OBSERVATIONS = [
    *(Observation(10, 1, shape) for shape in _SHAPES),
    *(Observation(10, 1, shape, ends_on_repair=True) for shape in _SHAPES),
    *(Observation(10, systems, shape) for systems, shape in ((5, 0.7), (40, 2.0))),
    Observation(3, 1, 0.5),
    Observation(5, 1, 2.0),
    Observation(10, 1, 2.0, repair="perfect", q=0.0),
    Observation(10, 2, 2.0, repair="kijima1", q=0.3),
    Observation(10, 2, 2.0, repair="kijima2", q=0.7),
    Observation(30, 6, 1.5, spread=0.4),
]
_CHECKED = [
    Checked(60, 10, 1.5),
    Checked(100, 25, 1.5, spread=0.4),
    Checked(150, 300, 1.0, steps=12),
    Checked(50, 5, 2.0, repair="perfect", q=0.0, steps=36),
]
_UNKNOWN_RATES = [
    UnknownRate("power law 1", 60, 10),
    UnknownRate("bathtub", 60, 10),
    UnknownRate("flat-bottomed bathtub", 100, 10),
    UnknownRate("power law 2", 100, 20, spread=0.7),
    UnknownRate("falls to a floor", 60, 10),
    UnknownRate("rises to a ceiling", 100, 10),
    UnknownRate("power law 0.6", 25, 1),
    UnknownRate("late bathtub", 60, 10),
    UnknownRate("dies away", 100, 10),
    UnknownRate("doubles at 0.6", 100, 10),
    UnknownRate("steady, then wear", 100, 10),
    UnknownRate("peaks and dies away", 100, 10),
    UnknownRate("rises from a base", 80, 8, is_tuned=False),
    UnknownRate("fixes phase in", 100, 4, is_tuned=False),
    UnknownRate("fades as a square", 80, 5, is_tuned=False),
]
PARTS = {
    "repairs": Part(200, _OBSERVATIONS, coverage_table),
    "repair_rates": Part(200, _UNKNOWN_RATES, doubt_table),
    "repair_checks": Part(200, _CHECKED, coverage_table),
}
