"""A model's log posterior for one data set, on its compiled kernel or else on arrays."""

from __future__ import annotations

import copy
import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.inference.kernel import memory
from bayes_life.inference.kernel.code import LANES
from bayes_life.inference.kernel.loading import KernelError, kernel_for
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.model.density import Joint
from bayes_life.model.parameterisation import Parameterisation, Point

_MANY = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)
_BATCH = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 3)
#: A central difference of the fourth order.
_STEP, _OFFSETS, _WEIGHTS = 1e-4, np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
_VALUES_AT_ONCE = 100_000
_FEW_FAILURES, _MANY_FAILURES = 30, 300
#: Positions times numbers in the kernel's memory: a millisecond's work, or more.
_WORK_FOR_A_THREAD = 200_000


class Evaluation(NamedTuple):
    """The kernel's results at each of many positions. ``logp`` is minus infinity wherever it is unusable.

    ``loglik`` is for time in the chart's unit, and ``log_prior`` is of the slots' own coordinates.
    """

    logp: np.ndarray
    gradient: np.ndarray
    loglik: np.ndarray
    log_prior: np.ndarray

    @property
    def statistics(self) -> dict[str, np.ndarray]:
        """The densities, under the names that draws keep them by."""
        return {"lp": self.logp, "log_prior": self.log_prior, "loglik": self.loglik}


