"""The parts' draws, put together and given the tests of the whole. docs/methods/systems.md has the reasons.

A part is known only by its draws. They are put in order of hazard, and a gamma variable picks among them by
its quantile; beyond the outermost it scales the hazard, so that a test can take a part where no draw went.
The variable is a sum: the part's real failures, and the one that its default prior adds.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Scaled, WorstOfSeries, structure
from bayes_life.kinds.life.systems import Block, Component
from bayes_life.kinds.systems.evidence import Test, log_hazards
from bayes_life.kinds.systems.tempering import tempered
from bayes_life.model.joint_prior import TESTED
from bayes_life.posterior.pairing import Stacked

#: The share of a part's draws, at either end, that are too few to show its tail.
_TAIL = 0.005
_LEAST_SHAPE, _MOST_SHAPE = 0.2, 1e8
#: The logs of an exponential variable, at which a fraction of a failure is tabulated.
_LOG_LEVELS = np.linspace(-30.0, 6.5, 400)


def added_failure(life: Any) -> tuple[float, float]:
    """Return a life's real failures and those that its default prior adds; or zeros, if it adds none."""
    for fit in list(life.members.values())[:1]:
        problem = getattr(getattr(fit, "posterior", None), "problem", None)
        variable = getattr(getattr(problem, "joint_prior", None), "life", None)
        if (
            variable
            and variable.name == TESTED
            and not (variable.is_given or life.columns or fit.model.history)
        ):
            return fit.data.n_failures, variable.distribution.arguments["alpha"]
    return getattr(life, "added_failure", (0.0, 0.0))


def batch_of(component: Component) -> Lifetime:
    """Return a component's distributions as one batch."""
    if isinstance(component, Lifetime):
        return component
    parts = component.parts
    return parts[0] if len(parts) == 1 else Stacked(parts, np.arange(component.n_draws))


class Picks(NamedTuple):
    """A system's draws. Each array has a row for each component, and a column for each draw.

    Attributes
    ----------
    draw, log_factor
        The component's own draw, and the log of a factor on its hazard.
    log_real
        The log of the share of that hazard which is not owed to an added failure.
    """

    draw: np.ndarray
    log_factor: np.ndarray
    log_real: np.ndarray

    def batches(self, components: Sequence[Component]) -> list[Lifetime]:
        """Return each component's distribution in each draw."""
        rows = zip(components, self.draw, self.log_factor, strict=True)
        return [Scaled(batch_of(each).take(index), log_factor) for each, index, log_factor in rows]

    def lifetime(self, block: Block, components: Sequence[Component]) -> Lifetime:
        """Return a block's life, in which the members of a series have one added failure between them."""
        batches = self.batches(components)

        def both(node: Block | int) -> tuple[Any, ...]:
            """Return the life with and without the added failures, and whose they are."""
            if not isinstance(node, Block):
                if not self.log_real[node].any():
                    return batches[node], batches[node], set()
                return batches[node], Scaled(batches[node], self.log_real[node]), {id(components[node])}
            members = [both(member) for member in node.members]
            worse, plain = (structure([m[i] for m in members], node.needed, node.copies) for i in (0, 1))
            if node.needed == len(members) and len(apart := _apart(members)) > 1:
                sides = ([structure([m[i] for m in own], len(own)) for own in apart] for i in (1, 0))
                worse = WorstOfSeries(*sides)
            return worse, plain, set().union(*(member[2] for member in members))

        return both(block)[0]


def _apart(members: Sequence[Any]) -> list[list[Any]]:
    """Group the members of a series that have a part in common, since its added failure is in them all."""
    groups: list[list[Any]] = []
    for member in members:
        joined = [group for group in groups if any(member[2] & other[2] for other in group)]
        groups = [group for group in groups if not any(group is own for own in joined)]
        groups.append([member, *(other for group in joined for other in group)])
    return groups


def _lanes(block: Block, lane: tuple[int, ...] = ()) -> Iterator[tuple[int, tuple[int, ...]]]:
    """Yield each component with its lane. Those in series share one, and redundant ones do not."""
    for place, member in enumerate(block.members):
        own = lane if block.needed >= len(block.members) or not place else (*lane, place)
        yield from _lanes(member, own) if isinstance(member, Block) else [(member, own)]


