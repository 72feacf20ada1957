"""Checks on what a report is asked."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.posterior.life import as_ages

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
