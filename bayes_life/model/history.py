"""The data of earlier designs, from which a model borrows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.rounding import Resolution
from bayes_life.data.units import factor, measure
from bayes_life.families import Family
from bayes_life.messages import Message, Severity
from bayes_life.model.borrowed import LIFE, Borrowed
from bayes_life.model.meta_analysis import predicted

#: What the history is called among a result's stated priors.
HISTORY = "history"
_MOST_DESIGNS = 200


def as_lives(data: Any) -> LifeData:
    """Return life data with the likelihood of some data, which if of another kind give their own."""
    return data if isinstance(data, LifeData) else data.as_lives()


def _is_repeat(one: Any, other: Any) -> bool:
    """Tell whether two data sets are one. All but exact ages at failure may agree by chance."""
    is_telling = type(one) is type(other) is LifeData and one.is_exact.any()
    return bool(is_telling and len(one) == len(other) and one.same_observations(other))


class History(Mapping[str, Any]):
    """The data of each earlier design, by name. Immutable."""

    def __init__(self, designs: Mapping[str, Any]) -> None:
        self._designs, self._borrowed = dict(designs), dict[Any, Borrowed]()
        if not 0 < len(self) <= _MOST_DESIGNS:
            raise ValueError(f"A history has from 1 to {_MOST_DESIGNS} earlier designs, not {len(self):,}.")
        for name, data in self.items():
            if isinstance(data, LifeData) and not (~data.is_survivor | (data.lower > data.entry)).any():
                raise DataError(f"In the history, no unit of {name!r} has failed or run. Leave it out.")
        for (first, one), (second, other) in combinations(self.items(), 2):
            if _is_repeat(one, other):
                raise DataError(f"In the history, {first!r} and {second!r} are the same data. Keep one.")

    def __getitem__(self, name: str) -> Any:
        return self._designs[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._designs)

    def __len__(self) -> int:
        return len(self._designs)

    def __eq__(self, other: object) -> bool:
        is_like = isinstance(other, History) and list(self) == list(other)
        return is_like and all(data.same_observations(other[name]) for name, data in self.items())  # type: ignore[index]

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return f"{{{', '.join(f'{name!r}: ...' for name in self)}}}"

    def _factor(self, name: str, unit: str | None) -> float:
        """Return what puts a design's ages in the unit of the new data."""
        own = self[name].unit
        if unit is None and len(units := {data.unit for data in self.values()} - {None}) > 1:
            raise DataError(
                f"The history is in {' and '.join(sorted(units))}, and the new data have no unit. Read them "
                "with one, as in unit='h' or --unit h."
            )
        try:
            return factor(own, unit) if own and unit else 1.0
        except ValueError:
            raise DataError(
                f"The ages of {name!r} are in {own}, and the new data in {unit}. Convert them."
            ) from None

    def notes(self, unit: str | None) -> list[Message]:
        """Return what was assumed of each design's unit, and any doubts about how it was read."""
        found = [doubt.of(name) for name, data in self.items() for doubt in data.doubts]
        for own in dict.fromkeys(data.unit for data in self.values()):
            if bool(own) != bool(unit):
                text = f"The new data and the history are taken to be in {own or unit}, but not all say so."
                found.append(Message("history_unit", text, Severity.MINOR))
            elif unit and measure(own)[0] != measure(unit)[0]:
                text = f"The history is converted from {own} to {unit} as for units that run all the time."
                found.append(Message("history_unit", text))
        return found

    def borrowed(self, family: Family, data: LifeData, has_shape: bool, on_odds: bool) -> Borrowed:
        """Return the prior for some new data. Unless it ``has_shape``, it is on life alone."""
        if (key := (family.name, data.unit)) not in self._borrowed:
            rows = {}
            for name, own in self.items():
                if isinstance(own, LifeData) and (resolution := Resolution.of(own, None)):
                    own = resolution.intervals(own)
                rows[name] = as_lives(own).merged()[0].rescaled(self._factor(name, data.unit))
            self._borrowed[key] = predicted(rows, family, on_odds)
        if repeated := [name for name, own in self.items() if _is_repeat(own, data)]:
            raise DataError(f"In the history, {repeated[0]!r} is the new data again. Leave it out.")
        found = self._borrowed[key]
        return found if has_shape else replace(found, predicted={LIFE: found.predicted[LIFE]})
