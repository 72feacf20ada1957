"""A family at given parameter values, on NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_life.distributions.curves import numeric
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families import Family, Values, get_family
from bayes_life.families.threshold import THRESHOLD, Delayed

#: A formula makes dozens of temporary arrays. At this size they stay in the processor's cache.
_BLOCK = 12_000


class Distribution(Lifetime):
    """A family at working values, which are arrays that broadcast and are not checked.

    Attributes
    ----------
    family
        The family.
    values
        The working values: the logarithm of each positive parameter, and the others as they are.
    """

    def __init__(self, family: Family, values: Values) -> None:
        self.family = family
        self.values = {name: np.asarray(values[name], dtype=float) for name in family.parameter_names}
        self.shape = np.broadcast_shapes(*(value.shape for value in self.values.values()))
        self.defective = family.defective
        self._integrated: dict[float, Array] = {}

    @property
    def parameters(self) -> dict[str, Array]:
        """The parameters' natural values."""
        with np.errstate(over="ignore"):
            return {name: np.asarray(value)[()] for name, value in self.family.natural(self.values).items()}

    def __repr__(self) -> str:
        shown = (
            f"{name}={value:.6g}" if value.ndim == 0 else f"{name}=<array of shape {value.shape}>"
            for name, value in self.parameters.items()
        )
        return f"distribution({self.family.name!r}, {', '.join(shown)})"

    def take(self, flat_index: Index) -> Distribution:
        """Return the members at positions in the flattened batch, as a batch with the index's shape."""
        return Distribution(
            self.family,
            {
                name: np.broadcast_to(value, self.shape).reshape(-1)[flat_index]
                for name, value in self.values.items()
            },
        )

    @np.errstate(all="ignore")
    def _evaluate(self, formula: Callable[..., Any], *arguments: ArrayLike, outputs: int = 1) -> list[Array]:
        """Evaluate a formula of the arguments and the values, a block of rows at a time."""
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        shape = np.broadcast_shapes(self.shape, *(array.shape for array in arrays))

        def on(rows: slice | None) -> Any:
            def part(array: Array) -> Array:
                return array[rows] if rows and array.ndim == len(shape) and len(array) > 1 else array

            result = formula(*map(part, arrays), {name: part(value) for name, value in self.values.items()})
            return result if outputs > 1 else (result,)

        size = int(np.prod(shape))
        if size <= 2 * _BLOCK:
            return [each if np.shape(each) == shape else each + np.zeros(shape) for each in on(None)]
        results, step = [np.empty(shape) for _ in range(outputs)], max(_BLOCK * shape[0] // size, 1)
        for first in range(0, shape[0], step):
            rows = slice(first, first + step)
            for result, block in zip(results, on(rows), strict=True):
                result[rows] = block
        return results

    def hazards(self, log_t: Array) -> tuple[Array, Array]:
        """Return ``log H`` and the log hazard at finite log times."""
        log_H, log_hazard = self._evaluate(self.family.hazards, log_t, outputs=2)
        return log_H, log_hazard

    def log_cumulative_hazard(self, log_t: Array) -> Array:
        """Return ``log H`` at finite log times."""
        return self._evaluate(self.family.log_cumulative_hazard, log_t)[0]

    def log_density(self, log_t: Array) -> Array:
        """Return the log density at finite log times."""
        if self.family.base.log_density is None or self.family.generators:
            return super().log_density(log_t)
        return self._evaluate(self.family.log_density, log_t)[0]

    def log_increase(self, log_start: Array, log_end: Array) -> Array:
        """Return the log of the cumulative hazard gained between two log times."""
        gain = self._evaluate(self.family.log_increase, log_start, log_end, outputs=2)[1]
        lost = np.isnan(gain)
        return np.where(lost, super().log_increase(log_start, log_end), gain) if lost.any() else gain

    def log_total_hazard(self) -> Array:
        """Return ``log H`` at infinite age, which is finite where some units never fail."""
        return self._evaluate(self.family.log_total_hazard)[0]

    def log_time(self, log_H: Array) -> Array:
        """Return the log time at which a finite ``log H`` is reached; infinite if it never is."""
        if self.family.base.custom:
            return super().log_time(log_H)
        return self._evaluate(self.family.log_time, log_H)[0]

    def support(self) -> tuple[Array, Array]:
        """Return the ends of the range of lives: zero or the threshold, and infinity."""
        start, end = super().support()
        return start + self.parameters[THRESHOLD.name] if isinstance(self.family, Delayed) else start, end

    def log_moment(self, order: float) -> Array:
        """Return the log of a raw moment whose order is not zero."""
        closed_form = self.family.log_moment
        if closed_form is None or order < 0:
            if order not in self._integrated:
                self._integrated[order] = super().log_moment(order)
            return self._integrated[order].copy()
        return self._evaluate(lambda values: closed_form(order, values))[0]

    @numeric
    def mgf(self, s: ArrayLike) -> Array:
        """Return the moment generating function ``E[exp(s T)]``; infinite where it diverges."""
        if self.family.mgf is None:
            return super().mgf(s)
        return np.where(np.isnan(s), np.nan, self._evaluate(self.family.mgf, s)[0])


def distribution(family: str | Family, /, **parameters: ArrayLike) -> Distribution:
    """Return a life distribution with SciPy's methods, and ``hazard`` and others of reliability work.

    Parameters
    ----------
    family
        A family or its name, such as ``"gled"`` or ``"harris(weibull)"``.
    **parameters
        A value for each of its parameters. Arrays broadcast, and give a batch of distributions.

    Examples
    --------
    >>> float(distribution("weibull", shape=2, scale=100).hazard(50).round(6))
    0.01
    """
    family = get_family(family)
    family.check_names(parameters)
    natural = {}
    for parameter in family.parameters:
        given = parameters[parameter.name]
        try:
            value = np.asarray(given, dtype=float)
        except (TypeError, ValueError):
            raise ValueError(
                f"{parameter.name} must be a number or an array of numbers, not {given!r}."
            ) from None
        refused = value[~parameter.admits(value)]
        if refused.size:
            raise ValueError(
                f"{parameter.name} of {family.name} must be {parameter.describe_range()}, not {refused[0]:g}."
            )
        natural[parameter.name] = value
    try:
        np.broadcast_shapes(*(value.shape for value in natural.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {value.shape}" for name, value in natural.items())
        raise ValueError(f"The parameters' shapes do not broadcast together: {shapes}.") from None
    if not np.all(family.has_hazard(natural)):
        names = " and ".join(parameter.name for parameter in family.timed[:2])
        raise ValueError(f"{names} of {family.name} cannot both be zero: nothing would ever fail.")
    return Distribution(family, family.working(natural))
