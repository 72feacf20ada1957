"""The likelihood of a log of repairs, as terms of the one likelihood.

Each stretch from one repair to the next is a row of life data. Under minimal repair it enters late, at the
age of the repair before, and under perfect repair it starts from new. Tied repairs, counts per period,
a frailty and Kijima's virtual age have terms of their own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Parameter, Values
from bayes_life.families.family import Generator
from bayes_life.families.logspace import log_cdf
from bayes_life.families.ops import (
    Tensor,
    exp,
    expm1,
    gammaln,
    is_symbolic,
    log,
    log1p,
    where,
    without_gradient,
)
from bayes_life.kinds.repairs.gaps import Gaps
from bayes_life.kinds.repairs.rate import VARIATION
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
#: Below this, a difference of log gamma functions loses its digits. No log could show so little.
_LEAST_VARIANCE = 1e-6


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


def frailty_shape(values: Values) -> Tensor:
    """Return the shape of the gamma distribution of the systems' factors, whose mean is 1."""
    return 1 / (exp(2 * values[VARIATION]) + _LEAST_VARIANCE)


def _rate(family: Family, values: Values, log_factor: Tensor, log_t: Tensor, repairs: Tensor) -> Tensor:
    return repairs * (family.hazards(log_t - log_factor, values)[1] - log_factor)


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


def _again(family: Family, values: Values, log_factor: Tensor, log_wait: Tensor, further: Tensor) -> Tensor:
    return further * log_cdf(family.log_cumulative_hazard(log_wait - log_factor, values))


def _frailty(
    family: Family,
    values: Values,
    log_factor: Tensor,
    log_t: Tensor,
    repairs: Tensor,
    opened: Tensor,
    first: Tensor,
    share: Tensor,
) -> Tensor:
    """Return what takes the place of ``-H`` for a system with a gamma factor, after some repairs.

    Its window ``opened``, and it was ``first`` observed, at these shares of its age. Between the two it was
    observed for a ``share`` of the time, which is taken to hold that share of its expected repairs.
    """

    def by(part: Tensor) -> Tensor:
        log_H = family.log_cumulative_hazard(log_t - log_factor + log(where(part > 0, part, 1.0)), values)
        return where(part > 0, exp(log_H), 0.0)

    mean = exp(family.log_cumulative_hazard(log_t - log_factor, values))
    mean, k = mean - (1 - share) * by(opened) - share * by(first), frailty_shape(values)
    return gammaln(k + repairs) - gammaln(k) - repairs * log(k) - (k + repairs) * log1p(mean / k)


def _exactly(
    family: Family, values: Values, log_gap: Tensor, log_factor: Tensor, older: Tensor, repairs: Tensor
) -> Tensor:
    """Return the log-likelihood of a gap that begins at a virtual age of ``older`` times its length."""
    log_H, log_hazard = family.hazards(log_gap - log_factor + log1p(older), values)
    survived = family.log_cumulative_hazard(log_gap - log_factor + log(where(older > 0, older, 1.0)), values)
    failed = where(repairs > 0, repairs * (log_hazard - log_factor), 0.0)
    return failed - exp(log_H) + where(older > 0, exp(survived), 0.0)


def _within_step(
    family: Family,
    values: Values,
    log_gap: Tensor,
    log_factor: Tensor,
    older: Tensor,
    repairs: Tensor,
    since: Tensor,
    until: Tensor,
    wait: Tensor,
    forgets: Tensor,
) -> Tensor:
    """Return the same where the first repair came between two multiples of the gap.

    Each further repair in that step came within a ``wait``. Only Kijima's second model ``forgets`` old age.
    """

    def by(age: Tensor) -> Tensor:
        log_H = family.log_cumulative_hazard(log_gap - log_factor + log(where(age > 0, age, 1.0)), values)
        return where(age > 0, exp(log_H), 0.0)

    q = repair_effect(family, values)
    after, survived = q + older * (1 + forgets * (q - 1)), by(older + since)
    failed = log(-expm1(where(repairs > 0, survived - by(older + until), -1.0)))
    again = log(-expm1(where(repairs > 1, by(after) - by(after + wait), -1.0)))
    return by(older) - survived + where(repairs > 0, failed + (repairs - 1) * again, 0.0)


