"""The likelihood of a log of repairs, as terms of the one likelihood.

Each stretch from one repair to the next is a row of life data. Under minimal repair it enters late, at the
age of the repair before, and under perfect repair it starts from new. Only tied repairs, counts per period
and Kijima's virtual age need terms of their own.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy.special import gammaln

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.family import Generator
from bayes_life.families.ops import Tensor, exp, is_symbolic, log, log1p, where, without_gradient
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.model.likelihood import Kind, Term, further_kinds, terms
from bayes_life.model.scaling import on_grid

#: Each kind of repair, and what it does to a system.
REPAIRS = {
    "minimal": "each repair leaves the system as bad as old",
    "perfect": "each repair makes the system as good as new",
    "kijima1": "each repair leaves a share q of the age gained since the repair before",
    "kijima2": "each repair leaves a share q of the whole virtual age",
}
KIJIMA = ("kijima1", "kijima2")


def _unchanged(log_H: Tensor, _q: Tensor) -> Tensor:
    return log_H


def _no_change(_before: Tensor, _after: Tensor, _q: Tensor) -> Tensor:
    return 0.0


_EFFECT = Parameter("q", upper=1.0, closed=True, role="share")


@cache
def with_repair_effect(family: Family) -> Family:
    """Give a family the last parameter ``q``, which leaves its distribution as it was."""
    return family.extended(
        Generator((_EFFECT,), _unchanged, _unchanged, _no_change), family.name, family.title
    )


def repair_effect(family: Family, values: Values) -> Tensor:
    """Return the ``q`` of a family that has been given one."""
    return values[family.parameter_names[-1]]


class Gaps(LifeData):
    """The stretches of a log as rows of life data, in order of system and age.

    Attributes
    ----------
    log, repair
        The log, and the kind of repair.
    """

    __slots__ = ("log", "repair")

    log: RepairData
    repair: str

    def __init__(self, log: RepairData, repair: str, columns: Iterable[str] = ()) -> None:
        parts, wanted = log.stretches, list(columns)
        table = log.covariates.assign(system=log.systems).filter(wanted).iloc[parts.owner]
        entry = parts.start * (repair == "minimal")
        end = parts.end - (parts.start - entry)
        lower, upper = np.where(parts.is_period & (parts.repairs > 0), entry, end), end
        upper = np.where(parts.repairs > 0, upper, np.inf)
        super().__init__(lower, upper, entry=entry, covariates=table, unit=log.unit, doubts=log.doubts)
        object.__setattr__(self, "log", log)
        object.__setattr__(self, "repair", repair)

    @property
    def n_failures(self) -> int:
        """The number of repairs."""
        return self.log.n_repairs

    def describe(self) -> str:
        """Count the log in words."""
        return self.log.describe()

    def merged(self, columns: Iterable[str] = ()) -> tuple[LifeData, np.ndarray]:
        """Return the rows as they are: their order is fixed, and a virtual age depends on it."""
        return self, np.arange(len(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Gaps, (self.log, self.repair, list(self.covariates))


def _tied(family: Family, values: Values, log_factor: Tensor, log_t: Tensor, further: Tensor) -> Tensor:
    return further * (family.hazards(log_t - log_factor, values)[1] - log_factor)


def _counted(
    family: Family,
    values: Values,
    log_factor: Tensor,
    log_end: Tensor,
    log_start_over_end: Tensor,
    repairs: Tensor,
    log_orders: Tensor,
) -> Tensor:
    """Return a Poisson log probability, but for its ``-mean``. A period from new has a log ratio of zero."""
    is_later, end = log_start_over_end < 0, log_end - log_factor
    gained = family.log_increase(end + where(is_later, log_start_over_end, -1.0), end, values)[1]
    return repairs * where(is_later, gained, family.log_cumulative_hazard(end, values)) - log_orders


def _at_virtual_age(
    family: Family, values: Values, log_factor: Tensor, log_gap: Tensor, repairs: Tensor, older: Tensor
) -> Tensor:
    """Return the log-likelihood of a gap that begins at a virtual age of ``older`` times its length."""
    log_H, log_hazard = family.hazards(log_gap - log_factor + log1p(older), values)
    survived = family.log_cumulative_hazard(log_gap - log_factor + log(where(older > 0, older, 1.0)), values)
    failed = where(repairs > 0, repairs * (log_hazard - log_factor), 0.0)
    return failed - exp(log_H) + where(older > 0, exp(survived), 0.0)


def _carried(
    family: Family,
    values: Values,
    log_factor: Tensor,
    log_gap: Tensor,
    repairs: Tensor,
    age_over_gap: Tensor,
    _keep: Tensor,
    share: Tensor,
    slope: Tensor,
) -> Tensor:
    q = repair_effect(family, values)
    # The kernel has worked out the share and its derivative, and this hands that to the chain rule.
    share = share + slope * (q - without_gradient(q))
    return _at_virtual_age(family, values, log_factor, log_gap, repairs, share * age_over_gap)


_KINDS = {
    "tied": Kind(_tied, 1, 1),
    "counted": Kind(_counted, 1, 3),
    "kijima": Kind(_carried, 1, 3, carries=True),
}


@dataclass(frozen=True)
class _Numbered(Term):
    def _numbers_like(self, log_t: Tensor) -> list[np.ndarray]:
        return [column.reshape(-1, *[1] * (log_t.ndim - 1)) for column in self.numbers]

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        numbers = self._numbers_like(log_times[0])
        return _KINDS[self.kind].formula(family, values, log_factor, *log_times, *numbers)


@dataclass(frozen=True, kw_only=True)
class _Kijima(_Numbered):
    gaps: Gaps
    places: np.ndarray

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        (log_gap,), q = log_times, repair_effect(family, values)
        repairs, age_over_gap, _ = self._numbers_like(log_gap)
        older = q * age_over_gap if self.gaps.repair == "kijima1" else self._discounted(q, log_gap.ndim)
        return _at_virtual_age(family, values, log_factor, log_gap, repairs, older)

    def _discounted(self, q: Tensor, dimensions: int) -> Tensor:
        """Return Kijima's second virtual age over the gap: each earlier gap times a power of ``q``."""
        owner, lengths = self.gaps.log.stretches.owner, self.gaps.lower
        earlier = self.places - np.searchsorted(owner, owner[self.places])
        lags = np.arange(1, earlier.max() + 1)
        history = lengths[np.maximum(self.places[:, None] - lags, 0)] * (lags <= earlier[:, None])
        history, powers = history / lengths[self.places, None], q ** lags.reshape(-1, *[1] * (dimensions - 1))
        return powers @ history.T if is_symbolic(q) and dimensions == 1 else history @ powers


