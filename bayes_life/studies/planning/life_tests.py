"""What some candidate life tests can be expected to show."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision, counted, percent, time_text
from bayes_life.posterior.estimate import number


class LifeTests(Decision):
    """Candidate life tests, side by side. Make them with `plan_test`.

    `to_frame` has a row for each: its ``units``, ``duration`` and any ``stress``; the ``expected_failures``
    and the ``chance_of_no_failure``; the ``width`` of the B-life's interval, as the median of its upper end
    over its lower, and ``width_90``, which nine tests in ten stay within; and with a requirement, the
    ``chance_of_showing`` it, with its ``standard_error``.

    Attributes
    ----------
    quantity, level
        The B-life whose interval is measured, and the probability in that interval.
    requirement, probability
        The requirement, if any, and the probability now that the product meets it.
    assurance, chosen
        The chance of showing it that is wanted, and the row with the least running time that has that chance,
        or None.
    unit, replicates, seed
        The unit of time, the number of simulated tests behind each row, and the seed that repeats them.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        notes: Iterable[str],
        *,
        quantity: str,
        level: float,
        requirement: str | None,
        probability: float | None,
        assurance: float,
        unit: str | None,
        replicates: int,
        seed: int,
    ) -> None:
        self.quantity, self.level, self.unit = quantity, level, unit
        self.requirement, self.probability, self.assurance = requirement, probability, assurance
        self.replicates, self.seed = replicates, seed
        self.chosen: dict[str, Any] | None = None
        rows = sorted(table.to_dict("records"), key=lambda row: row["units"] * row["duration"])
        if probability is None:
            best = min(rows, key=lambda row: row["width"])
            conclusion = f"The narrowest interval comes from {self._words(best)}. {self._outlook(best)}"
        else:
            self.chosen = next((row for row in rows if row["chance_of_showing"] >= assurance), None)
            conclusion = self._verdict(rows, probability)
        title = f"Tests to show {requirement}" if requirement else f"Tests to estimate {quantity}"
        super().__init__(title, conclusion, table, notes)

    def _words(self, row: dict[str, Any]) -> str:
        where = f" at {row['stress']}" if "stress" in row else ""
        return f"{counted(row['units'], 'unit')} for {time_text(row['duration'], self.unit, False)}{where}"

    def _outlook(self, row: dict[str, Any]) -> str:
        interval = f"a {100 * self.level:g}% interval on {self.quantity}"
        span = f"spans a factor of {_factor(row['width'])}" if row["width"] < np.inf else "has no upper end"
        return f"Expect {_factor(row['expected_failures'])} failures, and {interval} that {span}."

    def _verdict(self, rows: list[dict[str, Any]], probability: float) -> str:
        wanted = f"{100 * self.assurance:g}%"
        best = self.chosen or max(rows, key=lambda row: row["chance_of_showing"])
        has = f"{self._words(best)}, with {best['chance_of_showing']:.0%}"
        if self.chosen:
            return f"The smallest whose chance of showing it reaches {wanted} is {has}. {self._outlook(best)}"
        remedy = "Try more units or a longer test."
        if probability < self.assurance:
            remedy = (
                f"A larger test is no remedy: the chance that the product meets it is {percent(probability)}."
            )
        closest = f" The best is {has}." if best["chance_of_showing"] else ""
        return f"For none does the chance of showing it reach {wanted}.{closest} {remedy}"

    def rounded(self, rows: int | None = None) -> pd.DataFrame:
        """Return the table, or its first rows, as text to the digits that the simulation supports."""
        shown = super().rounded(rows).drop(columns="standard_error", errors="ignore")
        for name in shown.columns.difference(["units", "duration", "stress"]):
            write = "{:.0%}".format if name.startswith("chance") else _factor
            shown[name] = [write(value) for value in self._table[name].iloc[:rows]]
        return shown


def _factor(value: float) -> str:
    return number(value, 2)
