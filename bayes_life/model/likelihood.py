"""The likelihood of censored, truncated life data. Sampling, LOO and maximum likelihood all use it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.logspace import log_cdf
from bayes_life.families.ops import Tensor


class Kind(NamedTuple):
    """A kind of term.

    Attributes
    ----------
    formula
        Takes the family, its values and the log of the factor by which a row's covariates
        lengthen life. The log times follow, then the numbers, then the two results of a kernel's `Carry`.
    n_numbers
        How many of a row's columns have no unit, and are passed as they are.
    carries
        Each row depends on the one before, so that the rows stay in order and unmerged.
    is_prior
        The term is part of the default prior, and not of the likelihood.
    """

    formula: Callable[..., Tensor]
    n_times: int
    n_numbers: int = 0
    carries: bool = False
    is_prior: bool = False


def _survived(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    return family.log_survival(log_t - log_factor, values)


def _exact(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    return family.log_density(log_t - log_factor, values) - log_factor


def _found(family: Family, values: Values, log_factor: Tensor, log_t: Tensor) -> Tensor:
    return log_cdf(family.log_cumulative_hazard(log_t - log_factor, values))


def _within(family: Family, values: Values, log_factor: Tensor, log_start: Tensor, log_end: Tensor) -> Tensor:
    return log_cdf(family.log_increase(log_start - log_factor, log_end - log_factor, values)[1])


KINDS = {
    "survived": Kind(_survived, 1),
    "exact": Kind(_exact, 1),
    "found": Kind(_found, 1),
    "within": Kind(_within, 2),
}


@dataclass(frozen=True)
class Term:
    """One kind of term, for the rows that have it. One that is not among `KINDS` brings its ``formula``."""

    kind: str
    rows: np.ndarray
    log_times: tuple[np.ndarray, ...]
    sign: int = 1
    numbers: tuple[np.ndarray, ...] = ()
    formula: Callable[..., Tensor] | None = None

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        """Return what the term adds to the log-likelihood of one unit of each row."""
        formula = self.formula or KINDS[self.kind].formula
        numbers = (column[:, None] for column in self.numbers)
        return self.sign * formula(family, values, log_factor, *log_times, *numbers)


@dataclass(frozen=True)
class AddedTerm:
    """A part of the default prior that has the form of rows of data.

    Attributes
    ----------
    rows
        For each, a row of the data with the same condition and groups.
    terms
        The values of the formulas' terms, with shape (rows, terms).
    conditions
        The condition of each, in words.
    """

    kind: str
    rows: np.ndarray
    terms: np.ndarray
    log_age: np.ndarray
    weight: np.ndarray
    conditions: tuple[str, ...] = ()


@singledispatch
def further_kinds(data: LifeData) -> dict[str, Kind]:
    """Return the kinds beyond `KINDS` that these rows need, which only their kernels compile."""
    return {}


@singledispatch
def terms(data: LifeData, rows: slice | np.ndarray = slice(None)) -> list[Term]:
    """Split the log-likelihood of some rows into terms. A row may have several, or none."""
    lower, upper, entry, cutoff = data.lower[rows], data.upper[rows], data.entry[rows], data.cutoff[rows]
    start, exact = np.maximum(lower, entry), lower == upper
    inspected = ~exact & (upper < np.inf)
    # Survival to entry is given, so where a row's interval starts at entry the two terms are left out.
    lived = start > entry
    parts = [
        ("survived", ~exact & lived, (start,), 1),
        ("survived", (entry > 0) & (lived | exact), (entry,), -1),
        ("exact", exact, (lower,), 1),
        ("found", inspected & (start == 0), (upper,), 1),
        ("within", inspected & (start > 0), (start, upper), 1),
        ("found", (cutoff < np.inf) & (entry == 0), (cutoff,), -1),
        ("within", (cutoff < np.inf) & (entry > 0), (entry, cutoff), -1),
    ]
    return [
        Term(kind, np.flatnonzero(has), tuple(np.log(t[has]) for t in times), sign)
        for kind, has, times, sign in parts
        if has.any()
    ]


def pointwise(
    family: Family,
    values: Values,
    data: LifeData,
    log_factor: np.ndarray | None = None,
    rows: slice | np.ndarray = slice(None),
) -> np.ndarray:
    """Return the log-likelihood of one unit of each of some rows, with shape (rows, draws).

    ``values`` hold a working value for each draw, and ``log_factor`` has the shape of the result.
    """
    result = np.zeros((len(data.lower[rows]), np.broadcast(0.0, *values.values()).size))
    with np.errstate(all="ignore"):
        for term in terms(data, rows):
            own = 0.0 if log_factor is None else log_factor[term.rows]
            result[term.rows] += term.evaluate(family, values, own, *(t[:, None] for t in term.log_times))
    return result
