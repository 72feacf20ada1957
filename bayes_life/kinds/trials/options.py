"""The options of `read_trials`. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class TrialOptions(FileOptions):
    """How to read a table of trials."""

    tested: str | None = role("Column with the number of units tested.")
    failed: str | None = role("Column with the number that failed; for one trial a row, 1 if it did.")
    passed: str | None = role("Column with the number that passed; for one trial a row, 1 if it did.")
    result: str | None = role("Column of words such as pass and fail.")
    age: float | str | None = role("Column of ages at the test, or one age for all the rows.", "age")
    unit: str | None = setting("Unit of age, such as years. It labels the ages, and does not convert them.")
