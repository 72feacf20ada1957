"""A fit of trials, and the function that makes one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Duds, WithDuds
from bayes_life.families import Family
from bayes_life.families.flexible import slope_names
from bayes_life.inference.draws import Backend, Record, Settings, chosen_seed
from bayes_life.kinds.tallies.average import AveragedTally
from bayes_life.kinds.tallies.fit import TallyFit
from bayes_life.kinds.tallies.reading import as_tally
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.life import TrialLife
from bayes_life.kinds.trials.likelihood import DUDS, RELIABILITY, log_hazard_of_duds
from bayes_life.kinds.trials.model import TrialModel, doubting_family
from bayes_life.kinds.trials.reading import read_trials
from bayes_life.messages import Message, Severity
from bayes_life.model.joint_prior import TESTED
from bayes_life.posterior import conditions
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.unfailed import Unfailed
from bayes_life.results.earlier import earlier_designs


class TrialFit(TallyFit, TrialLife):
    """A model's posterior for some trials. Make one with `fit_trials`, or open one with `load`.

    With a formula, ask at a condition: ``fit.at(lot="A").reliability()``.
    """

    kind, compared_by = "trials", "family"
    model: TrialModel
    data: Trials

    def __init__(self, posterior: Posterior, settings: Settings, record: Record) -> None:
        super().__init__(posterior, settings, record)
        data, prior = self.data, posterior.problem.joint_prior
        if not self.model.has_ages:
            self.hidden, self.curves = ("rate", RELIABILITY), ()
            return
        self.ages, self.last_time = np.unique(data.ages[data.tested > 0]), data.last_time
        doubts_all = self.model.has_duds or self.model.history is not None
        self.is_flexible = doubts_all and self.ageing is doubting_family(self.model.formula)
        if self.is_flexible:
            self.hidden = (*self.ageing.parameter_names, *slope_names(self.family))
        ignored = (prior.life, *prior.timed_variables, *prior.effects)
        shapes = (v for v in prior.variables if v not in ignored and v.name != DUDS.name)
        if (
            not data.n_failures
            and prior.has_default_shape
            and any(v.is_free and not v.is_given for v in shapes)
        ):
            self.unfailed = (
                Unfailed(self.rows.replace(covariates=None), not self.model.formula, prior.has_prior_on_time),
            )

    @property
    def ageing(self) -> Family:
        """The family of the lives of the units that are no duds."""
        family: Any = self.family
        return family.argument if self.model.has_duds else family

    def lifetime_of(self, life: Lifetime, posterior: Posterior) -> Lifetime:
        """Return the distributions that answer, from the family's in some draws."""
        if not self.model.has_ages:
            return Duds(life.log_cumulative_hazard(np.zeros(())))
        if not self.model.has_duds:
            return life
        if isinstance(life, Distribution):
            life = Distribution(self.ageing, life.values)
        return WithDuds(life, Duds(np.broadcast_to(log_hazard_of_duds(posterior.values), life.shape)))

    def _replicated(self, row: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        log_H = self.log_hazards(np.arange(self.n_draws))[self.rows.origin[row]]
        return Trials(count, 0).replicated(log_H, rng)

    def across_groups(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Any:
        """Return the answers for a unit drawn from any lot, rather than for one lot. See `at`."""
        stated = {**(condition or {}), **columns}
        life, notes = conditions.life_across_groups(self.posterior, stated, self.seed)
        name = f"{self.name} across groups"
        return self.derived([self.lifetime_of(life, self.posterior)], name, notes)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        table = super().priors
        if self.model.has_ages:
            return table.replace(
                {"statement": {"parameter duds": "share of new units that are duds"}}, regex=True
            )
        table["statement"] = table["statement"].str.replace(
            r"\blife\b", "the number of trials per failure", regex=True
        )
        own = [v.name for v in (self.posterior.problem.joint_prior.life,) if v and not self.model.history]
        table.loc[own, "statement"] = (
            "Nothing is assumed about the reliability. To err on the safe side, the trials are read as if "
            "one more unit had failed, which gives the bound of Clopper and Pearson."
        )
        return table.replace({"meaning": {table["meaning"].get(TESTED): "minus the log of the reliability"}})

    def about_data(self) -> list[Message]:
        """Say what these data cannot tell."""
        data, found = self.data, []
        if self.posterior.problem.joint_prior.has_prior_on_time:
            return []
        if not data.n_failures:
            text = "No unit has failed, so the trials give only a lower bound on the reliability. Quote that."
            found.append(Message("no_failures", text))
        elif not data.passed.any():
            text = "Every unit failed, so the trials give only an upper bound on the reliability."
            found.append(Message("all_found_failed", text, Severity.SERIOUS))
        if np.count_nonzero(self.ages) == 1 and self.posterior.problem.joint_prior.has_default_shape:
            text = (
                "Aged units were tested at only one age, so the reliability at any other rests on the priors."
            )
            found.append(Message("one_age", text))
        return found

    def _like(self, family: Family | None, priors: Mapping[str, Any] | None, is_same: bool) -> Self:
        old = self.model
        duds, curved = (old.has_duds if old.has_ages else None, old.curved) if is_same else (None, None)
        history = None if is_same else old.history
        model = TrialModel.for_trials(self.data, family, priors, old.formula, None, duds, curved, history)
        return self.sampled(model.problem(self.data), self.settings)

    def without_priors(self) -> Self:
        """Return the same model's fit to the same data, under the default priors."""
        return self._like(self.ageing if self.model.has_ages else None, None, is_same=True)

    @cached_property
    def doubting(self) -> Self | None:
        """For a named family, the fit with none named. It keeps the priors that it can."""
        if not self.model.has_ages or self.is_flexible:
            return None
        effects = [variable.name for variable in self.posterior.problem.joint_prior.effects]
        kept = {name: prior for name, prior in self.model.priors.items() if name in (DUDS.name, *effects)}
        return self._like(None, kept, is_same=False)

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedTrials:
        """Return fits of the same trials, mixed by weight, with the answers of one."""
        return AveragedTrials(fits, weights, notes)


class AveragedTrials(AveragedTally, TrialLife):
    """Several fits of the same trials, mixed by weight."""

    def __init__(
        self, fits: Mapping[str, Any], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> None:
        super().__init__(fits, weights, notes)
        self.ages = next(iter(fits.values())).ages


def fit_trials(
    trials: Trials | Any = None,
    priors: Mapping[str, Any] | str | Family | None = None,
    family: str | Family | Mapping[str, Any] | None = None,
    *,
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    duds: bool | None = None,
    curved: bool | None = None,
    history: Any = None,
    tested: Any = None,
    failed: Any = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> TrialFit:
    """Estimate a reliability from trials that passed or failed.

    Parameters
    ----------
    trials
        From `read_trials`; or anything that it reads.
    priors
        With no ages, for ``"reliability"``. By default the lower bound is that of Clopper and Pearson. With
        ages, as for `fit`, and for ``"duds"``. It may change places with ``family``.
    family
        With ages, the family of the life. By default the answer allows for not knowing it.
    formula, reference
        As for `fit`: ``"arrhenius(temp_c) + (1|lot)"``. A positive coefficient means fewer failures.
    duds
        With ages, whether a share of the units fails even when new. By default it may, unless a family is
        named and no new unit was tested.
    curved
        Let the law of each stress bend. By default it may, with ages and no family named.
    history
        As for `fit`: the trials of earlier designs, or their fits or files. There are then no duds.
    tested, failed
        In place of ``trials``, the numbers themselves; or with a table, their columns.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.
    """
    if isinstance(priors, str | Family) or isinstance(family, Mapping):
        priors, family = family, priors
    if not isinstance(priors, str | Family | Mapping | None):
        priors = {RELIABILITY: priors}
    if isinstance(priors, str | Family) or isinstance(family, Mapping):
        raise ValueError("Give one family, and priors by name, as in {'reliability': between(0.9, 0.99)}.")
    trials = as_tally(Trials, read_trials, trials, tested=tested, failed=failed)
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    history = None if history is None else earlier_designs(history, Trials, read_trials)
    model = TrialModel.for_trials(trials, family, priors, formula, reference, duds, curved, history)
    return TrialFit.sampled(model.problem(trials), settings)


#: What `bayes_life.fit` hands trials to.
FIT = fit_trials
