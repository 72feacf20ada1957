"""Elementary operations that give a PyTensor expression for tensors and an array for arrays.

Formulas written with these are written once. Evaluating them on arrays needs neither a compiler nor
the seconds that importing PyTensor takes.
"""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import special

#: A number, a NumPy array or a PyTensor variable.
Tensor: TypeAlias = Any
_LEAST_LOG_P = np.float64(-600)


def is_symbolic(*arguments: Tensor) -> bool:
    """Tell whether any argument is a PyTensor variable."""
    graph = sys.modules.get("pytensor.graph.basic")
    return graph is not None and any(isinstance(argument, graph.Variable) for argument in arguments)


def _either(on_arrays: Callable[..., Any], on_tensors: str | Callable[..., Any]) -> Callable[..., Tensor]:
    def operation(*arguments: Tensor) -> Tensor:
        if not is_symbolic(*arguments):
            return on_arrays(*arguments)
        import pytensor.tensor as pt

        # PyTensor would store a Python float that fits in single precision as one, and refuses a bool.
        arguments = tuple(np.asarray(a) if isinstance(a, float | bool) else a for a in arguments)
        if isinstance(on_tensors, str):
            return getattr(pt, on_tensors)(*arguments)
        return on_tensors(pt, *arguments)

    return operation


def _disconnected(_: Any, value: Tensor) -> Tensor:
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)


def _normal_quantile(pt: Any, log_p: Tensor) -> Tensor:
    """Invert the normal distribution function, by its asymptotic series where the probability underflows."""
    is_far = log_p < _LEAST_LOG_P
    square = first = -2 * pt.switch(is_far, log_p, _LEAST_LOG_P) - np.log(2 * np.pi)
    for _ in range(3):
        square = first - pt.log(square) - (2 - 5 / square) / square
    near = np.sqrt(2) * pt.erfcinv(2 * pt.exp(pt.switch(is_far, _LEAST_LOG_P, log_p)))
    return -pt.switch(is_far, pt.sqrt(square), near)


exp = _either(np.exp, "exp")
log = _either(np.log, "log")
log1p = _either(np.log1p, "log1p")
expm1 = _either(np.expm1, "expm1")
sqrt = _either(np.sqrt, "sqrt")
where = _either(np.where, "switch")
equal = _either(np.equal, "eq")
erfcx = _either(special.erfcx, "erfcx")
gammaln = _either(special.gammaln, "gammaln")
gammainc = _either(special.gammainc, "gammainc")
gammaincc = _either(special.gammaincc, "gammaincc")
gammaincinv = _either(special.gammaincinv, "gammaincinv")
gammainccinv = _either(special.gammainccinv, "gammainccinv")
ndtri_exp = _either(special.ndtri_exp, _normal_quantile)
without_gradient = _either(lambda value: value, _disconnected)
