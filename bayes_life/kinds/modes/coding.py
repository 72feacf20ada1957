"""Data as their modes are fitted: with the names of the modes, and a code for each row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.rounding import Resolution
from bayes_life.distributions.quadrature import Index
from bayes_life.kinds.modes.likelihood import RUNNING, UNKNOWN
from bayes_life.model.problem import Problem

#: The pieces in which an inspected failure's age is integrated out: at first, and if those are too few.
PIECES = (8, 32)
_MOST_MODES = 20
_NO_MODE = ("", "?", "unknown")


def label_of(value: Any) -> str:
    """Write a mode as text. A column of numbers with gaps holds 1 as 1.0."""
    if pd.isna(value):
        return ""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()


def mode_column(data: LifeData, column: str) -> str:
    """Return the data's own name for a column, whatever its letter case."""
    alike = [name for name in data.covariates if str(name).casefold() == str(column).casefold()]
    return alike[0] if len(alike) == 1 else column


def coded_modes(data: LifeData, column: str) -> tuple[list[str], Index]:
    """Return the modes' names, and each row's position among them. A survivor's label is ignored."""
    if (column := mode_column(data, column)) not in data.covariates:
        raise DataError(
            f"The data have no column {column!r}. Name the column of failure modes as mode=. "
            f"The columns are {list(data.covariates.columns)}."
        )
    labels = data.covariates[column].astype(object).map(label_of).to_numpy()
    names = sorted({label for label in labels[~data.is_survivor] if label.lower() not in _NO_MODE})
    if len(names) < 2:
        found = f"only the mode {names[0]!r}" if names else "no mode"
        raise DataError(
            f"The failures have {found} in column {column!r}. Competing modes need two or more: use bl.fit, "
            "with the family 'competing(weibull, weibull)' for causes that nobody recorded."
        )
    if len(names) > _MOST_MODES:
        raise DataError(f"Column {column!r} has {len(names)} modes. Merge them into at most {_MOST_MODES}.")
    for name in names:
        if twins := [other for other in names if other != name and other.casefold() == name.casefold()]:
            raise DataError(f"Column {column!r} has both {name!r} and {twins[0]!r}. Spell each mode one way.")
    codes = pd.Index(names).get_indexer(labels)
    return names, np.where(data.is_survivor, RUNNING, np.where(codes < 0, UNKNOWN, codes))


@dataclass(frozen=True)
class Observed:
    """Data as they are fitted, with rounded ages as intervals.

    Attributes
    ----------
    codes
        Each row's mode by position, or `RUNNING` or `UNKNOWN`.
    is_separable
        Whether the likelihood is a product over the modes.
    """

    data: LifeData
    codes: Index
    resolution: Resolution | None
    is_separable: bool

    @classmethod
    def of(cls, data: LifeData, codes: Index, stated: float | str | None) -> Observed:
        """Take the step to which ages were rounded from all the failures together."""
        if data.has_cutoff.any():
            raise DataError(
                "Records with a cutoff leave out the survivors, from which each mode's life is learned. Add "
                "the survivors, or fit the whole with bl.fit."
            )
        step = Resolution.of(data, stated)
        is_separable = (codes != UNKNOWN).all() and (data.is_exact | data.is_survivor).all()
        return cls(step.intervals(data) if step else data, codes, step, bool(is_separable))

    @property
    def columns(self) -> tuple[np.ndarray, ...]:
        """All that the likelihood reads of each row."""
        return self.data.lower, self.data.upper, self.data.entry, self.data.count, self.codes

    def rows_in(self, problem: Problem) -> Index:
        """Return each row's place among the distinct rows of one mode's problem, which may split it."""
        first_units = self.data.count.cumsum() - self.data.count
        return problem.row_of[np.searchsorted(problem.data.count.cumsum(), first_units, side="right")]
