"""The one array through which a kernel gets its data, priors and settings.

It starts with a header of named numbers. For each kind of likelihood term, blocks of `LANES` rows follow.
A block holds the rows' weights, their log times, any plain numbers, their terms of the formulas, and for each
grouping the position of their group's effect among the coordinates. Under a profile each time's history
follows: for each stay, its share of the age and the excess of each term on life.
"""

from __future__ import annotations

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.inference.kernel.code import LANES
from bayes_life.inference.kernel.condensing import condensed
from bayes_life.model.likelihood import Term, terms
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.scaling import next_on_grid, on_grid


def whitening_names(size: int) -> list[str]:
    """Name the entries of the shift and the matrix that take the sampler's position to coordinates."""
    return [f"@shift{i}" for i in range(size)] + [f"@matrix{i},{j}" for i in range(size) for j in range(size)]


def header(parameterisation: Parameterisation) -> list[str]:
    """Name the numbers of the header, in order."""
    extents = [
        f"@{part}:{field}"
        for part in (*parameterisation.kinds, *range(len(parameterisation.groups)))
        for field in ("start", "size")
    ]
    return [*whitening_names(len(parameterisation.free)), *parameterisation.constants, *extents, "@stays"]


def _merged(table: np.ndarray) -> np.ndarray:
    """Merge equal rows, so that opposite weights cancel exactly."""
    table = table[np.lexsort(table.T[:0:-1])]
    first = np.flatnonzero(np.r_[True, (table[1:, 1:] != table[:-1, 1:]).any(axis=1)])
    table = np.column_stack([np.add.reduceat(table[:, 0], first), table[first, 1:]])
    return table[table[:, 0] != 0]


def _blocks(table: np.ndarray) -> np.ndarray:
    padding = np.repeat(table[-1:], -len(table) % LANES, axis=0)
    padding[:, 0] = 0
    return np.concatenate([table, padding]).reshape(-1, LANES, table.shape[1]).transpose(0, 2, 1)


def _covariates(parameterisation: Parameterisation, rows: np.ndarray, values: np.ndarray) -> list[np.ndarray]:
    """Return the columns of the terms, which have given values, and of the groups."""
    if parameterisation.design is None:
        return []
    columns, start = [values - parameterisation.design.centre], len(parameterisation.free)
    for group in parameterisation.groups:
        columns.append(start + parameterisation.design.membership[group][rows])
        start += len(parameterisation.design.levels[group])
    return columns


def _columns(parameterisation: Parameterisation, term: Term) -> list[np.ndarray]:
    """Return all of a term's columns but the weights."""
    times = [on_grid(log_t - parameterisation.log_unit) for log_t in term.log_times]
    times[1:] = [np.maximum(end, next_on_grid(times[0])) for end in times[1:]]
    columns, design = [*times, *term.numbers], parameterisation.design
    if design is None:
        return columns
    now = design.terms_by(term.rows, np.exp(term.log_times[-1]))
    columns += _covariates(parameterisation, term.rows, now)
    if design.histories is not None:
        for log_t in term.log_times:
            share, excess = design.history(term.rows, np.exp(log_t), now)
            unused = design.histories.n_stays - share.shape[1]
            stays = np.pad(np.dstack([share, excess]), ((0, 0), (0, unused), (0, 0)))
            columns.append(stays.reshape(len(stays), -1))
    return columns


def pack(
    parameterisation: Parameterisation, data: LifeData, count: np.ndarray, condense: bool = False
) -> tuple[np.ndarray, int]:
    """Return the array for rows with given counts, with no whitening, and the number of coordinates.

    With ``condense`` the rows are `condensed`, and the density is only near the true one.
    """
    dimension, design = len(parameterisation.free), parameterisation.design
    numbers = dict.fromkeys(header(parameterisation), 0.0) | parameterisation.constants
    numbers.update({f"@matrix{i},{i}": 1.0 for i in range(dimension)})
    for position, labels in enumerate(design.levels.values() if design else ()):
        numbers.update({f"@{position}:start": dimension, f"@{position}:size": len(labels)})
        dimension += len(labels)
    if design is not None and design.histories is not None:
        numbers["@stays"] = design.histories.n_stays

    tables: dict[str, list[np.ndarray]] = {}
    for term in terms(data):
        table = np.column_stack([term.sign * count[term.rows], *_columns(parameterisation, term)])
        tables.setdefault(term.kind, []).append(table)
    for added in parameterisation.added:
        columns = [on_grid(added.weight), on_grid(added.log_age - parameterisation.log_unit)]
        tables[added.kind] = [
            np.column_stack([*columns, *_covariates(parameterisation, added.rows, added.terms)])
        ]
    body, start = [], len(numbers)
    for kind, parts in tables.items():
        table = np.concatenate(parts)
        if not parameterisation.kinds[kind].carries:
            table = _merged(table)
            table = (
                condensed(table)
                if condense and len(table) and not parameterisation.kinds[kind].is_prior
                else table
            )
        blocks = _blocks(table)
        numbers.update({f"@{kind}:start": start, f"@{kind}:size": len(blocks)})
        body.append(blocks.ravel())
        start += blocks.size
    return np.concatenate([list(numbers.values()), *body]), dimension
