"""The verdict on a degradation fit, and how far its answer reaches beyond the readings."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.data.errors import DataError
from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.messages import Message, Severity
from bayes_life.posterior.estimate import number

_FEW_UNITS = 3
#: The p-value below which a trend, or a difference between conditions, is plain.
_PLAIN = 0.005
_MANY_FLAT = 0.2
#: With more of the units than this moving towards a threshold, it is on the right side.
_SOME = 0.25


def progress(problem: DegradationProblem) -> np.ndarray:
    """Return the share of the way to the threshold that each unit had gone at its last reading."""
    level = problem.readings.level
    return (problem.data.value[last_readings(problem.data)] - level) / (problem.model.threshold - level)


def reach(problem: DegradationProblem) -> str:
    """Say how near the threshold the readings come."""
    shares, data = progress(problem), problem.data
    end = f"{number(data.last_time)} {data.unit or ''}".strip()
    if problem.model.is_destructive:
        beyond = f"{(shares >= 1).sum()} of {(data.time > 0).sum()}"
        return f"In ageing for up to {end}, {beyond} specimens passed the threshold."
    typical = f"the median unit had gone {np.median(shares):.0%} of the way"
    if passed := int((shares >= 1).sum()):
        reached = f"{passed} of {len(shares)} had reached the threshold"
        return f"By the end of the readings at {end}, {reached}, and {typical}."
    furthest = f", and the furthest {shares.max():.0%}" if len(shares) > 1 else ""
    return f"No unit had reached the threshold by the end of the readings at {end}: {typical}{furthest}."


@np.errstate(all="ignore")
def check_side(problem: DegradationProblem) -> None:
    """Refuse readings that plainly move away from the threshold."""
    data, readings = problem.data, problem.readings
    # Within units, so that their different starts do not hide the trend; unless each is read only once.
    member = np.zeros(len(data), int) if data.is_destructive else data.member
    time, value = (
        x - (np.bincount(member, x) / np.bincount(member))[member] for x in (data.time, data.value)
    )
    correlation, spare = time @ value / np.sqrt((time @ time) * (value @ value)), len(data) - member.max() - 2
    trends = readings.sign * np.bincount(member, time * value)
    is_plain = special.betainc(spare / 2, 0.5, max(1 - correlation**2, 0)) < _PLAIN
    if is_plain and (trends > 0).sum() < _SOME * np.count_nonzero(trends):
        raise DataError(
            f"The readings start near {readings.level:.3g} and {'fall' if readings.sign > 0 else 'rise'}, "
            f"away from the threshold of {problem.model.threshold:g}. Either the units are past it already, "
            "or it is on the wrong side. It is a value of the measure, not a change: check it and its sign."
        )


def _about_data(problem: DegradationProblem) -> list[Message]:
    data, model, readings, found = problem.data, problem.model, problem.readings, []
    if readings.progress <= 0:
        text = (
            f"The readings show no drift towards the threshold of {model.threshold:g}. Quote a lower bound."
        )
        found.append(Message("no_drift", text))
    if data.n_units <= _FEW_UNITS and problem.population.varying:
        text = (
            f"With {data.n_units} unit{'s' if data.n_units > 1 else ''}, the spread between units rests "
            "largely on its prior, and so does the life of a new one. Measure more units, or state that "
            "prior."
        )
        found.append(Message("few_units", text))
    if not (model.is_process or model.is_destructive) and len(readings) <= data.n_units * len(
        problem.population.varying
    ):
        text = (
            "There are too few readings of each unit to tell the error of measurement from the spread "
            "between units. If you know the gauge's error, give it as priors={'noise': ...}."
        )
        found.append(Message("few_readings", text))
    if readings.start is None and not model.is_own and not (data.time == 0).any():
        text = "No reading is at age 0, so each unit's start is estimated. If you know it, give start."
        found.append(Message("start_estimated", text, Severity.MINOR))
    if "resolution" in problem.path.known:
        flat = (readings.rows.step == 0)[readings.rows.gap > 0]
        if model.resolution is None:
            text = (
                f"Steps with no change ({flat.sum()} of {len(flat)}) are taken as below "
                f"{problem.path.known['resolution']:g}, which seems to be the gauge's resolution. If not, "
                "give resolution."
            )
            found.append(Message("resolution", text, Severity.MINOR))
        if flat.mean() > _MANY_FLAT:
            text = "The gauge is coarse beside the steps, which blurs their spread. A smooth path suits that."
            found.append(Message("coarse_gauge", text))
    return found


def _about_conditions(problem: DegradationProblem) -> list[Message]:
    """Name a column that the model ignores, though the units' rates of change differ plainly by it."""
    data, last = problem.data, last_readings(problem.data)
    if problem.design is not None:
        return []
    with np.errstate(all="ignore"):
        ranks = pd.Series(progress(problem) / data.time[last]).rank()
    for name, column in data.covariates.items():
        levels, spare = column.nunique(), ranks.count() - column.nunique()
        if 1 < levels <= spare and column.groupby(data.member).nunique().max() == 1:
            within = ((ranks - ranks.groupby(column.to_numpy()[last]).transform("mean")) ** 2).sum()
            total = ((ranks - ranks.mean()) ** 2).sum()
            if total and special.betainc(spare / 2, (levels - 1) / 2, within / total) < _PLAIN:
                text = (
                    f"Units drift at rates that differ by {name}, and this life is for the tested mix. For "
                    f"one condition, give a formula in {name}; for lots, (1|{name})."
                )
                return [Message("unused_condition", text, Severity.SERIOUS)]
    return []


def cautions(problem: DegradationProblem, check: PathCheck, strained: Collection[str]) -> list[Message]:
    """Say what to bear in mind about a fit. ``strained`` names the priors that the readings contradict."""
    found = [*_about_conditions(problem), *check.messages, *_about_data(problem)]
    for variable in (variable for variable in problem.free if variable.name in strained):
        text = f"The readings contradict the prior on {variable.name}, {variable.prior}. Check that prior."
        found.append(Message("prior_conflict", text, Severity.SERIOUS, [variable.name]))
    return found
