"""The life of a block diagram of fitted components. The kind `systems` adds tests of the whole."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import structure
from bayes_life.inference.draws import check_whole
from bayes_life.messages import Message
from bayes_life.posterior import conditions
from bayes_life.posterior.life import life_at
from bayes_life.posterior.pairing import paired

Component: TypeAlias = Life | Lifetime
#: The work grows as the square of their number.
_MOST_LISTED = 500


@dataclass(frozen=True)
class Block:
    """A block diagram: ``needed`` of the members must work. Each is a block, or a component's position."""

    needed: int
    members: tuple[Block | int, ...]
    copies: int = 1

    def shifted(self, by: int) -> Block:
        """Return the diagram for components that stand later in a longer list."""
        members = tuple(m.shifted(by) if isinstance(m, Block) else m + by for m in self.members)
        return replace(self, members=members)

    def lifetime(self, batches: Sequence[Lifetime]) -> Lifetime:
        """Return the life of the block, from that of each component."""
        members = [m.lifetime(batches) if isinstance(m, Block) else batches[m] for m in self.members]
        return structure(members, self.needed, self.copies)


class System(Life):
    """The life of a system, with every estimate and decision of a fit.

    Nested systems share one list of components, so a fit keeps one draw wherever it appears.
    """

    def __init__(
        self, components: Sequence[Component], block: Block, name: str, source: object = None
    ) -> None:
        self.given: tuple[Component, ...] = tuple(components)
        self.block = block
        lives = self._lives
        if len(units := {life.unit for life in lives if life.unit}) > 1:
            raise ValueError(
                f"The components are in different units ({', '.join(sorted(units))}). Rescale their data."
            )
        if source is None and len({id(life.source) for life in lives}) == 1:
            source = lives[0].source
        last_time = min((life.last_time for life in lives), default=float("inf"))
        notes = dict.fromkeys(note for life in lives for note in life.notes)
        super().__init__((), name, next(iter(units), None), last_time, source, tuple(notes))
        self.unfailed = tuple(replace(test, is_own=False) for life in lives for test in life.unfailed)

    @property
    def components(self) -> tuple[Component, ...]:
        """Its components, in the order of their mentions."""
        return self.given

    @cached_property
    def batches(self) -> list[Lifetime]:
        """Each component's distribution in each draw."""
        return paired(self.components)

    @cached_property
    def parts(self) -> tuple[Lifetime, ...]:
        """The system's life distribution in each draw."""
        return (self.block.lifetime(self.batches),)

    @property
    def _lives(self) -> list[Life]:
        return [component for component in self.given if isinstance(component, Life)]

    @property
    def columns(self) -> list[str]:
        """The covariates and groups on which its components depend."""
        return list(dict.fromkeys(name for life in self._lives for name in life.columns))

    @property
    def prior_cautions(self) -> list[Message]:
        """A caution if any component's life rests largely on the priors."""
        return [caution for life in self._lives for caution in life.prior_cautions][:1]

    def components_at(self, stated: Mapping[str, Any]) -> list[Component]:
        """Return each component at as much of a condition as it depends on."""
        if unknown := [name for name in stated if name not in self.columns]:
            raise ValueError(f"No formula here has {unknown[0]!r}. Fit with it in formula=, or leave it out.")
        return [life_at(component, stated) for component in self.given]

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> System:
        """Return the life at a condition, for components with a formula. See `Fit.at`."""
        stated = {**(condition or {}), **columns}
        name = f"{self.name} at {conditions.describe(stated)}" if stated else self.name
        return System(self.components_at(stated), self.block, name, self.source)


def assembled(
    needed: int | None, given: Sequence[Any], n: int | None, labels: Sequence[str | None] = ()
) -> tuple[list[Component], Block, str]:
    """Return the components, the diagram and the name of a system that needs some, or all, of those given."""
    if not given:
        raise ValueError("A system needs components. Give fits, as in series(pump, motor).")
    for each in given:
        if not isinstance(each, Life) and not (isinstance(each, Lifetime) and each.shape == ()):
            raise TypeError(
                f"A component is a fit, a system or a single bl.distribution, not {type(each).__name__}. "
                "Give a number of identical components as n=, and of a comparison take .best or .averaged."
            )
    size = len(given) if n is None else n
    check_whole("n", size, 1)
    if len(given) not in (1, size):
        raise ValueError(f"n is {n}, but there are {len(given)} components. Use n= with a single component.")
    needed = size if needed is None else needed
    if needed > size:
        raise ValueError(f"The system needs {needed} components but has {size}. List them all, or give n=.")
    given = given[:1] if all(each is given[0] for each in given) else given
    if 1 < needed < size and len(given) > _MOST_LISTED:
        raise ValueError(
            f"k_out_of_n takes at most {_MOST_LISTED} different components, not {len(given):,}. "
            "For identical ones, give one and n=."
        )
    components: list[Component] = []
    members: list[Block | int] = []
    for each in given:
        members.append(each.block.shifted(len(components)) if isinstance(each, System) else len(components))
        components.extend(each.given if isinstance(each, System) else [each])
    copies = int(size) if len(given) == 1 else 1
    kind = "series" if needed == size else "parallel" if needed == 1 else f"{needed} out of {size}"
    own = (each.name if isinstance(each, Life) else repr(each) for each in given)
    names = ", ".join(label or name for name, label in zip(own, labels or [None] * len(given), strict=False))
    name = f"{kind} ({f'{copies} × ' if copies > 1 else ''}{names})"
    return components, Block(int(needed), tuple(members), copies), name
