"""Plans for a simulated life test: how many units, and how they are observed."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import check_whole
from bayes_life.model.replicates import Scheme

_MOST_UNITS = 1_000_000
_FORMS = (
    "censoring is None, the share still running at the end (such as 0.3), a dict of 'time', 'failures' or "
    "'inspections' (such as {'time': 500}), a bl.distribution of the ages at removal, or a LifeData to "
    "imitate"
)


def positive_ages(value: Any, name: str) -> np.ndarray:
    """Return distinct ages in order, refusing any that is not positive and finite."""
    ages = np.atleast_1d(value)
    if ages.dtype.kind not in "iuf" or not ages.size or not ((ages > 0) & (ages < np.inf)).all():
        raise ValueError(f"{name} must be positive and finite, not {value!r}.")
    return np.unique(ages.astype(float))


def observe(
    lives: np.ndarray, end: Any, inspections: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the bounds seen on lives that are observed until ``end``, or inspected at some ages up to it."""
    lower = upper = lives
    if inspections is not None:
        ages = np.concatenate([[0.0], inspections, [np.inf]])
        after = np.searchsorted(inspections, lives) + 1
        lower, upper = ages[after - 1], ages[after]
    return np.minimum(lower, end), np.where(upper > end, np.inf, upper)


@dataclass(frozen=True)
class _Stopped:
    """A test that ends at an age, at a number of failures, or unit by unit at random."""

    n: int
    time: float = np.inf
    failures: int | None = None
    inspections: np.ndarray | None = None
    removal: Lifetime | None = None

    def __call__(self, life: Lifetime, rng: np.random.Generator) -> LifeData:
        lives, end = life.rvs(self.n, rng), np.full(self.n, self.time)
        if self.failures is not None:
            end = np.minimum(end, np.sort(lives)[self.failures - 1])
        if self.removal is not None:
            end = self.removal.rvs(self.n, rng)
        return LifeData(*observe(lives, end, self.inspections))


def _stated(n: int, plan: Mapping[str, Any]) -> tuple[_Stopped, str]:
    if set(plan) == {"inspections"}:
        ages = positive_ages(plan["inspections"], "The ages of the inspections")
        return _Stopped(n, ages[-1], inspections=ages), f"inspected {len(ages)} times up to {ages[-1]:g}"
    if not plan or set(plan) - {"time", "failures"}:
        raise ValueError(f"{_FORMS}. Only 'time' and 'failures' go together, and these are {list(plan)}.")
    time, failures, ends = np.inf, plan.get("failures"), []
    if "failures" in plan:
        check_whole("failures", failures, 1)
        if plan["failures"] > n:
            raise ValueError(f"{n} units cannot give {failures} failures. Raise n, or stop sooner.")
        ends.append(f"failure {failures}")
    if "time" in plan:
        if np.ndim(plan["time"]):
            raise ValueError("A test ends at one time. For several, give 'inspections'.")
        time = positive_ages(plan["time"], "The time at which the test ends")[0]
        ends.append(f"age {time:g}")
    return _Stopped(n, time, failures), f"stopped at {' or '.join(ends)}"


def plan_of(
    life: Lifetime, n: int, censoring: Any
) -> tuple[Callable[[Lifetime, np.random.Generator], LifeData], str]:
    """Return a function that simulates one test, and the plan in words."""
    check_whole("n", n, 1, _MOST_UNITS)
    if isinstance(censoring, LifeData):
        if censoring.n_units != n:
            raise ValueError(
                f"The data to imitate have {censoring.n_units} units. Give n={censoring.n_units}."
            )
        scheme = Scheme(censoring.replace(covariates=None).merged()[0])
        return lambda life, rng: next(iter(scheme.draw(life, rng))), "observed as the given data were"
    if isinstance(censoring, Lifetime):
        if censoring.shape or censoring.defective:
            raise ValueError("The ages at removal need one distribution, under which every unit leaves.")
        return _Stopped(n, removal=censoring), "removed at random ages"
    is_number = isinstance(censoring, Real) and not isinstance(censoring, bool)
    if isinstance(censoring, Mapping):
        plan, words = _stated(n, censoring)
    elif censoring is None or (is_number and censoring == 0):
        plan, words = _Stopped(n), "run to failure"
    elif is_number and 0 < censoring < 1:
        plan, words = _Stopped(n, float(life.isf(censoring))), f"stopped when {censoring:.0%} should survive"
    else:
        raise ValueError(f"{_FORMS}, not {censoring!r}.")
    if plan.time == np.inf and life.cured_fraction() > 0:
        raise ValueError(
            f"A share of {life.cured_fraction():.2g} never fails, so this test might never end. Give it a "
            "last age, as in censoring={'time': 500}."
        )
    return plan, words
