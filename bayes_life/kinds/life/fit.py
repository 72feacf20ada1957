"""A fitted model, as the user holds it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Backend, Settings, settings_like
from bayes_life.kinds.life.contrast import contrast
from bayes_life.kinds.life.documents import Documents
from bayes_life.kinds.life.fitted import Fitted
from bayes_life.model.problem import Problem, under_same_priors
from bayes_life.posterior import conditions
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior

if TYPE_CHECKING:
    from bayes_life.kinds.life.weak_units import WeakUnits


class Fit(Documents, Fitted, Life):
    """A model's posterior for one data set. Make one with `fit`, or open one with `load`.

    It has every estimate of `Life`. With a formula, ask for them at a condition: ``fit.at(kv=20).mttf()``.

    Attributes
    ----------
    model, data
        What was fitted, and to what.
    seed
        The seed that repeats the draws.
    """

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The distribution in each draw; with groups alone, that of a new group."""
        return (self.posterior.lifetime(),) if not self.model.needs_condition else self.at().parts

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the life at a condition, with every estimate of a fit.

        Parameters
        ----------
        condition, **columns
            A value for each column of the formula. Leave a group out, or give None, for a new group.
        """
        stated = {**(condition or {}), **columns}
        lifetime, notes = conditions.life_at(self.posterior, stated, self.seed)
        name = f"{self.name} at {conditions.describe(stated)}" if stated else self.name
        return self._derived([lifetime], name, notes)

    def across_groups(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the life of a unit drawn from any group, with the spread between groups in the life.

        Its B10 is the age by which a tenth of all units fail, whereas that of `at` is for one group.

        Parameters
        ----------
        condition, **columns
            A value for each column of the formula, other than the groups to range over.
        """
        stated = {**(condition or {}), **columns}
        lifetime, notes = conditions.life_across_groups(self.posterior, stated, self.seed)
        where = f" at {conditions.describe(stated)}" if stated else ""
        return self._derived([lifetime], f"{self.name} across groups{where}", notes)

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any], level: float = LEVEL
    ) -> Estimate:
        """Estimate how many times as long units live at the ``use`` condition as at the ``test`` one."""
        draws, notes = conditions.acceleration(self.posterior, use, test, self.seed)
        name = f"Life at {conditions.describe(use)} over life at {conditions.describe(test)}"
        return Estimate(draws, level, name, notes=tuple(dict.fromkeys([*self.notes, *notes])))

    def contrast(
        self,
        first: Mapping[str, Any],
        second: Mapping[str, Any],
        quantity: str = "b_life",
        *arguments: ArrayLike,
        ratio: bool = False,
        level: float = LEVEL,
    ) -> Estimate:
        """Estimate how a quantity differs between two conditions, draw by draw.

        Parameters
        ----------
        first, second
            The conditions.
        quantity, *arguments
            The name of an estimate, and its arguments: ``"reliability", 1000``. By default the median life.
        ratio
            Give the first over the second, rather than the first minus the second.
        level
            The probability in the interval.
        """
        found = contrast(self.at(first), self.at(second), quantity, *arguments, ratio=ratio, level=level)
        return replace(found, name=found.name.replace(f" of {self.name} at ", " at "))

    def prior_life(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return what the priors alone say of life, with every estimate. The arguments are as for `at`."""
        stated = {**(condition or {}), **columns}
        is_placed = stated or self.model.needs_condition
        lifetime = (
            conditions.life_at(self._prior, stated, self.seed)[0] if is_placed else self._prior.lifetime()
        )
        return Life([lifetime], f"the prior of {self.name}", self.unit)

    def weak_units(self) -> WeakUnits:
        """For a mixture, give each unit's probability of being weak, from what was seen of it."""
        from bayes_life.kinds.life.weak_units import WeakUnits

        return WeakUnits(self.posterior, self.notes)

    @cached_property
    def idata(self) -> Any:
        """The fit in the form that the installed ArviZ takes."""
        from bayes_life.kinds.life.inference_data import to_arviz

        return to_arviz(self.posterior, self._prior, self.seed)

    def update(
        self,
        new_data: LifeData,
        *,
        contains: Literal["new", "all"] | None = None,
        seed: int | None = None,
        draws: int | None = None,
        chains: int | None = None,
        tune: int | None = None,
        target_accept: float | None = None,
        cores: int | None = None,
        backend: Backend | None = None,
    ) -> Fit:
        """Return the fit to the old and the new data together, under the original priors.

        Parameters
        ----------
        new_data
            New units, and survivors seen again. A survivor seen again has its earlier age as ``entry``.
        contains
            ``"all"`` if the new data are the whole record to date, or ``"new"`` if they repeat nothing.
            By default they are taken as new, and refused if they seem to repeat the old.
        seed, draws, chains, tune, target_accept, cores, backend
            As for `fit`. By default, those of the fit so far.
        """
        if self.record.is_imported:
            raise ValueError(
                "This fit came from from_idata, and an update would lose what was added to its model. "
                "Build the model for all the data, and sample it again."
            )
        settings = settings_like(
            self.settings,
            seed=seed,
            draws=draws,
            chains=chains,
            tune=tune,
            target_accept=target_accept,
            cores=cores,
            backend=backend,
        )
        data = combined(self.data, new_data, self.model.columns, contains)
        return fit_problem(under_same_priors(self.posterior.problem, data), settings)


def fit_problem(problem: Problem, settings: Settings) -> Fit:
    """Sample a problem's posterior."""
    from bayes_life.inference.backends import sample_problem

    draws, record, settings = sample_problem(problem, settings)
    return Fit(Posterior(problem, draws), settings, record)
