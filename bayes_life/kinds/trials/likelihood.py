"""Trials as rows of the one likelihood: a pass has survived to its age, and a failure is found failed there.

Trials with no ages are all at age 1 of an exponential life. Duds add a hazard that is all spent at age zero.
"""

from __future__ import annotations

from functools import cache

import numpy as np

from bayes_life.families import Family, Parameter, Values, get_family
from bayes_life.families.family import Base, Generator
from bayes_life.families.logspace import log_add, log_cdf, log_H_from_log_cdf
from bayes_life.families.ops import Tensor, log, log1p
from bayes_life.families.threshold import Delayed
from bayes_life.kinds.tallies.data import Rows
from bayes_life.kinds.tallies.model import OwnFamily
from bayes_life.model.likelihood import Kind, Term, further_kinds, terms

BINOMIAL, RELIABILITY = "binomial", "reliability"
DUDS = Parameter("duds", upper=1.0, role="share")


@cache
def binomial(is_stated: bool) -> Family:
    """Return the family of trials with no ages. Its parameter is the reliability if that has a prior."""
    if is_stated:
        base = Base(
            (Parameter(RELIABILITY, upper=1.0, time_power=0),),
            lambda log_t, reliability: log(-log(reliability)) + log_t,
            lambda log_t, reliability: log(-log(reliability)) + 0 * log_t,
            lambda log_H, reliability: log_H - log(-log(reliability)),
            scale_free=False,
        )
    else:
        base = get_family("exponential").base
    return OwnFamily.of(Family(BINOMIAL, "Pass or fail", base), binomial, is_stated)


@cache
def with_duds(family: Family) -> Family:
    """Give a family the last parameter ``duds``, which only the terms here and `Duds` make use of."""
    if isinstance(family, Delayed):
        raise ValueError(f"Nothing fails early under {family.name}, so it has no duds. Give duds=False.")
    unchanged = Generator((DUDS,), lambda log_H, _: log_H, lambda log_H, _: log_H, lambda *_: 0.0)
    return OwnFamily.of(
        family.extended(unchanged, f"{family.name} with duds", family.title), with_duds, family
    )


def log_hazard_of_duds(values: Values) -> Tensor:
    """Return the log of the cumulative hazard at age zero."""
    return log_H_from_log_cdf(log(values[DUDS.name]))


def _when_new(family: Family, values: Values, log_factor: Tensor, log_t: Tensor, failed: Tensor) -> Tensor:
    return failed * log(values[DUDS.name]) + (1 - failed) * log1p(-values[DUDS.name])


def _dud_or_found(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    ageing = family.log_cumulative_hazard(log_t - log_factor, values)
    return log_cdf(log_add(ageing, log_hazard_of_duds(values)))


class RowsWithDuds(Rows):
    """Trials of units that may be duds. As life data, any unit of age zero is a survivor there."""

    __slots__ = ()


@further_kinds.register
def _kinds(rows: RowsWithDuds) -> dict[str, Kind]:
    return {"when_new": Kind(_when_new, 1, 1), "dud_or_found": Kind(_dud_or_found, 1)}


@terms.register
def _terms(data: RowsWithDuds, rows: slice | np.ndarray = slice(None)) -> list[Term]:
    lower, upper, events = data.lower[rows], data.upper[rows], data.events[rows]
    survived, others, found = map(np.flatnonzero, (lower > 0, upper == np.inf, upper < np.inf))
    parts = [
        Term("survived", survived, (np.log(lower[survived]),)),
        Term("when_new", others, (np.zeros(len(others)),), 1, (events[others],), _when_new),
        Term("dud_or_found", found, (np.log(upper[found]),), formula=_dud_or_found),
    ]
    return [term for term in parts if len(term.rows)]
