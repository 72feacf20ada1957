"""The verdict on a degradation fit, and how far its answer reaches beyond the readings."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import special

from bayes_life.kinds.degradation.checks import PathCheck
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.kinds.degradation.model.readings import last_readings
from bayes_life.kinds.degradation.posterior import PathPosterior
from bayes_life.messages import Message, Severity
from bayes_life.posterior.estimate import number

_FEW_UNITS = 3
#: A posterior median further out in a stated prior than this conflicts with it.
_CONFLICT = 0.005
_MANY_FLAT = 0.2
#: Unless some unit has gone this share of the way, the answer is marked as an extrapolation.
_NEARLY_THERE = 0.8


def progress(problem: DegradationProblem) -> np.ndarray:
    """Return the share of the way to the threshold that each unit had gone at its last reading."""
    level = problem.readings.level
    return (problem.data.value[last_readings(problem.data)] - level) / (problem.model.threshold - level)


def reach(problem: DegradationProblem) -> str:
    """Say how near the threshold the readings come."""
    shares, data = progress(problem), problem.data
    end = f"{number(data.last_time)} {data.unit or ''}".strip()
    typical = f"the median unit had gone {np.median(shares):.0%} of the way"
    if passed := int((shares >= 1).sum()):
        reached = f"{passed} of {len(shares)} had reached the threshold"
        return f"By the end of the readings at {end}, {reached}, and {typical}."
    furthest = f", and the furthest {shares.max():.0%}" * (len(shares) > 1)
    return f"No unit had reached the threshold by the end of the readings at {end}: {typical}{furthest}."


def _about_data(problem: DegradationProblem) -> list[Message]:
    data, model, readings, found = problem.data, problem.model, problem.readings, []
    if readings.progress <= 0:
        text = (
            f"On average the readings move away from the threshold of {model.threshold:g}. It is a value of "
            "the measure, not a change: check it and its sign."
        )
        found.append(Message("moves_away", text, Severity.SERIOUS))
    elif progress(problem).max() < _NEARLY_THERE:
        text = "Life beyond the readings rests on the path's form, so compare several paths."
        found.append(Message("far_threshold", text))
    if data.n_units <= _FEW_UNITS and problem.population.varying:
        text = (
            f"With {data.n_units} unit{'s' * (data.n_units > 1)}, the spread between units rests largely on "
            "its prior, and so does the life of a new one. Measure more units, or state that prior."
        )
        found.append(Message("few_units", text))
    if not model.is_process and len(readings) <= data.n_units * len(problem.population.varying):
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
            if total and special.betainc(spare / 2, (levels - 1) / 2, within / total) < _CONFLICT:
                text = (
                    f"Units drift at rates that differ by {name}, and this life is for the tested mix. For "
                    f"one condition, give a formula in {name}."
                )
                return [Message("unused_condition", text, Severity.SERIOUS)]
    return []


def _about_priors(posterior: PathPosterior) -> list[Message]:
    found = []
    for variable in (variable for variable in posterior.problem.free if variable.is_given):
        drawn, draws = variable.draw(np.random.default_rng(0), 4000), posterior.variables[variable.name]
        below = (drawn < np.median(draws)).mean()
        if min(below, 1 - below) < _CONFLICT:
            text = f"The readings pull {variable.name} outside its prior, {variable.prior}. Check that prior."
            found.append(Message("prior_conflict", text, Severity.SERIOUS))
    return found


def cautions(posterior: PathPosterior, check: PathCheck) -> list[Message]:
    """Say what to bear in mind about a degradation fit."""
    problem = posterior.problem
    return [*_about_conditions(problem), *check.messages, *_about_data(problem), *_about_priors(posterior)]
