"""The keys by which a study borrows from earlier designs."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from bayes_life.commands.keys import typed_condition
from bayes_life.commands.options import Condition
from bayes_life.commands.study import Sampled
from bayes_life.posterior.display import listed
from bayes_life.results.earlier import SAVED


class WithHistory(Sampled):
    """A study with earlier designs: in files of their own, or among its data, where ``new`` picks its own.

    A subclass gives ``history`` its `Source`.
    """

    history: dict[str, Any] = {}
    new: Annotated[Condition, Field(max_length=1)] = {}
    _earlier: dict[str, Any] = {}

    def inputs(self, folder: Path) -> list[Path]:
        """List the data files, and those of the history."""
        return super().inputs(folder) + [path for own in self.history.values() for path in own.inputs(folder)]

    def _split(self, data: Any) -> Any:
        """Return the new design's rows, and keep the others by design."""
        (column,), table = self.new, data.covariates
        if column not in table:
            raise ValueError(
                f"new names {column!r}, and the data have {listed(map(repr, table)) or 'no other column'}."
            )
        label, labels = typed_condition(self.new, table)[column], table[column]
        if labels.isna().any():
            raise ValueError(
                f"Row {labels.isna().to_numpy().argmax() + 1} has no {column}. Fill it in, or remove the row."
            )
        designs = {
            name: data.select((labels == name).to_numpy(dtype=bool)) for name in labels.unique().tolist()
        }
        if label not in designs:
            raise ValueError(
                f"No row has {column} = {label}. There are {listed(map(str, list(designs)[:20]))}."
            )
        for name in (name for name in designs if name != label):
            if str(name) in self._earlier:
                raise ValueError(f"{name} is among the earlier designs twice. Give its data in one place.")
            self._earlier[str(name)] = designs[name]
        return designs[label]

    def apart(self, data: Sequence[Any], folder: Path) -> list[Any]:
        """Read the history, and return the first data and the updates without any earlier designs."""
        self._earlier.clear()
        for name, source in self.history.items():
            saved = [path for path in source.inputs(folder) if path.suffix.lower() == SAVED]
            self._earlier[name] = saved[0] if saved else source.load(folder)
        if not self.new:
            return list(data)
        found = [
            self._split(own) if not place or set(self.new) <= set(own.covariates) else own
            for place, own in enumerate(data)
        ]
        if not self._earlier:
            raise ValueError("The data hold only the new design. Give a history, or leave new out.")
        return found

    def read(self, folder: Path) -> list[Any]:
        """Read the first data, each update, and the history."""
        return self.apart(super().read(folder), folder)

    @property
    def borrowed(self) -> dict[str, Any]:
        """The argument ``history``, if there is any."""
        return {"history": dict(self._earlier)} if self._earlier else {}
