"""The terms of one formula as columns of numbers, by the formulae library."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.model import stress_terms

MOST_TERMS = 60
#: So few units may well be one of each design.
_FEW_UNITS = 5
_AS_CATEGORY = re.compile(rf"\bC\s*\(\s*({stress_terms.NAME})")
_SIGNED = re.compile(rf"`[^`]+`|(?<=[-+*/(])\s*-\s*(?P<operand>(?:{stress_terms.NAME}|\d+\.?\d*)?)\s*")
_POWER = re.compile(r"\s*\*\*\s*[\d.]+")


@contextmanager
def _quietly() -> Iterator[None]:
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


class Predictor:
    """Terms that have learned their categories from a table.

    Attributes
    ----------
    names, matrix
        The terms, and the value of each in each row of that table.
    temperatures
        The columns taken as temperatures, with the unit of each if it is stated.
    stresses
        The columns of measured values, each with the place of the simplest term that uses it.
    """

    #: A plain formula has no kinks, and doubts no stress. See `KinkedPredictor`.
    kinks: tuple[str, ...] = ()
    doubted: tuple[str, ...] = ()

    def __init__(
        self, terms: str, columns: Sequence[str], table: pd.DataFrame, all_celsius: bool, n_units: int = 0
    ) -> None:
        self.columns, self._table = list(columns), table
        self._arguments = terms, columns, table, all_celsius, n_units
        self._categories = {name.strip("`") for name in _AS_CATEGORY.findall(terms)}
        # The library would take such a term for its own intercept.
        if "Intercept" in (factor.strip(" `") for factor in re.split(r"[+*](?![^()]*\))", terms)):
            raise DataError("'Intercept' names both a column and a part of the model. Rename the column.")
        self.temperatures = {} if all_celsius else stress_terms.temperature_units(terms)
        stress_terms.check_temperatures(self.temperatures, table)
        _check_size(terms, table[self.columns], self._categories, n_units)
        text = terms if all_celsius else stress_terms.spelled_out(terms)
        self._common = _common_terms(powers_first(text), self._widened(table))
        self.names = tuple(stress_terms.as_written(str(n)) for n in self._common.as_dataframe().columns[1:])
        self.matrix = self._finite(self._common, table)
        self.stresses = self._stresses(table)

    def __reduce__(self) -> tuple[Any, ...]:
        # The library's terms hold functions that do not pickle.
        return Predictor, self._arguments

    def _stresses(self, table: pd.DataFrame) -> dict[str, int]:
        longest_first = "|".join(map(re.escape, sorted(self.columns, key=len, reverse=True)))
        uses = [set(re.findall(rf"(?<![\w.])(?:{longest_first})(?![\w.(])", name)) for name in self.names]
        return {
            name: min((i for i, own in enumerate(uses) if name in own), key=lambda i: len(uses[i]))
            for name in self.columns
            if table[name].dtype.kind in "iuf"
            and name not in self._categories
            and not table[name].isin((0, 1)).all()
            and any(name in own for own in uses)
        }

    def _widened(self, table: pd.DataFrame) -> pd.DataFrame:
        """Return the columns in types whose arithmetic cannot overflow. Categories keep their labels."""
        types = {
            name: np.int64 if name in self._categories else np.float64
            for name in self.columns
            if table[name].dtype.kind in ("iu" if name in self._categories else "biuf")
        }
        return table[self.columns].astype(types)

    def _finite(self, common: Any, table: pd.DataFrame) -> np.ndarray:
        matrix = np.asarray(common.design_matrix, dtype=float).reshape(len(table), -1)[:, 1:]
        for row, term in np.argwhere(~np.isfinite(matrix))[:1]:
            where = ", ".join(f"{name} = {table[name].iloc[row]}" for name in self.columns)
            raise DataError(
                f"{self.names[term]} has no finite value where {where}. Correct that, or the formula."
            )
        return matrix

    def at(self, table: pd.DataFrame) -> np.ndarray:
        """Return each term's value in each row of another table."""
        try:
            with _quietly():
                common = self._common.evaluate_new_data(self._widened(table))
            return self._finite(common, table)
        except DataError:
            raise
        except (ValueError, TypeError) as error:
            known = "; ".join(
                f"{name} has {', '.join(map(repr, self._table[name].drop_duplicates().tolist()[:8]))}"
                for name in self.columns
            )
            raise ValueError(
                f"The formula cannot take this condition ({error}). In the data, {known}."
            ) from None


def powers_first(terms: str) -> str:
    """Write ``-x**2`` as ``-(x**2)``, as Python and R read it. The library would square ``-x``."""
    for sign in reversed([match for match in _SIGNED.finditer(terms) if match["operand"] is not None]):
        start, end, depth = sign.start("operand"), sign.end(), 0
        for token in re.finditer(r"`[^`]+`|[()]", terms[end:]) if terms[end : end + 1] == "(" else ():
            depth += {"(": 1, ")": -1}.get(token[0], 0)
            if depth == 0:
                end += token.end()
                break
        if power := _POWER.match(terms, end):
            terms = f"{terms[:start]}({terms[start : power.end()]}){terms[power.end() :]}"
    return terms


def _check_size(terms: str, table: pd.DataFrame, as_category: Collection[str], n_units: int) -> None:
    """Refuse too many categories before a matrix is built for them."""
    levels = {
        name: column.nunique()
        for name, column in table.items()
        if name in as_category or not pd.api.types.is_numeric_dtype(column)
    }
    for name, count in levels.items():
        if count == n_units > _FEW_UNITS:
            raise DataError(
                f"Each of the {count:,} units has its own {name!r}, so that column names units, not groups. "
                "Take it out of the formula."
            )
        if count > MOST_TERMS + 1:
            raise DataError(
                f"{name!r} has {count:,} different values, and a formula has at most {MOST_TERMS} "
                "coefficients. If it names units, not groups, take it out of the formula. If it names many "
                f"groups, pool them with (1|{name})."
            )
    # Within brackets, a sum may be crossed with what stands outside.
    for product in re.split(r"\+(?![^()]*\))", terms):
        named = {name.strip("`") for name in re.findall(stress_terms.NAME, product)}
        if np.prod([float(levels[name]) for name in named & set(levels)]) > 20 * MOST_TERMS:
            raise ValueError(f"{product.strip()} crosses too many categories. Use fewer, or (1|column).")


def _common_terms(terms: str, table: pd.DataFrame) -> Any:
    import formulae
    from formulae.environment import Environment

    logging.getLogger("formulae").setLevel(logging.WARNING)
    # Categories that no row has would become columns of zeros.
    used = table.apply(
        lambda column: column.cat.remove_unused_categories() if column.dtype == "category" else column
    )
    try:
        with _quietly():
            functions = Environment([stress_terms.ALL_FUNCTIONS])
            common = formulae.design_matrices(terms, used, "error", env=functions).common
    except Exception as error:  # The library raises many kinds, its own among them.
        written = stress_terms.as_written(terms)
        raise ValueError(f"The formula {written!r} cannot be applied to these data: {error}") from None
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
