"""The life that follows from paths to a threshold: of one fit, or of several mixed by weight."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bayes_life.decisions.decision import positive
from bayes_life.decisions.life import Life
from bayes_life.decisions.remaining import RemainingLife
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.degradation.cautions import reach
from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.outlook import Share, UnitOutlook
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.kinds.life.average import AveragedLives
from bayes_life.messages import Message, Severity
from bayes_life.posterior.conditions import beyond_tested, describe
from bayes_life.posterior.estimate import LEVEL, Estimate

#: A smaller share that never fails stays out of the headline.
_NOTABLE_SHARE = 1e-3


class PathLife(Life):
    """The age at which a new unit reaches the threshold."""

    form = "path"

    def derived(self, parts: Sequence[Lifetime], name: str, notes: Sequence[Message] = ()) -> PathLife:
        """Return another life from the same draws, with all the cautions of this one."""
        return PathLife(parts, name, self.unit, self.last_time, self.source, [*self.notes, *notes])

    def _cautions(self, draws: np.ndarray, name: str, beyond: bool) -> list[Message]:
        if np.isinf(np.median(draws, axis=0)).all() and any(part.defective for part in self.parts):
            text = (
                f"{name} is infinite, since the model lets some units never reach the threshold. Use a "
                "B-life; or, if every unit must fail in the end, rates='lognormal'."
            )
            return [Message("infinite", text, Severity.MINOR)]
        return super()._cautions(draws, name, beyond)

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return B1, B10, the median life, and the MTTF or else any notable share that never fails."""
        estimates = {f"B{percent}": self.b_life(percent, level) for percent in (1, 10, 50)}
        never = self.cured_fraction(level)
        if never.median > _NOTABLE_SHARE:
            estimates["cured_fraction"] = never
        elif not any(part.defective for part in self.parts):
            estimates["mttf"] = self.mttf(level)
        return estimates


class FittedPaths(PathLife):
    """The answers that follow from one model's draws. With a formula, ask at a condition."""

    posterior: PathPosterior
    seed: int

    @abstractmethod
    def check(self) -> PathCheck:
        """Test the residuals."""

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The life distribution in each draw; with a grouping alone, that of a new group."""
        return (self.posterior.lifetime,) if self.posterior.problem.design is None else self.at().parts

    def _placed(self, stated: Mapping[str, Any], is_across: bool) -> PathLife:
        lifetime, notes = self.posterior.life_at(stated, is_across)
        name = f"{self.name} across groups" if is_across else self.name
        return self.derived([lifetime], f"{name} at {describe(stated)}" if stated else name, notes)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> PathLife:
        """Return the life at a value of each column of the formula. Leave a group out for a new one."""
        return self._placed({**(condition or {}), **columns}, is_across=False)

    def across_groups(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> PathLife:
        """Return the life of a unit drawn from any group, at a value of each other column of the formula."""
        stated, group = {**(condition or {}), **columns}, self.posterior.problem.group
        if not group:
            raise ValueError("This fit pools no groups. Fit with a term such as (1|lot) first, or use at().")
        if group in stated:
            raise ValueError(f"This is for units from every {group}. Leave it out, or use at() for one.")
        return self._placed(stated, is_across=True)

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any], level: float = LEVEL
    ) -> Estimate:
        """Estimate how many times as long units live at the ``use`` condition as at the ``test`` one."""
        (at_use, notes), (at_test, more) = map(self.posterior.log_factor_at, (use, test))
        name, said = f"Life at {describe(use)} over life at {describe(test)}", (*self.notes, *notes, *more)
        return Estimate(np.exp(at_use - at_test), level, name, notes=said, source=self.source)

    def stress_for(
        self, life: float, percent: float = 50, at: Mapping[str, Any] | None = None, level: float = LEVEL
    ) -> Estimate:
        """Estimate the temperature, or other stress, at which so many percent fail by a given age.

        Parameters
        ----------
        life, percent
            The age, and the percentage failed by then. A thermal index is for the median life.
        at
            A value for every other column of the formula.
        level
            The probability in the interval.
        """
        problem, others = self.posterior.problem, dict(at or {})
        free = [name for name in problem.model.conditions if name not in others]
        if (
            problem.design is None
            or len(free) != 1
            or free[0] not in problem.data.covariates.select_dtypes("number")
        ):
            raise ValueError(
                "This needs a formula with one numeric stress left free. State any others in at."
            )
        if not 0 < percent < 100:
            raise ValueError(f"percent lies between 0 and 100, not {percent!r}.")
        draws = self.posterior.stress_for(positive(life, "life"), percent / 100, free[0], others)
        notes = (*self.notes, *beyond_tested(problem.design, {free[0]: np.median(draws)}))
        return Estimate(
            draws, level, f"{free[0]} for a B{percent:g} of {life:g}", notes=notes, source=self.source
        )

    def remaining_life(  # type: ignore[override]
        self, fleet: Any = None, *, within: float | None = None, level: float = LEVEL
    ) -> UnitOutlook | RemainingLife:
        """Predict how much longer each measured unit will last, from its own readings.

        Parameters
        ----------
        fleet
            Other units, known only by their ages, as for `Life.remaining_life`.
        within
            Also give each unit's probability of having failed by this long after its last reading.
        level
            The probability in the intervals.
        """
        if fleet is not None:
            return Life.remaining_life(self, fleet, within=within, level=level)
        shares = [Share(self.posterior, np.arange(self.n_draws))]
        return UnitOutlook(shares, within, level, self.seed, [*self.notes, *self.check().messages])

    @property
    def extrapolation(self) -> str:
        """How near the threshold the readings come, in a sentence."""
        return reach(self.posterior.problem)


class AveragedPaths(AveragedLives, PathLife):
    """Several fits of the same readings, mixed by weight. Its methods are those of a `DegradationFit`."""

    plural = "paths"

    def __init__(
        self, fits: Mapping[str, FittedPaths], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        super().__init__(fits, weights, notes)
        self._paths = [fits[name] for name in self.weights]
        self.extrapolation = self._paths[0].extrapolation

    def stress_for(
        self, life: float, percent: float = 50, at: Mapping[str, Any] | None = None, level: float = LEVEL
    ) -> Estimate:
        """Estimate the temperature, or other stress, at which so many percent fail by a given age."""
        return self.pooled([fit.stress_for(life, percent, at, level) for fit in self._paths])

    def remaining_life(  # type: ignore[override]
        self, fleet: Any = None, *, within: float | None = None, level: float = LEVEL
    ) -> UnitOutlook | RemainingLife:
        """Predict how much longer each measured unit will last, or each unit of a ``fleet``."""
        if fleet is not None:
            return Life.remaining_life(self, fleet, within=within, level=level)
        shares = [Share(f.posterior, own) for f, own in zip(self._paths, self.picks, strict=True) if len(own)]
        return UnitOutlook(shares, within, level, self.seed, [*self.notes, *self.check().messages])

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures, unless they depend on a condition."""
        return {} if self._paths[0].posterior.problem.model.conditions else self.headline(level)

    def check(self) -> PathCheck:
        """Test the residuals of the best of the fits."""
        return self._paths[0].check()
