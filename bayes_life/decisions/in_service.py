"""The units in service, and the life distribution of each."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.decisions.decision import check_life
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.messages import Message
from bayes_life.posterior import conditions
from bayes_life.posterior.display import listed
from bayes_life.posterior.life import LifeDraws, life_at
from bayes_life.posterior.pairing import Stacked, paired
from bayes_life.results.row_fit import RowFit

#: A column of the data that marks the units which one mode's fit takes as survivors, but which are gone.
FAILED_OTHERWISE = "failed by another mode"
_FORMS = (
    "Give fleet= a number of new units, a list of ages, LifeData, or a table with the column age "
    "(and count, usage and covariates, if needed)."
)
#: Up to this many distinct rows, none is pooled with a neighbour.
_FEW_ROWS = 300
_MOST_UNITS = 10**14
_WIDEST_CELL = 0.05
_COUNTS = re.compile(
    r"quantit|qty|units|count(?!r|y)|pieces|pcs|freq|population|installed|shipped|anzahl|menge|size|total|"
    r"amount|volume|(number|no|num)[ ._]*of"
)
_IDENTIFIERS = re.compile(
    r"(?<![a-z])(id|serial|sn|tag|code|name|label|index|unnamed|row|year|month|date|unit|asset|part|lot|batch|"
    r"site|plant|line|model|type|version|group)(?![a-z])"
)


def data_of(life: LifeDraws) -> LifeData | None:
    """Return the data that a life was fitted to, if it stands for those very units."""
    data = getattr(life, "data", None)
    return data if isinstance(data, LifeData) else None


def _survivors(data: LifeData, unit: str | None) -> tuple[pd.DataFrame, pd.DataFrame]:
    if unit and data.unit and unit != data.unit:
        raise DataError(f"The fleet is in {data.unit} and the fit in {unit}. Convert it with rescaled().")
    table = data.covariates
    running = data.is_survivor & (
        table[FAILED_OTHERWISE].to_numpy() != 1 if FAILED_OTHERWISE in table else True
    )
    if not running.any():
        raise DataError(f"Every unit in the data has failed, so none is in service. {_FORMS}")
    own = pd.DataFrame({"age": data.lower, "count": data.count})
    return own[running], table[running].drop(columns=FAILED_OTHERWISE, errors="ignore")


def _tables(life: LifeDraws, fleet: Any) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return a fleet's age, count and usage, and apart from them its other columns."""
    fleet = data_of(life) if fleet is None else fleet
    if fleet is None:
        raise ValueError(f"Which units of {life.name} are in service? {_FORMS}")
    if isinstance(fleet, LifeData):
        return _survivors(fleet, life.unit)
    if isinstance(fleet, bool | str):
        raise ValueError(f"The fleet cannot be {fleet!r}. {_FORMS}")
    if isinstance(fleet, Real):
        fleet = {"age": 0.0, "count": fleet}
    try:
        if isinstance(fleet, Mapping) and not any(np.ndim(value) for value in fleet.values()):
            fleet = {name: [value] for name, value in fleet.items()}
        table = pd.DataFrame(fleet if isinstance(fleet, Mapping | pd.DataFrame) else {"age": fleet})
    except (TypeError, ValueError) as error:
        raise DataError(f"The fleet cannot be read ({error}). {_FORMS}") from None
    if "age" not in table or table.empty:
        raise DataError(f"The fleet has no ages. {_FORMS}")
    table, own = table.reset_index(drop=True), ("age", "count", "usage")
    for name in table.columns:
        if name not in own and (meant := str(name).strip().lower().removesuffix("s")) in own:
            raise DataError(f"The fleet has a column {name!r}, which would be ignored. Name it {meant!r}.")
    if "count" not in table:
        _check_for_count(life, table[table.columns.difference(own, sort=False)])
    return table[table.columns.intersection(own)], table[table.columns.difference(own, sort=False)]


def _words(name: object) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)).lower()


def _check_for_count(life: LifeDraws, table: pd.DataFrame) -> None:
    """Refuse a column that could hold the number of units, since each row would be taken as one."""
    data = data_of(life)
    known = {*life.columns, *(data.covariates.columns if data else ())}
    for name, column in table.items():
        values = pd.to_numeric(column.astype(str).str.replace(",", ""), errors="coerce").dropna()
        is_whole = len(values) > 0 and (values >= 0).all() and (values % 1 == 0).all() and (values != 1).any()
        is_named = _COUNTS.search(_words(name)) and column.astype(str).str.match(r"\s*(?!1\s*$)\d").any()
        is_label = name in known or _IDENTIFIERS.search(_words(name))
        if name not in life.columns and (is_named or (is_whole and not is_label)):
            raise DataError(
                f"The fleet's column {name!r} could be a number of units, and would be ignored. If it is, "
                "name it 'count'. If each row is one unit, add a column count of 1."
            )


def _numbers(table: pd.DataFrame, name: str) -> Array:
    if name not in table:
        return np.ones(len(table))
    is_date = table[name].dtype.kind in "mM"
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    sound = (values >= 0) & (values < np.inf) & (not is_date)
    if name == "count":
        sound &= (values == np.round(values)) & (values <= _MOST_UNITS)
    if not sound.all():
        row = int(sound.argmin())
        wanted = (
            f"whole number from 0 to {_MOST_UNITS:,}" if name == "count" else "finite number, zero or more"
        )
        raise DataError(f"The fleet's {name} is {table[name].iloc[row]} in row {row + 1}. Give a {wanted}.")
    return values


