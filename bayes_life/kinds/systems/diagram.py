"""Putting parts together: in series, in parallel, or so that some of them must work."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Duds
from bayes_life.inference.draws import Settings, check_whole
from bayes_life.kinds.life.systems import Component, System, assembled
from bayes_life.kinds.systems.evidence import Evidence, Test
from bayes_life.kinds.systems.result import SystemResult

Parts = Component | float | Sequence[Component] | Mapping[str, Component]


def _label(component: Any) -> str | None:
    """Return what a part's data call it, if all their rows have the same word in some column."""
    table = getattr(getattr(component, "data", None), "covariates", {})
    words = (column.iloc[0] for _, column in table.items() if column.nunique() == 1)
    return next((word for word in words if isinstance(word, str)), None)


def _system(
    needed: int | None, unnamed: Sequence[Any], named: Mapping[str, Any], n: int | None
) -> SystemResult:
    if len(unnamed) == 1 and isinstance(unnamed[0], Mapping):
        unnamed, named = [], {**unnamed[0], **named}
    elif len(unnamed) == 1 and isinstance(unnamed[0], list | tuple):
        unnamed = unnamed[0]
    given, names = [*unnamed, *named.values()], [*map(_label, unnamed), *map(str, named)]
    given = [
        Duds(np.log(-np.log(each))) if isinstance(each, float) and 0 < each < 1 else each for each in given
    ]
    components, block, name = assembled(needed, given, n, names)
    labels: list[str | None] = []
    tests: dict[int, Test] = {}
    for each, own in list(zip(given, names, strict=True))[: len(block.members)]:
        if isinstance(each, SystemResult):
            # However often an assembly is mentioned, it was tested once.
            tests |= {id(t.data): replace(t, block=t.block.shifted(len(labels))) for t in each.data.tests}
            labels += each.labels
        else:
            labels += [None] * len(each.given) if isinstance(each, System) else [own]
    settings = next((each.settings for each in given if hasattr(each, "settings")), Settings(0))
    return SystemResult(components, block, name, labels, Evidence(tuple(tests.values())), settings)


def series(*components: Parts, n: int | None = None, **named: Component) -> SystemResult:
    """Return a system that fails with its first part. ``update`` takes a test of the whole.

    Parameters
    ----------
    *components, **named
        Fits of lives, trials or counts; any of those at a condition; other systems; or what is known, as a
        distribution or a reliability such as 0.999.
        Each mention is a separate physical unit that fails independently. Mentions of one fit share its
        uncertainty, draw by draw. A keyword names a part, as in ``series(pump=fit, motor=other)``.
    n
        With a single component, how many of it there are.
    """
    return _system(None, components, named, n)


def parallel(*components: Parts, n: int | None = None, **named: Component) -> SystemResult:
    """Return a system that works while any part does. See `series` for the arguments."""
    return _system(1, components, named, n)


def k_out_of_n(k: int, *components: Parts, n: int | None = None, **named: Component) -> SystemResult:
    """Return a system that works while at least ``k`` parts do. See `series`."""
    if isinstance(k, Life | Lifetime | list):
        raise TypeError("The number that must work comes first, as in k_out_of_n(2, pump, n=3).")
    check_whole("k", k, 1)
    return _system(k, components, named, n)
