"""The choice between the two ways to sample: the compiled kernel, and PyMC itself."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.kernel.loading import KernelError, check_machine, compile_together
from bayes_life.inference.nuts import check_sampler
from bayes_life.inference.sampling import sample, sample_without_kernel
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem

_Result = TypeVar("_Result")


def either(
    settings: Settings, on_kernel: Callable[[], _Result], on_pymc: Callable[[], _Result]
) -> tuple[_Result, Settings]:
    """Run the back end that is asked for, or else the one that works.

    The settings that are returned name PyMC if it was used, so that refits go straight to it.
    """
    if settings.backend != "pymc":
        try:
            return on_kernel(), settings
        except KernelError as error:
            if settings.backend == "kernel":
                raise KernelError(f"{error} Leave out backend, or give backend='pymc'.") from error
            warnings.warn(f"{error} PyMC samples it instead, which takes longer.", stacklevel=2)
    return on_pymc(), replace(settings, backend="pymc")


def prepared(problems: Iterable[Problem], settings: Settings) -> Settings:
    """Compile several problems' kernels side by side. Where the machine can run none, say so only once."""

    def on_kernel() -> None:
        check_machine()
        check_sampler()
        compile_together((problem.parameterisation for problem in problems), settings.cores)

    return either(settings, on_kernel, lambda: None)[1]


def sample_problem(
    problem: Problem, settings: Settings, count: np.ndarray | None = None
) -> tuple[Draws, Record, Settings]:
    """Draw from a problem's posterior. ``count`` replaces the counts of its distinct rows."""

    def on_kernel() -> tuple[Draws, Record]:
        return sample(Target(problem.parameterisation, problem.rows, count), settings)

    def on_pymc() -> tuple[Draws, Record]:
        if problem.parameterisation.noncentring and not problem.parameterisation.groups:
            return sample_without_kernel(
                Target(problem.parameterisation, problem.rows, count, compiled=False), settings
            )
        from bayes_life.inference.pymc_fitting import sample_with_pymc

        return sample_with_pymc(problem, settings, count)

    (draws, record), used = either(settings, on_kernel, on_pymc)
    return draws, record, used