class Density(ABC):
    """A kernel joined to its memory: all that NUTS and the search for modes know of a model.

    A position holds ``n_variables`` coordinates, which can be whitened, and then any others.
    """

    name: str
    n_variables: int
    dimension: int
    kernel: Loaded
    memory: np.ndarray
    #: How many threads may share a large batch of positions.
    cores = 1

    @property
    def n_entangled(self) -> int:
        """How many coordinates may form curved ridges with each other."""
        return self.n_variables

    @abstractmethod
    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the slots' coordinates at points from which to search."""

    def _copy(self) -> Self:
        other = copy.copy(self)
        other.memory = self.memory.copy()
        return other

    def whitened(self, shift: np.ndarray, matrix: np.ndarray) -> Self:
        """Return the density in which the slots' coordinates are ``shift + matrix @ position``."""
        other = self._copy()
        other.memory[: shift.size + matrix.size] = np.concatenate([shift, matrix.ravel()])
        return other

    @cached_property
    def _many(self) -> Callable[..., None]:
        return _MANY(self.kernel.address("many"))

    def _evaluate(self, positions: np.ndarray) -> Evaluation:
        gradient, results = np.empty_like(positions), np.empty((*positions.shape[:-1], 3))
        flat = [array.reshape(-1, array.shape[-1]) for array in (positions, gradient, results)]

        def evaluate(*part: np.ndarray) -> None:
            self._many(len(part[0]), self.dimension, *(array.ctypes.data for array in (*part, self.memory)))

        if (threads := min(self.cores, len(flat[0]) * self.memory.size // _WORK_FOR_A_THREAD)) > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(evaluate, *(np.array_split(array, threads) for array in flat)))
        else:
            evaluate(*flat)
        return Evaluation(results[..., 0], gradient, results[..., 1], results[..., 2])

    def __call__(self, positions: np.ndarray) -> Evaluation:
        """Evaluate at positions of shape (..., dimension)."""
        positions = np.ascontiguousarray(positions, dtype=float)
        if positions.shape[-1] != self.dimension:
            raise ValueError(f"A position has {self.dimension} coordinates, not {positions.shape[-1]}.")
        found = self._evaluate(positions)
        usable = np.isfinite(found.logp) & np.isfinite(found.gradient).all(axis=-1)
        return found._replace(logp=np.where(usable, found.logp, -np.inf))


class Target(Density):
    """The density of a life model. A position holds a coordinate for each free slot, then the group effects.

    Parameters
    ----------
    count
        Replaces the rows' counts, and may hold zeros.
    compiled
        Whether to use a kernel, or None for one if it can be had. Without it NUTS cannot run, and the
        gradient is found by differences, in the slots' coordinates alone.
    """

    def __init__(
        self,
        parameterisation: Parameterisation,
        data: LifeData,
        count: np.ndarray | None = None,
        *,
        compiled: bool | None = True,
    ) -> None:
        self.parameterisation, self.constants = parameterisation, dict(parameterisation.constants)
        self.name, self.n_variables = parameterisation.family.name, len(parameterisation.free)
        self.data, self.count = data, data.count if count is None else count
        self.memory, self.dimension = memory.pack(parameterisation, data, self.count)
        self.is_compiled, self._has_gradient = compiled is not False, True
        if self.is_compiled:
            try:
                self.kernel = kernel_for(parameterisation, self._check)
            except KernelError:
                if compiled:
                    raise
                self.is_compiled = False

    @property
    def n_entangled(self) -> int:
        """How many coordinates may form curved ridges with each other.

        The pins set bends apart from the rest while the data tell little of them. Many failures
        straighten the ridges.
        """
        bends = self.parameterisation.n_bends * (
            self.parameterisation.has_knots and self.data.n_failures <= _FEW_FAILURES
        )
        is_straight = (
            not bends and self.dimension == self.n_variables and self.data.n_failures > _MANY_FAILURES
        )
        return max(self.n_variables - bends - is_straight, 1)

    def _check(self, kernel: Loaded) -> None:
        from bayes_life.inference.kernel_check import check_kernel

        def compiled(data: LifeData, count: np.ndarray, constants: dict[str, float]) -> Target:
            trial = Target(self.parameterisation, data, count, compiled=False)
            trial.kernel, trial.is_compiled = kernel, True
            return trial.changed(**constants)

        check_kernel(self.parameterisation, self.data, compiled)

    def _on_arrays(self, positions: np.ndarray) -> list[np.ndarray]:
        size, flat = self.n_variables, positions.reshape(-1, self.dimension).copy()
        shift, matrix = self.memory[:size], self.memory[size : size + size**2].reshape(size, size)
        flat[:, :size] = shift + flat[:, :size] @ matrix.T
        found, step = np.empty((3, len(flat))), max(_VALUES_AT_ONCE // len(self.data), 1)
        with np.errstate(all="ignore"):
            for start in range(0, len(flat), step):
                density = Joint(self.parameterisation, flat[start : start + step].T, self.constants)
                for row, part in zip(found, density.given(self.data, self.count), strict=True):
                    row[start : start + step] = part
        return list(found.reshape(3, *positions.shape[:-1]))

    def _evaluate(self, positions: np.ndarray) -> Evaluation:
        if self.is_compiled:
            return super()._evaluate(positions)
        steps = (
            np.eye(self.n_variables * self._has_gradient, self.dimension) * _STEP * _OFFSETS[:, None, None]
        )
        offsets = np.vstack([np.zeros(self.dimension), *steps])
        logp, loglik, log_prior = self._on_arrays(positions[..., None, :] + offsets)
        with np.errstate(all="ignore"):
            gradient = _WEIGHTS / _STEP @ logp[..., 1:].reshape(*logp.shape[:-1], *steps.shape[:2])
        return Evaluation(logp[..., 0], gradient, loglik[..., 0], log_prior[..., 0])

    def heights(self, positions: np.ndarray) -> np.ndarray:
        """Return the log density alone at positions of shape (size, dimension)."""
        if not (self.is_compiled and self.parameterisation.is_batched):
            return self(positions).logp
        size = len(positions) + -len(positions) % LANES
        columns, found = np.zeros((self.dimension, size)), np.empty(size)
        columns[:, : len(positions)] = positions.T
        _BATCH(self.kernel.address("batch"))(size, *(a.ctypes.data for a in (columns, found, self.memory)))
        return np.where(np.isfinite(found), found, -np.inf)[: len(positions)]

    def condensed(self) -> Self:
        """Return a target on fewer rows, with nearly this density and no whitening; or this, if short."""
        other = copy.copy(self)
        other.memory, _ = memory.pack(self.parameterisation, self.data, self.count, condense=True)
        return other.changed(**self.constants) if other.memory.size < self.memory.size else self

    def without_gradient(self) -> Target:
        """Return a target that may leave out the gradient, which is dear where there is no kernel."""
        other = self._copy()
        other._has_gradient = False
        return other

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the slots' coordinates at points from which to search."""
        return self.parameterisation.starts(rng, size, self.constants)

    def changed(self, **constants: float) -> Self:
        """Return the target with some of the chart's constants changed, such as ``prior_weight=0``."""
        other, names = self._copy(), memory.header(self.parameterisation)
        other.constants = {**self.constants, **constants}
        other.memory[[names.index(name) for name in constants]] = list(constants.values())
        return other

    def point(self, positions: np.ndarray) -> Point:
        """Interpret positions of shape (..., dimension)."""
        with np.errstate(all="ignore"):
            coordinates = np.moveaxis(positions[..., : self.n_variables], -1, 0).copy()
            return self.parameterisation.point(list(coordinates), self.constants)
