"""Formulas: how covariates and groups scale life."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData

_BOLTZMANN_EV = 8.617333262e-5
_ZERO_CELSIUS = 273.15


def _arrhenius(celsius: Any) -> Any:
    kelvin = celsius + _ZERO_CELSIUS
    return 1 / (_BOLTZMANN_EV * np.where(kelvin > 0, kelvin, np.nan))


_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "arrhenius": _arrhenius,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
}
#: ``C`` makes numbers categories, and ``I`` does arithmetic. Both are the formulae library's.
_ALLOWED = (*_FUNCTIONS, "C", "I")
_NAME = r"`[^`]+`|[^\W\d]\w*(?:\.\w+)*"
_TOKEN = re.compile(rf"\s*(?:(?P<name>{_NAME})(?P<call>\s*\()?|\d+\.?\d*|[-+*/:()])")
_GROUP = re.compile(rf"(?:^|\+)\s*\(\s*1\s*\|\s*({_NAME})\s*\)\s*(?=\+|$)")
_LONGEST = 500
_MOST_TERMS = 60


@dataclass(frozen=True)
class Formula:
    """A formula that has passed the check on what it may contain."""

    terms: str
    term_columns: tuple[str, ...]
    groups: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> Formula:
        """Refuse everything but column names, arithmetic and the listed functions."""
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise ValueError(
                f"A formula is text of at most {_LONGEST} characters, such as 'log(kv) + (1|lot)'."
            )
        text = text.strip().removeprefix("~").strip()
        groups = tuple(dict.fromkeys(name.strip("`") for name in _GROUP.findall(text)))
        terms = _GROUP.sub("", text).strip().removeprefix("+").strip()
        columns, position = [], 0
        while position < len(terms):
            token = _TOKEN.match(terms, position)
            if token is None:
                raise ValueError(
                    f"The formula cannot contain {terms[position:].strip()[:20]!r}. Give only its right-hand "
                    f"side: columns, + : * and the functions {', '.join(_ALLOWED)}; groups as (1|column)."
                )
            if token["call"] and token["name"] not in _ALLOWED:
                raise ValueError(f"A formula cannot call {token['name']!r}. Use {', '.join(_ALLOWED)}.")
            if token["name"] and not token["call"]:
                columns.append(token["name"].strip("`"))
            position = token.end()
        if not columns and not groups:
            raise ValueError(f"The formula {text!r} names no column. Leave it out to fit one population.")
        if re.search(r"\*\*(?!\s*\d(\.\d+)?\s*([-+*/:)]|$)(?!\*))", terms) or terms.count("*") > 12:
            raise ValueError("A formula takes only a few products and small powers, as in I(x**2).")
        return cls(terms if columns else "", tuple(dict.fromkeys(columns)), groups)

    @property
    def columns(self) -> tuple[str, ...]:
        """Every column that the formula uses."""
        return tuple(dict.fromkeys((*self.term_columns, *self.groups)))


class Design:
    """A formula applied to data.

    Attributes
    ----------
    names
        The coefficients' names.
    matrix
        Each term's value in each row.
    centre, spread
        Each term's mean and standard deviation over the units, unless ``kept`` from earlier data.
    levels, membership
        For each grouping column, its labels, and each row's position among them.
    """

    def __init__(
        self, formula: Formula, data: LifeData, kept: Sequence[tuple[str, float, float]] = ()
    ) -> None:
        self.formula = formula
        self._table = table = data.covariates
        self.names: tuple[str, ...] = ()
        self.matrix = np.empty((len(data), 0))
        if formula.terms:
            self._common = _common_terms(formula, table)
            labels = self._common.as_dataframe().columns[1:]
            self.names = tuple(str(label).replace("`", "") for label in labels)
            self.matrix = self._finite(self._common, table)
        self.centre = np.average(self.matrix, axis=0, weights=data.count)
        self.spread = np.sqrt(np.average((self.matrix - self.centre) ** 2, axis=0, weights=data.count))
        self._check_rank()
        if kept:
            self._keep(kept)
        self.levels: dict[str, list[Any]] = {}
        self.membership: dict[str, np.ndarray] = {}
        for group in formula.groups:
            self.membership[group], labels = pd.factorize(table[group], sort=True)
            self.levels[group] = labels.tolist()

    @property
    def scales_life(self) -> np.ndarray:
        """Which terms act on life, and not on a shape or a fraction."""
        return np.ones(len(self.names), dtype=bool)

    @property
    def structure(self) -> tuple[object, ...]:
        """All about the design, beyond its names, that affects compiled code."""
        return ()

    def _keep(self, kept: Sequence[tuple[str, float, float]]) -> None:
        # A term that is new stands for a category that the earlier data lacked, so its mean there was zero.
        self.centre[:] = 0.0
        for name, centre, spread in kept:
            place = self.names.index(name)
            self.centre[place], self.spread[place] = centre, spread

    def _finite(self, common: Any, table: pd.DataFrame) -> np.ndarray:
        matrix = np.asarray(common.design_matrix, dtype=float).reshape(len(table), -1)[:, 1:]
        for row, term in np.argwhere(~np.isfinite(matrix))[:1]:
            where = ", ".join(f"{name} = {table[name].iloc[row]}" for name in self.formula.term_columns)
            raise DataError(
                f"{self.names[term]} has no finite value where {where}. Correct that, or the formula."
            )
        return matrix

    def _check_rank(self) -> None:
        if len(self.names) > _MOST_TERMS:
            raise ValueError(
                f"The formula has over {_MOST_TERMS} coefficients. Pool many levels with (1|column)."
            )
        columns = np.column_stack([np.ones(len(self.matrix)), self.matrix])
        columns /= np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
        for used, name in enumerate(self.names, start=2):
            if np.linalg.matrix_rank(columns[:, :used]) < used:
                raise DataError(
                    f"The term {name} is constant in these data, or follows from the terms before it, so its "
                    "effect cannot be learned. Take it out of the formula."
                )

    def terms_at(self, condition: Mapping[str, Any] | pd.DataFrame) -> np.ndarray:
        """Return each term's value at one condition, or in each row of a table, with shape (rows, terms)."""
        table = (
            condition if isinstance(condition, pd.DataFrame) else pd.DataFrame([dict(condition)], index=[0])
        )
        if missing := [name for name in self.formula.term_columns if name not in table]:
            example = ", ".join(f"{name}={self._table[name].tolist()[0]!r}" for name in missing)
            raise ValueError(
                f"Life depends on {', '.join(missing)} here. State the condition, as in at({example})."
            )
        if not self.names:
            return np.empty((len(table), 0))
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                common = self._common.evaluate_new_data(table)
            return self._finite(common, table)
        except DataError:
            raise
        except (ValueError, TypeError) as error:
            known = "; ".join(
                f"{name} has {', '.join(map(repr, self._table[name].drop_duplicates().tolist()[:8]))}"
                for name in self.formula.term_columns
            )
            raise ValueError(
                f"The formula cannot take this condition ({error}). In the data, {known}."
            ) from None


