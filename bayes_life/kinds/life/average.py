"""Several fits of a life, mixed by weight."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.decisions.life import Life
from bayes_life.kinds.life.checks.replication import LifeCheck, check_mixture
from bayes_life.kinds.life.stress.line_check import REJECTED
from bayes_life.kinds.life.stress.use import by_level, factor_table
from bayes_life.messages import Message, without
from bayes_life.posterior.conditions import describe
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.results.weights import apportioned

_MOST_NAMED = 3


def _picked(fit: Any, size: int) -> np.ndarray:
    """Return the positions of some of a fit's draws."""
    if getattr(fit.data, "n_failures", 1):
        return np.arange(size) * fit.n_draws // max(size, 1)
    # With no failures the bound is read against the binomial's, so the picks must add no noise to it.
    oldest = np.array([fit.posterior.problem.rows.lower.argmax()])
    order = np.argsort(fit.posterior.row_lives(oldest).cumulative_hazard(fit.last_time).ravel())
    return np.sort(order[((np.arange(size) + 0.5) * fit.n_draws / max(size, 1)).astype(int)])


class AveragedLives(Life):
    """Several fits' posteriors, mixed by weight. It has every estimate of a fit but the parameters.

    Attributes
    ----------
    weights
        Each model's share of the draws.
    picks
        The positions of the draws that it takes from each.
    """

    #: What its members are called, where they are too many to name.
    plural = "families"

    def __init__(
        self, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Iterable[Message] = ()
    ) -> None:
        self.weights = {name: weight for name, weight in weights.items() if weight > 0}
        self._fits = [fits[name] for name in self.weights]
        first = self._fits[0]
        shares = np.array(list(self.weights.values()))
        self._chief = int(shares.argmax())
        sizes = apportioned(shares, min(fit.n_draws for fit in self._fits))
        self.picks = [_picked(fit, size) for fit, size in zip(self._fits, sizes, strict=True)]
        members = listed(self.weights) if len(shares) <= _MOST_NAMED else f"{len(shares)} {self.plural}"
        name = f"the average of {members}" if len(shares) > 1 else members
        super().__init__((), name, first.unit, first.last_time, notes=tuple(notes))
        self.data, self.seed = first.data, first.seed
        self.unfailed = tuple(test for fit in self._fits for test in fit.unfailed)

    def _mixed(self, lives: Iterable[LifeDraws]) -> tuple[Any, ...]:
        return tuple(
            life.parts[0].take(pick) for life, pick in zip(lives, self.picks, strict=True) if len(pick)
        )

    @cached_property
    def parts(self) -> tuple[Any, ...]:
        """Each fit's share of the draws."""
        return self._mixed(self._fits)

    def _placed(self, stated: Mapping[str, Any], across_groups: bool) -> Life:
        used = [fit.model.condition_columns for fit in self._fits]
        known = list(dict.fromkeys(name for own in used for name in own))
        if not known:
            raise ValueError(
                "These fits have no formula, so life is the same at every condition. Ask the average itself "
                "for the estimate, or compare with formula=."
            )
        if unknown := [name for name in stated if name not in (*known, "profile")]:
            raise ValueError(f"No formula here has {unknown[0]!r}. They use {listed(known)}.")
        if across_groups and not any(fit.model.groups for fit in self._fits):
            raise ValueError("These fits have no groups, such as (1|lot). Use at().")
        lives: list[Life] = []
        for fit, own in zip(self._fits, used, strict=True):
            place = fit.across_groups if across_groups and fit.model.groups else fit.at
            lives.append(place({k: v for k, v in stated.items() if k in (*own, "profile")}) if own else fit)
        name = (
            self.name
            + (" across groups" if across_groups else "")
            + (f" at {describe(stated)}" if stated else "")
        )
        life, chief = self.derived(self._mixed(lives), name, self._notes_of(lives)), lives[self._chief]
        life.last_time, life.unfailed = chief.last_time, tuple(test for own in lives for test in own.unfailed)
        return life

    def _notes_of(self, each: Sequence[LifeDraws | Estimate]) -> tuple[Message, ...]:
        """Gather the fits' cautions. The heaviest fit speaks for all about the line."""
        others = (note for own in each for note in without(own.notes, REJECTED))
        return tuple(
            note for note in dict.fromkeys([*each[self._chief].notes, *others]) if note not in self.notes
        )

    def pooled(self, each: Sequence[Estimate]) -> Estimate:
        """Mix an estimate from each fit, in the order of `weights`."""
        draws = np.concatenate([own.draws[pick] for own, pick in zip(each, self.picks, strict=True)])
        return Estimate(draws, each[0].level, each[0].name, notes=(*self.notes, *self._notes_of(each)))

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any], level: float = LEVEL
    ) -> Estimate:
        """Estimate how many times as long units live at the ``use`` condition as at the ``test`` one."""
        return self.pooled([fit.acceleration_factor(use, test, level) for fit in self._fits])

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the averaged life at a condition. See `Fit.at`."""
        return self._placed({**(condition or {}), **columns}, across_groups=False)

    def across_groups(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the averaged life of a unit drawn from any group. See `Fit.across_groups`."""
        return self._placed({**(condition or {}), **columns}, across_groups=True)


class Averaged(AveragedLives):
    """An average of lifetime families, which also has their common coefficients."""

    @property
    def members(self) -> dict[str, Any]:
        """The fits that it is made of, by name, the heaviest first."""
        fits = dict(zip(self.weights, self._fits, strict=True))
        return {name: fits[name] for name in sorted(fits, key=lambda name: -self.weights[name])}

    def coefficient(self, name: str, level: float = LEVEL) -> Estimate:
        """Estimate a coefficient that all the fits have, such as the activation energy."""
        for fit in self._fits:
            if name not in (own := fit.posterior.problem.parameterisation.coefficients):
                raise ValueError(f"{fit.label} has no coefficient {name!r}. It has {listed(own) or 'none'}.")
        return self.pooled([fit.parameter(name, level) for fit in self._fits])

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures; or, if they depend on a condition, the fits' common coefficients."""
        each = [fit.posterior.problem.parameterisation.coefficients for fit in self._fits]
        common = [name for name in each[0] if all(name in own for own in each)]
        return {name: self.coefficient(name, level) for name in common} if any(each) else self.headline(level)

    def acceleration_factors(self, use: Mapping[str, Any], level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the interval of the `acceleration_factor` from each tested level to use."""
        design = self._fits[self._chief].posterior.problem.design
        return factor_table(by_level(design, use, partial(self.acceleration_factor, level=level)))

    def check(
        self, statistics: Any = None, replicates: int | None = None, seed: int | None = None
    ) -> LifeCheck:
        """Compare the data with replicates from the families, each in proportion to its weight.

        Parameters
        ----------
        statistics, replicates, seed
            As for `Fit.check`.
        """
        # The replicates are observed in one way, so fits that round the ages another way give none.
        way = self._fits[self._chief].posterior.problem.resolution
        each = {name: fit.posterior for name, fit in zip(self.weights, self._fits, strict=True)}
        posteriors = {name: own for name, own in each.items() if own.problem.resolution == way}
        seed = self.seed if seed is None else seed
        found = check_mixture(posteriors, self.weights, self.name, statistics, False, replicates, seed, ())
        return self._fits[self._chief].line_check.added_to(found)
