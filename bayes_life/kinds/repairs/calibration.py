"""How often the intervals of a fit of repairs hold the truth."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.executor import Where
from bayes_life.experiments import (
    Experiment,
    Part,
    Results,
    Table,
    percent,
    replicated,
    short_run,
)
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.model import fit_repairs

_LEAST_COVERAGE, _TARGET_REPAIRS = 0.9, 10
_PATHS_FOR_TRUTH = 100_000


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
    """

    repairs: int
    systems: int
    shape: float
    ends_on_repair: bool = False
    repair: str = "minimal"
    q: float = 1.0
    spread: float = 0.0

    @property
    def labels(self) -> dict[str, str]:
        """The design, in words."""
        model = (
            self.repair
            + (f", q = {self.q:g}" if 0 < self.q < 1 else "")
            + (", pooled" if self.spread else "")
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

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return whether each replicate's 95% intervals lie above or below the truth."""
        planned, rate = self._end_and_rate(np.random.default_rng(seed))

        def errors(rng: np.random.Generator) -> dict[str, bool]:
            scales = np.exp(self.spread * rng.standard_normal(self.systems))
            ages = self._paths(self.systems, rng)[0][:, 1:] * scales[:, None]
            end = ages[0, self.repairs - 1] if self.ends_on_repair else planned
            log = RepairData.from_times({str(i): own[own <= end] for i, own in enumerate(ages)}, end)
            fit = fit_repairs(
                log,
                "weibull",
                repair=self.repair,
                formula="(1|system)" if self.spread else None,
                **short_run(rng),
            )
            mtbf, shape = (fit.at(system="0") if self.spread else fit).mtbf(end), fit.parameter("shape")
            truth = scales[0] ** self.shape * (planned / end) ** (self.shape - 1) / rate
            return {
                "hopeful": mtbf.lower > truth,
                "gloomy": mtbf.upper < truth,
                "shape": shape.lower <= self.shape <= shape.upper,
            }

        return replicated(errors, replicates, seed, where)


def _table(results: Results) -> Table:
    rows, missed = [], []
    for design, found in results:
        covered = 1 - (found["hopeful"] | found["gloomy"]).mean()
        shares = {
            "MTBF covered": covered,
            "lower bound too high": found["hopeful"].mean(),
            "shape covered": found["shape"].mean(),
        }
        rows.append(design.labels | {name: percent(share) for name, share in shares.items()})
        if covered < _LEAST_COVERAGE and design.repairs >= _TARGET_REPAIRS:
            missed.append(f"The MTBF is covered in {covered:.1%} of logs for {design.labels}.")
    return rows, missed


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
PARTS = {"repairs": Part(200, _OBSERVATIONS, _table)}