def _carried(
    formula: Callable[..., Tensor],
    family: Family,
    values: Values,
    log_factor: Tensor,
    log_gap: Tensor,
    *numbers: Tensor,
) -> Tensor:
    *own, age_over_gap, _keep, share, slope = numbers
    q = repair_effect(family, values)
    # The kernel has worked out the share and its derivative, and this hands that to the chain rule.
    share = share + slope * (q - without_gradient(q))
    return formula(family, values, log_gap, log_factor, share * age_over_gap, *own)


_AT_VIRTUAL_AGE: dict[str, Callable[..., Tensor]] = {"kijima": _exactly, "kijima_step": _within_step}
_KINDS = {
    "rate": Kind(_rate, 1, 1),
    "counted": Kind(_counted, 1, 3),
    "again": Kind(_again, 1, 1),
    "frailty": Kind(_frailty, 1, 4),
    "kijima": Kind(partial(_carried, _exactly), 1, 3, carries=True),
    "kijima_step": Kind(partial(_carried, _within_step), 1, 7, carries=True),
}


@dataclass(frozen=True)
class _Numbered(Term):
    def _numbers_like(self, log_t: Tensor) -> list[np.ndarray]:
        return [column.reshape(-1, *[1] * (log_t.ndim - 1)) for column in self.numbers]

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        numbers = self._numbers_like(log_times[0])
        return self.sign * _KINDS[self.kind].formula(family, values, log_factor, *log_times, *numbers)


@dataclass(frozen=True, kw_only=True)
class _Kijima(_Numbered):
    gaps: Gaps
    places: np.ndarray

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        (log_gap,), q = log_times, repair_effect(family, values)
        *own, age_over_gap, _ = self._numbers_like(log_gap)
        older = q * age_over_gap if self.gaps.repair == "kijima1" else self._discounted(q, log_gap.ndim)
        return _AT_VIRTUAL_AGE[self.kind](family, values, log_gap, log_factor, older, *own)

    def _discounted(self, q: Tensor, dimensions: int) -> Tensor:
        """Return Kijima's second virtual age over the gap: each earlier gap times a power of ``q``."""
        owner, lengths = self.gaps.parts.owner, self.gaps.lower
        earlier = self.places - np.searchsorted(owner, owner[self.places])
        lags = np.arange(1, earlier.max() + 1)
        history = lengths[np.maximum(self.places[:, None] - lags, 0)] * (lags <= earlier[:, None])
        history, powers = history / lengths[self.places, None], q ** lags.reshape(-1, *[1] * (dimensions - 1))
        return powers @ history.T if is_symbolic(q) and dimensions == 1 else history @ powers


