"""The options of `read_counts`. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class CountOptions(FileOptions):
    """How to read a table of counts."""

    count: str | None = role("Column with the number of failures.")
    exposure: str | None = role("Column with the running time, or other exposure, in which they came.")
    units: str | None = role("Column with the number of units, where the exposure is that of each.")
    unit: str | None = setting(
        "Unit of exposure, such as h. It labels the exposure, and does not convert it."
    )
