"""Whether a requirement is met, and the test that would show it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, replace

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.decisions.decision import (
    Decision,
    check_life,
    counted,
    percent,
    positive,
    time_text,
    with_interval,
)
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.draws import LEAST_ESS, check_whole
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.pairing import paired
from bayes_life.posterior.requirement import Requirement

#: A test whose result leaves fewer effective draws than this cannot be judged from the draws at hand.
_LEAST_DRAWS = 100
_MOST_UNITS = 10**9
_DURATIONS = (1.0, 1.5, 2.0, 3.0)
_NEEDS_SHAPE = "A test can be planned once the shape is stated."
_ALONE, _WITH_DATA = "the test alone", "the data and the test"


@dataclass(frozen=True)
class Plan:
    """A test of new units, which is passed if at most ``failures`` of them fail.

    Attributes
    ----------
    evidence
        What the demonstration would rest on: the data and the test, or the test alone.
    probability_if_passed
        The probability of the requirement after a narrow pass. For the test alone, the classical confidence.
    chance_of_passing
        The probability of passing, given what is known now.
    """

    evidence: str
    units: int
    duration: float
    failures: int
    probability_if_passed: float
    chance_of_passing: float


class _Planner:
    """Judges tests by weighting each draw with the likelihood of the test's result."""

    def __init__(self, life: Lifetime, met: np.ndarray, failures: int, confidence: float) -> None:
        self.life, self.met, self.failures, self.confidence = life, met, failures, confidence

    def after(self, units: int, duration: float) -> tuple[float, float]:
        """Return the probability of the requirement after the least telling pass, and the effective draws."""
        # That is usually the pass with most failures; but early failures can point to a long tail.
        return min(self._given(units, duration, failed) for failed in {0, self.failures})

    @np.errstate(all="ignore")
    def _given(self, units: int, duration: float, failed: int) -> tuple[float, float]:
        log_weight = (units - failed) * self.life.logsf(duration)
        if failed:
            log_weight = log_weight + failed * self.life.logcdf(duration)
        weight = np.nan_to_num(special.softmax(log_weight))
        return float(weight @ self.met), float(1 / (weight @ weight)) if weight.any() else 0.0

    def plan(self, units: int, duration: float, evidence: str = _WITH_DATA) -> Plan:
        passing = special.betaincc(self.failures + 1, units - self.failures, self.life.cdf(duration)).mean()
        probability, draws = self.after(units, duration)
        probability = probability if draws >= _LEAST_DRAWS else np.nan
        return Plan(evidence, units, duration, self.failures, probability, float(passing))

    def _shows(self, units: int, duration: float) -> bool:
        return self.after(units, duration)[0] >= self.confidence

    def _if_resolved(self, units: int, duration: float) -> Plan | None:
        plan = self.plan(units, duration)
        return plan if plan.probability_if_passed >= self.confidence else None

    def for_duration(self, duration: float) -> Plan | None:
        units = _least(lambda n: self._shows(n, duration), self.failures + 1, _MOST_UNITS)
        return None if units is None else self._if_resolved(units, duration)

    def for_units(self, units: int, scale: float) -> Plan | None:
        step = scale * 1e-7
        steps = _least(lambda n: self._shows(units, n * step), 1, 10**13)
        if steps is None:
            return None
        # Rounded up to three digits, so that the duration as printed is enough.
        digit = 10.0 ** (np.floor(np.log10(steps * step)) - 2)
        return self._if_resolved(units, float(f"{np.ceil(steps * step / digit) * digit:.3g}"))


def _least(is_enough: Callable[[int], bool], first: int, most: int) -> int | None:
    """Return the first whole number that is enough, by growing steps and then bisection."""
    low, high = first - 1, first
    while not is_enough(high):
        if high > most:
            return None
        low, high = high, high + 1 + high // 2
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _alone(planner: _Planner, requirement: Requirement) -> Plan | None:
    """Return the binomial test at the requirement's own age, which needs no data, family or prior."""
    if requirement.as_reliability is None:
        return None
    (age, reliability), failures = requirement.as_reliability, planner.failures

    def confidence(units: int) -> float:
        return float(special.betainc(failures + 1, units - failures, 1 - reliability))

    units = _least(lambda n: confidence(n) >= planner.confidence, failures + 1, _MOST_UNITS)
    if units is None or age <= 0:
        return None
    return Plan(_ALONE, units, age, failures, confidence(units), planner.plan(units, age).chance_of_passing)


