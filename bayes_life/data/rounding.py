"""Ages that were recorded to a step, such as whole days or months, as the intervals that they are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.messages import Message, Severity

#: Where an age's interval starts, in steps before it.
_BEFORE = {"nearest": 0.5, "up": 1.0, "down": 0.0}
_WORDS = {"nearest": "to the nearest", "up": "up to the next", "down": "down to the last"}
#: Fewer distinct ages show no grid.
_FEWEST_AGES = 3
#: With this share of ages tied, and so many, their neighbours show a step that is uneven, as months are.
_MOSTLY_TIED, _FEWEST_TIED = 0.75, 8
#: With so many failures at one step and none at zero, ages count from 1, as in "month 1". Rounding to the
#: nearest step would have left about half as many zeros.
_IN_FIRST_STEP = 3
#: Below this `_coarseness`, exact ages and intervals give the same answers.
_NEGLIGIBLE = 0.5


def stated_step(resolution: float | str | None) -> tuple[float | None, str | None]:
    """Return the step and the direction of a ``resolution`` such as 1 or ``"1 up"``, where it gives them."""
    if resolution is None:
        return None, None
    step, *direction = str(resolution).lower().split() or [""]
    if step in _BEFORE and not direction:
        return None, step
    size = pd.to_numeric(step, errors="coerce")
    if not 0 <= size < np.inf or direction not in ([], *([way] for way in _BEFORE)):
        raise ValueError(
            "resolution is the step to which ages were recorded, such as 1, or '1 up' or '1 down' if they "
            f"were rounded that way, or 0 if they are exact; not {resolution!r}."
        )
    return float(size), direction[0] if direction else None


def _common_step(ages: np.ndarray) -> float:
    """Return the greatest common divisor of the gaps between some sorted ages, to within rounding."""
    gaps, tolerance = np.diff(ages), 1e-9 * ages[-1]
    step = gaps.min()
    while step > tolerance and (left := np.abs(gaps - step * np.round(gaps / step))).max() > 1e-4 * step:
        step = left[left > 1e-4 * step].min()
    return float(step)


def _coarseness(ages: np.ndarray, counts: np.ndarray, step: float) -> float:
    """Return the ties, each weighted by the square of its step over the spread, both in log age."""
    log_ages = np.log(ages)
    variance = np.average((log_ages - np.average(log_ages, weights=counts)) ** 2, weights=counts)
    return float((counts - 1) @ np.minimum(step / ages, 1.0) ** 2 / variance)


def step_of(ages: np.ndarray, counts: np.ndarray | None = None) -> float:
    """Return the step to which some positive ages were recorded, or 0 if it is too fine to matter.

    Parameters
    ----------
    ages, counts
        The ages, and how many times each was recorded.
    """
    distinct, place = np.unique(ages, return_inverse=True)
    totals = np.bincount(place, counts)
    if len(distinct) < _FEWEST_AGES or totals.max() < 2:
        return 0.0
    step = _common_step(distinct)
    if totals[totals > 1].sum() >= max(_MOSTLY_TIED * totals.sum(), _FEWEST_TIED):
        gaps = np.diff(distinct)
        nearest = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
        step = max(step, float(np.quantile(nearest, 0.5, weights=totals, method="inverted_cdf")))
    return float(f"{step:.9g}") if _coarseness(distinct, totals, step) >= _NEGLIGIBLE else 0.0


def _ends_of_step_zero(data: LifeData, step: float) -> np.ndarray:
    """Return the ages by which units were found failed within a step. That is how age 0 is recorded."""
    return data.upper[data.is_left & (data.upper <= step)]


@dataclass(frozen=True)
class Resolution:
    """The step to which ages at failure were recorded, and which way they were rounded."""

    step: float
    direction: str = "nearest"

    @classmethod
    def of(cls, data: LifeData, stated: float | str | None = None) -> Resolution | None:
        """Find what is not stated of how some data were recorded. None if their ages are as good as exact."""
        ages, counts = data.lower[data.is_exact], data.count[data.is_exact]
        step, direction = stated_step(stated)
        if not len(ages) or not (step := step_of(ages, counts) if step is None else step):
            return None
        if direction is None and len(ends := _ends_of_step_zero(data, step)):
            direction = "down" if ends.max() > 0.75 * step else "nearest"
        counts_from_one = counts[np.abs(ages / step - 1) < 0.1].sum() >= _IN_FIRST_STEP
        return cls(step, direction or ("up" if counts_from_one else "nearest"))

    @property
    def before(self) -> float:
        """Where an age's interval starts, in steps before it."""
        return _BEFORE[self.direction]

    def other_direction(self, data: LifeData) -> str | None:
        """Return the other way in which the ages may have been rounded, unless failures at age 0 show it."""
        if len(_ends_of_step_zero(data, self.step)):
            return None
        return "nearest" if self.direction == "up" else "up"

    def intervals(self, data: LifeData) -> LifeData:
        """Return the data with each exact age at failure as the interval that it stands for."""
        start = data.lower - self.before * self.step
        # Unless failures at age 0 are recorded apart, the first step also holds all before it.
        is_first = (start < 0.75 * self.step) & (len(_ends_of_step_zero(data, self.step)) == 0)
        lower = np.where(is_first, 0.0, start)
        upper, exact = np.minimum(start + self.step, data.cutoff), data.is_exact
        lower = np.maximum(lower, data.entry)
        exact &= lower < upper
        return data.replace(
            lower=np.where(exact, lower, data.lower), upper=np.where(exact, upper, data.upper)
        )

    def note(self, unit: str | None, event: str = "failure") -> Message:
        """Say in a line how the ages at an ``event`` were taken."""
        step = f"{self.step:g} {unit or ''}".strip()
        text = (
            f"Ages at {event} are taken as rounded {_WORDS[self.direction]} {step}. Otherwise give "
            f"resolution, as in '{self.step:g} {'nearest' if self.direction == 'up' else 'up'}', or 0 for "
            "exact ages."
        )
        return Message("rounded", text, Severity.MINOR)

    def note_on_both(self, unit: str | None) -> Message:
        """Say in a line that an answer allows for either direction."""
        step = f"{self.step:g} {unit or ''}".strip()
        text = (
            f"Ages at failure are taken as rounded to steps of {step}, either up or to the nearest. To "
            "narrow the answer, say which: resolution='up' or 'nearest', or 0 for exact ages."
        )
        return Message("rounded", text, Severity.MINOR)
