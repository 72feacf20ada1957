"""The report's table of hazard and reliability, and its sentence on the hazard's trend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from bayes_life.assessment.fitted import Fitted
from bayes_life.output.page.parts import Table
from bayes_life.output.rounding import Rounding, exact, per
from bayes_life.output.subjects import Case, horizon, own_condition
from bayes_life.posterior.life import LifeDraws

_LIKELY = 0.95
#: With half the failures before this share of the last age, even steps would pass them by.
_EARLY = 1 / 30


def round_ages(case: Case) -> np.ndarray:
    """Return about ten round ages that span a case's data. The last is at or just beyond their end."""
    end, data = horizon(case), case.data
    start = data.entry.min() if data is not None and data.entry.min() < end else 0.0
    middle = np.median(data.upper[~data.is_survivor]) if data is not None and data.n_failures > 2 else end
    if middle < _EARLY * end and not start:
        powers = np.arange(np.floor(np.log10(middle)) - 1, np.ceil(np.log10(end)) + 1)
        ages = np.outer(10.0**powers, [1, 3] if len(powers) < 8 else [1]).ravel()
        ages = ages[: np.searchsorted(ages, end) + 1]
    else:
        least = max(end - start, 1e-6 * end) / 9
        steps = np.array([1, 2, 2.5, 5, 10]) * 10.0 ** np.floor(np.log10(least))
        step = steps[steps >= least][0]
        ages = step * np.arange(np.floor(start / step) + 1, np.ceil(end / step - 1e-9) + 1)
    return np.array([float(f"{age:.12g}") for age in ages])


def hazard_table(case: Case, ages: np.ndarray, level: float, rounding: Rounding, bound: str) -> Table:
    """Tabulate hazard and reliability. Where the data give life only one ``bound``, so does the table."""
    life, percent = case.life, f"{100 * level:g}%"
    hazard, reliability = life.hazard(ages, level), life.reliability(ages, level)
    age, rate = (f"Age ({life.unit})", f"Hazard ({per(life.unit)})") if life.unit else ("Age", "Hazard")
    header, columns = [age], [[exact(age) for age in ages]]
    for name, estimate, is_fraction in ((rate, hazard, False), ("Reliability", reliability, True)):
        if bound:
            is_lower = is_fraction == (bound == "lower")
            header.append(f"{name}, {percent} {'lower' if is_lower else 'upper'} bound")
            columns.append(rounding.quantile(estimate, 1 - level if is_lower else level, is_fraction))
        else:
            found = rounding.summary(estimate, is_fraction)
            header += [name, f"{percent} interval"]
            spans = [low if low == high else f"{low} to {high}" for _, low, high in found]
            columns += [[median for median, _, _ in found], spans]
    unseen = (ages > life.last_time) | (ages < (case.data.entry.min() if case.data else 0))
    if unseen.any():
        header.append("")
        columns.append(["extrapolated" * bool(flag) for flag in unseen])
    return Table(header, list(zip(*columns, strict=True)))


def _slopes(life: LifeDraws, age: float) -> tuple[float, float]:
    """Return the probabilities that the hazard is rising at an age, and that it is falling."""
    before, after = life.hazard([age, 1.001 * age]).draws.T
    return float(life.probability_hazard_rising(age)), float((after < before * (1 - 1e-9)).mean())


def trend(case: Case, rivals: Sequence[LifeDraws], fits: Iterable[Fitted], rounding: Rounding) -> str:
    """Say which way the hazard goes late in the data, and whether that is a finding or an assumption."""
    age = float(f"{0.75 * min(horizon(case), case.life.last_time):.2g}")
    at = f"At {exact(age)} {case.life.unit or ''}".strip()
    rising, falling = np.min([_slopes(life, age) for life in rivals or [case.life]], axis=0)
    way, chance = ("rising", rising) if rising > falling else ("falling", falling)
    priors = [_slopes(fit.prior_life(own_condition(fit, case.condition)), age) for fit in fits]
    if rivals and chance < _LIKELY:
        return f"{at} the leading families do not agree on a rise or a fall."
    if np.max(priors, axis=0).min() < 1 - _LIKELY:
        shape = way if chance >= _LIKELY else "constant" if chance == 0 else ""
        return f"{at} it is {shape}, which the model and its priors assume." * bool(shape)
    if rivals:
        return f"{at} every leading family has it {way}."
    if chance < _LIKELY:
        return f"{at} its trend is not settled: it is rising with probability {rounding.percent(rising)}."
    return f"{at} it is {way}, with probability {rounding.percent(chance)}."
