"""From a table, or from plain numbers, to a tally."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import ARRAYS
from bayes_life.kinds.tallies.data import Tally
from bayes_life.progress import tell
from bayes_life.reading.sheet import Options, Sheet
from bayes_life.reading.tables.sources import blaming, load_table, source_name
from bayes_life.reading.tables.table import Column, Table

TallyT = TypeVar("TallyT", bound=Tally)


def counted(nouns: str) -> str:
    """Return the pattern of a name such as "No. of failures", for some nouns separated by bars."""
    before = r"(?:(?:total|number|num|no|nr|n|qty|quantity|count|units|items|devices|observed|of) ?)*"
    return rf"{before}(?:{nouns})(?: ?(?:count|number|total|qty|units|items|observed|n))?"


class TallySheet(Sheet[Options]):
    """A table of numbers of failures while it is being read."""

    def whole(self, column: Column) -> np.ndarray:
        """Read a column of counts, none of which may be missing."""
        values = self.counts(column)
        self.flag(np.isnan(values), column, "the number is missing. Fill it in, with 0 for none.")
        return values

    def finished(self, kind: type[TallyT], columns: Mapping[str, Column], **arrays: Any) -> TallyT:
        """Return the tally of some arrays, or name each bad row in the column that its array came from."""
        arrays = {name: np.broadcast_to(values, len(self.table)) for name, values in arrays.items()}
        for problem in kind.problems(**arrays):
            if problem.column in columns:
                self.flag(problem.rows, columns[problem.column], problem.remedy)
        self.refuse()
        self.doubt_copy()
        unit = self.unit()
        self.leave_out([column for column in self.free() if not column.sample], ", as empty")
        covariates = self.covariates((*arrays, *ARRAYS))
        return kind(**arrays, covariates=covariates, unit=unit, doubts=[*self.table.doubts, *self.doubts])


def read_with(
    interpret: Callable[[Table, Options], tuple[TallyT, list[str]]],
    source: Any,
    options: Options,
    quiet: bool,
) -> TallyT:
    """Read a source, which may be a dictionary of columns, and say how it was read."""
    if isinstance(source, Mapping):
        try:
            source = pd.DataFrame(
                dict(zip(source, np.broadcast_arrays(*map(np.atleast_1d, source.values())), strict=True))
            )
        except ValueError:
            raise DataError("The columns differ in length. Give each one value for each row.") from None
    with blaming(source):
        tally, notes = interpret(load_table(source, options), options)
    if not quiet:
        tell(f"Read {source_name(source)}: {tally.describe()}", notes, tally.doubts)
    return tally


def as_tally(kind: type[TallyT], read: Callable[..., TallyT], source: Any, **numbers: Any) -> TallyT:
    """Return the data that a fit was given: a tally, anything that its reader takes, or plain numbers."""
    if hasattr(source, "kind") and not isinstance(source, (kind, pd.DataFrame)):
        raise TypeError(f"The data must come from bl.read_{kind.kind}, not be {type(source).__name__}.")
    if not isinstance(source, kind):
        return read(source, **numbers)
    if any(value is not None for value in numbers.values()):
        raise ValueError(
            f"Give {kind.kind}, or {' and '.join(f'{name}=' for name in numbers)}, but not both."
        )
    return source
