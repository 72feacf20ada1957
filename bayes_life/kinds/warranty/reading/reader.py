"""Read warranty data from files or tables."""

import datetime
from dataclasses import replace
from typing import Any

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.warranty.data import WarrantyData, check_cover
from bayes_life.kinds.warranty.reading.assembly import WarrantySheet, assemble
from bayes_life.kinds.warranty.reading.chart import read_chart
from bayes_life.kinds.warranty.reading.claims import read_claims
from bayes_life.kinds.warranty.reading.options import WarrantyOptions
from bayes_life.kinds.warranty.reading.shapes import period_columns, pivoted, upright
from bayes_life.kinds.warranty.reading.timeline import holds_periods
from bayes_life.messages import as_doubts
from bayes_life.progress import tell
from bayes_life.reading.options import listed
from bayes_life.reading.sheet import Sheet
from bayes_life.reading.tables.sources import Source, blaming, load_table, source_name
from bayes_life.reading.tables.table import Table, listing


def read_warranty(
    source: Source,
    claims: Source | None = None,
    *,
    cover: float | None = None,
    through: str | int | datetime.date | None = None,
    since: str | int | datetime.date | None = None,
    ships: str | None = None,
    period: str | None = None,
    shipped: str | None = None,
    ship_date: str | None = None,
    by: str | None = None,
    cumulative: bool | None = None,
    claim_date: str | None = None,
    claim_age: str | None = None,
    claim_count: str | None = None,
    covariates: str | list[str] | None = None,
    day_first: bool | None = None,
    sheet: str | None = None,
    claims_sheet: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    quiet: bool = False,
) -> WarrantyData:
    """Read a Nevada chart, or a table of sales with a list of claims, from any source that `read` takes.

    Parameters
    ----------
    source
        A chart, with a row for each period's shipments and a column for each period's returns, by the
        calendar or by age; or the same turned over, or with a row for each lot and period. With ``claims``,
        the sales: dates and numbers sold, or a row for each unit.
    claims
        The claims. Each has its date, and its date of sale or a key, such as a serial number, into the sales.
    cover
        The length of the warranty, in periods. Units are not taken to survive beyond it, and the forecast
        leaves them out.
    through, since
        The last and the first period whose returns are all on record.
    ships
        When in its period a lot enters service. By default ``"middle"`` if the dates of sale are spread,
        else ``"start"`` if anything came back in the period of shipment, else ``"end"``.
    period
        ``"week"``, ``"month"``, ``"quarter"`` or ``"year"``, where the file has dates or plain numbers.
    shipped, ship_date
        The columns with the number shipped, and with the period or the date.
    by
        ``"calendar"`` or ``"age"``, where a chart's columns are plain numbers.
    cumulative
        Whether each cell of a chart is the lot's total so far.
    claim_date, claim_age, claim_count
        The columns of the claims with their dates, or else their ages in periods, and the number in each row.
    claims_sheet
        The sheet with the claims. Without ``claims``, it is in the same workbook as the sales.
    covariates, day_first, sheet, separator, decimal, encoding, quiet
        As for `read`.

    Raises
    ------
    DataError
        If the data are ambiguous or have bad rows.
    """
    stated: dict[str, Any] = {k: v for k, v in locals().items() if k not in ("source", "claims", "quiet")}
    options, name = WarrantyOptions(**stated), source_name(source)
    check_cover(cover)
    claims = source if claims is None and claims_sheet is not None else claims
    with blaming(source):
        table = load_table(source, options, wide=claims is None)
        if claims is None:
            chart, notes = interpret(table, options)
    if claims is not None:
        with blaming(claims):
            second = load_table(claims, replace(options, sheet=claims_sheet))
        chart, notes = _with_claims(table, second, options)
        name = " and ".join(dict.fromkeys([name, source_name(claims)]))
    if not quiet:
        tell(f"Read {name}: {chart.describe()}", notes, chart.doubts)
    return chart


def interpret(table: Table, options: WarrantyOptions) -> tuple[WarrantyData, list[str]]:
    """Return the chart in one table, and sentences that say how it was read."""
    sheet = upright(Sheet(table, options))
    columns = period_columns(sheet.table)
    if len(columns) < 2 and (long := pivoted(sheet)):
        ledger = read_chart(sheet := long)
    elif len(columns) < 2 and sum(map(holds_periods, table.columns)) > 1:
        ledger = read_claims(sheet, sheet)
    elif columns:
        ledger = read_chart(sheet)
    else:
        raise DataError(
            f"None of {listing(table.columns)} is a period of returns, such as 2025-03 or an age. Name it "
            f"with {option('claim_age')}; or if these are the sales, give the claims as {option('claims')}."
        )
    return assemble(ledger, sheet), sheet.account()


def _with_claims(first: Table, second: Table, options: WarrantyOptions) -> tuple[WarrantyData, list[str]]:
    def part(table: Table, other: Table, name: str, *foreign: str) -> WarrantySheet:
        kept: Any = [key for key in listed(options.covariates) if table.get(key) or not other.get(key)]
        named = replace(table, label=lambda row: f"{table.label(row)} of the {name}")
        return Sheet(named, replace(options, covariates=kept, **dict.fromkeys(foreign)))

    sales = part(first, second, "sales", "claim_date", "claim_age", "claim_count")
    claims = part(second, first, "claims", "shipped", "ship_date")
    ledger = read_claims(sales, claims)
    claims.doubts += as_doubts([*first.doubts, *sales.doubts])
    return assemble(ledger, claims), [*(f"Sales: {note}" for note in sales.account()), *claims.account()]
