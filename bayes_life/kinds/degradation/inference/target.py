"""A degradation model's log posterior, on its compiled kernel or else by PyTensor's own operations."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from bayes_life.families.ops import Tensor, is_symbolic
from bayes_life.inference.kernel.cache import source_key
from bayes_life.inference.kernel.loading import load_kernel
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.kernel_check import compare_kernel
from bayes_life.inference.target import Density
from bayes_life.kinds.degradation.inference import memory
from bayes_life.kinds.degradation.inference.program import write_program
from bayes_life.kinds.degradation.model.density import log_posterior
from bayes_life.kinds.degradation.model.population import Linearisation
from bayes_life.kinds.degradation.model.problem import DegradationProblem
from bayes_life.model.interpreter import Interpreter
from bayes_life.stack import double_precision

_READINGS_CHECKED = 60
#: The units whose scores are checked for convergence. More would only add false alarms.
_UNITS_MONITORED = 24


class PathDensity(Density):
    """A position holds a coordinate for each free variable, then the scores of the units and the groups."""

    def __init__(
        self,
        problem: DegradationProblem,
        linearisation: Linearisation,
        centre: np.ndarray,
        kernel: Loaded | None = None,
    ) -> None:
        self.name, self.n_variables = f"the {problem.model.name}", len(problem.free)
        self.dimension = problem.dimension
        self.problem, self.linearisation, self._centre = problem, linearisation, centre
        self.kernel, self.memory = kernel, memory.pack(problem, linearisation)

    @cached_property
    def _interpreter(self) -> tuple[Tensor, Interpreter]:
        with double_precision():
            import pytensor.tensor as pt

            return (coordinates := pt.dmatrix()), Interpreter(self.formula(coordinates))

    def formula(self, coordinates: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, log-likelihood and log prior at each row of an array or a tensor."""
        if not is_symbolic(coordinates):
            symbol, interpreter = self._interpreter
            return tuple(interpreter({symbol: coordinates}))
        logp, constants = log_posterior(self.problem, self.linearisation, coordinates), self.problem.constants
        leading = [coordinates[:, place] for place in range(self.n_variables)]
        prior = self.problem.log_prior(leading, {name: np.float64(each) for name, each in constants.items()})
        return logp, logp - prior, prior

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return points around the best so far."""
        return self._centre + rng.normal(size=(size, self.n_variables)) * np.linspace(0, 2, size)[:, None]

    def monitored(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return each variable's coordinate, and the scores of some units."""
        problem, labels = self.problem, self.problem.data.labels
        series = {variable.name: positions[..., i].copy() for i, variable in enumerate(problem.free)}
        named = [(term.name, labels) for term in problem.population.varying[: problem.n_scores]]
        first = self.n_variables
        for name, own in [*named, (problem.group, problem.group_labels)]:
            for place in range(0, len(own), len(own) // _UNITS_MONITORED + 1):
                series[f"{name}[{own[place]}]"] = positions[..., first + place].copy()
            first += len(own)
        return series


def path_kernel(problem: DegradationProblem, linearisation: Linearisation, centre: np.ndarray) -> Loaded:
    """Return a problem's kernel. A new one is checked against the plain expression, near ``centre``."""

    @np.errstate(all="ignore")
    def check(kernel: Loaded) -> None:
        few = np.unique(np.linspace(0, len(problem.readings) - 1, _READINGS_CHECKED).astype(int))
        trial = partial(
            PathDensity, replace(problem, readings=problem.readings.keeping(few)), linearisation, centre
        )
        compare_kernel(trial().logp, trial(kernel), True, np.random.default_rng(0))

    model, path = problem.model, problem.path
    terms = [(term.name, term.is_positive, term.varies) for term in path.terms]
    structure = (
        model.path_name,
        model.error,
        terms,
        list(path.known),
        [v.structure for v in problem.variables],
    )
    # A user's function can change under the same name.
    key = None if model.is_own else repr(structure) + source_key([write_program, log_posterior])
    return load_kernel(f"The {model.name}", key, partial(write_program, problem), check)
