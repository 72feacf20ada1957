"""A model's log posterior for one data set, on its compiled kernel or else on arrays."""

from __future__ import annotations

import copy
import ctypes
from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families.flexible import Bend
from bayes_life.families.ops import Tensor
from bayes_life.inference.draws import Draws
from bayes_life.inference.kernel import memory
from bayes_life.inference.kernel.code import LANES
from bayes_life.inference.kernel.loading import KernelError, kernel_for
from bayes_life.inference.kernel.machine import Loaded
from bayes_life.inference.kernel_check import check_kernel
from bayes_life.inference.stratified import redrawn
from bayes_life.model.density import Joint
from bayes_life.model.joint_prior import TESTED
from bayes_life.model.parameterisation import Parameterisation, Point

_MANY = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64, *[ctypes.c_void_p] * 4)
_BATCH = ctypes.CFUNCTYPE(None, ctypes.c_int64, *[ctypes.c_void_p] * 3)
#: A central difference of the fourth order.
_STEP, _OFFSETS, _WEIGHTS = 1e-4, np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
#: Positions times numbers in the memory: a few milliseconds' work on a kernel, and about a second's.
_WORK_AT_ONCE, _MOST_WORK_TO_REFINE = 1_000_000, 4_000_000


class Evaluation(NamedTuple):
    """The kernel's results at each of many positions. ``logp`` is minus infinity wherever it is unusable.

    ``loglik`` is for time in the parameterisation's unit, and ``log_prior`` is of the variables' own
    coordinates.
    """

    logp: np.ndarray
    gradient: np.ndarray
    loglik: np.ndarray
    log_prior: np.ndarray


