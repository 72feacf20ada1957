"""A life as the user holds it: every estimate, and the decisions that rest on them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace as changed
from typing import Any

from numpy.typing import ArrayLike

from bayes_life.decisions.burn_in import BurnIn, burn_in
from bayes_life.decisions.demonstration import Demonstration, demonstration
from bayes_life.decisions.forecasts import Forecast, Spares, Warranty, forecast, spares, warranty
from bayes_life.decisions.remaining import RemainingLife, remaining_life
from bayes_life.decisions.replacement import Replacement, replacement
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired
from bayes_life.posterior.requirement import Requirement


class Life(LifeDraws):
    """The posterior of a life: of a fit, a fit at a condition, an average of fits or a system."""

    def derived(self, parts: Sequence[Lifetime], name: str, notes: Sequence[Message] = ()) -> Life:
        """Return another life from the same draws, with all the cautions of this one."""
        life = Life(parts, name, self.unit, self.last_time, self.source, [*self.notes, *notes])
        life.unfailed = self.unfailed
        return life

    def order_statistic(self, k: int, n: int) -> Life:
        """Return the life of the ``k``-th to fail among ``n`` units, with all the same estimates."""
        parts = [part.order_statistic(k, n) for part in self.parts]
        life = self.derived(parts, f"failure {k} of {n} ({self.name})")
        life.unfailed = tuple(changed(test, is_own=False) for test in self.unfailed)
        return life

    def stress_strength(self, stress: Life | Lifetime, level: float = LEVEL) -> Estimate:
        """Estimate the probability that this variable exceeds another: a fit, or a known distribution."""
        strength, load = paired([self, stress])
        return self._wrap(strength.stress_strength(load), "P(strength > stress)", 0, level, False, {})

    def remaining_life(
        self, fleet: Any = None, *, within: float | None = None, level: float = LEVEL
    ) -> RemainingLife:
        """Predict how much longer each unit in service will last.

        Parameters
        ----------
        fleet, level
            As for `forecast`. Times are ages in the unit of the data, whatever the ``usage``.
        within
            Also give each unit's probability of failing within this further age.
        """
        return remaining_life(self, fleet, within=within, level=level)

    def forecast(
        self,
        periods: ArrayLike,
        fleet: Any = None,
        *,
        replace: bool = False,
        level: float = LEVEL,
        seed: int | None = 0,
    ) -> Forecast:
        """Predict the failures in a fleet, allowing for chance and for the parameters' uncertainty.

        Parameters
        ----------
        periods
            The times from now at which the periods end, such as ``[500, 1000, 1500]``; or one such time.
        fleet
            The units in service: by default the data's survivors. Otherwise a number of new units, a list of
            ages, `LifeData`, or a table with ``age`` and optionally ``count``, the formula's columns, and
            ``usage`` (the age that a unit gains in each unit of ``periods``).
        replace
            Whether a new unit, which can fail too, replaces each failure.
        level, seed
            The probability in the intervals, and the seed of the simulation: None for a fresh one.
        """
        return forecast(self, periods, fleet, replace=replace, level=level, seed=seed)

    def spares(
        self,
        horizon: float,
        service_level: float = 0.95,
        fleet: Any = None,
        *,
        replace: bool = True,
        level: float = LEVEL,
        seed: int | None = 0,
    ) -> Spares:
        """Find the fewest spares that cover every failure within a horizon, with a given probability.

        Parameters
        ----------
        horizon
            The time from now that the stock must last.
        service_level
            The least probability of not running out.
        fleet, replace, level, seed
            As for `forecast`. Here a spare, once fitted, can fail too unless ``replace`` is False.
        """
        return spares(self, horizon, service_level, fleet, replace=replace, level=level, seed=seed)

    def warranty(
        self,
        length: float,
        cost: float,
        fleet: Any = None,
        *,
        replace: bool = True,
        level: float = LEVEL,
        seed: int | None = 0,
    ) -> Warranty:
        """Predict the cost of the claims still to come under a warranty.

        Parameters
        ----------
        length
            The age at which a unit's cover ends. A replacement has the rest of that cover, not a new one.
        cost
            The cost of one claim.
        fleet, replace, level, seed
            As for `forecast`. With ``replace`` False, a unit has at most one claim, as with a refund.
        """
        return warranty(self, length, cost, fleet, replace=replace, level=level, seed=seed)

    def replacement(
        self, *, cost_planned: float, cost_failure: float, horizon: float | None = None, level: float = LEVEL
    ) -> Replacement:
        """Find the one replacement age that minimises the posterior expected cost for each unit of time.

        Parameters
        ----------
        cost_planned, cost_failure
            The whole cost of replacing a working unit, and of replacing one that has failed.
        horizon
            Count the costs of one position over this time from new. By default the long run; or, where the
            mean life is infinite, the last age in the data.
        level
            The probability in the intervals.
        """
        return replacement(
            self, cost_planned=cost_planned, cost_failure=cost_failure, horizon=horizon, level=level
        )

    def burn_in(
        self,
        mission: float,
        *,
        cost_per_time: float,
        cost_scrap: float,
        cost_failure: float,
        acceleration: float = 1.0,
        level: float = LEVEL,
    ) -> BurnIn:
        """Find how long to run new units before shipping them, for the least expected cost.

        Parameters
        ----------
        mission
            The time in service within which a failure counts, such as the length of the warranty.
        cost_per_time, cost_scrap, cost_failure
            The cost of one unit's burn-in for a unit of time, of a failure there, and of one in the field.
        acceleration
            How many times as fast units age in burn-in as in service.
        level
            The probability in the intervals.
        """
        return burn_in(
            self,
            level,
            mission=mission,
            cost_per_time=cost_per_time,
            cost_scrap=cost_scrap,
            cost_failure=cost_failure,
            acceleration=acceleration,
        )

    def demonstration(
        self,
        requirement: str | Requirement,
        confidence: float = 0.9,
        *,
        units: int | None = None,
        duration: float | None = None,
        failures: int = 0,
        level: float = LEVEL,
    ) -> Demonstration:
        """Find the probability that a requirement is met, and a test of new units that would show it.

        Parameters
        ----------
        requirement
            Such as ``"B10 > 8000"``, ``"R(500) > 0.9"`` or ``"MTTF > 2000"``.
        confidence
            The probability at which the requirement counts as shown.
        units, duration
            Give one to find the other, or both to judge that test. With neither, several durations are tried.
        failures
            The most failures with which the test is passed.
        level
            The probability in the estimate's interval.
        """
        return demonstration(
            self, requirement, confidence, units=units, duration=duration, failures=failures, level=level
        )
