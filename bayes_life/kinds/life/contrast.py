"""How two lives differ."""

from __future__ import annotations

from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.decisions.life import Life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired
from bayes_life.results.comparison import Comparison

Comparable: TypeAlias = LifeDraws | Comparison | Lifetime


def contrast(
    first: Comparable,
    second: Comparable,
    quantity: str = "b_life",
    *arguments: ArrayLike,
    ratio: bool = False,
    level: float = LEVEL,
) -> Estimate:
    """Estimate how a quantity differs between any two lives, such as those of an old and a new design.

    Parameters
    ----------
    first, second
        Fits, comparisons (which answer from their average), lives at a condition, systems or known
        distributions. Lives from one fit are compared draw by draw, and others as independent.
    quantity, *arguments
        The name of an estimate, and its arguments: ``"reliability", 1000``. By default the median life.
    ratio
        Give the first over the second, rather than the first minus the second.
    level
        The probability in the interval.

    Returns
    -------
    Estimate
        ``probability_above(0)`` is the probability that the first is the greater; for a ratio, above 1.
    """
    arguments = arguments or ((50,) if quantity == "b_life" else ())
    returns = getattr(getattr(Life, str(quantity), None), "__annotations__", {}).get("return", "")
    if not returns.startswith("Estimate"):
        raise ValueError(f"There is no estimate {quantity!r}. Use one such as 'b_life', 'mttf' or 'hazard'.")
    given = [each.averaged if isinstance(each, Comparison) else each for each in (first, second)]
    lives = [
        Life([batch], each.name, each.unit, each.last_time, notes=[*each.notes, *each.prior_cautions])
        if isinstance(each, LifeDraws)
        else Life([batch], repr(each), None)
        for each, batch in zip(given, paired(given), strict=True)
    ]
    one, other = (getattr(life, quantity)(*arguments, level=level) for life in lives)
    with np.errstate(all="ignore"):
        draws = one.draws / other.draws if ratio else one.draws - other.draws
    notes = [*one.notes, *other.notes]
    if (both := np.isinf(one.draws) & (one.draws == other.draws)).any():
        draws = np.where(both, float(ratio), draws)
        notes.append("Where both are infinite, they count as equal.")
    here, there = (life.name for life in lives)
    here, there = ("the first", "the second") if here == there else (here, there)
    name = f"{one.name} of {here} {'over' if ratio else 'minus'} that of {there}"
    unit = None if ratio else one.unit or other.unit
    return replace(one, draws=draws, name=name, unit=unit, notes=tuple(dict.fromkeys(notes)))