class Demonstration(Decision):
    """The evidence for a requirement, and the tests that would complete it.

    Attributes
    ----------
    estimate
        The quantity that the requirement bounds.
    probability, shown
        The probability that the requirement is met, and whether that reaches the confidence asked for.
    plan
        The test asked about, or the smallest that would show the requirement together with the data. None if
        none is needed, or none is found.
    """

    def __init__(
        self,
        life: LifeDraws,
        requirement: Requirement,
        confidence: float,
        units: int | None,
        duration: float | None,
        failures: int,
        level: float,
    ) -> None:
        self.estimate = requirement.estimate(life, level)
        self.probability = requirement.probability(life)
        self.shown = self.probability >= confidence
        draws, limit = self.estimate.draws, requirement.limit
        met = draws > limit if requirement.is_minimum else draws < limit
        planner = _Planner(paired([life])[0], met, failures, confidence)
        age = limit if requirement.method in ("b_life", "mttf") else requirement.arguments[0]
        age = age or float(np.exp(np.median(planner.life.landmarks(np.zeros(1)))))
        found: list[Plan | None] = []
        request, notes = requirement.request(life), list[str]([*self.estimate.notes, *life.prior_cautions])
        if request:
            # The draws there are the prior's, so only the test alone can be planned.
            notes += (
                ["The test that you gave cannot be judged without the shape."] if units or duration else []
            )
        elif units and duration:
            found = [planner.plan(units, duration)]
        elif not self.shown and units:
            found = [planner.for_units(units, age)]
        elif not self.shown:
            found = [
                planner.for_duration(t) for t in ([duration] if duration else np.multiply(age, _DURATIONS))
            ]
        plans = [plan for plan in found if plan]
        self.plan = plans[0] if plans else None
        if found and not plans:
            notes.append(
                "A pass would tell too little, or would be too far from what the data show to judge from "
                "these draws. Try another duration, or fit with more draws."
            )
        if any(plan.duration > life.last_time for plan in plans):
            notes.append(life.extrapolated("The chance of passing"))
        if self.plan and (left := planner.after(self.plan.units, self.plan.duration)[1]) < LEAST_ESS:
            notes.append(
                f"The plan rests on {left:.0f} effective draws, so it is rough. Fit with more draws."
            )
        if alone := _alone(planner, requirement):
            plans.append(replace(alone, chance_of_passing=np.nan) if request else alone)
            notes.append(
                "The plan for the test alone is the classical binomial one. It uses no data or prior."
            )
        table = pd.DataFrame(map(asdict, plans), columns=[field.name for field in fields(Plan)])
        if not plans:
            table = self.estimate.to_frame().assign(probability=self.probability)
        opening = request or (
            f"The probability that it is met is {percent(self.probability)}: {self.estimate.name} is "
            f"{with_interval(self.estimate)}."
        )
        conclusion = f"{opening} {self._verdict(confidence, life.unit, alone, bool(found))}"
        self.column_units = {"duration": life.unit}
        super().__init__(f"Demonstration of {requirement.text}", conclusion, table, notes, len(met))

    def _verdict(self, confidence: float, unit: str | None, alone: Plan | None, was_sought: bool) -> str:
        plan, wanted = self.plan or alone, f"{100 * confidence:g}%"
        if self.plan is None and self.shown:
            return f"That reaches the {wanted} asked for, so no further test is needed."
        if plan is None:
            return f"No test was found that would take it to {wanted}." if was_sought else _NEEDS_SHAPE
        allowed = f"at most {counted(plan.failures, 'failure')}" if plan.failures else "no failure"
        test = f"{counted(plan.units, 'unit')} for {time_text(plan.duration, unit, False)} with {allowed}"
        passing = f"the chance of passing is {percent(plan.chance_of_passing)}"
        if plan is alone and not was_sought:
            return f"Whatever the shape, testing {test} would show it with {wanted} confidence."
        if plan is alone:
            return (
                f"No test was found that would take it to {wanted}; setting the data aside, testing {test} "
                f"would show it with that confidence, and {passing}."
            )
        if np.isnan(plan.probability_if_passed):
            return f"Passing a test of {test} is too far from the data to judge its effect; {passing}."
        after = percent(plan.probability_if_passed)
        return f"Testing {test} would take it to {after}, against the {wanted} asked for; {passing}."


def demonstration(
    life: LifeDraws,
    requirement: str | Requirement,
    confidence: float = 0.9,
    *,
    units: int | None = None,
    duration: float | None = None,
    failures: int = 0,
    level: float = LEVEL,
) -> Demonstration:
    """Find the probability that a requirement is met, and a test of new units that would show it.

    The arguments are those of `Life.demonstration`.
    """
    check_life(life)
    check_level(confidence, "confidence")
    check_whole("failures", failures, 0, _MOST_UNITS - 1)
    if units is not None:
        check_whole("units", units, failures + 1, _MOST_UNITS)
    duration = None if duration is None else positive(duration, "duration")
    return Demonstration(
        life, Requirement.parse(requirement).in_unit(life.unit), confidence, units, duration, failures, level
    )
