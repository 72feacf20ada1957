"""A log as rows of life data: one for each stretch from a repair to the next."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.data.rounding import Resolution
from bayes_life.kinds.repairs.data import RepairData, Stretches
from bayes_life.kinds.repairs.rounding import in_steps


class Gaps(LifeData):
    """The stretches of a log as rows of life data, in order of system and age.

    Attributes
    ----------
    log, repair, resolution
        The log, the kind of repair, and the step to which ages were rounded, if any.
    has_frailty
        Whether each system's rate has a factor of its own.
    parts, since, until
        The stretches; and where one ``is_period``, the ages between which its repairs came.
    """

    __slots__ = ("has_frailty", "log", "parts", "repair", "resolution", "since", "until")

    log: RepairData
    repair: str
    resolution: Resolution | None
    has_frailty: bool
    parts: Stretches
    since: np.ndarray
    until: np.ndarray

    def __init__(
        self,
        log: RepairData,
        repair: str,
        columns: Iterable[str] = (),
        resolution: Resolution | None = None,
        has_frailty: bool = False,
    ) -> None:
        parts = log.stretches
        parts, since, until = in_steps(log, resolution) if resolution else (parts, parts.start, parts.end)
        table = log.covariates.assign(system=log.systems).filter(list(columns)).iloc[parts.owner]
        entry = parts.start if repair == "minimal" else np.zeros(len(parts.start))
        end = parts.end - (parts.start - entry)
        lower = end if resolution else np.where(parts.is_period & (parts.repairs > 0), entry, end)
        upper = np.where(parts.repairs > 0, end, np.inf)
        super().__init__(lower, upper, entry=entry, covariates=table, unit=log.unit, doubts=log.doubts)
        own = {"log": log, "repair": repair, "resolution": resolution, "has_frailty": has_frailty}
        for name, value in (own | {"parts": parts, "since": since, "until": until}).items():
            object.__setattr__(self, name, value)

    @property
    def n_failures(self) -> int:
        """The number of repairs."""
        return self.log.n_repairs

    def describe(self) -> str:
        """Count the log in words."""
        return self.log.describe()

    def merged(self, columns: Iterable[str] = ()) -> tuple[LifeData, np.ndarray]:
        """Return the rows as they are: their order is fixed, and a virtual age depends on it."""
        return self, np.arange(len(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Gaps, (self.log, self.repair, list(self.covariates), self.resolution, self.has_frailty)
