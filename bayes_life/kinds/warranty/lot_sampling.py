"""Draws from the model of lots. Its density is a few products of matrices, so it needs no kernel."""

from __future__ import annotations

import numpy as np

from bayes_life.families.logspace import softplus
from bayes_life.families.ops import Tensor, exp, log, sqrt
from bayes_life.inference.attempts import Start, best_run
from bayes_life.inference.draws import Record, Settings
from bayes_life.inference.modes import find_maxima
from bayes_life.inference.target import Density
from bayes_life.kinds.warranty.lot_model import SPREADS, WALKS, LotProblem

#: The search for a mode ends when a step gains less. The sampler adapts from there.
_GAIN = 0.3
Arrays = dict[str, np.ndarray]


class LotDensity(Density):
    """A position has a coordinate for each coefficient, and then for each of the `SPREADS`.

    The walks are partially non-centred. Along each axis the data add a ``precision`` and a ``pull`` to the
    prior, and the coordinate is the distance from the mean that would result, in standard deviations.
    """

    name = "the lots"

    def __init__(self, problem: LotProblem) -> None:
        self.problem, size = problem, problem.size
        self.n_variables = self.dimension = size + len(SPREADS)
        self.memory = np.r_[np.zeros(self.dimension), np.eye(self.dimension).ravel()]
        self._axes, self._precision, self._pull = np.eye(size), np.zeros(size), np.zeros(size)
        self._start = np.zeros(self.dimension)
        self._start[0] = np.log((problem.chart.n_returns + 1) / (problem.exposure.sum() + 1))

    def _interpreted(self, coordinates: Tensor) -> tuple[Tensor, dict[str, Tensor], Tensor]:
        """Return the coefficients, the spreads, and the log prior of the walks' and spreads' coordinates."""
        problem, spreads, prior = self.problem, {}, 0.0
        coordinates, lead = coordinates.T.copy(), len(problem.terms)
        for place, (name, (low, high)) in enumerate(SPREADS.items(), problem.size):
            log_share = -softplus(-coordinates[place])
            spreads[name] = low * exp(np.log(high / low) * exp(log_share))
            prior = prior + 2 * log_share - coordinates[place]
        coefficients = self._axes[:lead].T @ coordinates[:lead]
        for name, block in problem.blocks.items():
            spread = spreads[WALKS[name].spread]
            width = 1 / sqrt(spread**-2 + self._precision[block, None])
            scores = width * (width * self._pull[block, None] + coordinates[block])
            prior = prior + (log(width / spread) - (scores / spread) ** 2 / 2).sum(axis=0)
            coefficients = coefficients + self._axes[block].T @ scores
        return coefficients, spreads, prior

    def formula(self, coordinates: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, log-likelihood and log prior at each row of an array or a tensor."""
        coefficients, spreads, prior = self._interpreted(coordinates)
        prior = prior + sum(self.problem.log_priors(coefficients).values())
        loglik = self.problem.log_likelihood(coefficients, spreads["lot_sd"])
        return loglik + prior, loglik, prior

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the best position known."""
        return np.tile(self._start, (size, 1))

    def suited(self, rng: np.random.Generator) -> LotDensity:
        """Learn what the data tell of the walks, from the mode with their spreads held."""
        problem, size, lead = self.problem, self.problem.size, len(self.problem.terms)
        shift, held = self.starts(rng, 1)[0], slice(size, size + len(WALKS))
        shift[held], matrix = 1.0, np.eye(self.dimension)
        matrix[held] = 0
        (mode,) = find_maxima(self.whitened(shift, matrix), np.zeros((1, self.dimension)), _GAIN)
        centre, spreads, _ = self._interpreted((shift + matrix @ mode.position)[None])
        root = self._interpreted(np.c_[mode.root.T[:, :size], np.tile(shift[size:], (len(shift), 1))])[0]
        covariance, other = root @ root.T, LotDensity(problem)
        for name, block in problem.blocks.items():
            variances, axes = np.linalg.eigh(covariance[block, block])
            other._axes[block, block] = axes.T
            other._precision[block] = np.maximum(1 / variances - spreads[WALKS[name].spread] ** -2, 0)
            other._pull[block] = centre[block, 0] @ axes / variances
        # The leading terms move with the walks as the data would have them.
        slopes = np.linalg.solve(covariance[lead:, lead:], covariance[lead:, :lead])
        other._axes[lead:, :lead] = other._axes[lead:, lead:] @ slopes
        other._start[:lead], other._start[-1] = (
            centre[:lead, 0] - centre[lead:, 0] @ slopes,
            mode.position[-1],
        )
        return other

    def monitored(self, positions: np.ndarray) -> Arrays:
        """Return the quantities that a summary shows."""
        found = self.variables(positions)
        return {name: found[name] for name in (*self.problem.terms, *SPREADS)}

    def variables(self, positions: np.ndarray) -> Arrays:
        """Return every quantity, each with shape (chain, draw)."""
        coefficients, spreads, _ = self._interpreted(positions.reshape(-1, self.dimension))
        found = self.problem.named(coefficients) | spreads
        return {name: each.reshape(positions.shape[:2]) for name, each in found.items()}


def sample_lots(problem: LotProblem, settings: Settings) -> tuple[Arrays, Arrays, Record]:
    """Sample by independent proposals; or by PyMC's NUTS, if that is asked for or no proposal will do.

    The results are the draws of each quantity, the sampler's statistics, and its record.
    """
    rng = np.random.default_rng(settings.seed)
    density = LotDensity(problem).suited(rng)
    modes = find_maxima(density, density.starts(rng, 1), _GAIN)
    starts = [Start(density, modes, suits_nuts=False), Start(density, modes)]
    is_nuts = settings.backend == "pymc" or settings.target_accept
    _, positions, statistics, record = best_run(starts[1:] if is_nuts else starts, settings, rng)
    variables = density.variables(positions)
    factors = problem.draw_factors(problem.coefficients(variables), variables["lot_sd"].ravel(), rng)
    variables |= zip(problem.factor_names, factors.reshape(-1, *positions.shape[:2]), strict=True)
    return variables, statistics, record
