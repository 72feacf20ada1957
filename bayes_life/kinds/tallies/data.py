"""A table whose rows are numbers of failures, and the same table as rows of the one likelihood."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Mapping
from html import escape
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.checks import MAX_COUNT, Problem, as_numbers, refuse
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import ARRAYS, LifeData, checked_doubts, covariate_table
from bayes_life.results.result import Contains

#: The covariate of `Rows` that holds the failures of one unit of each. No formula can name it.
EVENTS = "`events`"
#: Fewer distinct rows than this may well come up again by chance.
_TELLING_ROWS = 3


def not_counts(values: np.ndarray, name: str) -> Problem:
    """Find the values that are not whole numbers."""
    is_count = (values >= 0) & (values <= MAX_COUNT) & (values == np.floor(values))
    return Problem(~is_count, name, values, "give a whole number, zero or more, or remove the row.")


class Tally(ABC):
    """Rows of failures, with their covariates.

    Attributes
    ----------
    failed, size
        Each row's failures, and what they are out of: the units tested, or the exposure.
    ages
        The age at which a life's cumulative hazard gives each row's chance of failure.
    """

    kind: ClassVar[str]
    how_to_fit: ClassVar[str]
    #: What `size` is called.
    size_name: ClassVar[str]
    failed: np.ndarray
    size: np.ndarray
    ages: np.ndarray

    def __init__(
        self, columns: Mapping[str, ArrayLike], covariates: Any, unit: str | None, doubts: Iterable[str]
    ) -> None:
        given = {name: as_numbers(values, name) for name, values in columns.items()}
        rows = max(map(len, given.values()))
        if {len(values) for values in given.values()} - {1, rows} or not rows:
            raise DataError(f"Give {' and '.join(given)} one value for each row, and at least one row.")
        self.arrays = {name: np.broadcast_to(values, rows) for name, values in given.items()}
        refuse(self.problems(**self.arrays))
        table = covariate_table(covariates, rows, (*given, *ARRAYS))
        self._covariates = pd.DataFrame(index=pd.RangeIndex(rows)) if table is None else table
        self.unit, self.doubts = (unit or "").strip() or None, checked_doubts(doubts)

    @staticmethod
    @abstractmethod
    def problems(*arrays: Any, **named: Any) -> list[Problem]:
        """Test every row of the arrays, which are named as the constructor's are."""

    @abstractmethod
    def describe(self) -> str:
        """Count the data in words."""

    @abstractmethod
    def as_lives(self) -> LifeData:
        """Return life data that have the same likelihood, if there are no duds and no formula."""

    @abstractmethod
    def log_likelihood(self, log_H: np.ndarray) -> np.ndarray:
        """Return each row's log-likelihood but for a constant. Both arrays have shape (rows, draws)."""

    @abstractmethod
    def expected(self, log_H: np.ndarray) -> np.ndarray:
        """Return the failures that each row expects in each draw."""

    @abstractmethod
    def replicated(self, log_H: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw each row's failures afresh in each draw."""

    @property
    def covariates(self) -> pd.DataFrame:
        """A copy of the further columns. It may have none."""
        return self._covariates.copy()

    @property
    def n_failures(self) -> int:
        """The number of failures."""
        return int(self.failed.sum())

    def to_frame(self) -> pd.DataFrame:
        """Return its own columns, and then the covariates."""
        own = pd.DataFrame(self.arrays, copy=True)
        whole = {name: int for name in own if (own[name] % 1 == 0).all() and own[name].max() <= MAX_COUNT}
        return own.astype(whole).join(self._covariates)

    def _of(self, frame: pd.DataFrame, unit: str | None, doubts: Iterable[str]) -> Self:
        own: dict[str, Any] = {name: frame[name] for name in self.arrays}
        return type(self)(**own, covariates=frame.drop(columns=list(own)), unit=unit, doubts=doubts)

    def select(self, rows: ArrayLike | slice) -> Self:
        """Keep the rows given by a boolean mask, by positions or by a slice."""
        index = np.arange(len(self))[rows if isinstance(rows, slice) else np.atleast_1d(np.asarray(rows))]
        return self._of(self.to_frame().iloc[index], self.unit, self.doubts)

    def split(self, column: str) -> dict[str, Self]:
        """Return the rows of each label in a column, by that label."""
        if column not in self._covariates:
            raise DataError(f"There is no column {column!r}. The covariates are {list(self._covariates)}.")
        labels = self._covariates[column]
        refuse([Problem(labels.isna().to_numpy(), column, np.full(len(self), ""), "fill in the label.")])
        return {str(label): self.select(labels == label) for label in labels.unique()}

    def same_observations(self, other: Tally) -> bool:
        """Tell whether both have the same rows in the same order. Covariates are ignored."""
        names = list(self.arrays)
        return names == list(other.arrays) and all(
            np.array_equal(self.arrays[name], other.arrays[name]) for name in names
        )

    def combined(self, later: Any, contains: Contains = None) -> Self:
        """Return these rows together with later ones. The arguments are those of `Result.update`."""
        if type(later) is not type(self):
            raise TypeError(
                f"The new data must come from bl.read_{self.kind}, not be {type(later).__name__}."
            )
        if self.unit and later.unit and self.unit != later.unit:
            raise DataError(f"The data are in {self.unit}, and the new data in {later.unit}. Convert them.")
        if list(self.arrays) != list(later.arrays):
            raise DataError("Only one of the old and the new data has ages. Give both ages, or neither.")
        if contains == "all":
            return self._of(later.to_frame(), self.unit or later.unit, later.doubts)
        both = pd.concat([self.to_frame(), later.to_frame()], ignore_index=True)
        shared = [*self.arrays, *self._covariates.columns.intersection(later.covariates.columns)]
        rows = list(pd.util.hash_pandas_object(both[shared], index=False))
        old, new = rows[: len(self)], rows[len(self) :]
        is_within = len(set(old)) >= _TELLING_ROWS and Counter(old) <= Counter(new)
        if contains is None and (new[: len(old)] == old or is_within):
            raise DataError(
                "The new data repeat every row of the old. If they are the whole record to date, give "
                "contains='all' (--contains all); if they are further results, contains='new'."
            )
        return self._of(both, self.unit or later.unit, [*self.doubts, *later.doubts])

    def __len__(self) -> int:
        return len(self._covariates)

    def __repr__(self) -> str:
        covariates = f"; covariates {', '.join(self._covariates)}" if len(self._covariates.columns) else ""
        doubts = "".join(f"; DOUBT: {doubt}" for doubt in self.doubts)
        return f"<{type(self).__name__}: {self.describe()}{covariates}{doubts}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(max_rows=12, escape=True, border=0)
        return f"<div><p>{escape(repr(self)[1:-1])}</p>{table}</div>"


class Rows(LifeData):
    """A tally as life data, which place the default priors. A subclass has its own terms of the likelihood.

    Attributes
    ----------
    tally, origin
        Before any merging: the tally, and the row of it that each row comes from.
    """

    __slots__ = ("origin", "tally")

    tally: Any
    origin: np.ndarray

    @classmethod
    def of(
        cls, tally: Tally, origin: np.ndarray, events: np.ndarray, *times: np.ndarray, unit: str | None
    ) -> Self:
        """Make rows with given ``lower``, ``upper`` and ``count``, and the failures of one unit of each."""
        table = tally.covariates.iloc[origin].assign(**{EVENTS: events})
        lower, upper, count = times
        rows = cls(lower, upper, count, covariates=table, unit=unit, doubts=tally.doubts)
        rows.__setstate__({"tally": tally, "origin": origin})
        return rows

    @property
    def events(self) -> np.ndarray:
        """The failures of one unit of each row."""
        assert self._covariates is not None
        return self._covariates[EVENTS].to_numpy(float)

    def merged(self, columns: Iterable[str] = ()) -> tuple[LifeData, np.ndarray]:
        """Merge the rows that are identical, in their failures too."""
        rows, index = super().merged([*columns, EVENTS])
        return type(self)(*rows.__reduce__()[1]), index

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: getattr(self, name) for name in Rows.__slots__ if hasattr(self, name)}
        return type(self), super().__reduce__()[1], state

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
