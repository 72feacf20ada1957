"""Lining up the rows of several fits of the same data."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.problem import Problem
from bayes_life.results.result import different_data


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
    data = problems[holders[0]].data
    (common, row_of), places = data.merged(columns), []
    for name, problem in problems.items():
        (ours, place), rows = common.merged(problem.model.columns), problem.rows
        if not (ours.same_observations(rows) and np.array_equal(ours.to_frame(), rows.to_frame())):
            units = f" ({common.unit} and {rows.unit})" if common.unit != rows.unit else ""
            raise different_data(holders[0], name, units)
        places.append(place)
    return data, common, row_of, places
