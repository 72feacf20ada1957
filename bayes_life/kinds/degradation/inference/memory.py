"""The one array through which a degradation kernel gets its data and priors.

After a header of named numbers come blocks of `LANES` units, and then their readings, in which each lane
keeps to its own unit. Units with like numbers of readings share a block.
"""

from __future__ import annotations

from itertools import chain

import numpy as np

from bayes_life.inference.kernel.code import LANES
from bayes_life.inference.kernel.memory import whitening_names
from bayes_life.kinds.degradation.model.population import Linearisation
from bayes_life.kinds.degradation.model.problem import DegradationProblem


def header(problem: DegradationProblem) -> list[str]:
    """Name the numbers of the header, in order."""
    return [*whitening_names(len(problem.free)), *problem.constants, "@blocks", "@scores", "@groups"]


def pack(problem: DegradationProblem, linearisation: Linearisation) -> np.ndarray:
    """Return the array, with no whitening.

    A unit's columns are where its block's readings start, their number, its weight, its columns of the
    problem, its linearisation, and the positions of its scores.
    """
    readings, n_units, size = problem.readings, problem.data.n_units, len(problem.free)
    counts = np.bincount(readings.member, minlength=n_units)
    order = np.argsort(-counts, kind="stable")
    lanes = np.append(order, np.full(-n_units % LANES, order[-1])).reshape(-1, LANES)
    is_real = (np.arange(lanes.size) < n_units).reshape(lanes.shape)

    numbers = dict.fromkeys(header(problem), 0.0) | problem.constants | {"@blocks": len(lanes)}
    numbers |= {"@scores": problem.dimension - size, "@groups": len(problem.group_labels)}
    numbers.update({f"@matrix{i},{i}": 1.0 for i in range(size)})
    own = [
        *problem.unit_columns,
        *linearisation.point,
        *chain(*linearisation.gram),
        *linearisation.projection,
        *problem.places,
    ]

    lengths, table = counts[lanes[:, 0]], np.array(readings.rows)
    block = np.repeat(np.arange(len(lanes)), lengths)
    turn = (np.arange(len(block)) - np.repeat(np.cumsum(lengths) - lengths, lengths))[:, None]
    unit = lanes[block]
    # A lane that has run out repeats a reading, with no weight.
    row = np.maximum((np.cumsum(counts) - counts)[unit] + np.minimum(turn, counts[unit] - 1), 0)
    rows = np.stack([(turn < counts[unit]) & is_real[block], *table[:, row]], axis=1)

    first = len(numbers) + lanes.size * (3 + len(own))
    starts = first + (np.cumsum(lengths) - lengths) * rows[0].size
    extents = [np.broadcast_to(each[:, None], lanes.shape) for each in (starts, lengths)]
    units = np.stack([*extents, is_real, *(column[lanes] for column in own)], axis=1)
    return np.concatenate([list(numbers.values()), units.ravel(), rows.ravel()])
