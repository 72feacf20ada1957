"""The options of `read_degradation`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class DegradationOptions(FileOptions):
    """How to read a table of readings."""

    label: str | None = role("Column that names the unit.")
    time: str | None = role("Column of the unit's age, or of the dates of the readings.")
    value: str | None = setting("Column of readings; or in a wide table, the columns.")
    destructive: bool | None = setting("Whether each reading is of a specimen of its own.", True, False)
    unit: str | None = setting("Unit of the ages, such as h. Ages from dates are converted to it.")