def _rounded(ratio: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.exp(on_grid(np.log(ratio)))


def _kijima_term(gaps: Gaps, places: np.ndarray) -> Term:
    parts = gaps.log.stretches
    start, lengths = parts.start[places], gaps.lower[places]
    keep = np.zeros(len(places))
    if gaps.repair == "kijima2":
        np.divide(parts.start[places - 1], start, out=keep, where=start > 0)
    numbers = (parts.repairs[places].astype(float), _rounded(start / lengths), _rounded(keep))
    return _Kijima("kijima", np.arange(len(places)), (np.log(lengths),), 1, numbers, gaps=gaps, places=places)


@terms.register
def _repair_terms(gaps: Gaps, rows: slice | np.ndarray = slice(None)) -> list[Term]:
    places = np.arange(*rows.indices(len(gaps))) if isinstance(rows, slice) else np.asarray(rows)
    if gaps.repair in KIJIMA:
        return [_kijima_term(gaps, places)]
    parts = gaps.log.stretches
    repairs, entry = parts.repairs[places].astype(float), gaps.entry[places]
    is_counted = parts.is_period[places] & (repairs > 0)
    # A period's watch is a survivor's, and its repairs are a term apart.
    end = np.where(is_counted, gaps.upper[places], gaps.lower[places])
    found = terms(LifeData(end, np.where(is_counted, np.inf, gaps.upper[places]), entry=entry))
    if len(tied := np.flatnonzero(~is_counted & (repairs > 1))):
        found.append(_Numbered("tied", tied, (np.log(end[tied]),), 1, (repairs[tied] - 1,)))
    if len(counted := np.flatnonzero(is_counted)):
        ratio = np.where(entry > 0, entry / end, 1.0)[counted]
        log_ratio = np.where(ratio < 1, np.minimum(on_grid(np.log(ratio)), -1e-12), 0.0)
        numbers = (log_ratio, repairs[counted], gammaln(repairs[counted] + 1))
        found.append(_Numbered("counted", counted, (np.log(end[counted]),), 1, numbers))
    return found


@further_kinds.register
def _repair_kinds(gaps: Gaps) -> dict[str, Kind]:
    return {term.kind: _KINDS[term.kind] for term in terms(gaps) if term.kind in _KINDS}