class Density(ABC):
    """A log posterior: all that the samplers and the search for modes know of a model.

    A position holds ``n_variables`` coordinates, which can be whitened, and then any random effects. The
    ``memory`` holds the whitening, the constants and the data. Without a ``kernel``, the `formula` is worked
    out on arrays, and the gradient is found by differences, in the leading coordinates alone.
    """

    name: str
    n_variables: int
    dimension: int
    memory: np.ndarray
    kernel: Loaded | None = None
    #: How many threads may share a large batch of positions.
    cores = 1

    @abstractmethod
    def formula(self, coordinates: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, log-likelihood and log prior at each row of an array or a tensor."""

    @abstractmethod
    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the leading coordinates of points from which to search for modes."""

    @abstractmethod
    def monitored(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return the quantities whose convergence is judged, each with shape (chain, draw)."""

    def condensed(self) -> Self:
        """Return a quicker density that is near this one and has the same prior; or else this one."""
        return self

    def refined(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Return draws of the same distribution with less Monte Carlo error; or else the same draws."""
        return positions

    @property
    def whitening(self) -> tuple[np.ndarray, np.ndarray]:
        """The shift and the matrix that take a position to the leading coordinates."""
        size = self.n_variables
        return self.memory[:size], self.memory[size : size + size**2].reshape(size, size)

    def whitened(self, shift: np.ndarray, matrix: np.ndarray) -> Self:
        """Return the density in which the leading coordinates are ``shift + matrix @ position``."""
        other = copy.copy(self)
        other.memory = np.concatenate([shift, matrix.ravel(), self.memory[shift.size + matrix.size :]])
        return other

    def _in_parts(self, evaluate: Callable[[np.ndarray], np.ndarray], positions: np.ndarray) -> np.ndarray:
        """Evaluate some rows at a time, which bounds the memory and the wait for an interrupt."""
        positions = np.ascontiguousarray(positions, dtype=float)
        if positions.shape[-1] != self.dimension:
            raise ValueError(f"A position has {self.dimension} coordinates, not {positions.shape[-1]}.")
        flat, step = (
            positions.reshape(-1, self.dimension),
            LANES * (1 + _WORK_AT_ONCE // self.memory.size // LANES),
        )
        if len(flat) <= step:
            found = evaluate(flat)
        else:
            parts = np.split(flat, range(step, len(flat), step))
            with ThreadPoolExecutor(self.cores if self.kernel else 1) as pool:
                found = np.concatenate(list(pool.map(evaluate, parts)))
        return found.reshape(positions.shape[:-1] + found.shape[1:])

    def _on_kernel(self, positions: np.ndarray) -> np.ndarray:
        """Return the three results of the `formula` at each position, and then the gradient."""
        assert self.kernel is not None
        gradient, results = np.empty_like(positions), np.empty((len(positions), 3))
        arrays = (positions, gradient, results, self.memory)
        _MANY(self.kernel.address("many"))(*positions.shape, *(array.ctypes.data for array in arrays))
        return np.hstack([results, gradient])

    @np.errstate(all="ignore")
    def _on_arrays(self, positions: np.ndarray) -> np.ndarray:
        (shift, matrix), coordinates = self.whitening, positions.copy()
        coordinates[:, : len(shift)] = shift + positions[:, : len(shift)] @ matrix.T
        return np.column_stack([np.broadcast_to(each, len(positions)) for each in self.formula(coordinates)])

    @np.errstate(all="ignore")
    def __call__(self, positions: np.ndarray) -> Evaluation:
        """Evaluate at positions of shape (..., dimension)."""
        if self.kernel:
            found = self._in_parts(self._on_kernel, positions)
            gradient = found[..., 3:]
        else:
            steps = np.eye(self.n_variables, self.dimension) * _STEP * _OFFSETS[:, None, None]
            found = self._in_parts(self._on_arrays, positions)
            around = self._in_parts(self._on_arrays, np.asarray(positions)[..., None, None, :] + steps)
            gradient = _WEIGHTS / _STEP @ around[..., 0]
        usable = np.isfinite(found[..., 0]) & np.isfinite(gradient).all(axis=-1)
        return Evaluation(np.where(usable, found[..., 0], -np.inf), gradient, found[..., 1], found[..., 2])

    def log_densities(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return the results of the `formula`, under the names that draws keep them by."""
        found = self._in_parts(self._on_kernel if self.kernel else self._on_arrays, positions)
        return {name: found[..., place].copy() for place, name in enumerate(("lp", "loglik", "log_prior"))}

    def logp(self, positions: np.ndarray) -> np.ndarray:
        """Return the log density alone, which is minus infinity wherever it is not finite."""
        found = self.log_densities(positions)["lp"]
        return np.where(np.isfinite(found), found, -np.inf)


def monitored(parameterisation: Parameterisation, draws: Draws) -> dict[str, np.ndarray]:
    """Return the draws of each parameter, variable and group effect that is sampled."""
    fixed = {variable.name for variable in parameterisation.joint_prior.variables if not variable.is_free}
    series = {name: value for name, value in draws.values.items() if name not in fixed}
    # The bends and their common factor stand for their ratios.
    series |= {
        v.name: draws.variables[v.name] for v in parameterisation.free if not isinstance(v.quantity, Bend)
    }
    for group, labels in (parameterisation.design.levels if parameterisation.design else {}).items():
        series |= {f"{group}[{label}]": draws.effects[group][..., i] for i, label in enumerate(labels)}
    # A parameter can be constant without being fixed, as a rate is when the MTTF is fixed.
    free = {variable.name for variable in parameterisation.free}
    return {name: value for name, value in series.items() if name in free or np.ptp(value) > 1e-12}


class Target(Density):
    """The density of a model of rows. A position has a coordinate for each free variable, then the effects.

    Parameters
    ----------
    count
        Replaces the rows' counts, and may hold zeros.
    compiled
        Whether to use a kernel, or None for one if it can be had.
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
        if compiled is not False:
            try:
                self.kernel = kernel_for(parameterisation, self._check)
            except KernelError:
                if compiled:
                    raise

    def _check(self, kernel: Loaded) -> None:
        def compiled(data: LifeData, count: np.ndarray, constants: dict[str, float]) -> Target:
            trial = Target(self.parameterisation, data, count, compiled=False)
            trial.kernel = kernel
            return trial.changed(**constants)

        check_kernel(self.parameterisation, self.data, compiled)

    def formula(self, coordinates: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """Return the log posterior, log-likelihood and log prior at each row of an array or a tensor."""
        return Joint(self.parameterisation, coordinates.T, self.constants).given(self.data, self.count)

    def starts(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return the leading coordinates of points from which to search for modes."""
        return self.parameterisation.starts(rng, size, self.constants)

    def monitored(self, positions: np.ndarray) -> dict[str, np.ndarray]:
        """Return the quantities whose convergence is judged, each with shape (chain, draw)."""
        return monitored(self.parameterisation, self.draws(positions))

    def _in_batch(self, kernel: Loaded, positions: np.ndarray) -> np.ndarray:
        size = len(positions) + -len(positions) % LANES
        columns, found = np.zeros((self.dimension, size)), np.empty(size)
        columns[:, : len(positions)] = positions.T
        _BATCH(kernel.address("batch"))(size, *(a.ctypes.data for a in (columns, found, self.memory)))
        return np.where(np.isfinite(found), found, -np.inf)[: len(positions)]

    def logp(self, positions: np.ndarray) -> np.ndarray:
        """Return the log density alone, which is minus infinity wherever it is not finite."""
        if self.kernel and self.parameterisation.is_batched:
            return self._in_parts(partial(self._in_batch, self.kernel), positions)
        return super().logp(positions)

    def condensed(self) -> Self:
        """Return a target on fewer rows, with nearly this density and no whitening; or this, if short."""
        other = copy.copy(self)
        other.memory, _ = memory.pack(self.parameterisation, self.data, self.count, condense=True)
        is_quicker = self.kernel and other.memory.size < self.memory.size
        return other.changed(**self.constants) if is_quicker else self

    def refined(self, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the hazard at the tested age, or a conjugate rate, afresh by a stratified Gibbs step."""
        parameterisation, work = self.parameterisation, positions[..., 0].size * self.memory.size
        names = [variable.name for variable in parameterisation.free]
        # Only with no failures is it so nearly independent of the shape that one grid serves every draw.
        is_independent = parameterisation.scaling.has_no_failure and not parameterisation.joint_prior.effects
        # The grid suits one mode only, which a conjugate prior on a family's sole parameter assures.
        is_conjugate = parameterisation.free[0].distribution.distribution in ("Beta", "Gamma")
        if is_conjugate and self.dimension == len(parameterisation.family.parameters) == 1:
            return redrawn(self.logp, positions, 0, rng)
        if TESTED in names and (self.dimension == 1 or (is_independent and work < _MOST_WORK_TO_REFINE)):
            return redrawn(self.logp, positions, names.index(TESTED), rng)
        return positions

    def changed(self, **constants: float) -> Self:
        """Return the target with some of its constants changed, such as ``prior_weight=0``."""
        other, names = copy.copy(self), memory.header(self.parameterisation)
        other.constants, other.memory = {**self.constants, **constants}, self.memory.copy()
        other.memory[[names.index(name) for name in constants]] = list(constants.values())
        return other

    @property
    def effect_places(self) -> dict[str, slice]:
        """Where each grouping's effects are in a position."""
        design, places, start = self.parameterisation.design, {}, self.n_variables
        for group, labels in (design.levels if design else {}).items():
            places[group], start = slice(start, start + len(labels)), start + len(labels)
        return places

    @np.errstate(all="ignore")
    def point(self, positions: np.ndarray) -> Point:
        """Interpret positions of shape (..., dimension)."""
        coordinates = np.moveaxis(positions[..., : self.n_variables], -1, 0).copy()
        return self.parameterisation.point(list(coordinates), self.constants)

    def draws(self, positions: np.ndarray) -> Draws:
        """Interpret positions of shape (chain, draw, dimension)."""
        parameterisation, point, zeros = (
            self.parameterisation,
            self.point(positions),
            np.zeros(positions.shape[:-1]),
        )
        variables, effects = {name: value + zeros for name, value in point.variables.items()}, {}
        for group, own in self.effect_places.items():
            log_multiplier, _ = parameterisation.group_scales(variables, group, self.constants)
            effects[group] = np.exp(log_multiplier)[..., None] * positions[..., own]
        values = parameterisation.reported(point.variables, point.values)
        return Draws({name: value + zeros for name, value in values.items()}, variables, effects, {})
