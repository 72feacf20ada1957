"""The flexible family: a line on Weibull paper that bends smoothly at fixed fractions failed.

Each bend is a hyperbola, whose inverse is another. So their composition is smooth, rises everywhere, and has
a closed form in both directions. With every bend at zero it is the Weibull.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_life.families.bases import SCALE, SHAPE
from bayes_life.families.family import Base, Family, Parameter, Values
from bayes_life.families.ops import Tensor, exp, log, sqrt

#: The ``log H`` at which the line bends: from 0.15% failed to 90%. Saved fits depend on these and the widths.
_LEVELS = np.array([-6.5, -4.6, -3.3, -2.35, -1.55, -0.75, 0.05, 0.85])
_WIDTHS = np.gradient(_LEVELS) / 2
#: Each bend stands for the range half way to its neighbours, and an outer one has only one of those.
_SPACINGS = np.convolve(np.diff(_LEVELS), [0.5, 0.5])
#: The global shrinkage: a factor on all the bends. Saved fits have it under this name.
SHRINKAGE = Parameter("wander", 0.0, 1.0, role="shrinkage")
#: The percentages failed at which a summary gives the local slope.
SLOPES = {f"slope_B{percent}": percent for percent in (1, 10, 50, 90)}


def _level(percent: float) -> np.float64:
    return np.log(-np.log1p(-percent / 100))


@dataclass(frozen=True)
class Bend(Parameter):
    """The log of the slope after a bend over the slope before it. Summaries show local slopes instead.

    Attributes
    ----------
    level, spacing
        The ``log H`` at which it lies, and the range of ``log H`` for which it stands.
    """

    level: float = 0.0
    spacing: float = 1.0


class _Hyperbola(NamedTuple):
    """The curve ``straight * x + bent * sqrt(x * x + 1) + shift``."""

    straight: Tensor
    bent: Tensor
    shift: Tensor


class _Chain:
    """Hyperbolas in turn. Each tends to a slope of 1 on the right of its level, and to its ratio on the left.

    Each works in units of its own width, and gives its result in those of the next.
    """

    def __init__(self, levels: np.ndarray, widths: Sequence[Tensor], ratios: Sequence[Tensor]) -> None:
        inverses = [1 / width for width in widths]
        self._level, self._inverse, self._hyperbolas = levels[0], inverses[0], []
        for width, ratio, gap, onwards in zip(
            widths, ratios, -np.diff(levels, append=0), [*inverses[1:], 1.0], strict=True
        ):
            half = width * onwards / 2
            self._hyperbolas.append(_Hyperbola(half + half * ratio, half - half * ratio, gap * onwards))

    def _through(self, x: Tensor, slope: Tensor | None) -> tuple[Tensor, Tensor]:
        x = (x - self._level) * self._inverse
        for straight, bent, shift in self._hyperbolas:
            root = sqrt(x * x + 1)
            if slope is not None:
                # The kernel shares this ratio with the derivatives, and divisions are dear.
                slope = slope * (straight + bent * (x * (1 / root)))
            x = bent * root + (straight * x + shift)
        return x, slope

    def __call__(self, x: Tensor) -> Tensor:
        """Return the result of the last hyperbola."""
        return self._through(x, None)[0]

    def with_slope(self, x: Tensor, factor: Tensor = 1.0) -> tuple[Tensor, Tensor]:
        """Return that, and a factor times its derivative."""
        return self._through(x, factor * self._inverse)


def _straightening(bends: Sequence[Tensor]) -> _Chain:
    """Return the map from ``log H`` to the height on which the curve is a straight line in log time."""
    return _Chain(_LEVELS, list(_WIDTHS), [root * root for root in _roots(bends)])


def _roots(bends: Sequence[Tensor]) -> list[Tensor]:
    """Return the root of each ratio of slopes. Both maps start from these, so a kernel takes them once."""
    return [exp(bend / 2) for bend in bends]


def _bending(bends: Sequence[Tensor]) -> _Chain:
    """Return the inverse of `_straightening`."""
    roots = _roots(bends)[::-1]
    widths = [width * root for width, root in zip(_WIDTHS[::-1], roots, strict=True)]
    return _Chain(_LEVELS[::-1], widths, [1 / (root * root) for root in roots])


def _line(log_shape: Tensor, straighten: _Chain) -> tuple[Tensor, Tensor]:
    """Return that line's height at the scale, and the slope that makes `shape` the chord's from B10."""
    at_scale = straighten(np.float64(0))
    return at_scale, exp(log_shape) * (straighten(_level(10)) - at_scale) / _level(10)


def _height(log_t: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> tuple[Tensor, Tensor]:
    """Return the line's height at an age, and its slope."""
    at_scale, slope = _line(log_shape, _straightening(bends))
    return at_scale + slope * (log_t - log_scale), slope


def _log_cumulative_hazard(log_t: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> Tensor:
    return _bending(bends)(_height(log_t, log_shape, log_scale, *bends)[0])


def _curve(log_t: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> tuple[Tensor, Tensor]:
    """Return ``log H`` and its slope in log time."""
    return _bending(bends).with_slope(*_height(log_t, log_shape, log_scale, *bends))


def _log_hazard(log_t: Tensor, *values: Tensor) -> Tensor:
    log_H, slope = _curve(log_t, *values)
    return log_H + log(slope) - log_t


def _log_density(log_t: Tensor, *values: Tensor) -> Tensor:
    log_H, slope = _curve(log_t, *values)
    return log_H + log(slope) - log_t - exp(log_H)


def _log_time(log_H: Tensor, log_shape: Tensor, log_scale: Tensor, *bends: Tensor) -> Tensor:
    straighten = _straightening(bends)
    at_scale, slope = _line(log_shape, straighten)
    return log_scale + (straighten(log_H) - at_scale) / slope


def through_points(
    bends: Sequence[Tensor], log_ages: Sequence[Tensor], levels: Sequence[Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    """Return the log shape and the log scale with which ``log H`` has two levels at two ages.

    The third result is their log Jacobian in those levels, up to a constant.
    """
    straighten = _straightening(bends)
    (early, early_slope), (late, late_slope) = map(straighten.with_slope, levels)
    at_scale, unit_slope = _line(np.float64(0), straighten)
    slope = (late - early) / (log_ages[1] - log_ages[0])
    jacobian = log(early_slope * late_slope / (slope * slope))
    return log(slope / unit_slope), log_ages[1] - (late - at_scale) / slope, jacobian


_BENDS = tuple(
    Bend(f"bend{place}", lower=-np.inf, role="real", level=float(level), spacing=float(spacing))
    for place, (level, spacing) in enumerate(zip(_LEVELS, _SPACINGS, strict=True), start=1)
)
FLEXIBLE = Family(
    "flexible",
    "A smooth curve on Weibull paper",
    Base(
        (SHAPE, SCALE, *_BENDS),
        _log_cumulative_hazard,
        _log_hazard,
        _log_time,
        _log_density,
    ),
)


def bend_names(family: Family) -> list[str]:
    """List a family's bends. Only `flexible`, and what is built on it, has any."""
    return [parameter.name for parameter in family.parameters if isinstance(parameter, Bend)]


def relative_name(bend: str) -> str:
    """Name a bend over `SHRINKAGE`."""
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