def check_columns(formula: Formula, data: LifeData) -> None:
    """Refuse data in which a column of the formula is absent, or has a gap."""
    table = data.covariates
    for name in formula.columns:
        if name not in table:
            raise DataError(
                f"The formula uses {name!r}, but the data's covariates are {list(table.columns)}."
            )
        if (gaps := table[name].isna().to_numpy()).any():
            raise DataError(
                f"Column {name!r} is empty in {gaps.sum()} of the rows, first in row {gaps.argmax() + 1}. "
                "Fill it in, or remove those rows."
            )


def _common_terms(formula: Formula, table: pd.DataFrame) -> Any:
    import formulae
    from formulae.environment import Environment

    logging.getLogger("formulae").setLevel(logging.WARNING)
    # Categories that no row has would become columns of zeros.
    used = table[list(formula.term_columns)].apply(
        lambda column: column.cat.remove_unused_categories() if column.dtype == "category" else column
    )
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            common = formulae.design_matrices(
                formula.terms, used, "error", env=Environment([_FUNCTIONS])
            ).common
    except Exception as error:  # The library raises many kinds, its own among them.
        raise ValueError(f"The formula {formula.terms!r} cannot be applied to these data: {error}") from None
    if common is None or "Intercept" not in common.terms:
        raise ValueError(
            "A formula keeps its intercept, which is the family's own scale. Remove '0 +' or '- 1'."
        )
    for name, columns in common.slices.items():
        if columns.start == columns.stop:
            raise DataError(
                f"The term {name} has only one category in these data, so its effect cannot be learned. "
                "Take it out of the formula."
            )
    return common
