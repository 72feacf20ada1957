"""The options of `read_repairs`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.data.errors import DataError
from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class RepairOptions(FileOptions):
    """How to read a log of repairs."""

    system: str | None = role("Column that names the system.")
    time: str | None = role("Column of the system's total age, or of dates.")
    gaps: str | None = role("Column of times between repairs, in their order, in place of ages.")
    event: str | None = role("Column that tells repairs from ends of observation.")
    repaired: str | None = setting("Event codes that mean a repair, separated by commas.")
    ended: str | None = setting("Event codes that mean the end of observation; 'blank' is an empty cell.")
    ignored: str | None = setting("Event codes whose rows are left out, such as inspections.")
    end: str | float | None = role(
        "End of observation: an age, a date, a column, or 'last' for the last repair.", "age"
    )
    start: str | float | None = role(
        "Start of observation, if not from new: an age, a date or a column.", "age"
    )
    in_service: str | None = role("For a log of dates, the date of age zero, or its column.", "age")
    count: str | None = role("Column with the number of repairs in each row.")
    since: str | None = role("For counts per period, the column of the periods' starts.")
    periods: bool | None = setting(
        "Whether each count is of the period since the system's row before.", True, False
    )
    cumulative: bool | None = setting("Whether each count is the system's total so far.", True, False)
    cost: str | None = role("Column with what each row's repairs cost.")
    unit: str | None = setting("Unit of the ages, such as h. Ages from dates are converted to it.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.time is not None and self.gaps is not None:
            raise DataError("time= gives total ages and gaps= the times between repairs. Give only one.")
