"""Lives that have no formula, each held as a smooth curve on lognormal paper."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_life.distributions.curves import numeric
from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import get_family

KNOTS = 49
#: A share that never fails is taken as none if it is below this.
_LEAST_SHARE = 1e-9
_LEAST_RISE, _FURTHEST_SCORE = 1e-9, 9.0
_STANDARD = Distribution(get_family("lognormal"), {"mu": 0.0, "sigma": 0.0})


class Knots(NamedTuple):
    """Log times for each member, evenly spaced in ``asinh((log t - centre) / width)``."""

    centre: Array
    width: Array
    first: Array
    spacing: Array

    @classmethod
    def spanning(cls, centre: Array, width: Array, low: Array, high: Array) -> Knots:
        """Return knots from one log time to another, closest near the centre."""
        first, last = np.arcsinh((np.array([low, high]) - centre) / width)
        return cls(centre, width, first, (last - first) / (KNOTS - 1))

    def log_time(self, place: np.ndarray) -> Array:
        """Return the log time at a place, counted in knots."""
        return self.centre + self.width * np.sinh(self.first + self.spacing * place)

    def place(self, log_t: Array) -> Array:
        """Return the place of a log time, counted in knots."""
        return (np.arcsinh((log_t - self.centre) / self.width) - self.first) / self.spacing


class _Table(NamedTuple):
    knots: Knots
    log_t: Array
    score: Array
    slope: Array
    last_score: Array
    #: The share still to fail falls as this power of age, where some units never do.
    tail_index: float


def tabulated(knots: Knots, failed: Array, surviving: Array, never: Array, is_heavy: bool) -> Lifetime:
    """Return the lives with given shares failed and surviving at their knots, a row for each member.

    ``is_heavy`` says that units fail ever later as a rate nears zero, so that their lives have no mean.
    """
    log_t = knots.log_time(np.arange(KNOTS)[:, None]).T
    score = np.where(failed < 0.5, special.ndtri(failed), -special.ndtri(surviving))
    score = np.maximum.accumulate(np.clip(score, -_FURTHEST_SCORE, _FURTHEST_SCORE), axis=1)
    score += _LEAST_RISE * np.arange(KNOTS)
    # Slopes of the parabola through three knots, held to where the cubics keep rising (Fritsch and Carlson).
    gaps = np.diff(log_t)
    chords = np.diff(score) / gaps
    inner = (chords[:, :-1] * gaps[:, 1:] + chords[:, 1:] * gaps[:, :-1]) / (gaps[:, :-1] + gaps[:, 1:])
    inner = np.minimum(inner, 2.9 * np.minimum(chords[:, :-1], chords[:, 1:]))
    slope = np.column_stack([chords[:, 0], inner, chords[:, -1]])
    last = np.maximum(-special.ndtri(never), score[:, -1] + _LEAST_RISE)
    table = _Table(
        knots, log_t, score, slope, np.where(never > _LEAST_SHARE, last, np.inf), 1.0 if is_heavy else 8.0
    )
    return Tabulated(table, np.arange(len(score)))


class Tabulated(Lifetime):
    """The normal score of the share failed is a rising cubic in log time between knots.

    Beyond the knots it goes on in a straight line, or levels off where some units never fail.
    """

    def __init__(self, table: _Table, member: Index) -> None:
        self._table, self._member = table, np.asarray(member)
        self.shape, self.defective = self._member.shape, bool(np.isfinite(table.last_score[member]).any())

    def take(self, flat_index: Index) -> Tabulated:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""
        return Tabulated(self._table, self._member.reshape(-1)[flat_index])

    def _score(self, log_t: Array) -> tuple[Array, Array]:
        """Return the score, and the log of its slope."""
        table, row = self._table, self._member
        place = Knots(*(column[row] for column in table.knots)).place(log_t)
        left = np.clip(np.nan_to_num(place), 0, KNOTS - 2).astype(np.intp)
        (start, end), (low, high), (first, second) = (
            (column[row, left], column[row, left + 1]) for column in (table.log_t, table.score, table.slope)
        )
        gap = end - start
        x, chord = np.clip((log_t - start) / gap, 0, 1), (high - low) / gap
        square, cube = 3 * chord - 2 * first - second, first + second - 2 * chord
        score, slope = (
            low + gap * x * (first + x * (square + x * cube)),
            first + x * (2 * square + 3 * x * cube),
        )
        before = np.where(place < 0, log_t - start, 0.0)
        after = np.where(place > KNOTS - 1, log_t - end, 0.0)
        # With a flat end, as of units that start beyond the threshold, a line would never get anywhere.
        slope = np.where(
            before < 0, np.maximum(slope, 0.1), np.where(after > 0, np.maximum(slope, 1.0), slope)
        )
        room = table.last_score[row] - score
        decay = np.where(room < np.inf, table.tail_index * after, 0.0)
        score = score + before * slope + np.where(room < np.inf, -room * np.expm1(-decay), after * slope)
        return score, np.log(np.where(decay > 0, table.tail_index * room, slope)) - decay

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        score, log_slope = self._score(log_t)
        log_H, log_hazard = _STANDARD.hazards(score)
        return log_H, log_hazard + score + log_slope - log_t

    @numeric
    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is finite where some units never fail."""
        return np.log(-special.log_ndtr(-self._table.last_score[self._member]))

    @numeric
    def tail_index(self) -> Array:
        """Return the order from which the lives of the units that fail have no moments."""
        return np.where(self._table.last_score[self._member] < np.inf, self._table.tail_index, np.inf)
