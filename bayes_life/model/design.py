"""Formulas: how covariates and groups act on life, on its shape, and on the fraction that can fail."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.model.kinks import KinkedPredictor
from bayes_life.model.predictor import MOST_TERMS, Predictor
from bayes_life.model.stress_histories import StressHistories
from bayes_life.model.stress_profile import Profile
from bayes_life.model.stress_terms import EYRING_FACTOR, FUNCTIONS, NAME, check_same_unit, with_eyring_factor

#: ``C`` makes numbers categories, and ``I`` does arithmetic. Both are the formulae library's.
_ALLOWED = (*FUNCTIONS, "C", "I")
_TOKEN = re.compile(rf"\s*(?:(?P<name>{NAME})(?P<call>\s*\()?|\d+\.?\d*|[-+*/:()])")
_GROUP = re.compile(rf"(?:^|\+)\s*\(\s*1\s*\|\s*({NAME})\s*\)\s*(?=\+|$)")
_LONGEST = 500
_MOST_GROUPS = 5_000
#: Distinct rows times the stresses that each goes through.
_MOST_STAYS = 2_000_000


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


class Grouping(NamedTuple):
    """A column whose levels are pooled, and the parameter that they move: None for life."""

    column: str
    target: str | None


class Stays(NamedTuple):
    """The times that rows spend at one condition: a whole life each, unless there is a profile."""

    row: np.ndarray
    time: np.ndarray
    table: pd.DataFrame


class Design:
    """Formulas applied to data.

    Parameters
    ----------
    formula
        The one on life, if any.
    kept
        The name, centre and spread of each term in earlier data.
    modifiers
        A formula for any parameter that is not the time scale, by that parameter's name.
    reference
        A condition at which those parameters are stated.
    known
        The names that have the user's priors. The data need not tell those coefficients.
    curved, fixed
        Whether the law of a stress may bend, and the fixed coefficients, whose laws may not.

    Attributes
    ----------
    stresses, doubted
        Those of the `Predictor` of life.
    formula
        The formula on life, with the columns of the others too.
    names, acts_on
        The coefficients' names, and the parameter that each one moves: None for life.
    matrix
        Each term's value in each row; under a profile, at the row's last age.
    centre, spread
        For a term on life, its mean and standard deviation over the units. For any other, its value where
        the parameter is stated, and its range.
    levels, membership
        For each grouping, its labels, and each row's position among them.
    groupings
        The column of each, and the parameter that it moves: None for life. One on life has its column's name.
    """

    def __init__(
        self,
        formula: Formula | None,
        data: LifeData,
        kept: Sequence[tuple[str, float, float]] = (),
        *,
        modifiers: Mapping[str, Formula] | None = None,
        profile: Profile | None = None,
        reference: Mapping[str, Any] | None = None,
        known: Collection[str] = (),
        all_celsius: bool = False,
        curved: bool = False,
        fixed: Collection[str] = (),
    ) -> None:
        on_life = formula or Formula("", (), ())
        formulas: dict[str | None, Formula] = {None: on_life}
        formulas.update((modifiers or {}).items())
        columns = tuple(dict.fromkeys(name for each in formulas.values() for name in each.term_columns))
        self.groupings = {
            f"{target}:{column}" if target else column: Grouping(column, target)
            for target, each in formulas.items()
            for column in each.groups
        }
        pooled = tuple(dict.fromkeys(each.column for each in self.groupings.values()))
        self.formula, self.profile = Formula(on_life.terms, columns, pooled), profile
        self.histories = None if profile is None else StressHistories(profile, data.covariates, columns)
        self.last_age = np.where(data.is_survivor, data.lower, data.upper)
        self.stays = self._stays(data)
        of_life: Callable[..., Predictor] = partial(KinkedPredictor, fixed=fixed) if curved else Predictor
        self.predictors = {
            target: (Predictor if target else of_life)(
                each.terms if target else with_eyring_factor(each.terms),
                each.term_columns,
                self.stays.table,
                all_celsius,
                data.n_units,
            )
            for target, each in formulas.items()
            if each.terms
        }
        named = [(target, name) for target, each in self.predictors.items() for name in each.names]
        self.acts_on = tuple(target for target, _ in named)
        self.names = tuple(f"{target}:{name}" if target else name for target, name in named)
        matrices = (each.matrix for each in self.predictors.values())
        self.matrix = self.stay_terms = np.hstack([np.empty((len(self.stays.row), 0)), *matrices])
        law = self.predictors.get(None)
        self.stresses, self.doubted = (law.stresses, law.doubted) if law else ({}, ())
        self.is_kink = np.isin(self.names, law.kinks if law else ())
        #: Which coefficients the data must tell.
        self.is_learned = ~np.isin(self.names, list(known)) & ~self.is_eyring_factor & ~self.is_kink
        if np.count_nonzero(~self.is_kink) > MOST_TERMS:
            raise ValueError(
                f"The formula has over {MOST_TERMS} coefficients. Pool many levels with (1|column)."
            )
        if self.histories is not None:
            self.matrix = self.terms_at(self.histories.table_at(self.histories.history_of, self.last_age))
        self.check_units(pd.DataFrame([dict(reference or {})]))
        self._measure(data.count, kept, reference or {})
        self.levels: dict[str, list[Any]] = {}
        self.membership: dict[str, np.ndarray] = {}
        for group, (column, _) in self.groupings.items():
            self.membership[group], labels = pd.factorize(data.covariates[column], sort=True)
            self.levels[group] = labels.tolist()
            if len(labels) > _MOST_GROUPS:
                raise DataError(
                    f"{column!r} has {len(labels):,} different values, and at most {_MOST_GROUPS:,} can be "
                    "pooled. If it names units, not groups, take it out of the formula."
                )

    @property
    def scales_life(self) -> np.ndarray:
        """Which terms act on life, and not on a shape or a fraction. They come first."""
        return self.acting_on(None)

    def acting_on(self, target: str | None) -> np.ndarray:
        """Tell which terms act on a parameter, or for None on life."""
        return np.array([own == target for own in self.acts_on], dtype=bool)

    @property
    def is_eyring_factor(self) -> np.ndarray:
        """Which terms have a coefficient that a law of physics sets."""
        return np.array([name.startswith(f"{EYRING_FACTOR}(") for name in self.names], dtype=bool)

    @property
    def changes(self) -> np.ndarray:
        """Which terms change during the life of a unit."""
        return np.diff(self.stay_terms, axis=0)[np.diff(self.stays.row) == 0].any(axis=0)

    @property
    def structure(self) -> tuple[object, ...]:
        """All about the design, beyond its names, that affects compiled code."""
        return self.acts_on, self.histories is None

    def _stays(self, data: LifeData) -> Stays:
        histories = self.histories
        if histories is None:
            return Stays(np.arange(len(data)), self.last_age, data.covariates)
        if len(data) * histories.n_stays > _MOST_STAYS:
            raise DataError(
                f"{len(data):,} distinct rows under this profile go through over {_MOST_STAYS:,} stresses in "
                "all. Use fewer steps, or round the ages."
            )
        reach, end = (
            np.where(data.has_cutoff, data.cutoff, self.last_age),
            histories.end[histories.history_of],
        )
        for row in np.flatnonzero(reach > end * (1 + 1e-9))[:1]:
            raise DataError(
                f"The profile ends at {end[row]:g} and the data reach {reach[row]:g}, which leaves a gap. "
                "Extend the profile, or leave out its 'end' to hold the last stress."
            )
        piece, along, time = histories.spent(histories.history_of, self.last_age)
        row, stay = np.nonzero(time)
        table = histories.table(histories.history_of[row], piece[row, stay], along[row, stay])
        return Stays(row, time[row, stay], table)

    def _measure(
        self, count: np.ndarray, kept: Sequence[tuple[str, float, float]], reference: Mapping[str, Any]
    ) -> None:
        """Find each term's centre and spread."""
        terms, weights = self.stay_terms, count[self.stays.row]
        if self.histories is not None:
            weights = weights * self.stays.time / self.last_age[self.stays.row]
        self.centre = np.average(terms, axis=0, weights=weights)
        self.spread = np.sqrt(np.average((terms - self.centre) ** 2, axis=0, weights=weights))
        modifies = ~self.scales_life
        self.spread[modifies] = np.ptp(terms, axis=0)[modifies]
        self.spread[np.ptp(terms, axis=0) == 0] = 1.0
        # A shape is stated for the first category, as a scale is. At a stress of zero it would mean nothing.
        self.centre[modifies & np.isin(terms, (0, 1)).all(axis=0)] = 0.0
        for target, predictor in self.predictors.items():
            if target and set(predictor.columns) & set(reference):
                self._check_stated(predictor.columns, reference)
                stated = predictor.at(pd.DataFrame([dict(reference)]))[0]
                self.centre[self.acting_on(target)] = stated
        if kept:
            # A new term stands for a category that the earlier data lacked, so its mean there was zero.
            self.centre[:] = 0.0
        for name, centre, spread in kept:
            place = self.names.index(name)
            self.centre[place], self.spread[place] = centre, spread

    def check_rank(self) -> None:
        """Refuse a coefficient that has no prior of the user's, and that the data cannot tell."""
        for target in self.predictors:
            own = np.flatnonzero(self.acting_on(target) & self.is_learned)
            columns = np.column_stack([np.ones(len(self.stay_terms)), self.stay_terms[:, own]])
            columns /= np.maximum(np.abs(columns).max(axis=0), np.finfo(float).tiny)
            if np.linalg.matrix_rank(columns) > len(own):
                continue
            for used, place in enumerate(own, start=2):
                if np.linalg.matrix_rank(columns[:, :used]) < used:
                    raise DataError(self._unlearnable(int(place)))

    def _unlearnable(self, place: int) -> str:
        """Say why the data cannot tell a coefficient, and what to give."""
        name, is_constant = self.names[place], np.ptp(self.stay_terms[:, place]) == 0
        fault = "is constant in these data" if is_constant else "follows from the terms before it"
        is_energy = name.startswith(("arrhenius(", "eyring("))
        what, value = ("the activation energy in eV", "0.7") if is_energy else ("its coefficient", "-2")
        return (
            f"The term {name} {fault}, so its effect cannot be learned. State {what} as a prior, such as "
            f'priors={{{name!r}: {value}}} or -p "{name}={value}"; or test at another level; or take the '
            "term out of the formula."
        )

    def _check_stated(self, needed: Iterable[str], stated: Iterable[str]) -> None:
        if missing := [name for name in needed if name not in list(stated)]:
            example = ", ".join(f"{name}={self.stays.table[name].tolist()[0]!r}" for name in missing)
            raise ValueError(
                f"Life depends on {', '.join(missing)} here. State the condition, as in at({example})."
            )

    def terms_at(self, condition: Mapping[str, Any] | pd.DataFrame) -> np.ndarray:
        """Return each term's value at one condition, or in each row of a table, with shape (rows, terms)."""
        table = (
            condition if isinstance(condition, pd.DataFrame) else pd.DataFrame([dict(condition)], index=[0])
        )
        self._check_stated(self.formula.term_columns, table.columns)
        return np.hstack([np.empty((len(table), 0)), *(each.at(table) for each in self.predictors.values())])

    def check_units(self, table: pd.DataFrame) -> None:
        """Refuse conditions whose temperatures seem to be in another unit than the data's."""
        for predictor in self.predictors.values():
            check_same_unit(predictor.temperatures, self.stays.table, table)

    def histories_of(self, profile: Profile, table: pd.DataFrame) -> StressHistories:
        """Return the histories of other units, under any profile."""
        self._check_stated(self.formula.term_columns, [*table.columns, *profile.stresses])
        if missing := [name for name in profile.labels if name not in table]:
            raise ValueError(
                f"The profile has a column {missing[0]!r} that the formula does not use. Leave it out, or "
                f"say which {missing[0]} is meant."
            )
        return StressHistories(profile, table, self.formula.term_columns)

    def history(self, rows: np.ndarray, age: np.ndarray, now: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Split some rows' ages under the profile into stays.

        Returns each stay's share of the age, with shape (rows, stays), and by how much the terms on life
        then exceeded those given as ``now``, with shape (rows, stays, terms).
        """
        assert self.histories is not None
        history_index = self.histories.history_of[rows]
        piece, along, time = self.histories.spent(history_index, age)
        row, stay = np.nonzero(time)
        terms = self.predictors[None].at(
            self.histories.table(history_index[row], piece[row, stay], along[row, stay])
        )
        excess = np.zeros((*time.shape, terms.shape[1]))
        excess[row, stay] = terms - now[row][:, self.scales_life]
        return time / time.sum(axis=1, keepdims=True), excess

    def terms_by(self, rows: np.ndarray, age: np.ndarray) -> np.ndarray:
        """Return the terms of some rows at given ages, which matter only under a profile."""
        if self.histories is None:
            return self.matrix[rows]
        return self.terms_at(self.histories.table_at(self.histories.history_of[rows], age))


def check_columns(formula: Formula | Sequence[str], data: LifeData) -> None:
    """Refuse data in which a column of the formula is absent, or has a gap."""
    table = data.covariates
    for name in formula.columns if isinstance(formula, Formula) else formula:
        if name not in table:
            raise DataError(f"The model uses {name!r}, but the data's covariates are {list(table.columns)}.")
        if (gaps := table[name].isna().to_numpy()).any():
            raise DataError(
                f"Column {name!r} is empty in {gaps.sum()} of the rows, first in row {gaps.argmax() + 1}. "
                "Fill it in, or remove those rows."
            )
