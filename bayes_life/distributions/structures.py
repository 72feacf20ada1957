"""The life distribution of a system that works while enough of its independent components do."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import log_expit

from bayes_life.distributions.curves import numeric
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import logspace

#: Above this ``log H``, the number of ways to survive is lost in the rounding of ``H``.
_WORN_OUT = 42.0
#: Holding ``log H`` here keeps sums of ``H`` finite.
_HELD = 600.0


class Structure(Lifetime):
    """Works while at least ``needed`` of the components do. They are batches of one shape."""

    def __init__(self, components: Sequence[Lifetime], needed: int) -> None:
        self.components, self.needed, self.shape = tuple(components), needed, components[0].shape
        self.defective = sum(component.defective for component in components) >= needed

    def take(self, flat_index: Index) -> Structure:
        """Return the members at positions in the flattened batch."""
        return Structure([component.take(flat_index) for component in self.components], self.needed)

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = zip(*(component.hazards(log_t) for component in self.components), strict=True)
        return self._combined(log_H, log_hazard)

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age."""
        if not self.defective:
            return np.full(self.shape, np.inf)
        totals = [component.log_total_hazard() for component in self.components]
        return self._combined(totals, [np.zeros(self.shape)] * len(totals))[0]

    @np.errstate(all="ignore")
    def _combined(self, log_H: Sequence[Array], log_hazard: Sequence[Array]) -> tuple[Array, Array]:
        if self.needed == len(log_H):
            return reduce(np.logaddexp, log_H), reduce(np.logaddexp, log_hazard)
        both = np.array(np.broadcast_arrays(*log_H, *log_hazard))
        own = _by_counting(both[: len(log_H)], both[len(log_H) :], len(log_H) - self.needed)
        if not (both[: len(log_H)] > _WORN_OUT).any():
            return own
        # Far into the tail, the system survives only by its best components.
        order = np.argsort(both[: len(log_H)], axis=0)[: self.needed]
        best_H, best_hazard = (np.take_along_axis(half, order, axis=0) for half in np.split(both, 2))
        far = best_H[-1] > _WORN_OUT
        return (
            np.where(far, np.logaddexp.reduce(best_H), own[0]),
            np.where(far, np.logaddexp.reduce(best_hazard), own[1]),
        )


def _by_counting(log_H: Array, log_hazard: Array, spare: int) -> tuple[Array, Array]:
    """Add the components one by one, following the chance of each number of failures up to ``spare``.

    Every term is positive, so neither tail cancels. With each number goes the mean total hazard of the
    components that still work: the system's hazard is that with no spare left, times that state's chance.
    """
    nothing = np.full((1, *log_H.shape[1:]), -np.inf)
    chance = np.concatenate([np.zeros_like(nothing), *[nothing] * spare])
    rate, down = np.full_like(chance, -np.inf), nothing[0]
    for own_H, own_hazard in zip(np.minimum(log_H, _HELD), log_hazard, strict=True):
        log_F = logspace.log_cdf(own_H)
        down = np.logaddexp(down, chance[-1] + log_F)
        works, fails = chance - np.exp(own_H), np.concatenate([nothing, chance[:-1] + log_F])
        odds = np.where(works == fails, 0.0, works - fails)
        rate = np.logaddexp(
            np.where(odds == -np.inf, -np.inf, log_expit(odds) + np.logaddexp(rate, own_hazard)),
            np.where(odds == np.inf, -np.inf, log_expit(-odds) + np.concatenate([nothing, rate[:-1]])),
        )
        chance = np.logaddexp(works, fails)
    up = np.logaddexp.reduce(chance)
    return logspace.log_H_from_tails(down, up), rate[-1] + (chance[-1] - up)


class Scaled(Lifetime):
    """A life whose hazard is multiplied by ``exp(log_factor)``, as it is by n in a series of n alike."""

    def __init__(self, unit: Lifetime, log_factor: Array | float) -> None:
        self.unit, self.shape, self.defective = unit, unit.shape, unit.defective
        self.log_factor = np.broadcast_to(log_factor, self.shape)

    def take(self, flat_index: Index) -> Scaled:
        """Return the members at positions in the flattened batch."""
        return Scaled(self.unit.take(flat_index), self.log_factor.reshape(-1)[flat_index])

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = self.unit.hazards(log_t)
        return log_H + self.log_factor, log_hazard + self.log_factor

    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which a finite ``log H`` is reached."""
        return self.unit.log_time(log_H - self.log_factor)

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age."""
        return self.unit.log_total_hazard() + self.log_factor


class Duds(Lifetime):
    """Some units fail at age zero, where the log cumulative hazard is ``log_H``. The rest never do."""

    defective = True

    def __init__(self, log_H: Array) -> None:
        self.log_H, self.shape = np.asarray(log_H), np.shape(log_H)

    def __repr__(self) -> str:
        return f"reliability {np.median(self.sf(0.0)):.10g}"

    def take(self, flat_index: Index) -> Duds:
        """Return the members at positions in the flattened batch."""
        return Duds(self.log_H.reshape(-1)[flat_index])

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H = self.log_H + np.zeros(np.shape(log_t))
        return log_H, np.full(log_H.shape, -np.inf)


class WithDuds(Structure):
    """A life, and duds besides."""

    def __init__(self, life: Lifetime, duds: Duds) -> None:
        super().__init__([life, duds], 2)
        self.life, self.duds = life, duds

    def take(self, flat_index: Index) -> WithDuds:
        """Return the members at positions in the flattened batch."""
        return WithDuds(self.life.take(flat_index), self.duds.take(flat_index))

    @numeric
    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which a finite ``log H`` is reached: minus infinity among the duds."""
        is_later = log_H > self.duds.log_H
        rest = np.where(is_later, logspace.log_subtract(log_H, self.duds.log_H), 0.0)
        return np.where(is_later, self.life.log_time(rest), -np.inf)

    @numeric
    def log_moment(self, order: float) -> Array:
        """Return the log of a raw moment whose order is not zero."""
        return np.where(order > 0, self.life.log_moment(order) - np.exp(self.duds.log_H), np.inf)


class WorstOfSeries(Lifetime):
    """A series whose members each have a plain life and a worse one.

    At each age one member takes the worse: the one for which that adds most to the cumulative hazard.
    """

    def __init__(self, plain: Sequence[Lifetime], worse: Sequence[Lifetime]) -> None:
        self.plain, self.worse, self.shape = tuple(plain), tuple(worse), plain[0].shape
        self.defective = all(member.defective for member in worse)

    def take(self, flat_index: Index) -> WorstOfSeries:
        """Return the members at positions in the flattened batch."""
        plain, worse = ([member.take(flat_index) for member in each] for each in (self.plain, self.worse))
        return WorstOfSeries(plain, worse)

    @np.errstate(all="ignore")
    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        plain, worse = (np.array([m.hazards(log_t) for m in each]) for each in (self.plain, self.worse))
        added = np.fmax(worse[:, 0] + np.log(-np.expm1(plain[:, 0] - worse[:, 0])), -np.inf)
        is_worst = np.equal.outer(np.arange(len(added)), added.argmax(axis=0))
        log_H, log_hazard = reduce(np.logaddexp, np.where(is_worst[:, None], worse, plain))
        return log_H, log_hazard


def structure(components: Sequence[Lifetime], needed: int, copies: int = 1) -> Lifetime:
    """Return the life of a system that needs some of its components, or of ``copies`` of a single one."""
    if len(components) > 1:
        return Structure(components, needed)
    if needed == copies:
        return Scaled(components[0], np.log(copies))
    return components[0].order_statistic(copies - needed + 1, copies)
