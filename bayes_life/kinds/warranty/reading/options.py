"""The options of `read_warranty`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.kinds.warranty.periods import KINDS
from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class WarrantyOptions(FileOptions):
    """How to read warranty data."""

    cover: float | None = setting("Length of the warranty, in the periods of the chart, such as 24.")
    through: str | int | None = setting("Last period whose returns are all on record, such as 2025-06.")
    since: str | int | None = setting("First period whose returns are on record.")
    ships: str | None = setting(
        "When in its period a lot enters service: start, middle or end.", "start", "middle", "end"
    )
    period: str | None = setting(
        "week, month, quarter or year, where the file has dates or plain numbers.", *KINDS
    )
    shipped: str | None = role("Column with the number of units shipped or sold.")
    ship_date: str | None = role("Column with the period or the date of shipment.")
    by: str | None = setting(
        "Whether a chart's columns are periods of the calendar, or of age.", "calendar", "age"
    )
    cumulative: bool | None = setting("Whether each cell of a chart is the lot's total so far.", True, False)
    claim_date: str | None = role("Column of the claims with the period or the date of each.")
    claim_age: str | None = role("Column of the claims with their age in periods, in place of a date.")
    claim_count: str | None = role("Column of the claims with the number in each row.")
    claims_sheet: str | None = setting("Sheet with the claims.")
