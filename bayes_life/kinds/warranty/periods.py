"""Calendar periods, numbered so that each is one more than the one before."""

from dataclasses import dataclass
from datetime import date

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
PER_YEAR = {"month": 12, "quarter": 4, "year": 1}
KINDS = ("week", *PER_YEAR)


@dataclass(frozen=True)
class Calendar:
    """Months, quarters, ISO weeks or years, or periods of no stated length.

    ``is_dated`` is False where a file only numbers them, and ``has_years`` where it says "Jan" or "Q1".
    """

    kind: str
    is_dated: bool = True
    has_years: bool = True

    def of_date(self, day: date) -> int:
        """Return the period that holds a day."""
        if self.kind == "week":
            return (day.toordinal() - 1) // 7
        return (12 * day.year + day.month - 1) * PER_YEAR[self.kind] // 12

    def label(self, period: int) -> str:
        """Write a period, as in 2025-03, 2025-Q1 or 2025-W09."""
        if not self.is_dated:
            return f"{self.kind} {period}"
        if self.kind == "week":
            year, week, _ = date.fromordinal(7 * int(period) + 1).isocalendar()
            return f"{year}-W{week:02}"
        if self.kind == "year":
            return str(period)
        year, place = divmod(int(period), PER_YEAR[self.kind])
        if self.kind == "quarter":
            return f"{year}-Q{place + 1}" if self.has_years else f"Q{place + 1}"
        return f"{year}-{place + 1:02}" if self.has_years else _MONTHS[place]

    def span(self, periods: float) -> str:
        """Write a length of time, as in "3 months"."""
        return f"{periods:g} {self.kind}{'' if periods == 1 else 's'}"
