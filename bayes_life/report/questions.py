"""Checks on what a report is asked."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.units import factor, split_duty
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.rounding import per

_MOST = {"times": 200, "requirements": 50, "decisions": 100}


def table_ages(times: ArrayLike | None) -> np.ndarray | None:
    """Return the ages for a table, in order."""
    if times is None:
        return None
    ages, most = np.unique(as_ages(times, "age in times")), _MOST["times"]
    if not 0 < len(ages) <= most or ages[-1] == np.inf:
        raise ValueError(f"times holds 1 to {most} finite ages for the hazard table, as in [100, 500].")
    return ages


def several(given: Any, name: str) -> list[Any]:
    """Return one or several ``"requirements"`` or ``"decisions"`` as a list."""
    is_one, most = isinstance(given, str) or not isinstance(given, Iterable), _MOST[name]
    items = [] if given is None else [given] if is_one else list(islice(given, most + 1))
    if len(items) > most:
        raise ValueError(f"A report takes at most {most} {name}. Give fewer.")
    return items


def requirements_in(unit: str | None, given: Any) -> list[Requirement]:
    """Read one or several requirements, and put them in the unit of the data."""
    return [Requirement.parse(text).in_unit(unit) for text in several(given, "requirements")]


def rate_unit(unit: str | None, asked: str | None, requirements: Sequence[Requirement] = ()) -> str | None:
    """Return the unit of a hazard table: the one asked for, or else that of a requirement on the hazard."""
    if asked is None:
        stated = (own for own in requirements if own.method == "hazard")
        return next((own.shown[0] for own in stated if own.shown and not split_duty(own.text)[1]), None)
    if not unit:
        raise ValueError(f"The data have no unit, so a hazard cannot be put in {asked}. Read them with one.")
    factor(per(unit), *split_duty(asked))
    return asked
