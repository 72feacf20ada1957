"""The flexible family: a line on Weibull paper that bends smoothly at fixed fractions failed.

Each bend is a hyperbola, whose inverse is another. So their composition is smooth, rises everywhere, and has
a closed form in both directions. With every bend at zero it is the Weibull.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bayes_life.families.bases import SCALE, SHAPE
from bayes_life.families.family import Base, Family, Parameter, Values
from bayes_life.families.ops import Tensor, exp, log, sqrt

#: The ``log H`` at which the line bends: from 0.15% failed to 90%. Saved fits depend on these and the widths.
_LEVELS = np.array([-6.5, -4.6, -3.3, -2.35, -1.55, -0.75, 0.05, 0.85])
_SPACINGS = np.gradient(_LEVELS)
_WIDTHS = _SPACINGS / 2
#: The prior spread of the change in the log slope over one unit of ``log H``, in units of `WANDER`. It is
#: widest where a fifth to two fifths have failed, where early failures most often give way to wear.
_LOOSENESS = np.array([0.8, 1.0, 0.9, 1.25, 3.4, 1.5, 1.0, 0.75])
#: A factor on all the bends. It is often near zero, for a straight line, and sometimes large, for a corner.
WANDER = Parameter("wander", 0.0, 1.0, default=("LogitNormal", {"mu": -2.0, "sigma": 3.5}))
#: The percentages failed at which a summary gives the local slope.
SLOPES = {f"slope_B{percent}": percent for percent in (1, 10, 50, 90)}


def _level(percent: float) -> np.float64:
    return np.log(-np.log1p(-percent / 100))


@dataclass(frozen=True)
class Bend(Parameter):
    """The log of the slope after a bend over the slope before it. Summaries show local slopes instead.

    Its default prior is that of the bend over `WANDER`.
    """


def _hyperbola(x: Tensor, squared_width: Tensor, ratio: Tensor) -> tuple[Tensor, Tensor]:
    """Return the curve that tends to ``ratio * x`` on the left and to ``x`` on the right, and its slope."""
    root = sqrt(x * x + squared_width)
    mean, half_gap = (1 + ratio) / 2, (1 - ratio) / 2
    # The kernel shares this reciprocal with the derivatives, and divisions are dear.
    return mean * x + half_gap * root, mean + half_gap * (x * (1 / root))


def _straightened(log_H: Tensor, bends: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """Map ``log H`` to the height on which the curve is a straight line in log time, with the map's slope."""
    slope: Tensor = 1.0
    for level, width, bend in zip(_LEVELS, _WIDTHS, bends, strict=True):
        bent, factor = _hyperbola(log_H - level, width**2, exp(bend))
        log_H, slope = level + bent, slope * factor
    return log_H, slope


def _line(log_shape: Tensor, bends: Sequence[Tensor]) -> tuple[Tensor, Tensor]:
    """Return that line's height at the scale, and the slope that makes `shape` the chord's from B10."""
    at_scale, at_b10 = (_straightened(level, bends)[0] for level in (np.float64(0), _level(10)))
    return at_scale, exp(log_shape) * (at_b10 - at_scale) / _level(10)


def _curve(log_t: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> tuple[Tensor, Tensor]:
    """Return ``log H`` and its slope in log time."""
    at_scale, slope = _line(log_shape, bends)
    height = at_scale + slope * (log_t - log_scale)
    for level, width, bend in zip(_LEVELS[::-1], _WIDTHS[::-1], bends[::-1], strict=True):
        ratio = exp(bend)
        bent, factor = _hyperbola(height - level, width**2 * ratio, 1 / ratio)
        height, slope = level + bent, slope * factor
    return height, slope


def _log_hazard(log_t: Tensor, *values: Tensor) -> Tensor:
    log_H, slope = _curve(log_t, *values)
    return log_H + log(slope) - log_t


def _log_density(log_t: Tensor, *values: Tensor) -> Tensor:
    log_H, slope = _curve(log_t, *values)
    return log_H + log(slope) - log_t - exp(log_H)


def _log_time(log_H: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> Tensor:
    at_scale, slope = _line(log_shape, bends)
    return log_scale + (_straightened(log_H, bends)[0] - at_scale) / slope


def through_points(
    bends: Sequence[Tensor], log_ages: Sequence[Tensor], levels: Sequence[Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the log shape and the log scale with which ``log H`` has two levels at two ages.

    The third result is their log Jacobian in those levels, up to a constant.
    """
    (early, early_slope), (late, late_slope) = (_straightened(level, bends) for level in levels)
    at_scale, unit_slope = _line(np.float64(0), bends)
    slope = (late - early) / (log_ages[1] - log_ages[0])
    jacobian = log(early_slope * late_slope / (slope * slope))
    return log(slope / unit_slope), log_ages[1] - (late - at_scale) / slope, jacobian


_BENDS = tuple(
    Bend(f"bend{place}", lower=-np.inf, default=("Normal", {"mu": 0.0, "sigma": round(float(spread), 2)}))
    for place, spread in enumerate(_LOOSENESS * np.sqrt(_SPACINGS), start=1)
)
FLEXIBLE = Family(
    "flexible",
    "A smooth curve on Weibull paper",
    Base(
        (SHAPE, SCALE, *_BENDS),
        lambda log_t, *values: _curve(log_t, *values)[0],
        _log_hazard,
        _log_time,
        _log_density,
    ),
)


def bend_names(family: Family) -> list[str]:
    """List a family's bends. Only `flexible`, and what is built on it, has any."""
    return [parameter.name for parameter in family.parameters if isinstance(parameter, Bend)]


def relative_name(bend: str) -> str:
    """Name a bend over `WANDER`."""
    return f"{bend}_relative"


def slope_names(family: Family) -> list[str]:
    """List the local slopes that stand for a family's bends in a summary."""
    return list(SLOPES) if bend_names(family) and not family.defective else []


def log_slope(family: Family, log_t: Tensor, values: Values) -> Tensor:
    """Return the log of the slope on Weibull paper."""
    log_H, log_hazard = family.hazards(log_t, values)
    return log_hazard + log_t - log_H


def local_slopes(family: Family, values: Values, names: Sequence[str]) -> dict[str, Tensor]:
    """Return the slope at the B-lives of some `slope_names`, from working values."""
    ages = {name: family.log_time(_level(SLOPES[name]), values) for name in names}
    return {name: exp(log_slope(family, log_t, values)) for name, log_t in ages.items()}