@dataclass(frozen=True)
class InService:
    """Rows of like units that are working now.

    Attributes
    ----------
    usage
        The age that a unit gains in each unit of the forecast's time.
    condition, conditions
        Each row's position in the table of distinct conditions, and that table.
    labels
        The rows' other columns, indexed by their positions as given.
    unused
        The columns of a user's table that hold measurements, on which life does not depend.
    """

    life: LifeDraws
    age: Array
    count: Index
    usage: Array
    condition: Index
    conditions: pd.DataFrame
    labels: pd.DataFrame
    unused: tuple[str, ...] = ()

    @classmethod
    def of(cls, life: LifeDraws, fleet: Any) -> InService:
        """Read any form of fleet. By default it is the survivors in the data."""
        check_life(life)
        own, labels = _tables(life, fleet)
        age, count, usage = (_numbers(own, name) for name in ("age", "count", "usage"))
        if not count.any():
            raise DataError(f"The fleet has no units. {_FORMS}")
        known = pd.concat([labels, own[own.columns.difference(labels.columns)]], axis=1)
        table = known[[name for name in life.columns if name in known]]
        for name in table.columns[table.isna().any()]:
            row = table.index[table[name].isna()][0]
            raise DataError(f"The fleet's {name} is empty in row {row + 1}. Fill it in.")
        condition = np.zeros(len(age), dtype=np.intp)
        if len(table.columns):
            condition = table.groupby(list(table.columns), sort=False, observed=True).ngroup().to_numpy()
        distinct = table.iloc[np.unique(condition, return_index=True)[1]].reset_index(drop=True)
        spare = labels.select_dtypes("number").columns if isinstance(fleet, Mapping | pd.DataFrame) else ()
        unused = [repr(name) for name in spare if name not in table and not _IDENTIFIERS.search(_words(name))]
        return cls(life, age, count.astype(np.int64), usage, condition, distinct, labels, tuple(unused))

    def _stated(self, condition: int) -> dict[str, Any]:
        return {name: self.conditions[name].iloc[condition] for name in self.conditions.columns}

    def _life_at(self, condition: int) -> LifeDraws:
        return life_at(self.life, self._stated(condition))

    @property
    def n_draws(self) -> int:
        """The number of posterior draws."""
        return self._life_at(0).n_draws

    def notes(self, last_age: float, name: str) -> list[Message]:
        """Return the cautions for an answer that follows these units up to an age."""
        numeric = self.conditions.select_dtypes("number")
        extremes = dict.fromkeys([0, *numeric.idxmin(), *numeric.idxmax()])
        notes = [note for condition in extremes for note in self._life_at(condition).notes]
        if self.unused:
            text = (
                f"The answer takes no account of the fleet's {listed(self.unused[:5])}. Only age, count, "
                "usage and the columns of a formula are used."
            )
            notes.append(Message("unused_columns", text, about=self.unused))
        notes += self.life.prior_cautions
        return [*notes, self.life.extrapolated(name)] if last_age > self.life.last_time else notes

    def lifetimes(self, condition: Index, draws: Index) -> Lifetime:
        """Return the distributions at some of the conditions, with shape (conditions, draws)."""
        distinct, place = np.unique(condition, return_inverse=True)
        if isinstance(self.life, RowFit) and self.life.model.needs_condition:
            batch = conditions.lives_at(self.life.posterior, self.conditions.iloc[distinct], self.life.seed)
            size = self.life.n_draws
        else:
            batches = [paired([self._life_at(each)])[0] for each in distinct]
            size = batches[0].shape[0]
            batch = Stacked(batches, np.arange(size * len(batches))) if len(batches) > 1 else batches[0]
        return batch.take(place[:, None] * size + draws)

    def pooled(self) -> InService:
        """Merge like rows, leaving out those that will not run. The result's labels mean nothing.

        In a large fleet, ages that differ by a thirtieth of the spread of log life count as alike. Each pool
        stands at its mean age, so the error is of second order: about one part in ten thousand.
        """
        runs = (self.count > 0) & (self.usage > 0)
        condition, count = self.condition[runs], self.count[runs]
        times = np.column_stack([self.age, self.usage])[runs]
        cells, place = np.unique(np.column_stack([condition, times]), axis=0, return_inverse=True)
        if len(cells) > _FEW_ROWS:
            marks = paired([self._life_at(0)])[0].landmarks(np.log(-np.log([0.75, 0.25])))
            width = np.clip(np.quantile(marks[:, 1] - marks[:, 0], 0.1) / 30, 1e-6, _WIDEST_CELL)
            with np.errstate(divide="ignore"):
                keys = np.column_stack([condition, np.floor(np.log(times) / width)])
            cells, place = np.unique(keys, axis=0, return_inverse=True)
        total = np.bincount(place.ravel(), count)
        age, usage = (np.bincount(place.ravel(), count * column) / total for column in times.T)
        return replace(
            self, age=age, count=total.astype(np.int64), usage=usage, condition=cells[:, 0].astype(np.intp)
        )
