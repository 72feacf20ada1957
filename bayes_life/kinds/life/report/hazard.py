"""The report's table of hazard and reliability, and its sentence on the hazard's trend."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot import curves
from bayes_life.kinds.life.subjects import Case, own_condition
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import Rounding, exact, per
from bayes_life.report.parts import Section, Table, drawing, picture

_LIKELY = 0.95
_SHORT = 4
#: With half the failures before this share of the last age, even steps would pass them by.
_EARLY = 1 / 30


def round_ages(case: Case) -> np.ndarray:
    """Return about ten round ages that span a case's data. The last is at or just beyond their end."""
    end, data = case.horizon, case.data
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


def hazard_table(
    case: Case, ages: np.ndarray, level: float, rounding: Rounding, bound: str, unit: str | None = None
) -> Table:
    """Tabulate the hazard, in a ``unit`` if one is given, and the reliability.

    Where the data give life only one ``bound``, so does the table.
    """
    life, percent = case.life, f"{100 * level:g}%"
    hazard, reliability = life.hazard(ages, level), life.reliability(ages, level)
    age, rate = (f"Age ({life.unit})", f"Hazard ({per(life.unit)})") if life.unit else ("Age", "Hazard")
    if unit:
        hazard, rate = hazard.to(unit), f"Hazard ({unit})"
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
        columns.append([("extrapolated" if flag else "") for flag in unseen])
    return Table(header, list(zip(*columns, strict=True)))


def _slopes(life: LifeDraws, age: float) -> tuple[float, float]:
    """Return the probabilities that the hazard is rising at an age, and that it is falling."""
    before, after = life.hazard([age, 1.001 * age]).draws.T
    return float(life.probability_hazard_rising(age)), float((after < before * (1 - 1e-9)).mean())


def trend(case: Case, rivals: Sequence[LifeDraws], fits: Iterable[Fit], rounding: Rounding) -> str:
    """Say which way the hazard goes late in the data, and whether that is a finding or an assumption."""
    age = float(f"{0.75 * min(case.horizon, case.life.last_time):.2g}")
    at = f"At {exact(age)} {case.life.unit or ''}".strip()
    rising, falling = np.min([_slopes(life, age) for life in rivals or [case.life]], axis=0)
    way, chance = ("rising", rising) if rising > falling else ("falling", falling)
    priors = [_slopes(fit.prior_life(own_condition(fit, case.condition)), age) for fit in fits]
    if rivals and chance < _LIKELY:
        return f"{at} the leading families do not agree on a rise or a fall."
    if np.max(priors, axis=0).min() < 1 - _LIKELY:
        shape = way if chance >= _LIKELY else "constant" if chance == 0 else ""
        return f"{at} it is {shape}, which the model and its priors assume." if shape else ""
    if rivals:
        return f"{at} every leading family has it {way}."
    if chance < _LIKELY:
        return f"{at} its trend is not settled: it is rising with probability {rounding.percent(rising)}."
    return f"{at} it is {way}, with probability {rounding.percent(chance)}."


def short_table(tables: Sequence[tuple[str, Table]], may_thin: bool) -> Table:
    """Join the hazard tables of some conditions for the screen, with fewer ages if they may be thinned."""
    # A condition with only bounds has other columns, and waits for the details.
    header, rows = max((table.header for _, table in tables), key=len), []
    for label, table in (pair for pair in tables if pair[1].header[1] == header[1]):
        count = len(table.rows)
        most = max(_SHORT // len(tables), 1) if may_thin else count
        # From the middle of each stretch of ages, so that a single one is no extrapolation.
        places = np.unique(((np.arange(most) + 0.5) * count / most).astype(int))
        for row in (table.rows[place] for place in places):
            rows.append([*([label] if len(tables) > 1 else []), *row, *[""] * (len(header) - len(row))])
    header = [*(["Condition"] if len(tables) > 1 else []), *header]
    if header[-1] or len(tables) == 1:
        return Table(header, rows)
    # Beside a condition there is no room for the word.
    rows = [[row[0], row[1] + ("*" if row[-1] else ""), *row[2:-1]] for row in rows]
    return Table(
        header[:-1], rows, ("* is extrapolated." if any(row[1].endswith("*") for row in rows) else "")
    )


def last_drawn(cases: Sequence[Case], ages: np.ndarray | None) -> float | None:
    """Return the age at which plots should end to show a table's, or None if they show them anyway."""
    return (
        1.05 * ages[-1] if ages is not None and ages[-1] > 1.2 * max(case.horizon for case in cases) else None
    )


def section(
    result: Any, tables: Sequence[tuple[str, Table]], trends: Sequence[str], drawn: Mapping[str, Any]
) -> Section:
    """Return the two bands, and their table at each condition. ``drawn`` holds the options of the plots."""
    band, is_single = f"with its pointwise {100 * drawn['level']:g}% credible band", len(tables) == 1
    return Section(
        "Hazard and reliability",
        "The hazard is the failure rate of the units that have survived to an age. "
        f"{trends[0] if is_single else ''}",
        picture(
            f"The hazard, {band}. Shading marks ages that the data do not reach.",
            drawing(curves.hazard, result, **drawn),
        ),
        *(
            replace(table, caption=(f"For {label}. {'' if is_single else words}" if label else ""))
            for (label, table), words in zip(tables, trends, strict=True)
        ),
        picture(f"The reliability, {band}.", drawing(curves.reliability, result, **drawn), height=2.9),
        anchor="hazard",
    )
