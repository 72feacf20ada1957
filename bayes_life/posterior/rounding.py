"""Numbers as text, with no more digits than the Monte Carlo error supports."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.units import UNITS
from bayes_life.posterior.estimate import Estimate, number

#: The last digit kept is worth at most this many standard errors, and more than a tenth of that.
_STEP_IN_ERRORS = 3.0
_MOST_DIGITS = 6
_NEAR_CERTAIN = 1e-6
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def printable(text: object) -> str:
    """Replace the control characters that XML, and so a workbook or an SVG file, cannot hold."""
    return _CONTROL.sub("\ufffd", str(text))


def with_unit(text: str, unit: str | None) -> str:
    """Put a unit after a number."""
    return f"{text} {unit}" if unit and text != "infinite" else text


def headed(name: str, unit: str | None) -> str:
    """Put a unit in brackets after a name, if there is one."""
    return f"{name} ({unit})" if unit else name


def per(unit: str) -> str:
    """Write the unit of a rate: "per cycle", for ages in cycles."""
    return f"per {unit.removesuffix('s') if len(unit) > 3 and unit in UNITS.values() else unit}"


def scientific(value: float, digits: int = _MOST_DIGITS) -> str:
    """Write a number with an exponent, and no needless zeros."""
    return _tidy_exponent(np.format_float_scientific(value, digits - 1, trim="-").replace(".e", "e"))


def _tidy_exponent(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def exact(value: float) -> str:
    """Write a number that is not an estimate, such as an age in the data."""
    return _tidy_exponent(f"{value:,.10g}") if np.isfinite(value) else number(value)


def to_error(value: float, error: float, exponent: bool = False) -> str:
    """Write a number down to the last digit that its standard error supports, and with at least one."""
    if error == 0 and 1000 <= abs(value) < 1e9:
        return exact(float(f"{value:.{_MOST_DIGITS}g}"))
    if not np.isfinite(value) or value == 0 or error == 0:
        return _tidy_exponent(number(value, _MOST_DIGITS))
    leading = math.floor(math.log10(abs(value)))
    place = math.floor(math.log10(_STEP_IN_ERRORS * error)) if error < abs(value) else leading
    place = min(max(place, leading + 1 - _MOST_DIGITS), leading)
    if -6 <= leading < 9 and not exponent:
        return f"{round(value, -place):,.{max(-place, 0)}f}"
    return _tidy_exponent(f"{value:.{leading - place}e}")


def cell(value: Any, digits: int = 3) -> str:
    """Write one cell of any table. A whole number keeps all its digits."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or (np.ndim(value) == 0 and pd.isna(value)):
        return ""
    if isinstance(value, Integral):
        return f"{value:,}" if abs(int(value)) > 9999 else str(value)
    if not isinstance(value, Real):
        return printable(value)
    size = float(value)
    if size.is_integer() and abs(size) < 1e10:
        return exact(size)
    return (
        exact(float(f"{size:.{digits}g}")) if digits >= _MOST_DIGITS else _tidy_exponent(number(size, digits))
    )


@dataclass(frozen=True)
class Rounding:
    """Writes summaries of draws that are worth ``ess`` independent ones."""

    ess: float

    def share_error(self, share: float) -> float:
        """Return the standard error of a share of the draws."""
        return math.sqrt(share * (1 - share) / self.ess)

    def quantile(self, estimate: Estimate, probability: float, is_fraction: bool = False) -> list[str]:
        """Write a quantile at each of an estimate's points.

        The share of draws below the true quantile is binomial, so the quantiles one standard error to either
        side of that share give the standard error of the quantile.
        """
        shift = self.share_error(probability)
        low, value, high = (
            np.ravel(estimate.quantile(min(max(probability + side * shift, 0), 1))) for side in (-1, 0, 1)
        )
        with np.errstate(invalid="ignore"):
            errors = (high - low) / 2
        # A column of small numbers is easier to read in one notation.
        medians = np.abs(np.ravel(estimate.median))
        write = (
            _fraction if is_fraction else partial(to_error, exponent=any((medians > 0) & (medians < 1e-4)))
        )
        return [write(float(v), float(e)) for v, e in zip(value, errors, strict=True)]

    def summary(self, estimate: Estimate, is_fraction: bool = False) -> list[tuple[str, str, str]]:
        """Write the median, lower and upper at each of an estimate's points."""
        tail = (1 - estimate.level) / 2
        medians, lowers, uppers = (self.quantile(estimate, p, is_fraction) for p in (0.5, tail, 1 - tail))
        return list(zip(medians, lowers, uppers, strict=True))

    def with_interval(self, estimate: Estimate) -> str:
        """Write an estimate of one number, with its interval in brackets."""
        return "infinite" if estimate.lower == np.inf else "{} ({} to {})".format(*self.summary(estimate)[0])

    def percent(self, share: float) -> str:
        """Write a posterior probability. Draws never show that something is certain."""
        if np.isnan(share):
            return "undefined"
        # With no exception in n draws, the chance of one is below 3 / n, at 95% confidence.
        edge = next((e for e in (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1) if e >= 3 / self.ess), 0.25)
        if share > 1 - edge:
            return f"> {100 * (1 - edge):g}%"
        if share < edge:
            return f"< {100 * edge:g}%"
        has_tenths = min(share, 1 - share) < 0.02 and _STEP_IN_ERRORS * self.share_error(share) < 0.01
        return f"{100 * share:.{int(has_tenths)}f}%"


def _fraction(value: float, error: float) -> str:
    if value > 1 - _NEAR_CERTAIN:
        return f"> {1 - _NEAR_CERTAIN:.6f}"
    if value < _NEAR_CERTAIN:
        return f"< {_NEAR_CERTAIN:.6f}"
    # A reliability below 1 must not round up to it.
    return to_error(value, min(error, (1 - value) / _STEP_IN_ERRORS))


def rounding_of(fits: Iterable[Any]) -> Rounding:
    """Round by the least effective sample size among some fits."""
    sizes = [min(fit.record.estimates.ess, fit.n_draws) for fit in fits]
    return Rounding(max(min(sizes), 4.0))
