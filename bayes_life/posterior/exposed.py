"""Life under a stress that changes with age, by cumulative exposure."""

from __future__ import annotations

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.model.stress_histories import StressHistories
from bayes_life.posterior.stress_law import StressLaw

#: Beyond this log age either way, the mean speed of ageing has stopped changing.
_SETTLED = 200.0
#: Every step puts a kink in the survival. Many draws have more Monte Carlo error than this leaves in a mean.
_MANY_DRAWS, _ROUGH_RESOLUTION = 100, 3e-3


def _log_sum(logs: Array) -> Array:
    if logs.shape[-1] == 1:
        return logs[..., 0]
    peak = np.nan_to_num(logs.max(axis=-1), neginf=0.0)
    return peak + np.log(np.exp(logs - peak[..., None]).sum(axis=-1))


class Clock:
    """How fast units on some courses age in each draw, against units at the data's mean condition."""

    @np.errstate(all="ignore")
    def __init__(self, histories: StressHistories, used: Index, law: StressLaw) -> None:
        self._histories, self._used, self._law, self.n_draws = histories, used, law, law.size
        history_index, piece = used[:, None], np.arange(histories.start.shape[1])
        steps = law.steps(histories.table(history_index, piece, np.array(0.5)))
        self._steps = steps.reshape(len(used), len(piece), *steps.shape[1:])
        place, draw = np.arange(len(used))[:, None], np.arange(law.size)
        length = np.nan_to_num(histories.length[used], posinf=0.0)
        whole = [self._gained(place, np.array(each), length[:, [each]], draw) for each in piece]
        #: The log exposure before each piece, and then in a whole cycle.
        self._before = np.logaddexp.accumulate([np.full_like(whole[0], -np.inf), *whole], axis=0)

    def _log_speed(self, place: Index, piece: Index, along: Array, draw: Index) -> Array:
        place, piece, along = np.broadcast_arrays(place, piece, along)
        history_index, terms = self._used[place], np.array(self._steps[place, piece])
        if (ramps := self._histories.is_ramp[history_index, piece]).any():
            terms[ramps] = self._law.steps(
                self._histories.table(history_index[ramps], piece[ramps], along[ramps])
            )
        return -self._law.log_factor(terms, draw)

    def _gained(self, place: Index, piece: Index, elapsed: Array, draw: Index) -> Array:
        along, time = self._histories.within(self._used[place], piece, elapsed)
        return _log_sum(
            np.log(time) + self._log_speed(place[..., None], piece[..., None], along, draw[..., None])
        )

    def read(self, place: Index, draw: Index, log_t: Array) -> tuple[Array, Array]:
        """Return the log exposure and the log speed at log ages, for positions among the courses used."""
        held, history_index = np.clip(log_t, -_SETTLED, _SETTLED), self._used[place]
        cycles, piece, elapsed = (
            np.asarray(each) for each in self._histories.locate(history_index, np.exp(held))
        )
        earlier = np.logaddexp(
            np.log(cycles) + self._before[-1, place, draw], self._before[piece, place, draw]
        )
        exposure = np.logaddexp(earlier, self._gained(place, piece, elapsed, draw))
        speed = self._log_speed(place, piece, self._histories.along(history_index, piece, elapsed), draw)
        return exposure + (log_t - held), speed


class Exposed(Lifetime):
    """Lives that are ``life`` at a steady condition, and age by a `Clock`. The three batches broadcast."""

    def __init__(self, life: Lifetime, clock: Clock, place: Index, draw: Index) -> None:
        self._life, self._clock, self._place, self._draw = life, clock, np.asarray(place), np.asarray(draw)
        self.shape, self.defective = life.shape, life.defective
        if clock.n_draws > _MANY_DRAWS:
            self.resolution = _ROUGH_RESOLUTION

    def take(self, flat_index: Index) -> Exposed:
        """Return the members at positions in the flattened batch."""
        place, draw = (
            np.broadcast_to(each, self.shape).flat[flat_index] for each in (self._place, self._draw)
        )
        return Exposed(self._life.take(flat_index), self._clock, place, draw)

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        exposure, speed = self._clock.read(self._place, self._draw, log_t)
        log_H, log_hazard = self._life.hazards(exposure)
        return log_H, log_hazard + speed

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age."""
        return self._life.log_total_hazard()
