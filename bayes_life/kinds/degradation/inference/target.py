"""A degradation model's log posterior, on its compiled kernel or else by PyTensor's own operations."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayes_life.inference.kernel.loading import load_kernel
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.target import Density, Evaluation
from bayes_life.kinds.degradation.inference import memory
from bayes_life.kinds.degradation.model.density import log_posterior
from bayes_life.kinds.degradation.model.population import Tangent
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.stack import double_precision

if TYPE_CHECKING:
    from bayes_life.model.interpreter import Interpreter

_READINGS_CHECKED, _VALUES_AT_ONCE = 60, 200_000


class PathDensity(Density):
    """A position holds a coordinate for each free slot, then each varying term's score for every unit.

    With no ``kernel`` it serves the search for modes, but not NUTS.
    """

    def __init__(
        self, problem: DegradationProblem, tangent: Tangent, centre: np.ndarray, kernel: Loaded | None
    ) -> None:
        self.name, self.n_variables = f"the {problem.model.name}", len(problem.free)
        self.dimension = self.n_variables + problem.n_scores * problem.data.n_units
        self.problem, self.tangent, self._centre, self._is_compiled = problem, tangent, centre, bool(kernel)
        if kernel:
            self.kernel, self.memory = kernel, memory.pack(problem, tangent)

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return points around the best so far."""
        return self._centre + rng.normal(size=(size, self.n_variables)) * np.linspace(0, 2, size)[:, None]

    @cached_property
    def _graph(self) -> tuple[object, Interpreter, Interpreter]:
        """The positions' symbol, and interpreters of the value and of the gradient."""
        with double_precision():
            import pytensor.tensor as pt

            from bayes_life.model.interpreter import Interpreter

            positions = pt.dmatrix()
            logp = log_posterior(self.problem, self.tangent, positions)
            return positions, Interpreter([logp]), Interpreter([logp, pt.grad(logp.sum(), positions)])

    def plainly(self, positions: np.ndarray) -> np.ndarray:
        """Return the log posterior without the kernel."""
        symbol, value, _ = self._graph
        return value({symbol: positions.reshape(-1, self.dimension)})[0].reshape(positions.shape[:-1])

    def _evaluate(self, positions: np.ndarray) -> Evaluation:
        if self._is_compiled:
            return super()._evaluate(positions)
        (symbol, _, both), flat = self._graph, positions.reshape(-1, self.dimension)
        parts = np.array_split(
            flat, min(1 + len(flat) * len(self.problem.readings) // _VALUES_AT_ONCE, len(flat))
        )
        logp, gradient = map(np.concatenate, zip(*(both({symbol: part}) for part in parts), strict=True))
        logp, unknown = logp.reshape(positions.shape[:-1]), np.full(positions.shape[:-1], np.nan)
        return Evaluation(logp, gradient.reshape(positions.shape), unknown, unknown)


def path_kernel(problem: DegradationProblem, tangent: Tangent, centre: np.ndarray) -> Loaded:
    """Return a problem's kernel. A new one is checked against the plain expression, near ``centre``."""

    def write() -> str:
        from bayes_life.kinds.degradation.inference.program import write_program

        return write_program(problem)

    def check(kernel: Loaded) -> None:
        from bayes_life.inference.kernel_check import compare_kernel

        few = np.unique(np.linspace(0, len(problem.readings) - 1, _READINGS_CHECKED).astype(int))
        trial = PathDensity(replace(problem, readings=problem.readings.keeping(few)), tangent, centre, kernel)
        with np.errstate(all="ignore"):
            compare_kernel(trial.plainly, trial, True, np.random.default_rng(0))

    model, path = problem.model, problem.path
    terms = [(term.name, term.is_positive, term.varies) for term in path.terms]
    structure = (
        model.path_name,
        model.error,
        terms,
        list(path.known),
        [s.structure for s in problem.variables],
    )
    # A user's function can change under the same name.
    return load_kernel(f"The {model.name}", None if model.is_own else repr(structure), write, check)
