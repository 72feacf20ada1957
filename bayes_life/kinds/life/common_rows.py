"""Lining up the rows of several fits of the same data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.problem import Problem
from bayes_life.results.result import different_data


def _step(problem: Problem) -> float:
    return problem.resolution.step if problem.resolution else 0.0


def common_rows(problems: Mapping[str, Problem]) -> tuple[LifeData, LifeData, np.ndarray, list[np.ndarray]]:
    """Line up problems of the same data, which may differ in order and in the columns that they use.

    Returns the data as given, their distinct rows, the place among those of each row as given, and for each
    problem the place of each distinct row among its own.
    """
    columns = list(dict.fromkeys(column for one in problems.values() for column in one.model.columns))
    holders = [name for name, one in problems.items() if set(columns) <= set(one.data.covariates.columns)]
    if not holders:
        raise ValueError(
            f"No fit's data have all of {', '.join(columns)}. Fit every model to the same LifeData."
        )
    holder, places = problems[holders[0]], []
    common, row_of = holder.recorded.merged(columns)
    for name, problem in problems.items():
        # Fits that round the ages in other directions still give the chance of the same records.
        (ours, place), (own, own_row_of) = (
            d.merged(problem.model.columns) for d in (common, problem.recorded)
        )
        if not (ours.same_observations(own) and np.array_equal(ours.to_frame(), own.to_frame())):
            units = f" ({common.unit} and {own.unit})" if common.unit != own.unit else ""
            raise different_data(holders[0], name, units)
        if _step(problem) != _step(holder):
            raise ValueError(
                f"The fits {holders[0]!r} and {name!r} take the ages as rounded to different steps, so their "
                "scores cannot be compared. Give them the same resolution."
            )
        places.append(problem.row_of[np.unique(own_row_of, return_index=True)[1]][place])
    return holder.data, holder.resolution.intervals(common) if holder.resolution else common, row_of, places
