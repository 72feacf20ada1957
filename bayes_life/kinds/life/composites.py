"""What decisions and reports know of a life that is made of several fits."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.life.fitted import Fitted
from bayes_life.posterior.estimate import LEVEL, Estimate
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.unfailed import Unfailed


class Average(LifeDraws):
    """Fits of the same data, mixed by weight."""

    weights: dict[str, float]
    _fits: Sequence[Fitted]

    @cached_property
    def unfailed(self) -> tuple[Unfailed, ...]:  # type: ignore[override]
        """The tests with no failures behind its fits."""
        return tuple(test for fit in self._fits for test in fit.unfailed)


class Assembly(LifeDraws):
    """Components that make up a system."""

    _components: Sequence[LifeDraws | Lifetime]


class ModeFits(Assembly, ABC):
    """A fit for each of the failure modes that a column of the data names."""

    fits: Mapping[str, Fitted]
    data: LifeData
    column: str

    @abstractmethod
    def to_frame(self, level: float = LEVEL) -> pd.DataFrame:
        """Return a row for each mode."""

    @abstractmethod
    def share(self, mode: Any, time: ArrayLike | None = None, level: float = LEVEL) -> Estimate:
        """Estimate the share of the failures that a mode causes."""

    @abstractmethod
    def without(self, *modes: Any) -> LifeDraws:
        """Return the life if some modes were designed out."""

    @property
    @abstractmethod
    def messages(self) -> list[str]:
        """The cautions."""


def fits_in(life: object) -> Iterator[Fitted]:
    """Yield the fits that a life is made of, less any already placed at a condition."""
    if isinstance(life, Fitted):
        yield life
    elif isinstance(life, Average | Assembly):
        for part in life._fits if isinstance(life, Average) else life._components:
            yield from fits_in(part)


def columns_of(life: object) -> list[str]:
    """List the covariates and groups on which a life depends."""
    models = [fit.model for fit in fits_in(life)]
    return list(
        dict.fromkeys(name for model in models for name in (*model.condition_columns, *model.columns))
    )


def prior_cautions(life: LifeDraws) -> list[str]:
    """Say so if the data bound a life on one side only, which leaves a decision to the priors."""
    for data in (fit.data for fit in fits_in(life)):
        if not data.n_failures or not (data.is_exact | (data.lower > data.entry)).any():
            lack = "No unit has failed" if not data.n_failures else "Every unit was found failed"
            return [f"{lack}, so this answer rests largely on the priors."]
    return []


def life_at(life: Any, condition: Mapping[str, Any]) -> Any:
    """Return a life at those parts of a condition on which it depends."""
    columns = columns_of(life)
    return life.at({name: condition[name] for name in columns if name in condition}) if columns else life
