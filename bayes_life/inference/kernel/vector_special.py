"""The normal tail and the incomplete gamma function, for all the rows of a block at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from bayes_life.inference.kernel.vector_math import VectorMath

_ERFCX_POLE, _ERFCX_DEGREE = 4.0, 22
#: A sum ends when its terms are this small a part of it.
_LAST_TERM = 1e-14


@cache
def _erfcx_coefficients() -> list[float]:
    """Interpolate ``(x + 4) erfcx(x)`` in ``(x - 4) / (x + 4)``, where it is smooth up to infinity."""

    def smooth(t: np.ndarray) -> np.ndarray:
        shifted = 2 * _ERFCX_POLE / (1 - t)
        return shifted * special.erfcx(shifted - _ERFCX_POLE)

    chebyshev: Any = np.polynomial.chebyshev
    return chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth, _ERFCX_DEGREE)).tolist()


class VectorSpecial(VectorMath):
    """Writes the functions' instructions for one width.

    With ``k = x**a exp(-x) / Gamma(a)``, the lower tail of the gamma distribution is ``k`` times a series,
    and the upper is ``k`` times a continued fraction. Each comes with its derivative in ``a``.
    """

    def erfcx(self, x: str) -> str:
        """Write ``exp(x**2) erfc(x)`` for ``x >= 0``."""
        inverse = self._op("div", 1.0, self._op("add", x, _ERFCX_POLE))
        t = self._fma(inverse, -2 * _ERFCX_POLE, 1.0)
        return self._op("mul", self._polynomial(t, _erfcx_coefficients()), inverse)

    def _summed(self, first: list[str | float], step: Callable[..., tuple[list[str], str]]) -> list[str]:
        """Step a state, which starts with the sum and its derivative, until no lane's terms matter."""
        code, width = self._code, self._width
        places = [code.variable(self._real) for _ in first]
        for value, place in zip(first, places, strict=True):
            code.store(self._value(value), place, 0, width)
        again, end = code.fresh(), code.fresh()
        code.do(f"br label {again}\n{again[1:]}:")
        state, size = step(*(code.load(place, 0, width) for place in places))
        for value, place in zip(state, places, strict=True):
            code.store(value, place, 0, width)
        matters = code.let(f"fcmp ogt {self._real} {size}, {self._op('mul', state[0], _LAST_TERM)}")
        code.do(f"br i1 {code.any(matters, width)}, label {again}, label {end}\n{end[1:]}:")
        return state[:2]

    def gamma_series(self, a: str, x: str) -> list[str]:
        """Write the sum of ``x**n / (a (a + 1) ... (a + n))``."""

        def step(total: str, slope: str, term: str, log_slope: str, last: str) -> tuple[list[str], str]:
            # Two terms share a division.
            factors = [self._op("add", last, 1.0), self._op("add", last, 2.0)]
            both = self._op("div", 1.0, self._op("mul", *factors))
            for other in reversed(factors):
                inverse = self._op("mul", both, other)
                term, log_slope = (
                    self._op("mul", term, self._op("mul", x, inverse)),
                    self._op("sub", log_slope, inverse),
                )
                total, slope = self._op("add", total, term), self._fma(term, log_slope, slope)
            return [total, slope, term, log_slope, factors[1]], term

        term, log_slope = self._op("div", 1.0, a), self._op("div", -1.0, a)
        return self._summed([term, self._op("mul", term, log_slope), term, log_slope, a], step)

    def gamma_fraction(self, a: str, x: str) -> list[str]:
        """Write Legendre's ``1 / (x + 1 - a - (1 - a) / (x + 3 - a - ...))``, as a sum by Steed's method."""
        op, gap = self._op, self._op("sub", self._op("add", x, 1.0), a)

        # A name that ends in _a is a derivative in a.
        def step(
            total: str, total_a: str, term: str, term_a: str, d: str, d_a: str, n: str
        ) -> tuple[list[str], str]:
            above = op("mul", n, op("sub", n, a))
            g, g_a = op("mul", above, d), op("sub", op("mul", above, d_a), op("mul", n, d))
            d = op("div", 1.0, op("sub", self._fma(n, 2.0, gap), g))
            d_a = op("mul", op("mul", d, d), op("add", g_a, 1.0))
            ratio, ratio_a = op("mul", g, d), self._fma(g_a, d, op("mul", g, d_a))
            term, term_a = op("mul", ratio, term), self._fma(ratio_a, term, op("mul", ratio, term_a))
            size = op("add", *(self._code.intrinsic("fabs", self._width, t) for t in (term, term_a)))
            sums = [op("add", total, term), op("add", total_a, term_a)]
            return [*sums, term, term_a, d, d_a, op("add", n, 1.0)], size

        d = op("div", 1.0, gap)
        return self._summed([*[d, op("mul", d, d)] * 3, 1.0], step)
