"""A fit of counts, and the function that makes one."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from bayes_life.decisions.life import Life
from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.families import get_family
from bayes_life.inference.draws import Backend, Settings, chosen_seed
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.model import CountModel
from bayes_life.kinds.counts.reading import read_counts
from bayes_life.kinds.tallies.average import AveragedTally
from bayes_life.kinds.tallies.fit import TallyFit, new_group
from bayes_life.kinds.tallies.life import TallyLife
from bayes_life.kinds.tallies.reading import as_tally
from bayes_life.messages import Message
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.earlier import earlier_designs


class Rate(TallyLife):
    """A constant rate of failure, with every estimate and decision of an exponential life."""

    def derived(self, parts: Sequence[Lifetime], name: str, notes: Sequence[Message] = ()) -> Life:
        """Return another rate from the same draws, with all the cautions of this one."""
        return Rate(parts, name, self.unit, self.last_time, self.source, [*self.notes, *notes])

    def rate(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the failures in a unit of exposure."""
        draws = self._draws(lambda part, ages: part.hazard(ages), np.array([1.0, 1e-6, 1e6]))
        if not np.allclose(draws, draws[:, :1], rtol=1e-6, atol=0) or self.cdf(0.0).draws.any():
            raise ValueError(
                "This life has no constant failure rate. Ask for hazard(age) or reliability(age)."
            )
        return self._wrap(draws[:, 0], "Failure rate", -1, level, False, {})

    def mtbf(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the mean exposure between failures."""
        with np.errstate(divide="ignore", over="ignore"):
            return self._wrap(1 / self.rate().draws, "MTBF", 1, level, False, {})

    def main_figure(self, level: float = LEVEL) -> Estimate:
        """Estimate the rate."""
        return self.rate(level)

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the rate and the MTBF."""
        return {"rate": self.rate(level), "mtbf": self.mtbf(level)}


class CountFit(TallyFit, Rate):
    """A model's posterior for some counts. Make one with `fit_counts`, or open one with `load`.

    With a formula, ask at a condition: ``fit.at(plant="A").rate()``.
    """

    kind, hidden = "counts", ("rate", "mttf")
    model: CountModel
    data: Counts

    @property
    def groups(self) -> tuple[str, ...]:
        """The columns whose levels are pooled."""
        return (self.model.gamma_group,) if self.model.gamma_group else self.model.groups

    def lifetime_of(self, life: Lifetime, posterior: Posterior) -> Lifetime:
        """Return the family's distributions, which need nothing added."""
        return life

    @cached_property
    def _labels(self) -> list[str]:
        """Each row of the likelihood's group, in a gamma population."""
        return [str(label) for label in self.rows.covariates[self.groups[0]]]

    def _gamma_rate(self, label: str | None) -> np.ndarray:
        """Draw a group's log rate from its gamma distribution, given the population's and its own counts."""
        alpha, beta = (np.exp(self.posterior.values[name]) for name in ("alpha", "beta"))
        if label in self._labels:
            row = self._labels.index(label)
            alpha, beta = alpha + self.rows.events[row], beta + self.rows.lower[row]
        rng = np.random.default_rng([self.seed, *str(label).encode()])
        # In this form a small shape does not underflow.
        return np.log(rng.gamma(alpha + 1) / beta) - rng.standard_exponential(len(alpha)) / alpha

    def _lifetime_at(self, stated: Mapping[str, Any]) -> tuple[Lifetime, list[Message]]:
        if (group := self.model.gamma_group) is None:
            return super()._lifetime_at(stated)
        for name in sorted(stated.keys() - {group}):
            raise ValueError(f"The formula has no {name!r}. It uses {group}.")
        given = stated.get(group)
        known = (own for own in self.rows.covariates[group] if own == given)
        label = None if given is None else str(next(known, given))
        if label is not None and label not in self._labels:
            warnings.warn(f"The data have no {group} {given!r}, so it is taken as a new one.", stacklevel=3)
        life = Distribution(get_family("exponential"), {"rate": self._gamma_rate(label)})
        return life, [] if label in self._labels else [new_group(group)]

    def log_hazards(self, draws: np.ndarray) -> np.ndarray:
        """Return the log of the failures that each row of the data expects in some draws."""
        if not self.model.gamma_group:
            return super().log_hazards(draws)
        rates = np.array([self._gamma_rate(label)[draws] for label in self._labels])
        return rates[pd.factorize(self.data.covariates[self.groups[0]])[0]] + np.log(self.data.ages)[:, None]

    def _replicated(self, row: np.ndarray, count: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        # A gamma population's observation is a group's total, of which the origin is only the first row.
        whole = np.log(self.rows.lower / self.data.exposure[self.rows.origin])[row, None]
        log_H = self.log_hazards(np.arange(self.n_draws))[self.rows.origin[row]] + whole
        return self.data.replicated(log_H, rng)

    @property
    def priors(self) -> pd.DataFrame:
        """The priors used, defaults included: a row for each quantity, with its 95% range."""
        table, life = super().priors, self.posterior.problem.joint_prior.life
        table["statement"] = table["statement"].str.replace(r"\b(mean )?life\b", "MTBF", regex=True)
        if life is not None and not life.is_given and not self.model.history:
            table.loc[life.name, "statement"] = (
                "Nothing is assumed about the rate. To err on the safe side, the counts are read as if there "
                "had been one more failure, which gives the chi-square bound."
            )
        return table

    def about_data(self) -> list[Message]:
        """Say what these data cannot tell."""
        if self.data.n_failures or self.posterior.problem.joint_prior.has_prior_on_time:
            return []
        text = (
            "Nothing has failed, so the data give only an upper bound on the rate, and a lower on the MTBF."
        )
        return [Message("no_failures", text)]

    def without_priors(self) -> Self:
        """Return the same model's fit to the same data, under the default priors."""
        plain = self.model.replace(priors=None, reference=None, history=None)
        return self.sampled(plain.problem(self.data), self.settings)

    @classmethod
    def scored_together(cls, fits: Mapping[str, Self]) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """Return the LOO scores, lined up, and the units in each observation."""
        if len({len(fit.rows) for fit in fits.values()}) > 1:
            raise ValueError(
                "These fits score different rows. A gamma population scores each group's total, so to "
                "compare it, give every fit one row for each group."
            )
        return super().scored_together(fits)

    @classmethod
    def mixed(
        cls, fits: Mapping[str, Self], weights: Mapping[str, float], notes: Sequence[Message]
    ) -> AveragedRates:
        """Return fits of the same counts, mixed by weight, with the answers of one."""
        return AveragedRates(fits, weights, notes)


class AveragedRates(AveragedTally, Rate):
    """Several fits of the same counts, mixed by weight."""


def fit_counts(
    counts: Counts | Any = None,
    priors: Mapping[str, Any] | None = None,
    *,
    family: Literal["exponential"] = "exponential",
    formula: str | None = None,
    reference: Mapping[str, Any] | None = None,
    population: str | None = None,
    curved: bool = False,
    history: Any = None,
    count: Any = None,
    exposure: Any = None,
    seed: int | None = None,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
    tune: int = Settings.tune,
    target_accept: float | None = None,
    cores: int | None = None,
    backend: Backend | None = None,
) -> CountFit:
    """Estimate a constant failure rate from numbers of failures and their exposure.

    Parameters
    ----------
    counts
        From `read_counts`; or anything that it reads.
    priors
        For ``"rate"`` or ``"mtbf"``, a coefficient, or a spread such as ``"plant_sd"``. By default the upper
        bound on one rate is the chi-square bound.
    family
        Counts show no other.
    formula, reference, curved
        As for `fit`: ``"arrhenius(temp_c) + (1|plant)"``. Terms act on the log of the MTBF.
    population
        How the rates of groups vary: ``"lognormal"``, the default, or ``"gamma"``, whose shape is ``"alpha"``
        and whose rate is ``"beta"``. A prior on either of those chooses it.
    history
        As for `fit`: the counts of earlier designs, or their fits or files.
    count, exposure
        In place of ``counts``, the numbers themselves; or with a table, their columns.
    seed, draws, chains, tune, target_accept, cores, backend
        As for `fit`.
    """
    if family != "exponential":
        raise ValueError(f"Counts show only a constant rate, and no {family} life. Leave the family out.")
    history = None if history is None else earlier_designs(history, Counts, read_counts)
    model = CountModel.stated(priors, formula, reference, population, curved, history)
    counts = as_tally(Counts, read_counts, counts, count=count, exposure=exposure)
    settings = Settings(chosen_seed(seed), draws, chains, tune, target_accept, cores, backend)
    return CountFit.sampled(model.problem(counts), settings)


#: What `bayes_life.fit` hands counts to.
FIT = fit_counts
