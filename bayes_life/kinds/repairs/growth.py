"""Whether a growth test will reach a target MTBF, and when."""

from __future__ import annotations

import numpy as np

from bayes_life.decisions.decision import Decision, percent, positive, table_of, time_text, with_interval
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.posterior.estimate import Estimate, check_level

#: The time to reach a target is sought up to this many times the test so far.
REACH = 1000
_GRID = 61


def _first_reached(ages: np.ndarray, mtbf: np.ndarray, target: float) -> np.ndarray:
    """Return the first age at which each row reaches the target. It is exact for a power law."""
    is_reached, rows = mtbf >= target, np.arange(len(mtbf))
    after = is_reached.argmax(axis=1)
    before = np.maximum(after - 1, 0)
    with np.errstate(all="ignore"):
        share = np.log(target / mtbf[rows, before]) / np.log(mtbf[rows, after] / mtbf[rows, before])
    found = ages[before] * (ages[after] / ages[before]) ** np.nan_to_num(share).clip(0, 1)
    return np.where(is_reached.any(axis=1), found, np.inf)


class Growth(Decision):
    """The outlook of a reliability growth test.

    Attributes
    ----------
    target, requirement
        The MTBF that is wanted, and the whole target in words.
    probability
        The probability that the MTBF is at least the target at the stated age.
    mtbf, mtbf_now
        The instantaneous MTBF at that age, and at the last age in the log.
    time_to_target
        The first age, from the last in the log on, at which the MTBF is at the target. Infinite in draws
        where that is over 1,000 times the test so far.
    """

    def __init__(self, curves: RepairCurves, target: float, by: float, level: float) -> None:
        check_level(level)
        target, by, last, unit = positive(target, "target"), positive(by, "by"), curves.last_time, curves.unit
        if curves.repair not in ("minimal", "mixed"):
            raise ValueError(
                "Reliability growth is a trend in the rate of failures. Fit with repair='minimal'."
            )
        self.mtbf, self.mtbf_now = curves.mtbf(by, level), curves.mtbf(last, level)
        self.target = target
        self.probability = float((self.mtbf.draws >= target).mean())
        ages = last * np.geomspace(1, REACH, _GRID)
        reached = _first_reached(ages, curves.mtbf(ages).draws, target)
        self.time_to_target: Estimate[float] = Estimate(
            reached, level, "Age at which the target is reached", unit, notes=curves.notes
        )
        table = table_of([self.mtbf_now, self.mtbf])
        table["quantity"] = [f"MTBF at {time_text(age, unit, False)}" for age in (last, by)]
        notes: list[str] = list(self.mtbf.notes)
        if by > last:
            notes.append("This assumes that faults go on being found and fixed as they have been.")
        conclusion = (
            f"The chance of reaching it is {percent(self.probability)}. The MTBF then is "
            f"{with_interval(self.mtbf)}."
        )
        if last < (even := float(self.time_to_target.median)) < np.inf:
            conclusion += f" The chance is even by age {time_text(even, unit)}."
        self.requirement = f"MTBF of {time_text(target, unit, False)} by age {time_text(by, unit, False)}"
        self.column_units = dict.fromkeys(("median", "lower", "upper"), unit)
        super().__init__(f"An {self.requirement}", conclusion, table, notes)
