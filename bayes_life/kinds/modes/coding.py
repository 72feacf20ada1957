"""The column of modes, as names and as a code for each row."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.distributions.quadrature import Index
from bayes_life.kinds.modes.likelihood import RUNNING, UNKNOWN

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
