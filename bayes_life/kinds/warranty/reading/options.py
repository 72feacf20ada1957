"""The options of `read_warranty`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.data.errors import DataError, option
from bayes_life.kinds.life.reading.options import ReadOptions, _option
from bayes_life.kinds.warranty.periods import KINDS

_CHOICES = {
    "ships": ("start", "middle", "end"),
    "by": ("calendar", "age"),
    "period": KINDS,
    "cumulative": (True, False),
}


@dataclass(frozen=True, kw_only=True)
class WarrantyOptions:
    """How to read warranty data. Whatever is left as None is taken from the file, if the file settles it."""

    cover: float | None = _option("Length of the warranty, in the periods of the chart, such as 24.")
    through: str | int | None = _option("Last period whose returns are all on record, such as 2025-06.")
    since: str | int | None = _option("First period whose returns are on record.")
    ships: str | None = _option("When in its period a lot enters service: start, middle or end.")
    period: str | None = _option("week, month, quarter or year, where the file has dates or plain numbers.")
    shipped: str | None = _option("Column with the number of units shipped or sold.")
    ship_date: str | None = _option("Column with the period or the date of shipment.")
    by: str | None = _option("Whether a chart's columns are periods of the calendar, or of age.")
    cumulative: bool | None = _option("Whether each cell of a chart is the lot's total so far.")
    claim_date: str | None = _option("Column of the claims with the period or the date of each.")
    claim_count: str | None = _option("Column of the claims with the number in each row.")
    day_first: bool | None = _option("Whether 03/04/2024 is 3 April (true) or March 4 (false).")
    sheet: str | None = _option("Sheet with the chart or the sales, by name or by position from 1.")
    claims_sheet: str | None = _option("Sheet with the claims.")
    separator: str | None = _option("Separator of columns: one character, 'tab' or 'space'.")
    decimal: str | None = _option("Decimal mark: '.' or ','.")
    encoding: str | None = _option("Encoding of a text file, such as cp1252.")

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise DataError(f"{option(name)} is one of {', '.join(map(str, choices))}, not {value!r}.")
        self.for_table()

    def for_table(self, sheet: str | None = None) -> ReadOptions:
        """Return the options that find the table in a file."""
        names = ("separator", "decimal", "encoding", "day_first")
        return ReadOptions(**{name: getattr(self, name) for name in names}, sheet=sheet)

    def refuse(self, names: tuple[str, ...], form: str) -> None:
        """Refuse those of some options that are given, since they are for another form of data."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"{option(name)} is for {form}. Leave it out.")
