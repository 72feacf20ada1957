"""The choice between the two ways to sample: the compiled kernel, and PyMC itself."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from bayes_life.inference.draws import Draws, Record, Settings
from bayes_life.inference.kernel.loading import KernelError, check_machine
from bayes_life.inference.nuts import check_sampler
from bayes_life.inference.sampling import sample
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem

_Result = TypeVar("_Result")


def on_backend(settings: Settings, work: Callable[[bool], _Result]) -> tuple[_Result, Settings]:
    """Do some work on the back end that is asked for, or else on the one that can do it.

    ``work`` is told whether to use a kernel. The settings that are returned name PyMC if it was used, so
    that refits go straight to it.
    """
    if settings.backend != "pymc":
        try:
            check_sampler()
            return work(True), settings
        except KernelError as error:
            if settings.backend == "kernel":
                raise KernelError(f"{error} Leave out backend, or give backend='pymc'.") from error
            warnings.warn(f"{error} PyMC samples it instead, which takes longer.", stacklevel=2)
    return work(False), replace(settings, backend="pymc")


def prepared(settings: Settings) -> Settings:
    """Return the settings for several fits. Where the machine can run no kernel, say so only once."""
    return on_backend(settings, lambda compiled: check_machine() if compiled else None)[1]


def sample_problem(
    problem: Problem, settings: Settings, count: np.ndarray | None = None
) -> tuple[Draws, Record, Settings]:
    """Draw from a problem's posterior. ``count`` replaces the counts of its distinct rows."""

    def work(compiled: bool) -> tuple[Draws, Record]:
        return sample(Target(problem.parameterisation, problem.rows, count, compiled=compiled), settings)

    (draws, record), used = on_backend(settings, work)
    return draws, record, used
