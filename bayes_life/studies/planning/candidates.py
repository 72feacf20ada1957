"""The life tests that a user wants to choose among: units, duration and stress levels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import check_whole
from bayes_life.model.specification import Specification
from bayes_life.studies.censoring import observe, positive_ages

#: A table with a row for each level of stress.
Levels: TypeAlias = Mapping[str, Any] | pd.DataFrame
SHARE = "share"
MOST_UNITS, MOST_CANDIDATES, MOST_LEVELS = 100_000, 200, 50
_EXAMPLE = "stress={'temp_c': [85, 125]}"


@dataclass(frozen=True, eq=False)
class Allocation:
    """The conditions at which a test's units run, and the share of the units at each."""

    conditions: pd.DataFrame
    shares: np.ndarray
    label: str = ""

    @classmethod
    def of(cls, levels: Levels | None, model: Specification) -> Allocation:
        """Check the levels of one test against the columns that a model needs."""
        table = _table({} if levels is None else levels)
        given = table.pop(SHARE) if SHARE in table and SHARE not in model.columns else None
        if missing := [name for name in model.columns if name not in table]:
            raise ValueError(
                f"Say at which {missing[0]} the units run, as in stress={{{missing[0]!r}: [...]}}."
            )
        for name in table.columns.difference(model.columns)[:1]:
            if model.profile and name in model.profile.stresses:
                raise ValueError(f"The model's profile sets {name}. Leave it out of stress.")
            raise ValueError(
                f"Life does not depend on {name!r} here. Give a formula with it, or leave it out."
            )
        if given is not None:
            positive_ages(given.to_numpy(), "The share of the units at each level")
        shares = np.ones(len(table)) if given is None else given.to_numpy(dtype=float)
        words = [f"{name} = {_listed(column)}" for name, column in table.items()]
        words += [] if given is None else [f"shares {_listed(given)}"]
        return cls(table, shares / shares.sum(), "; ".join(words))

    def counts(self, units: int) -> np.ndarray:
        """Deal out the units by the largest remainders."""
        counts = np.floor(units * self.shares + 1e-9).astype(int)
        counts[np.argsort(counts - units * self.shares, kind="stable")[: units - counts.sum()]] += 1
        if not counts.all():
            raise ValueError(
                f"With {units} units, a level of {self.label} gets none. Use more, or fewer levels."
            )
        return counts


def _listed(column: pd.Series) -> str:
    return ", ".join(f"{value:g}" if isinstance(value, float) else str(value) for value in column)


def _table(levels: Levels) -> pd.DataFrame:
    if not isinstance(levels, Mapping | pd.DataFrame):
        raise ValueError(f"stress gives one test's levels, as in {_EXAMPLE}, or is a list of such tests.")
    columns = {str(name): levels[name] for name in levels}
    try:
        table = pd.DataFrame(columns, index=None if any(map(np.ndim, columns.values())) else [0])
    except (TypeError, ValueError):
        raise ValueError("The columns of stress must be lists of one length: a row for each level.") from None
    if not 0 < len(table) <= MOST_LEVELS or table.isna().any(axis=None):
        raise ValueError(f"A test has from 1 to {MOST_LEVELS} levels of stress, and no empty cell.")
    return table.reset_index(drop=True)


@dataclass(frozen=True, eq=False)
class Candidate:
    """One test, with the number of units at each level of its allocation."""

    allocation: Allocation
    counts: np.ndarray
    duration: float

    @property
    def labels(self) -> dict[str, Any]:
        """The first columns of its row in a table."""
        stress = {"stress": self.allocation.label} if self.allocation.label else {}
        return {"units": int(self.counts.sum()), "duration": self.duration, **stress}

    @property
    def level_of(self) -> np.ndarray:
        """The level of each unit."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def data(self, lives: np.ndarray | float, unit: str | None) -> LifeData:
        """Return what the test sees of units with these lives."""
        level, conditions = self.level_of, self.allocation.conditions
        covariates = conditions.iloc[level].reset_index(drop=True) if len(conditions.columns) else None
        bounds = observe(np.broadcast_to(lives, len(level)), self.duration)
        return LifeData(*bounds, covariates=covariates, unit=unit)


def candidates_of(
    model: Specification,
    units: int | Sequence[int],
    duration: float | Sequence[float],
    stress: Levels | Sequence[Levels] | None,
) -> list[Candidate]:
    """Return every combination of the choices."""
    allocations: Sequence[Any] = stress if isinstance(stress, list | tuple) else [stress]
    sizes: Any = [units] if np.isscalar(units) or units is None else units
    check_whole(
        "The number of candidate tests", len(sizes) * np.size(duration) * len(allocations), 1, MOST_CANDIDATES
    )
    for size in sizes:
        check_whole("units", size, 1, MOST_UNITS)
    choices = (
        [Allocation.of(levels, model) for levels in allocations],
        sorted(set(sizes)),
        positive_ages(duration, "duration"),
    )
    return [
        Candidate(allocation, allocation.counts(size), float(end))
        for allocation, size, end in product(*choices)
    ]
