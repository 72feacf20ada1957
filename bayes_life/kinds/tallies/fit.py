"""What the fits of trials and of counts share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import Record, Settings
from bayes_life.kinds.tallies.checks import check_tally, replicates_for
from bayes_life.kinds.tallies.data import Rows, Tally
from bayes_life.kinds.tallies.model import TallyModel
from bayes_life.messages import Message, Severity
from bayes_life.model.added_failure import unfailed_conditions
from bayes_life.model.labels import MOST_UNITS
from bayes_life.posterior import conditions, parameters
from bayes_life.posterior.display import listed
from bayes_life.posterior.estimate import LEVEL, Estimate, tabulate
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import RowScores, some_draws
from bayes_life.posterior.sensitivity import Sensitivity
from bayes_life.results.arviz import ArvizData, as_arviz, by_draw, dataset
from bayes_life.results.check import Check
from bayes_life.results.inference_data import parameter_groups
from bayes_life.results.result import Contains
from bayes_life.results.row_fit import RowFit

_FEW_GROUPS = 5


class TallyFit(RowFit, Life):
    """The posterior of a `TallyModel`. With groups in the formula, it answers for a new group."""

    model: TallyModel
    #: The parameters that only serve the sampler, or that a headline figure repeats.
    hidden: tuple[str, ...] = ()

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        RowFit.__init__(self, posterior, settings, record)
        self.rows: Rows = self.data
        self.data = self.rows.tally
        Life.__init__(self, (), self.family.name, self.data.unit, notes=self.notes)

    @property
    def label(self) -> str:
        """What it is called among the fits of a comparison."""
        return self.name + (f" ~ {self.model.formula}" if self.model.formula else "")

    @property
    def members(self) -> dict[str, Any]:
        """Itself, by name."""
        return {self.name: self}

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose levels are pooled."""
        return self.model.groups

    @property
    def stresses(self) -> list[str]:
        """The columns that a condition must state."""
        return [name for name in self.model.columns if name not in self.groups]

    @abstractmethod
    def lifetime_of(self, life: Lifetime, posterior: Posterior) -> Lifetime:
        """Return the distributions that answer, from the family's in some draws."""

    def _lifetime_at(self, stated: Mapping[str, Any]) -> tuple[Lifetime, list[Message]]:
        if not stated and not self.model.needs_condition:
            return self.lifetime_of(self.posterior.lifetime(), self.posterior), []
        life, notes = conditions.life_at(self.posterior, stated, self.seed)
        return self.lifetime_of(life, self.posterior), [
            new_group(note.about[0]) if note.code == "new_group" else note for note in notes
        ]

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The distribution in each draw; with groups alone, that of a new group."""
        return (self._lifetime_at({})[0],)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Any:
        """Return the answers at a condition, with every estimate of the fit.

        Parameters
        ----------
        condition, **columns
            A value for each column of the formula. Leave a group out, or give None, for a new group.
        """
        stated = {**(condition or {}), **columns}
        lifetime, notes = self._lifetime_at(stated)
        name = f"{self.name} at {conditions.describe(stated)}" if stated else self.name
        return self.derived([lifetime], name, [*self.check().messages, *notes])

    def _cautions(self, draws: np.ndarray, name: str, beyond: bool) -> list[Message]:
        own = [*self.check().messages, *map(new_group, self.groups)]
        return [*own, *super()._cautions(draws, name, beyond)]

    def log_hazards(self, draws: np.ndarray) -> np.ndarray:
        """Return the log cumulative hazard of each row of the data in some draws."""
        posterior = some_draws(self.posterior, draws)
        if self.model.needs_condition:
            life = conditions.lives_at(posterior, self.data.covariates, self.seed)
        else:
            life = posterior.lifetime()
        with np.errstate(divide="ignore"):
            return np.log(self.lifetime_of(life, posterior).cumulative_hazard(self.data.ages[:, None]))

    @cached_property
    def _check(self) -> Check:
        log_H = self.log_hazards(replicates_for(self.data, self.n_draws))
        return check_tally(self.data, log_H, self.seed, self.model.columns, not self.stated_priors)

    def check(self) -> Check:
        """Compare the failures with replicates: in all, row by row, by age and by each covariate."""
        return self._check

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the headline figures, unless they depend on a condition, and the parameters."""
        names = parameters.shown(self.posterior.problem.parameterisation)
        found = {name: self.parameter(name, level) for name in names if name not in self.hidden}
        return found if self.stresses else self.headline(level) | found

    def by_group(self, condition: Mapping[str, Any] | None = None, level: float = LEVEL) -> pd.DataFrame:
        """Return each group's failures and its main figure, and in the last row that of a new group.

        Parameters
        ----------
        condition
            A value for each column of the formula that is not a group.
        level
            The probability in each interval.
        """
        if not self.groups:
            raise ValueError('This fit pools no groups. Fit with a term such as formula="(1|lot)" first.')
        data, tables = self.data, {}
        for group in self.groups:
            seen = pd.DataFrame({"failed": data.failed, data.size_name: data.size})
            seen = seen.groupby(data.covariates[group], observed=True).sum()
            lives = {label: self.at({**(condition or {}), group: label}) for label in (*seen.index, None)}
            figures = {
                f"new {group}" if label is None else label: life.main_figure(level)
                for label, life in lives.items()
            }
            tables[group] = pd.concat([seen, tabulate(figures)], axis=1).rename_axis(group)
        return pd.concat(tables, names=["group", "label"]) if len(tables) > 1 else tables[self.groups[0]]

    @abstractmethod
    def about_data(self) -> list[Message]:
        """Say what these data cannot tell."""

    @cached_property
    def _sensitivity(self) -> Sensitivity:
        free = self.posterior.problem.parameterisation.free
        after, before = (
            {v.name: p.draws.variables[v.name] for v in free} for p in (self.posterior, self.prior)
        )
        stated = {v.name: (after[v.name], before[v.name]) for v in free if v.is_given}
        return Sensitivity.between(after, before, self.posterior.draws.statistics, stated)

    def sensitivity(self) -> pd.DataFrame:
        """Return `Diagnostics.sensitivity`."""
        return self._sensitivity.table

    @cached_property
    def cautions(self) -> list[Message]:
        """What to bear in mind about the posterior. `diagnostics` lists these among its messages."""
        found = [*self.check().messages, *self.about_data()]
        found += self.borrowing.messages if self.borrowing else []
        if unfailed := [
            each[0] for each in unfailed_conditions(self.posterior.problem.parameterisation.added)
        ]:
            found.append(conditions.no_failure_at(unfailed))
        for group in self.groups:
            if (count := self.data.covariates[group].nunique()) < _FEW_GROUPS:
                text = (
                    f"With only {count} of them, the spread from one {group} to another rests largely on its "
                    f"prior, and so does the answer for a new {group}."
                )
                found.append(Message("few_groups", text, about=[group]))
        if self.model.priors and (strained := self._sensitivity.strained):
            text = (
                f"The prior on {listed(strained)} and the data conflict, so the answer is a compromise. "
                "Check the prior, or widen it."
            )
            found.append(Message("prior_conflict", text, Severity.SERIOUS, strained))
        return found

    @cached_property
    def scores(self) -> RowScores:
        """Each row's scores. A fit without a sole observation would be the prior, so there is no refit."""
        raw = self.raw_scores
        return raw if self.rows.count.sum() == 1 else raw.repaired(self.posterior, self.settings)

    @abstractmethod
    def _replicated(self, row: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the failures among given numbers of units of some of its `rows`, in every draw."""

    @cached_property
    def idata(self) -> ArvizData:
        """The fit as the installed ArviZ takes it. Its observed variable is ``failed``."""
        posterior, rows, shape = self.posterior, self.rows, self.posterior.draws.shape
        groups, by_unit = parameter_groups(posterior, self.prior), rows.count.sum() <= MOST_UNITS
        # As for the scores, an observation is one trial; with very many, it is all those that are alike.
        row = np.repeat(np.arange(len(rows)), rows.count) if by_unit else np.arange(len(rows))
        count = np.ones(len(row), int) if by_unit else rows.count
        loglik = posterior.log_likelihood(posterior.problem.row_of[row]) * count[:, None]
        replicated = self._replicated(row, count, np.random.default_rng([self.seed, 3]))
        for name, array in (("log_likelihood", loglik), ("posterior_predictive", replicated)):
            groups[name] = by_draw({"failed": (("observation",), array.T.reshape(*shape, -1))})
        groups["observed_data"] = dataset(
            {"failed": (("observation",), count * rows.events[row].astype(int))}
        )
        return as_arviz(groups)

    def combined(self, new_data: Tally, contains: Contains = None) -> Tally:
        """Return its data together with later data. The arguments are those of `update`."""
        return self.data.combined(new_data, contains)

    def _without_history(self) -> Self:
        return self.sampled(self.model.replace(history=None).problem(self.data), self.settings)

    def refitted(self, data: Tally, settings: Settings) -> Self:
        """Return the same model's fit to other data."""
        return self.sampled(self.model.problem(data), settings)


def new_group(group: str) -> Message:
    """Return the note on an answer for a group that is not in the data."""
    text = f"This is for a new {group}, so it includes the variation from one {group} to another."
    return Message("new_group", text, Severity.MINOR, [group])
