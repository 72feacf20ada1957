"""Maximum likelihood for a log of repairs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.classical.mle import MaximumLikelihood, checked_problem
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.families import Family
from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.likelihood import KIJIMA
from bayes_life.kinds.repairs.problem import gaps_of, repair_problem, repaired_family
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE
from bayes_life.model.problem import Problem
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL


class RepairLikelihood(MaximumLikelihood):
    """A maximum-likelihood fit of a log. Make one with `mle`.

    It has the attributes of `MaximumLikelihood`. Its ``distribution``, B-lives and MTTF are those of a new
    system's first failure, and its ``data`` are the stretches between repairs.

    Attributes
    ----------
    log, repair
        The log, and the kind of repair.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self._gaps = gaps = gaps_of(problem)
        self.log, self.repair = gaps.log, gaps.repair
        super().__init__(problem, seed)
        self.messages = [text.replace("bl.fit", "bl.fit_repairs") for text in self.messages]
        if gaps.resolution:
            self.messages.append(gaps.resolution.note(gaps.unit, "repair"))

    def _life(self, at: Mapping[str, Any] | None) -> Lifetime:
        if self.repair != "minimal":
            raise ValueError(f"Under {self.repair} repair this has no closed form. Use bl.fit_repairs.")
        return self.at(at)

    def mcf(self, time: ArrayLike, at: Mapping[str, Any] | None = None) -> np.ndarray:
        """Return the mean number of minimal repairs by each age; with a formula, ``at`` a condition."""
        return self._life(at).cumulative_hazard(as_ages(time))

    def intensity(self, time: ArrayLike, at: Mapping[str, Any] | None = None) -> np.ndarray:
        """Return the rate of minimal repairs at each age; with a formula, ``at`` a condition."""
        return self._life(at).hazard(as_ages(time))

    @np.errstate(divide="ignore")
    def mtbf(self, time: ArrayLike, at: Mapping[str, Any] | None = None) -> np.ndarray:
        """Return the instantaneous MTBF at each age: one over the `intensity`."""
        return 1 / self.intensity(time, at)

    @property
    def virtual_age(self) -> pd.Series:
        """Each system's virtual age at the end of its observation."""
        systems = np.arange(self.log.n_systems)
        batch = repaired_systems.process(self._point, np.zeros_like(systems), None)
        now = repaired_systems.state_now(self._gaps, systems, batch)
        return pd.Series(now.virtual + now.age - now.repaired_at, self.log.systems, name="virtual_age")

    def summary(self, level: float = LEVEL, method: str = "wald") -> pd.DataFrame:
        """Return each parameter: estimate, error and interval."""
        return super().summary(level, method).loc[list(self.parameters)]

    def goodness_of_fit(
        self, statistics: str | Iterable[str] | None = None, *, replicates: int = 499, seed: int = 0
    ) -> NoReturn:
        """Refuse, since these statistics are for lives."""
        raise ValueError("These statistics are for lives. For a log, use bl.fit_repairs(log).check().")

    @property
    def _heading(self) -> str:
        return super()._heading.replace(", by maximum", f" with {self.repair} repair, by maximum", 1)

    def __reduce__(self) -> tuple[Any, ...]:
        model, found = self._problem.model, self._gaps.resolution
        # Kijima's models add a parameter to the family, which `mle` will do again.
        family = model.family.name if self.repair in KIJIMA else model.family
        resolution = f"{found.step} {found.direction}" if found else 0
        return mle, (self.log, family, dict(model.priors), self.seed, model.formula, self.repair, resolution)


def mle(
    log: RepairData,
    family: str | Family,
    fixed: Mapping[str, float] | None,
    seed: int,
    formula: str | None = None,
    repair: str = "minimal",
    resolution: float | str | None = None,
) -> RepairLikelihood:
    """Do the work of `bayes_life.mle` for a log. ``repair`` and ``resolution`` are as for `fit_repairs`."""
    repaired = repaired_family(family, repair)
    if repaired is FLEXIBLE_RATE:
        raise ValueError("flexible_rate needs its priors. Use bl.fit_repairs, or a family such as 'weibull'.")
    problem = checked_problem(
        lambda model: repair_problem(model, log, repair, resolution), repaired, fixed, formula, seed
    )
    return RepairLikelihood(problem, seed)