@dataclass
class _Source:
    """The components whose draws go together: one fit, wherever and at whatever condition it appears."""

    places: list[int]
    log_H: np.ndarray
    real: float
    added: float

    @cached_property
    def order(self) -> np.ndarray:
        return np.argsort(self.log_H)

    @cached_property
    def shape(self) -> float:
        """The shape of its gamma variable. With no added failure it is fitted, by Minka's approximation."""
        if self.added:
            return self.real + self.added
        gap = max(
            special.logsumexp(self.log_H) - np.log(len(self.log_H)) - self.log_H.mean(), 1 / _MOST_SHAPE
        )
        return max((3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap), _LEAST_SHAPE)

    @cached_property
    def _cuts(self) -> np.ndarray:
        return np.log(special.gammaincinv(self.shape, np.arange(1, len(self.log_H)) / len(self.log_H)))

    @cached_property
    @np.errstate(divide="ignore")
    def _log_fraction(self) -> np.ndarray:
        return np.log(special.gammainccinv(self.added, np.exp(-np.exp(_LOG_LEVELS))))

    def log_added(self, log_one: np.ndarray) -> np.ndarray:
        """Return its added failures, at the quantile that one whole failure has."""
        return log_one if self.added == 1 else np.interp(log_one, _LOG_LEVELS, self._log_fraction)

    def picked(self, log_gamma: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the draws that values of the gamma variable pick, and the log factors on their hazards."""
        index, edge = self.order[np.searchsorted(self._cuts, log_gamma)], int(_TAIL * len(self.log_H))
        log_factor = np.zeros(len(index))
        for cut, sign in ((edge, -1), (len(self._cuts) - 1 - edge, 1)):
            excess = log_gamma - self._cuts[cut]
            at_cut = self.log_H[self.order[cut : cut + 2]].mean()
            log_factor = np.where(sign * excess > 0, at_cut + excess - self.log_H[index], log_factor)
        return index, log_factor


class Joint:
    """The distribution of all the parts. With ``is_shared``, a series has one added failure for them all."""

    def __init__(
        self, components: Sequence[Component], block: Block, tests: Sequence[Test], is_shared: bool
    ) -> None:
        self.components, self.tests = components, tests
        by_source: dict[int, list[int]] = {}
        for place, each in enumerate(components):
            if isinstance(each, Life) and each.n_draws > 1:
                by_source.setdefault(id(each.source), []).append(place)
        self.sources = [self._source(places, is_shared) for places in by_source.values()]
        lanes, self.shapes = dict(_lanes(block)), dict[Any, float]()
        self._keys = [(place, lanes[own.places[0]]) for place, own in enumerate(self.sources)]
        for source, (real, added) in zip(self.sources, self._keys, strict=True):
            if source.shape > source.added:
                self.shapes[real] = source.shape - source.added
            if source.added:
                self.shapes[added] = 1.0

    def _source(self, places: list[int], is_shared: bool) -> _Source:
        lives: list[Any] = list({id(self.components[i]): self.components[i] for i in places}.values())
        ages = np.concatenate([test.ages for test in self.tests] or [np.array([lives[0].last_time])])
        age = np.array([ages.mean() if np.isfinite(ages).all() else 1.0])
        log_H = np.logaddexp.reduce([log_hazards(batch_of(life), age)[0] for life in lives])
        failures = added_failure(lives[0]) if is_shared and len(lives) == 1 else (0.0, 0.0)
        return _Source(places, np.clip(log_H, -700.0, 700.0), *failures)

    def picks(self, log_gammas: np.ndarray) -> Picks:
        """Return the draws that the gamma variables stand for, which have a row for each of `shapes`."""
        size, named = (
            (len(self.components), log_gammas.shape[1]),
            dict(zip(self.shapes, log_gammas, strict=True)),
        )
        picks = Picks(np.zeros(size, np.intp), np.zeros(size), np.zeros(size))
        for source, (real, added) in zip(self.sources, self._keys, strict=True):
            log_real = total = named.get(real, -np.inf)
            if source.added:
                total = np.logaddexp(log_real, source.log_added(named[added]))
            picks.draw[source.places], picks.log_factor[source.places] = source.picked(total)
            picks.log_real[source.places] = log_real - total
        return picks

    def _log_likelihood(self, log_gammas: np.ndarray) -> np.ndarray:
        picks = self.picks(log_gammas)
        total = sum(test.log_likelihood(picks.lifetime(test.block, self.components)) for test in self.tests)
        return np.fmax(total, -np.inf)

    def sampled(self, size: int, seed: int) -> tuple[Picks, np.ndarray]:
        """Return draws, and the logs of their gamma variables, by which their mixing is judged."""
        rng, shapes = np.random.default_rng([seed, 5]), np.array(list(self.shapes.values()))
        shares = rng.permuted(np.tile((np.arange(size) + 0.5) / size, (len(shapes), 1)), axis=1)
        log_gammas = np.log(special.gammaincinv(shapes[:, None], shares))
        if self.tests and self.sources:
            log_gammas = tempered(log_gammas, shapes, self._log_likelihood, rng)
        return self.picks(log_gammas), log_gammas
