"""The likelihood of competing failure modes, any of which may be unknown, as terms of the one likelihood.

A survivor, or a failure of unknown mode, has the terms of ``competing(...)``. A failure of known mode has
that mode's share of the same density or probability.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, Values
from bayes_life.families.compounds import Hazards, first_of, held_finite
from bayes_life.families.logspace import log_add, log_cdf, minimum
from bayes_life.families.ops import Tensor, exp, sqrt, where
from bayes_life.model.likelihood import Kind, Term, terms

#: The code of a row whose units are running, and of a failure whose mode is not known.
RUNNING, UNKNOWN = -1, -2
#: Stands for the log of age zero, over the end of an interval.
_NEW = -1e3
#: The most that extrapolation may add to a log probability. Only a poor fit would ask for more.
_MOST_CORRECTION = 0.1


class Cause(NamedTuple):
    """One mode, at a row's condition."""

    family: Family
    values: Values
    log_factor: Tensor

    def hazards(self, log_t: Tensor) -> Hazards:
        """Return ``log H`` and the log hazard."""
        log_H, log_hazard = self.family.hazards(log_t - self.log_factor, self.values)
        return log_H, log_hazard - self.log_factor

    def log_H(self, log_t: Tensor) -> Tensor:
        """Return ``log H``."""
        return self.family.log_cumulative_hazard(log_t - self.log_factor, self.values)

    def log_gain(self, log_start: Tensor, log_end: Tensor) -> Tensor:
        """Return the log of what ``H`` gains within an interval."""
        ends = log_start - self.log_factor, log_end - self.log_factor
        return held_finite(self.family.log_increase(*ends, self.values)[1])


def _own(each: Sequence[Tensor], code: Tensor) -> Tensor:
    return sum(where(abs(code - place) < 0.5, value, 0.0) for place, value in enumerate(each))


def _survived(causes: Sequence[Cause], log_t: Tensor, _code: Tensor) -> Tensor:
    return -sum(exp(cause.log_H(log_t)) for cause in causes)


def _exact(causes: Sequence[Cause], log_t: Tensor, code: Tensor) -> Tensor:
    each = [cause.hazards(log_t) for cause in causes]
    log_H, log_hazard = first_of(each)
    return where(code < 0, log_hazard, _own([own for _, own in each], code)) - exp(log_H)


def _by_pieces(pieces: Sequence[Hazards]) -> Tensor:
    """Return the log chance of failing from one mode, given its log gain and that of all in each piece."""
    chances, passed = [], 0.0
    for own, total in pieces:
        chances.append(own - total + log_cdf(total) - passed)
        passed = passed + exp(minimum(total, 100.0))
    return reduce(log_add, chances)


def _within(causes: Sequence[Cause], log_end: Tensor, code: Tensor, *edges: Tensor) -> Tensor:
    """Return the log chance of failing within an interval, for a unit that works at its start.

    Within each piece of the interval the modes' hazards are taken as proportional. The error falls as the
    square of the pieces' length, so the same sum over pairs of pieces removes nearly all of it.
    """
    ends, fine = [*(log_end + edge for edge in edges), log_end], []
    for start, end in pairwise(ends):
        gains = [cause.log_gain(start, end) for cause in causes]
        total = reduce(log_add, gains)
        fine.append((where(code < 0, total, _own(gains, code)), total))
    coarse = [(log_add(a[0], b[0]), log_add(a[1], b[1])) for a, b in zip(fine[::2], fine[1::2], strict=True)]
    found = _by_pieces(fine)
    correction = (found - _by_pieces(coarse)) / 3
    return found + correction / sqrt(1 + (correction / _MOST_CORRECTION) ** 2)


def added(kind: Kind, mode: int, causes: Sequence[Cause], log_t: Tensor, weight: Tensor) -> Tensor:
    """Return a part of one mode's default prior."""
    return weight * kind.formula(*causes[mode], log_t)


FORMULAS: dict[str, Callable[..., Tensor]] = {"survived": _survived, "exact": _exact, "within": _within}


@dataclass(frozen=True, kw_only=True)
class ModeTerm(Term):
    """A term whose formula takes its `numbers` after the log time: its own, then the row's covariates."""

    formula: Callable[..., Tensor]

    def evaluate(self, family: Family, values: Values, log_factor: Tensor, *log_times: Tensor) -> Tensor:
        """Return what the term adds to the log-likelihood of one unit of each row."""
        numbers = (column[:, None] for column in self.numbers)
        return self.sign * self.formula(family, values, log_factor, *log_times, *numbers)


def _edges(log_ratio: np.ndarray, pieces: int) -> list[np.ndarray]:
    """Return the log of each piece's start over the interval's end, evenly spaced in the root of age."""
    span = -np.expm1(log_ratio / 2)
    return [log_ratio, *(2 * np.log1p(-span * (1 - place / pieces)) for place in range(1, pieces))]


def mode_terms(data: LifeData, codes: np.ndarray, pieces: int) -> list[Term]:
    """Return the terms, with the numbers that `FORMULAS` take. ``codes`` has each row's mode."""
    found = []
    for term in terms(data):
        kind, log_t = term.kind, term.log_times[-1]
        numbers = [codes[term.rows] * float(kind != "survived")]
        if kind in ("found", "within"):
            log_ratio = np.full(len(log_t), _NEW) if kind == "found" else term.log_times[0] - log_t
            kind, numbers = "within", [*numbers, *_edges(np.minimum(log_ratio, -1e-9), pieces)]
        found.append(Term(kind, term.rows, (log_t,), term.sign, tuple(numbers)))
    return found


class ModeRows(LifeData):
    """Life data with the terms of their modes' joint likelihood."""

    __slots__ = ("terms",)

    terms: list[Term]

    def __init__(self, data: LifeData, own: list[Term]) -> None:
        super().__init__(data.lower, data.upper, data.count, data.entry)
        object.__setattr__(self, "terms", own)


@terms.register
def _terms(data: ModeRows, rows: Any = None) -> list[Term]:
    return data.terms
