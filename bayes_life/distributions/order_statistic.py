"""The k-th failure among n independent units."""

from __future__ import annotations

import numpy as np
from scipy import special

from bayes_life.distributions.quadrature import Array
from bayes_life.families import logspace
from bayes_life.families.family import ASYMPTOTIC

#: Below this log probability the incomplete beta function nears underflow.
_FAR_TAIL = -500.0
_FRACTION_TERMS = 20


def _log_tail_factor(a: int, b: int, x: Array) -> Array:
    """Return the log of ``I_x(a, b) B(a, b) / (x**a (1 - x)**b)`` far into the tail (DLMF 8.17.22)."""
    value = np.ones_like(x)
    for m in range(min(_FRACTION_TERMS, b - 1), -1, -1):
        value = 1 - (a + m) * (a + b + m) / ((a + 2 * m) * (a + 2 * m + 1)) * x / value
        if m:
            value = 1 + m * (b - m) / ((a + 2 * m - 1) * (a + 2 * m)) * x / value
    return -np.log(a * value)


@np.errstate(all="ignore")
def kth_hazards(log_H: Array, log_hazard: Array, k: int, n: int) -> tuple[Array, Array]:
    """Return ``log H`` and the log hazard of the ``k``-th failure, from those of one unit."""
    rest = n - k + 1
    held = np.minimum(log_H, ASYMPTOTIC)
    log_F, log_S = logspace.log_cdf(held), -np.exp(held)
    F, S = np.exp(log_F), np.exp(log_S)
    ratio = rest * log_S - special.betaln(k, rest) + ((k - 1) * log_F if k > 1 else 0.0)
    kernel = ratio + log_F

    # The smaller tail is computed, from the beta variable's side of its mean.
    early = k / (n + 1) > F
    tail = np.log(special.betainc(np.where(early, k, rest), np.where(early, rest, k), np.where(early, F, S)))
    far = tail < _FAR_TAIL
    factor = np.zeros_like(tail)
    if far.any():
        factor = np.where(early, _log_tail_factor(k, rest, F), _log_tail_factor(rest, k, S))
        tail = np.where(far, kernel + factor, tail)
    other = logspace.log_complement(tail)
    own_log_S = np.where(early, other, tail)
    own_log_H = logspace.log_H_from_tails(np.where(early, tail, other), own_log_S)
    ratio = np.where(far & ~early, -log_F - factor, ratio - own_log_S)
    return own_log_H + np.maximum(log_H - ASYMPTOTIC, 0.0), log_hazard + ratio
