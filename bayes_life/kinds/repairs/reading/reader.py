"""Read a log of repairs from a file or a DataFrame."""

import datetime
from collections.abc import Sequence
from typing import Any

from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.reading.log import interpret
from bayes_life.kinds.repairs.reading.options import RepairOptions
from bayes_life.progress import tell
from bayes_life.reading.tables.sources import Source, blaming, load_table, source_name


def read_repairs(
    source: Source,
    *,
    system: str | None = None,
    time: str | None = None,
    gaps: str | None = None,
    event: str | None = None,
    repaired: str | Sequence[Any] | None = None,
    ended: str | Sequence[Any] | None = None,
    ignored: str | Sequence[Any] | None = None,
    end: float | str | datetime.date | None = None,
    start: float | str | datetime.date | None = None,
    in_service: str | datetime.date | None = None,
    count: str | None = None,
    since: str | None = None,
    periods: bool | None = None,
    cumulative: bool | None = None,
    cost: str | None = None,
    covariates: str | Sequence[str] | None = None,
    day_first: bool | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> RepairData:
    """Read the log of systems that are repaired and fail again, from any source that `read` takes.

    The columns ``system, time, event`` need no options. Where the file does not settle something, the error
    names the option that does. Columns without a job become covariates.

    Parameters
    ----------
    source
        A local file, or a table in memory.
    system
        The column that names the system. With none, the log is of one system.
    time, gaps
        The column of total ages or of dates; or that of times between repairs, in their order.
    event
        The column that tells repairs from ends of observation. With none, every row is a repair.
    repaired, ended, ignored
        The event codes with each meaning. ``"blank"`` is an empty cell, and ``repaired="other"`` takes
        every code that is not known as a repair.
    end
        The end of observation of the systems that have no row for it: an age, a date, a column, or
        ``"last"`` if watching stopped at the last repair.
    start
        The start of observation, where that was not from new: an age, a date or a column.
    in_service
        For a log of dates, the date of age zero, or its column.
    count
        The column with the number of repairs in each row.
    since, periods
        For counts per period: the column of the periods' starts, or True if each period starts at the
        system's row before.
    cumulative
        Whether each count is the system's total so far.
    cost
        The column with what each row's repairs cost.
    covariates
        Columns that get no job, whatever they look like.
    day_first, unit, sheet, separator, decimal, encoding, quiet
        As for `read`.

    Raises
    ------
    DataError
        If the file is ambiguous or has bad rows, or a system has no end of observation.
    """
    stated: dict[str, Any] = {
        name: value for name, value in locals().items() if name not in ("source", "quiet")
    }
    options = RepairOptions(**stated)
    with blaming(source):
        log, notes = interpret(load_table(source, options), options)
    if not quiet:
        unit = f"; ages in {log.unit}" if log.unit else ""
        tell(f"Read {source_name(source)}: {log.describe()}{unit}", notes, log.doubts)
    return log
