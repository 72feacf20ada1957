"""Read counts over exposure from a file, a table or plain numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.options import CountOptions
from bayes_life.kinds.tallies.reading import TallySheet, counted, read_with
from bayes_life.reading.tables.sources import Source
from bayes_life.reading.tables.table import Column, Table
from bayes_life.reading.vocabulary.hints import says


class _CountSheet(TallySheet[CountOptions]):
    names = {  # noqa: RUF012
        "count": counted("failures?|failed|fails|events|faults|incidents|removals|breakdowns|trips|claims"),
        "exposure": "(?:total )?(?:exposure|demands)",
        "units": counted("units|devices|items|population|installed|fleet|tested|sample size"),
    }
    aliases = {  # noqa: RUF012
        **dict.fromkeys(("failed", "failures", "failure count"), "count"),
        **dict.fromkeys(("time", "other time"), "time"),
        "count": "number",
    }

    def suggest(self, column: Column) -> str | None:
        """Return what a column's name suggests."""
        return "exposure" if says(column.name, "exposure") else super().suggest(column)


def _interpret(table: Table, options: CountOptions) -> tuple[Counts, list[str]]:
    sheet = _CountSheet(table, options)
    # Beside a status, a plain number is of units that may not have failed.
    numbers = (
        [] if any(column.role in ("status", "running") for column in sheet.free()) else sheet.filled("number")
    )
    count = sheet.whole(sheet.need("count", sheet.filled("count") or numbers))
    column = sheet.need("exposure", sheet.filled("exposure") or sheet.filled("time"))
    exposure = sheet.numbers(column)
    if sheet.roles.units:
        units = sheet.whole(sheet.roles.units)
        sheet.flag(units == 0, sheet.roles.units, "no units, and so no exposure. Remove the row.")
        exposure = exposure * units
    elif sheet.suggested(column) != "exposure" and "total" not in column.name.casefold():
        for other in sheet.filled("units", "number"):
            text = (
                f"{column.name!r} was read as the total of each row, but may be for each of its "
                f"{other.name!r}."
            )
            sheet.doubt(
                other, f"{text} If so, name that in {option('units')}; if not, in {option('covariates')}."
            )
    return sheet.finished(Counts, sheet.in_use(), count=count, exposure=exposure), sheet.account()


def read_counts(
    source: Source | Mapping[str, Any] | None = None,
    *,
    count: str | ArrayLike | None = None,
    exposure: str | ArrayLike | None = None,
    units: str | None = None,
    covariates: str | Sequence[str] | None = None,
    unit: str | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> Counts:
    """Read numbers of failures with the exposure in which they came, from any source that `read` takes.

    Columns with plain names need no options. Those without a job become covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory. With none, give numbers: ``read_counts(count=2, exposure=5e4)``.
    count, exposure
        The columns with the failures, and with the total running time, distance or cycles.
    units
        Where the exposure is that of each unit, the column with the number of units.
    covariates
        Columns that get no job, whatever they look like.
    unit, day_first, sheet, separator, decimal, encoding, quiet
        As for `read`.

    Raises
    ------
    DataError
        If the table is ambiguous or has bad rows, such as one with no exposure.
    """
    stated: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("source", "quiet")
    }
    if source is not None:
        return read_with(_interpret, source, CountOptions(**stated), quiet)
    if count is None or exposure is None:
        raise DataError("Give a table, or both numbers, as in read_counts(count=2, exposure=50_000).")
    return Counts(count, np.multiply(exposure, 1 if units is None else stated["units"]), unit=unit)
