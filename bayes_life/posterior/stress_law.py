"""What conditions add to log life, with the doubt about the law beyond the tested stresses.

No test shows the slope beyond its failures. So for a curved law, each draw takes the slope there as that at
the nearest level with any, times a factor from a prior. docs/methods/regression.md gives the reasons.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_life.model.problem import Problem

#: The standard deviation of the log of that factor, on each side of 1. A mechanism that the test did not see
#: can only shorten life, and one time in eight it takes half of the log life that the line promises. An
#: endurance limit lengthens it, one time in forty by a third.
_SHORTER, _LONGER = 0.6, 0.15
#: A plain column stands for no law of physics, and the usual laws are all steeper at low stress than it is.
_LONGER_IF_PLAIN = 0.35


class StressLaw:
    """The terms on life and their coefficients, in each of ``size`` draws."""

    def __init__(self, problem: Problem, variables: Mapping[str, np.ndarray], size: int) -> None:
        design, rows = problem.design, problem.rows
        assert design is not None
        self.size, self._predictor = size, design.predictors[None]
        self._centre, tested = design.centre[design.scales_life], design.stays.table
        if design.histories is None and rows.n_failures:
            # Units that all survive show no slope, so a token few near use must not end the doubt.
            tested = tested[~rows.is_survivor[design.stays.row]]
        self._coefficients = np.column_stack([variables[name] for name in self._predictor.names])
        self._ranges = {name: (tested[name].min(), tested[name].max()) for name in design.doubted}
        self._changes = np.empty((size, len(self._ranges)))
        normal, rng = ndtri((np.arange(size) + 0.5) / size), np.random.default_rng(0)
        for place, name in enumerate(self._ranges):
            is_plain = self._predictor.names[design.stresses[name]] == name
            spread = np.where(normal < 0, _SHORTER, _LONGER_IF_PLAIN if is_plain else _LONGER)
            self._changes[:, place] = rng.permutation(np.expm1(spread * normal))

    @property
    def factors(self) -> dict[str, np.ndarray]:
        """Each stress's factor on the log life that is gained beyond its range, by a name for ArviZ."""
        return {
            f"slope_beyond({name})": 1 + own for name, own in zip(self._ranges, self._changes.T, strict=True)
        }

    def steps(self, table: pd.DataFrame) -> np.ndarray:
        """Return the terms less those at the mean condition; then, for each stress, less those in its range.

        The shape is (rows, 1 + stresses, terms).
        """
        within = (table.assign(**{name: table[name].clip(*ends)}) for name, ends in self._ranges.items())
        terms = self._predictor.at(pd.concat([table, *within], ignore_index=True))
        terms = terms.reshape(1 + len(self._ranges), len(table), -1)
        return np.stack([terms[0] - self._centre, *(terms[0] - terms[1:])], axis=1)

    def _parts(self, steps: np.ndarray, draw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gains = np.einsum("...st,...t->...s", steps, self._coefficients[draw])
        return gains[..., 0], (np.abs(gains[..., 1:]) * self._changes[draw]).sum(axis=-1)

    def log_factor(self, steps: np.ndarray, draw: np.ndarray) -> np.ndarray:
        """Return log life over that at the mean condition, for some `steps` and draws, which broadcast."""
        return np.add(*self._parts(steps, draw))

    def departure(self, table: pd.DataFrame) -> np.ndarray:
        """Return the part of that which the terms alone do not give, with shape (rows, draws)."""
        return self._parts(self.steps(table)[:, None], np.arange(self.size))[1]
