"""The options of `read`, shared with the command and with study files. Imports nothing heavy."""

from dataclasses import dataclass

from bayes_life.reading.options import FileOptions, role, setting


@dataclass(frozen=True, kw_only=True)
class ReadOptions(FileOptions):
    """How to read a table of lives."""

    time: str | None = role("Column of ages at failure, or reached so far.")
    status: str | None = role("Column that tells failures from units still running.")
    failed: str | None = setting("Status codes that mean failed, separated by commas.")
    running: str | None = setting("Status codes that mean still running; 'blank' is an empty cell.")
    found_failed: str | None = setting("Status codes that mean failed at some age before the time given.")
    count: str | None = role("Column with the number of units in each row.")
    entry: str | None = role("Column of ages at which observation began.")
    cutoff: str | None = role("Column of ages by which a unit had to fail to be on record.")
    installed_at: str | None = role("Column of meter readings when each unit was put in, new.")
    lower: str | None = role("Column of ages when last seen working.")
    upper: str | None = role("Column of ages when first seen failed; empty, * or inf if still running.")
    failure_times: str | None = role("Column of failure ages, where suspensions have their own column.")
    suspension_times: str | None = role("Column of ages of units still running, beside the failures.")
    suspensions: str | None = setting("A second file, with the ages of units still running.")
    failure_count: str | None = role("Column with the number that failed at each age.")
    suspension_count: str | None = role("Column with the number taken off test, unfailed, at each age.")
    tested: str | None = role("Column with the size of a separate group that was checked at each age.")
    at_risk: str | None = role("Column with the number still on test, before each row's failures.")
    remaining: str | None = role("Column with the number still on test, after each row's failures.")
    timing: str | None = setting(
        "Counted failures are 'exact', or in the 'interval' since the last age.", "exact", "interval"
    )
    start_date: str | None = role("Column of dates of entry into service.")
    failure_date: str | None = role("Column of dates of failure; empty if still running.")
    end_date: str | None = role(
        "Date on which the records end (YYYY-MM-DD), or a column of such dates.", "date"
    )
    unit: str | None = setting("Unit of the times, such as h. Ages from dates are converted to it.")
