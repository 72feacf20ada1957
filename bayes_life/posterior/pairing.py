"""Putting the draws of several lives side by side."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.posterior.life import LifeDraws


class Stacked(Lifetime):
    """Members of several batches, as one batch. ``index`` counts through the batches in order."""

    def __init__(self, parts: Sequence[Lifetime], index: Index) -> None:
        self._parts, self._index = tuple(parts), np.asarray(index)
        self.shape, self.defective = self._index.shape, any(part.defective for part in parts)

    def take(self, flat_index: Index) -> Stacked:
        """Return the members at positions in the flattened batch."""
        return Stacked(self._parts, self._index.reshape(-1)[flat_index])

    def _by_part(self, function: Callable[..., Sequence[Array]], outputs: int, *arguments: Array) -> Array:
        index, *arrays = np.broadcast_arrays(self._index, *arguments)
        results, start = np.empty((outputs, *index.shape)), 0
        for part in self._parts:
            own = (index >= start) & (index < start + part.shape[0])
            if own.any():
                results[:, own] = function(part.take(index[own] - start), *(array[own] for array in arrays))
            start += part.shape[0]
        return results

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = self._by_part(lambda part, x: part.hazards(x), 2, log_t)
        return log_H, log_hazard

    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which a finite ``log H`` is reached; infinite if it never is."""
        return self._by_part(lambda part, x: [part.log_time(x)], 1, log_H)[0]

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age."""
        return self._by_part(lambda part: [part.log_total_hazard()], 1)[0]


def paired(lives: Sequence[LifeDraws | Lifetime]) -> list[Lifetime]:
    """Return one batch for each life, all of one length, whose members go together draw by draw.

    Lives from one source keep their draws together. Others are independent, so they are shuffled: fits with
    the same seed would otherwise move in step. A known distribution is repeated.
    """
    for life in lives:
        if not isinstance(life, LifeDraws) and not (isinstance(life, Lifetime) and life.shape == ()):
            raise TypeError(f"Expected a fit or a single bl.distribution, not {type(life).__name__}.")
    fitted = [life for life in lives if isinstance(life, LifeDraws)]
    if len(units := {life.unit for life in fitted if life.unit}) > 1:
        raise ValueError(
            f"The fits are in different units ({', '.join(sorted(units))}). Rescale their data to one."
        )
    size = max((life.n_draws for life in fitted), default=1)
    orders: dict[int, Index] = {}
    batches = []
    for life in lives:
        if isinstance(life, Lifetime):
            batches.append(life.take(np.zeros(size, dtype=np.intp)))
            continue
        if id(life.source) not in orders:
            shuffled = np.random.default_rng(len(orders)).permutation(life.n_draws)
            orders[id(life.source)] = np.resize(shuffled if orders else np.arange(life.n_draws), size)
        order, parts = orders[id(life.source)], life.parts
        batches.append(parts[0].take(order) if len(parts) == 1 else Stacked(parts, order))
    return batches
