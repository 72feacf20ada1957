"""The options of `read_repairs`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.data.errors import DataError
from bayes_life.kinds.life.reading.options import ReadOptions, _option


@dataclass(frozen=True, kw_only=True)
class RepairOptions:
    """How to read a log. Whatever is left as None is taken from the file, if the file settles it."""

    system: str | None = _option("Column that names the system.")
    time: str | None = _option("Column of the system's total age, or of dates.")
    gaps: str | None = _option("Column of times between repairs, in their order, in place of ages.")
    event: str | None = _option("Column that tells repairs from ends of observation.")
    repaired: str | None = _option("Event codes that mean a repair, separated by commas.")
    ended: str | None = _option("Event codes that mean the end of observation; 'blank' is an empty cell.")
    ignored: str | None = _option("Event codes whose rows are left out, such as inspections.")
    end: str | float | None = _option(
        "End of observation: an age, a date, a column, or 'last' for the last repair."
    )
    start: str | float | None = _option("Start of observation, if not from new: an age, a date or a column.")
    in_service: str | None = _option("For a log of dates, the date of age zero, or its column.")
    count: str | None = _option("Column with the number of repairs in each row.")
    since: str | None = _option("For counts per period, the column of the periods' starts.")
    periods: bool | None = _option("Whether each count is of the period since the system's row before.")
    cost: str | None = _option("Column with what each row's repairs cost.")
    covariates: str | None = _option("Columns that are only covariates, whatever they look like.")
    day_first: bool | None = _option("Whether 03/04/2024 is 3 April (true) or March 4 (false).")
    unit: str | None = _option("Unit of the ages, such as h. Ages from dates are converted to it.")
    sheet: str | None = _option("Sheet of a workbook, by name or by position from 1.")
    separator: str | None = _option("Separator of columns: one character, 'tab' or 'space'.")
    decimal: str | None = _option("Decimal mark: '.' or ','.")
    encoding: str | None = _option("Encoding of a text file, such as cp1252.")

    def __post_init__(self) -> None:
        if self.periods not in (None, True, False):
            raise DataError(f"periods= must be True or False, not {self.periods!r}.")
        if self.time is not None and self.gaps is not None:
            raise DataError("time= gives total ages and gaps= the times between repairs. Give only one.")
        self.for_table()

    def for_table(self) -> ReadOptions:
        """Return the options that find the table in a file."""
        return ReadOptions(
            time=self.time or self.gaps,
            day_first=self.day_first,
            sheet=self.sheet,
            separator=self.separator,
            decimal=self.decimal,
            encoding=self.encoding,
        )
