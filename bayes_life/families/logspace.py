"""Arithmetic on logarithms, exact in both tails.

The working scale of every family is ``log H``, the log cumulative hazard: one number that keeps full
precision both where failure and where survival is nearly impossible.

Each branch is given a harmless argument where it is not selected, because the gradient of an unselected
branch still turns infinities into NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bayes_life.families.ops import Tensor, exp, expm1, is_symbolic, log, log1p, where, without_gradient

LOG_HALF = np.log(0.5)
#: Below this, ``1 + exp(x)`` rounds to one.
NEGLIGIBLE = -37.0
#: Above this ``log H``, ``exp(-H)`` rounds to zero.
CERTAIN = 7.0
_MOST_SEARCH_STEPS = 120


def _are_arrays(a: Tensor, b: Tensor) -> bool:
    return isinstance(a, np.ndarray) and isinstance(b, np.ndarray | float)


def only_where(needed: Tensor, formula: Callable[..., Tensor], *arguments: Tensor) -> Tensor:
    """Evaluate a costly formula whose value matters only where ``needed``. Other array entries are one."""
    if not isinstance(needed, np.ndarray):
        return formula(*arguments)
    needed, *arrays = np.broadcast_arrays(needed, *arguments)
    result = np.ones(needed.shape)
    if needed.any():
        result[needed] = formula(*(array[needed] for array in arrays))
    return result


def minimum(a: Tensor, b: Tensor) -> Tensor:
    """Return the smaller argument, with the gradient of exactly one of them at a tie."""
    return np.minimum(a, b) if _are_arrays(a, b) else where(a < b, a, b)


def maximum(a: Tensor, b: Tensor) -> Tensor:
    """Return the larger argument, with the gradient of exactly one of them at a tie."""
    return np.maximum(a, b) if _are_arrays(a, b) else where(a > b, a, b)


def polynomial(x: Tensor, coefficients: Iterable[float]) -> Tensor:
    """Return the polynomial with given coefficients, from the constant upwards."""
    value, *others = [np.float64(coefficient) for coefficient in coefficients][::-1]
    for coefficient in others:
        value = coefficient + x * value
    return value


def log_of_non_negative(x: Tensor) -> Tensor:
    """Return ``log(x)``, with a finite gradient at zero."""
    return where(x > 0, log(where(x > 0, x, 1.0)), -np.inf)


def log_add(a: Tensor, b: Tensor) -> Tensor:
    """Return ``log(exp(a) + exp(b))``. One argument may be minus infinity."""
    return maximum(a, b) + log1p(exp(minimum(b - a, a - b)))


def softplus(x: Tensor) -> Tensor:
    """Return ``log(1 + exp(x))``."""
    return log_add(x, 0.0)


def log_softplus(x: Tensor) -> Tensor:
    """Return ``log(log(1 + exp(x)))``."""
    return where(x < NEGLIGIBLE, x, log(softplus(maximum(x, NEGLIGIBLE))))


def log_complement(log_p: Tensor) -> Tensor:
    """Return ``log(1 - p)`` from ``log(p)``."""
    near_one = log_p > LOG_HALF
    return where(
        near_one,
        log(-expm1(where(near_one, log_p, LOG_HALF))),
        log1p(-exp(where(near_one, LOG_HALF, log_p))),
    )


def log_cdf(log_H: Tensor) -> Tensor:
    """Return ``log F`` from ``log H``."""
    inner = log_complement(-exp(minimum(maximum(log_H, NEGLIGIBLE), CERTAIN)))
    return where(log_H < NEGLIGIBLE, log_H, inner)


def log_expm1_exp(log_H: Tensor) -> Tensor:
    """Return ``log(exp(H) - 1)``, the log odds of failure, from ``log H``."""
    return exp(log_H) + log_cdf(log_H)


def log_H_from_log_cdf(log_F: Tensor) -> Tensor:
    """Return ``log H`` from ``log F``."""
    return where(log_F < NEGLIGIBLE, log_F, log(-log_complement(maximum(log_F, NEGLIGIBLE))))


def log_H_from_tails(log_F: Tensor, log_S: Tensor) -> Tensor:
    """Return ``log H`` from whichever of ``log F`` and ``log S`` is the smaller, and so the more exact."""
    early = log_F < LOG_HALF
    return where(
        early, log_H_from_log_cdf(where(early, log_F, LOG_HALF)), log(-where(early, LOG_HALF, log_S))
    )


def log_subtract(a: Tensor, b: Tensor) -> Tensor:
    """Return ``log(exp(a) - exp(b))`` for ``a > b``."""
    return a + log_complement(b - a)


def newton(
    log_H_and_log_hazard: Callable[[Tensor], tuple[Tensor, Tensor]], target: Tensor, log_t: Tensor, steps: int
) -> Tensor:
    """Refine the log time at which ``log H`` reaches ``target``.

    For tensors the number of steps is fixed, so that the result is an ordinary differentiable expression.
    """
    for _ in range(steps):
        log_H, log_hazard = log_H_and_log_hazard(log_t)
        step = (log_H - target) * exp(log_H - log_hazard - log_t)
        log_t = log_t - step
        if isinstance(step, np.ndarray | float) and not (np.abs(log_H - target) > 1e-9).any():
            break
    return log_t


def bracketed(
    hazards: Callable[..., tuple[Tensor, Tensor]],
    target: Tensor,
    bracket: tuple[Tensor, Tensor],
    values: Sequence[Tensor],
    steps: int,
) -> Tensor:
    """Find the log time at which ``log H`` reaches ``target``, where Newton's method alone may stray.

    Tensors take a fixed number of ``steps`` with no gradient, which is then supplied at the solution.
    """
    symbolic = is_symbolic(target, *values)
    goal, low, high, *held = map(without_gradient, (target, *bracket, *values))
    log_t, last_step = high, np.inf
    for _ in range(steps if symbolic else _MOST_SEARCH_STEPS):
        log_H, log_hazard = hazards(log_t, *held)
        miss = log_H - goal
        low, high = where(miss < 0, log_t, low), where(miss < 0, high, log_t)
        step = miss * exp(log_H - log_hazard - log_t)
        is_quick = (abs(step) < last_step / 2) | (abs(step) < 1e-7)
        is_sound = (log_t - step >= low) & (log_t - step <= high) & is_quick
        step = where(is_sound, step, log_t - (low + high) / 2)
        log_t, last_step = log_t - step, abs(step)
        if not symbolic and not (last_step > 1e-12 * (1 + abs(log_t))).any():
            break
    if not symbolic:
        return log_t
    log_H, log_hazard = hazards(log_t, *values)
    step = (log_H - target) * without_gradient(exp(minimum(log_H - log_hazard - log_t, 300.0)))
    return log_t - (step - without_gradient(step))
