"""A fitted model, as the user holds it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.checks.cautions import about_estimates, about_model, about_priors, about_reference
from bayes_life.kinds.life.checks.condition_cautions import about_conditions
from bayes_life.kinds.life.checks.family_cautions import about_family
from bayes_life.kinds.life.checks.replication import LifeCheck, check_mixture
from bayes_life.kinds.life.common_rows import common_rows
from bayes_life.kinds.life.contrast import contrast
from bayes_life.kinds.life.stress.line_check import LineCheck
from bayes_life.kinds.life.stress.use import by_level, factor_table, with_ages_in_use
from bayes_life.kinds.life.weak_units import WeakUnits
from bayes_life.messages import Message, having
from bayes_life.model.problem import Problem
from bayes_life.posterior import conditions, parameters
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.posterior.unfailed import Unfailed
from bayes_life.results.result import Contains
from bayes_life.results.row_fit import RowFit


class Fit(RowFit, Life):
    """A model's posterior for one data set. Make one with `fit`, or open one with `load`.

    It has every estimate of `Life`. With a formula, ask for them at a condition: ``fit.at(kv=20).mttf()``.

    Attributes
    ----------
    model, data
        What was fitted, and to what.
    seed
        The seed that repeats the draws.
    """

    kind, compared_by = "life", "family"

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        RowFit.__init__(self, posterior, settings, record)
        Life.__init__(self, (), self.family.name, self.data.unit, self.data.last_time, notes=self.notes)
        if not self.data.n_failures and posterior.problem.joint_prior.has_default_shape:
            kept = bool(posterior.problem.parameterisation.scaling.defaults)
            has_life_prior = kept or posterior.problem.joint_prior.has_prior_on_time
            self.unfailed = (Unfailed(self.data, has_life_prior=has_life_prior),)

    @property
    def label(self) -> str:
        """What it is called among the fits of a comparison."""
        return self.model.label

    @property
    def members(self) -> dict[str, Fit]:
        """Itself, by name."""
        return {self.name: self}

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
        return self._placed(lifetime, name, notes, stated)

    def _placed(self, lifetime: Lifetime, name: str, notes: list[Message], stated: Mapping[str, Any]) -> Life:
        life = self.derived([lifetime], name, self._with_line(notes))
        return with_ages_in_use(life, self.posterior, stated, self.seed)

    def _with_line(self, notes: list[Message]) -> list[Message]:
        """Add to a condition's cautions those about the line that leads to it."""
        beyond = [note.about[0] for note in having(notes, "untested_condition")]
        return [*self.line_check.faults, *notes, *self.line_check.unchecked(beyond)]

    @cached_property
    def line_check(self) -> LineCheck:
        """The tests of the formula's line against a free life at each level. `check` includes them."""
        return LineCheck(self.posterior)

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
        return self._placed(lifetime, f"{self.name} across groups{where}", notes, stated)

    def acceleration_factor(
        self, use: Mapping[str, Any], test: Mapping[str, Any], level: float = LEVEL
    ) -> Estimate:
        """Estimate how many times as long units live at the ``use`` condition as at the ``test`` one."""
        draws, notes = conditions.acceleration(self.posterior, use, test, self.seed)
        name = f"Life at {conditions.describe(use)} over life at {conditions.describe(test)}"
        return Estimate(
            draws, level, name, notes=tuple(dict.fromkeys([*self.notes, *self._with_line(notes)]))
        )

    def acceleration_factors(self, use: Mapping[str, Any], level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the interval of the `acceleration_factor` from each tested level to use."""
        factor = partial(self.acceleration_factor, level=level)
        return factor_table(by_level(self.posterior.problem.design, use, factor))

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
            conditions.life_at(self.prior, stated, self.seed)[0] if is_placed else self.prior.lifetime()
        )
        return Life([lifetime], f"the prior of {self.name}", self.unit)

    def weak_units(self) -> WeakUnits:
        """For a mixture, give each unit's probability of being weak, from what was seen of it."""
        return WeakUnits(self.posterior, self.notes)

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the parameters by name; and, unless they depend on a condition, the headline figures."""
        parameterisation = self.posterior.problem.parameterisation
        found = {name: self.parameter(name, level) for name in parameters.shown(parameterisation)}
        return found if parameterisation.coefficients else found | self.headline(level)

    @cached_property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        posterior, problem = self.posterior, self.posterior.problem
        found = [*about_reference(problem), *about_model(posterior), *about_conditions(posterior)]
        found += [*self.line_check.faults, *about_family(posterior), *about_estimates(posterior)]
        if self.borrowing:
            # The borrowing says what the history decides.
            stated = (
                about_priors(problem, Sensitivity.of(posterior, self.prior, in_full=False))
                if self.model.priors
                else []
            )
            return [*self.borrowing.messages, *found, *having(stated, "prior_conflict")]
        # With no failures, the first caution has said what the default priors decide.
        if self.diagnostics.ok and (problem.rows.n_failures or problem.joint_prior.has_prior_on_time):
            found += about_priors(problem, Sensitivity.of(posterior, self.prior, in_full=False))
        return found

    def check(
        self,
        statistics: Any = None,
        prior: bool = False,
        replicates: int | None = None,
        seed: int | None = None,
    ) -> LifeCheck:
        """Compare the data with replicates from the fit, censored, inspected and truncated as the data were.

        Parameters
        ----------
        statistics
            Functions of a `LifeData` that each return a number, as a dict by name or a list. They are
            added to the built-in statistics.
        prior
            Replicate from the priors alone.
        replicates
            By default 500, or 200 where the data are many or inspected at irregular times.
        seed
            By default the fit's.
        """
        posteriors = {self.name: self.prior if prior else self.posterior}
        seed = self.seed if seed is None else seed
        found = check_mixture(
            posteriors, {self.name: 1.0}, self.name, statistics, prior, replicates, seed, self.notes
        )
        return self.line_check.added_to(found)

    def combined(self, new_data: LifeData, contains: Contains = None) -> LifeData:
        """Return its data together with later data. The arguments are those of `update`."""
        return combined(self.data, new_data, self.model.columns, contains)

    def refitted(self, data: LifeData, settings: Settings) -> Self:
        """Return the same model's fit to other data."""
        if self.record.is_imported:
            raise ValueError(
                "This fit came from from_idata, and an update would lose what was added to its model. "
                "Build the model for all the data, and sample it again."
            )
        return self.sampled(Problem.of(self.model, data), settings)

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return each fit's LOO score for one unit of the same distinct rows, and the units in each."""
        _, common, _, places = common_rows({name: fit.posterior.problem for name, fit in fits.items()})
        scores = {name: fits[name].scores.left_out[at] for name, at in zip(fits, places, strict=True)}
        return scores, common.count

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> Averaged:
        """Return fits of the same data, mixed by weight, with the answers of one."""
        return Averaged(fits, weights, notes)