def _rounded(ratio: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.exp(on_grid(np.log(ratio)))


def _wait(gaps: Gaps, places: np.ndarray) -> np.ndarray:
    """Return the time left for each further repair in a step. After j of them, that is 1 / (j + 1) of it."""
    repairs = np.maximum(gaps.parts.repairs[places], 2)
    return (gaps.until - gaps.since)[places] * np.exp(-gammaln(repairs + 1) / (repairs - 1))


def _kijima_term(gaps: Gaps, places: np.ndarray) -> Term:
    parts, kind = gaps.parts, "kijima_step" if gaps.resolution else "kijima"
    start, lengths = parts.start[places], gaps.lower[places]
    keep, numbers = np.zeros(len(places)), [parts.repairs[places].astype(float)]
    if gaps.repair == "kijima2":
        np.divide(parts.start[places - 1], start, out=keep, where=start > 0)
    if gaps.resolution:
        spans = gaps.since[places] - start, gaps.until[places] - start, _wait(gaps, places)
        numbers += [_rounded(np.nan_to_num(span / lengths, nan=1.0)) for span in spans]
        numbers.append(np.full(len(places), float(gaps.repair == "kijima2")))
    own = (*numbers, _rounded(start / lengths), _rounded(keep))
    return _Kijima(kind, np.arange(len(places)), (np.log(lengths),), 1, own, gaps=gaps, places=places)


def _renewal_terms(gaps: Gaps, places: np.ndarray) -> list[Term]:
    lower, upper, repairs = gaps.lower[places], gaps.upper[places], gaps.parts.repairs[places]
    kind, wait = "rate", lower
    if gaps.resolution:
        start, kind, wait = gaps.parts.start[places], "again", _wait(gaps, places)
        lower = np.where(repairs > 0, gaps.since[places] - start, lower)
        upper = np.where(repairs > 0, gaps.until[places] - start, upper)
    tied = np.flatnonzero(repairs > 1)
    further = _Numbered(kind, tied, (np.log(wait[tied]),), 1, (repairs[tied] - 1.0,))
    return [*terms(LifeData(lower, upper)), further]


def _frailty_terms(gaps: Gaps, places: np.ndarray) -> Iterator[Term]:
    """Yield the frailty's term at each stretch's end, less that at its start. Most cancel in a kernel."""
    parts, windows = gaps.parts, gaps.log.windows
    before = np.cumsum(parts.repairs) - parts.repairs
    owner = parts.owner[places]
    before = before[places] - before[np.searchsorted(parts.owner, owner)]
    opened, first = windows.start[windows.find(owner, parts.end[places])], gaps.log.start[owner]
    share = _rounded(windows.exposure(owner, opened) / np.where(opened > first, opened - first, 1.0))
    for sign, ages, repairs in ((1, parts.end, before + parts.repairs[places]), (-1, parts.start, before)):
        own = np.flatnonzero(ages[places] > first)
        age = ages[places[own]]
        numbers = (repairs[own] * 1.0, _rounded(opened[own] / age), _rounded(first[own] / age), share[own])
        yield _Numbered("frailty", own, (np.log(age),), sign, numbers)


def _poisson_terms(gaps: Gaps, places: np.ndarray) -> list[Term]:
    """Return the chance of no repair in each stretch, and apart from that a term for its repairs."""
    parts = gaps.parts
    repairs, end, is_period = parts.repairs[places] * 1.0, parts.end[places], parts.is_period[places]
    entry = gaps.entry[places]
    dated, counted = (np.flatnonzero((repairs > 0) & own) for own in (~is_period, is_period))
    since, until = gaps.since[places[counted]], gaps.until[places[counted]]
    log_ratio = np.minimum(on_grid(np.log(np.where(since > 0, since / until, 1.0))), -1e-12)
    numbers = (np.where(since > 0, log_ratio, 0.0), repairs[counted], gammaln(repairs[counted] + 1))
    return [
        *(_frailty_terms(gaps, places) if gaps.has_frailty else terms(LifeData(end, np.inf, entry=entry))),
        _Numbered("rate", dated, (np.log(end[dated]),), 1, (repairs[dated],)),
        _Numbered("counted", counted, (np.log(until),), 1, numbers),
    ]


@terms.register
def _repair_terms(gaps: Gaps, rows: slice | np.ndarray = slice(None)) -> list[Term]:
    places = np.arange(*rows.indices(len(gaps))) if isinstance(rows, slice) else np.asarray(rows)
    if gaps.repair in KIJIMA:
        return [_kijima_term(gaps, places)]
    found = (_poisson_terms if gaps.repair == "minimal" else _renewal_terms)(gaps, places)
    return [term for term in found if len(term.rows)]


@further_kinds.register
def _repair_kinds(gaps: Gaps) -> dict[str, Kind]:
    return {term.kind: _KINDS[term.kind] for term in terms(gaps) if term.kind in _KINDS}
