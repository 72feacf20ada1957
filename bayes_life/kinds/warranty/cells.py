"""A fit cell by cell: the chance of a return in each, and the scores and ArviZ groups that follow."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from bayes_life.kinds.warranty.data import Cells, WarrantyData
from bayes_life.kinds.warranty.returns import Hazards
from bayes_life.posterior.scores import Score, scores_of
from bayes_life.results.arviz import by_draw, dataset

if TYPE_CHECKING:
    import xarray as xr

#: Cells times draws: in one chunk of the work, and in the largest array that is kept.
_CHUNK, _MOST_VALUES = 2_000_000, 16_000_000


def with_chances(hazards: Hazards, chart: WarrantyData) -> Iterator[tuple[Cells, np.ndarray]]:
    """Give the cells some at a time, with each draw's chance that a unit at risk in them comes back."""
    step = max(_CHUNK // hazards.life.n_draws, 1)
    for start in range(0, len(chart.cells.lot), step):
        own = Cells(*(column[start : start + step] for column in chart.cells))
        yield own, hazards.chances(own.lot, chart.ages(own.step[:, None] + [-1, 0]))(0)


def _log_likelihood(cells: Cells, chances: np.ndarray) -> np.ndarray:
    failed, left = cells.returns, cells.at_risk - cells.returns
    ways = gammaln(cells.at_risk + 1) - gammaln(failed + 1) - gammaln(left + 1)
    return ways + xlogy(failed, chances) + xlog1py(left, -chances)


def scores(hazards: Hazards, chart: WarrantyData) -> dict[str, Score]:
    """Return LOO and WAIC. An observation is a cell, so every model of a chart can be compared."""
    chunks = (np.ascontiguousarray(_log_likelihood(*own).T) for own in with_chances(hazards, chart))
    return scores_of(chunks, np.ones(len(chart.cells.lot), int))


def groups(hazards: Hazards, chart: WarrantyData, chains: int, seed: int) -> dict[str, xr.Dataset]:
    """Return the returns, their log-likelihood and replicates: by cell, or in a very long chart by lot."""
    cells, draws, rng = chart.cells, hazards.life.n_draws, np.random.default_rng([seed, 3])
    is_by_cell = len(cells.lot) * draws <= _MOST_VALUES
    place = np.arange(len(cells.lot)) if is_by_cell else np.unique(cells.lot, return_inverse=True)[1]
    loglik, replicates = np.zeros((place[-1] + 1, draws)), np.zeros((place[-1] + 1, draws), np.int64)
    done = 0
    for own, chances in with_chances(hazards, chart):
        at, starts = np.unique(place[done : (done := done + len(own.lot))], return_index=True)
        loglik[at] += np.add.reduceat(_log_likelihood(own, chances), starts, axis=1).T
        replicates[at] += np.add.reduceat(rng.binomial(own.at_risk, chances), starts, axis=1).T
    dims, first = ("cell",) if is_by_cell else ("lot",), np.unique(place, return_index=True)[1]
    known = {"shipped_in": np.array(chart.labels)[cells.lot[first]], "at_risk": cells.at_risk[first]}
    known["age"] = chart.ages(np.maximum.reduceat(cells.step, first))
    return {
        "log_likelihood": by_draw({"returns": (dims, loglik.T.reshape(chains, -1, len(first)))}),
        "posterior_predictive": by_draw({"returns": (dims, replicates.T.reshape(chains, -1, len(first)))}),
        "observed_data": dataset({"returns": (dims, np.add.reduceat(cells.returns, first))}),
        "constant_data": dataset({name: (dims, values) for name, values in known.items()}),
    }
