"""Counts as rows of the one likelihood: an exponential life that survives the exposure, and its failures."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.checks import MAX_COUNT
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.family import Base
from bayes_life.families.logspace import log_expm1_exp, log_softplus, minimum, softplus
from bayes_life.families.ops import Tensor, exp, gammaln
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.tallies.data import Rows
from bayes_life.kinds.tallies.model import OwnFamily, TallyModel
from bayes_life.model.design import Formula
from bayes_life.model.history import History
from bayes_life.model.likelihood import Kind, Term, further_kinds, terms
from bayes_life.model.scaling import PriorScaling

POPULATIONS = ("lognormal", "gamma")
#: The time to a group's first failure, where its rate is drawn from a gamma distribution.
_LOMAX = Base(
    (Parameter("alpha"), Parameter("beta", time_power=1)),
    lambda log_t, log_alpha, log_beta: log_alpha + log_softplus(log_t - log_beta),
    lambda log_t, log_alpha, log_beta: log_alpha - log_beta - softplus(log_t - log_beta),
    lambda log_H, log_alpha, log_beta: log_beta + log_expm1_exp(log_H - log_alpha),
)


@cache
def gamma_rates(group: str) -> Family:
    """Return the family in which the rate of each level of a column is gamma, and is integrated out."""
    return OwnFamily.of(Family(f"gamma rates by {group}", "Gamma-Poisson", _LOMAX), gamma_rates, group)


def _events(
    family: Family, values: Values, log_factor: Tensor, log_t: Tensor, count: Tensor, log_orders: Tensor
) -> Tensor:
    """Return what some failures add to the log chance of none: Poisson, or else negative binomial."""
    log_mean = family.hazards(log_t - log_factor, values)[1] + log_t - log_factor
    poisson = count * log_mean - log_orders
    if family.base is not _LOMAX:
        return poisson
    alpha = exp(values["alpha"])
    return poisson + gammaln(alpha + count) - gammaln(alpha) - count * values["alpha"]


class CountRows(Rows):
    """A row for each count. As life data, one with any failures fails at the end of its exposure."""

    __slots__ = ()

    @property
    def n_units(self) -> int:
        """More than one to a row, so that a formula may give each row a rate of its own."""
        return 2 * super().n_units


@further_kinds.register
def _kinds(rows: CountRows) -> dict[str, Kind]:
    return {"events": Kind(_events, 1, 2)}


@terms.register
def _terms(data: CountRows, rows: slice | np.ndarray = slice(None)) -> list[Term]:
    log_t, count = np.log(data.lower[rows]), data.events[rows]
    found = [Term("survived", np.arange(len(log_t)), (log_t,))]
    if len(some := np.flatnonzero(count)):
        numbers = count[some], gammaln(count[some] + 1)
        found.append(Term("events", some, (log_t[some],), 1, numbers, _events))
    return found


class CountModel(TallyModel):
    """A constant rate, its priors and its formula. `fit_counts` documents them."""

    @classmethod
    def stated(
        cls,
        priors: Mapping[str, Any] | None,
        formula: str | None,
        reference: Mapping[str, Any] | None,
        population: str | None,
        curved: bool,
        history: History | None = None,
    ) -> CountModel:
        """Return the model that some arguments state."""
        priors = priors if isinstance(priors, Mapping | None) else {"rate": priors}
        priors = {"mttf" if str(key).lower() == "mtbf" else key: own for key, own in (priors or {}).items()}
        if population not in (None, *POPULATIONS):
            raise ValueError(f"population is {' or '.join(map(repr, POPULATIONS))}, not {population!r}.")
        if population == "lognormal" or not (population or {"alpha", "beta"} & set(priors)):
            return cls("exponential", priors, formula, reference, curved=curved, history=history)
        parsed = Formula.parse(formula) if formula else None
        if parsed is None or parsed.terms or len(parsed.groups) != 1 or reference or curved or history:
            raise ValueError(
                'A gamma population is for a formula of one group, such as "(1|plant)", and no history. '
                "For any other, leave out population, and any prior on alpha or beta."
            )
        for key in sorted(priors.keys() - {"alpha", "beta"}):
            raise ValueError(f"A gamma population has no {key!r}. Use its shape, alpha, and its rate, beta.")
        return cls(gamma_rates(parsed.groups[0]), priors)

    @property
    def gamma_group(self) -> str | None:
        """The column whose levels have a gamma population of rates, if any."""
        return getattr(self.family, "argument", None)

    @property
    def condition_columns(self) -> tuple[str, ...]:
        """Every name that a condition may state, the groups among them."""
        return (self.gamma_group,) if self.gamma_group else super().condition_columns

    def rows(self, tally: Counts) -> Rows:
        """Return a row for each count; or with a gamma population, for each group's total."""
        label = np.arange(len(tally))
        if self.gamma_group:
            label = pd.factorize(tally.covariates[self.gamma_group])[0]
        count, exposure = np.bincount(label, tally.count), np.bincount(label, tally.exposure)
        times = exposure, np.where(count > 0, exposure, np.inf), np.ones(len(count))
        return CountRows.of(tally, np.unique(label, return_index=True)[1], count, *times, unit=tally.unit)

    def scaling(self, rows: Rows) -> PriorScaling:
        """Add one failure, however many are real, which gives the chi-square bound."""
        return replace(PriorScaling.of(rows), fades=False)

    def observe(self, pm: Any, name: str, rows: Rows, hazards: Tensor, values: Values) -> None:
        """Add each row's number of failures to a PyMC model."""
        if self.gamma_group:
            alpha = exp(values["alpha"])
            # Draws of the default prior may expect more failures than NumPy can simulate.
            chance = exp(-minimum(hazards / alpha, np.log(MAX_COUNT)))
            pm.NegativeBinomial(name, n=alpha, p=chance, observed=rows.events)
        else:
            pm.Poisson(name, mu=hazards, observed=rows.events)
