"""Families that a user defines by their hazard functions."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from bayes_life.families import ops
from bayes_life.families.catalogue import add_family
from bayes_life.families.continuation import LOG_TIME_RANGE, continued_hazards
from bayes_life.families.family import Base, Family, Formula, Parameter
from bayes_life.families.logspace import maximum, minimum, newton
from bayes_life.families.ops import Tensor
from bayes_life.stack import double_precision

_KINDS: dict[str, dict[str, Any]] = {
    "scale": {"time_power": 1},
    "rate": {"time_power": -1},
    "shape": {},
    "real": {"lower": -np.inf, "role": "real"},
}
_BISECTIONS = 30


class _UserHazards:
    """PyTensor formulas of time and natural values, adapted to log time, working values and arrays."""

    def __init__(
        self, parameters: tuple[Parameter, ...], cumulative_hazard: Formula, log_hazard: Formula
    ) -> None:
        self.parameters = parameters
        self.formulas = (cumulative_hazard, log_hazard)
        self.interpreted: Callable[..., Any] | None = None

    def symbolic(self, which: int, log_t: Tensor, *values: Tensor) -> Tensor:
        import pytensor.tensor as pt

        log_t, *working = (pt.as_tensor(value).astype("float64") for value in (log_t, *values))
        t = pt.exp(minimum(maximum(log_t, -LOG_TIME_RANGE), LOG_TIME_RANGE))
        natural = {p.name: p.natural(value) for p, value in zip(self.parameters, working, strict=True)}
        value = pt.as_tensor(self.formulas[which](t, **natural))
        return (value if which else pt.log(value)) + pt.zeros_like(t)

    def _interpreter(self) -> Callable[..., Any]:
        if self.interpreted is None:
            import pytensor
            import pytensor.tensor as pt
            from pytensor.compile.mode import Mode

            with double_precision():
                inputs = [pt.dvector() for _ in range(len(self.parameters) + 1)]
                outputs = [self.symbolic(which, *inputs) for which in (0, 1)]
                mode = Mode(linker="py", optimizer=None)
                self.interpreted = pytensor.function(inputs, outputs, mode=mode, on_unused_input="ignore")
        return self.interpreted

    def evaluate(self, which: int, *arguments: Tensor) -> Tensor:
        """Return ``log H`` (0) or the log hazard (1) from log time and the working values."""
        if ops.is_symbolic(*arguments):
            return self.symbolic(which, *arguments)
        arrays = np.broadcast_arrays(*(np.asarray(argument, dtype=float) for argument in arguments))
        log_t, *values = (array.ravel() for array in arrays)
        centre = next(v / p.power({}) for p, v in zip(self.parameters, values, strict=True) if p.time_power)
        return continued_hazards(self._interpreter(), log_t, centre, values)[which].reshape(arrays[0].shape)


def _inverse(log_H_at: Formula, log_hazard_at: Formula) -> Formula:
    def log_time(log_H: Tensor, *values: Tensor) -> Tensor:
        log_t: Tensor = 0.0
        for step in LOG_TIME_RANGE * 0.5 ** np.arange(1, _BISECTIONS + 1):
            log_t = log_t + ops.where(log_H_at(log_t, *values) < log_H, step, -step)
        start = ops.without_gradient(log_t)
        return newton(lambda at: (log_H_at(at, *values), log_hazard_at(at, *values)), log_H, start, steps=2)

    return log_time


def _checked_base(name: str, base: Base) -> Base:
    """Refuse hazards that contradict each other or the stated units, which no later step would notice."""
    log_t = np.array([-1.0, -0.3, 0.4])
    values = [0.1 * (position + 1) for position in range(len(base.parameters))]
    log_H = base.log_cumulative_hazard(log_t, *values)
    after, before = (np.exp(base.log_cumulative_hazard(log_t + step, *values)) for step in (1e-5, -1e-5))
    if not np.allclose(
        (after - before) / 2e-5, np.exp(base.log_hazard(log_t, *values) + log_t), rtol=1e-5, atol=0
    ):
        raise ValueError(
            f"For {name!r}, exp(log_hazard) is not the derivative of cumulative_hazard. Check both."
        )
    powers = [parameter.power({}) or 0 for parameter in base.parameters]
    rescaled = [value + 0.7 * power for value, power in zip(values, powers, strict=True)]
    if not np.allclose(base.log_cumulative_hazard(log_t + 0.7, *rescaled), log_H):
        raise ValueError(
            f"For {name!r}, a change of time unit does not act on the parameters as declared. Declare each "
            "as 'scale' (a time), 'rate' (per time), another power of time, 'shape' or 'real' (no unit)."
        )
    if not base.log_cumulative_hazard(-LOG_TIME_RANGE, *values) < -20:
        raise ValueError(
            f"For {name!r}, cumulative_hazard is not zero at age zero. Subtract its value there."
        )
    at_infinity, late = (base.log_cumulative_hazard(log_t, *values) for log_t in (LOG_TIME_RANGE, 100.0))
    if not base.defective and np.isfinite(late) and at_infinity == late:
        raise ValueError(
            f"For {name!r}, cumulative_hazard levels off, so some units never fail. Pass defective=True."
        )
    return base


def register_family(
    name: str,
    parameters: Mapping[str, str | float],
    log_hazard: Formula,
    cumulative_hazard: Formula,
    *,
    defective: bool = False,
) -> Family:
    """Add a family of your own, which then works wherever a built-in one does.

    Parameters
    ----------
    name
        The name to fit it by, in lower case.
    parameters
        Each parameter's name and kind: ``"scale"`` (a positive time), ``"rate"`` (positive, per time), a
        number (positive, with that power of time as its unit), ``"shape"`` (a positive number) or
        ``"real"`` (any number). The kinds make the default priors free of units.
    log_hazard, cumulative_hazard
        Functions of time and the named parameters that return PyTensor expressions.
    defective
        True if the cumulative hazard levels off, so that some units never fail.

    Returns
    -------
    Family
    """
    if not re.fullmatch(r"[a-z]\w*", name) or name != name.lower():
        raise ValueError(f"A family's name is one word in lower case, such as 'gompertz', not {name!r}.")
    records = []
    for key, kind in parameters.items():
        if not key.isidentifier() or key == "mttf" or re.fullmatch(r"B\d+", key):
            raise ValueError(
                f"{key!r} cannot name a parameter. Use a Python name other than mttf or a B-life."
            )
        if isinstance(kind, str) and kind not in _KINDS:
            raise ValueError(
                f"Parameter {key!r} has the unknown kind {kind!r}. Use one of {', '.join(_KINDS)}."
            )
        records.append(
            Parameter(key, **(_KINDS[kind] if isinstance(kind, str) else {"time_power": kind or None}))
        )
    own = tuple(records)
    if all(parameter.time_power is None for parameter in own):
        raise ValueError(f"{name!r} needs a parameter with a unit of time. Declare one as 'scale' or 'rate'.")
    hazards = _UserHazards(own, cumulative_hazard, log_hazard)
    log_H_at, log_hazard_at = partial(hazards.evaluate, 0), partial(hazards.evaluate, 1)
    base = Base(
        own, log_H_at, log_hazard_at, _inverse(log_H_at, log_hazard_at), defective=defective, custom=True
    )
    with np.errstate(all="ignore"):
        family = Family(name, name.replace("_", " ").capitalize(), _checked_base(name, base))
    add_family(family)
    return family
