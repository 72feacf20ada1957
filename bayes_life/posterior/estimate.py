"""A quantity's posterior draws, and their summaries."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from html import escape
from numbers import Real
from typing import Any, Generic

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from typing_extensions import TypeVar

from bayes_life.data.units import factor, split_duty
from bayes_life.messages import Message, as_messages

#: A summary is a number for one quantity, and an array for a curve.
Value = TypeVar("Value", bound=float | np.ndarray, default=Any)

LEVEL = 0.95
_MOST_VALUES = 100_000_000
_OPERATIONS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
_IS_COMPOUND = re.compile(r" [-+*/]+ ")


def check_points(shape: tuple[int, ...], draws: int) -> int:
    """Return the number of points, unless there are too many to keep all the draws at each."""
    size, most = math.prod(shape), _MOST_VALUES // draws
    if size > most:
        raise ValueError(
            f"An estimate keeps its {draws:,} draws at each point, so it takes at most {most:,} "
            f"points, not {size:,}. Ask for fewer at a time, or interpolate."
        )
    return size


def check_level(level: Any, name: str = "level") -> None:
    """Refuse a probability that is not strictly between 0 and 1."""
    if not isinstance(level, Real) or not 0 < float(level) < 1:
        raise ValueError(f"{name} is a probability between 0 and 1, such as 0.95, not {level!r}.")


def number(value: float, digits: int = 3) -> str:
    """Write a number for reading, with an exponent only where it is very large or small."""
    if not np.isfinite(value):
        return "undefined" if np.isnan(value) else ("-" if value < 0 else "") + "infinite"
    if 0.99 < value < 1:
        # The digits of a reliability that matter are those of its distance from 1.
        digits = min(max(digits, 1 - int(np.floor(np.log10(1 - value)))), 12)
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e9 else f"{rounded:.{digits}g}"


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Generic[Value]):
    """The posterior of one quantity, or of a curve at several points.

    ``+``, ``-``, ``*``, ``/`` and ``**`` work draw by draw, with numbers and with estimates of the same fit.

    Attributes
    ----------
    draws
        One value for each posterior draw, with shape (draws, ...). Infinite values are kept.
    level
        The probability between `lower` and `upper`.
    name, unit
        What is estimated, and in which unit.
    at
        The points of a curve, by the name of each argument.
    notes
        Cautions, such as that the estimate is an extrapolation.
    interval
        ``"equal-tailed"``, ``"highest-density"`` or ``"simultaneous"``.
    source
        What the draws come from, if that is known. Only estimates with the same source are combined.
    """

    draws: np.ndarray
    level: float = LEVEL
    name: str = "estimate"
    unit: str | None = None
    at: dict[str, np.ndarray] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()
    interval: str = "equal-tailed"
    source: object = None

    # NumPy would otherwise take an estimate for one element of an array.
    __array_ufunc__ = None

    def __post_init__(self) -> None:
        check_level(self.level)
        draws = np.asarray(self.draws, dtype=float).view()
        draws.flags.writeable = False
        object.__setattr__(self, "draws", draws)
        object.__setattr__(self, "notes", as_messages(self.notes, "note"))

    @cached_property
    def _sorted(self) -> np.ndarray:
        """The draws in order along the last axis. One undefined draw makes every summary undefined."""
        ordered = np.sort(np.ascontiguousarray(np.moveaxis(self.draws, 0, -1)), axis=-1)
        ordered[np.isnan(ordered[..., -1])] = np.nan
        return ordered

    def quantile(self, probability: float) -> Value:
        """Return the value below which the quantity lies with a given probability."""
        if np.ndim(probability):
            raise ValueError("quantile takes one probability at a time.")
        if not 0 <= probability <= 1:
            raise ValueError(f"A probability lies between 0 and 1, not {probability!r}.")
        place = probability * (len(self.draws) - 1)
        below, above = self._sorted[..., int(np.floor(place))], self._sorted[..., int(np.ceil(place))]
        with np.errstate(invalid="ignore"):
            return plain(np.where(np.isinf(below), below, below + place % 1 * (above - below)))

    @cached_property
    def _ends(self) -> tuple[Any, Any]:
        ordered, size = self._sorted, len(self.draws)
        inside = int(np.ceil(self.level * size))
        if self.interval == "highest-density":
            with np.errstate(invalid="ignore"):
                widths = np.nan_to_num(
                    ordered[..., inside - 1 :] - ordered[..., : size - inside + 1], posinf=np.inf
                )
            first = widths.argmin(axis=-1)[..., None]
            low, high = (np.take_along_axis(ordered, first + shift, -1)[..., 0] for shift in (0, inside - 1))
            return plain(low), plain(high)
        if self.interval == "simultaneous":
            # A curve's depth is the fewest draws that lie beyond it, at any point and on either side.
            depth = np.full(size, size)
            for column, in_order in zip(
                self.draws.reshape(size, -1).T, ordered.reshape(-1, size), strict=True
            ):
                from_below = np.searchsorted(in_order, column, side="right") - 1
                depth = np.minimum(
                    depth, np.minimum(from_below, size - 1 - np.searchsorted(in_order, column))
                )
            cut = min(np.sort(depth)[size - inside], (size - inside) // 2)
            return plain(ordered[..., cut]), plain(ordered[..., size - 1 - cut])
        return self.quantile((1 - self.level) / 2), self.quantile((1 + self.level) / 2)

    @property
    def median(self) -> Value:
        """The posterior median. The mean of a life often does not exist."""
        return self.quantile(0.5)

    @property
    def lower(self) -> Value:
        """The lower end of the credible interval."""
        return self._ends[0]

    @property
    def upper(self) -> Value:
        """The upper end of the credible interval."""
        return self._ends[1]

    @property
    def infinite_share(self) -> Value:
        """The share of draws in which the quantity is infinite."""
        return plain(np.isinf(self.draws).mean(axis=0))

    def lower_bound(self, level: float | None = None) -> Value:
        """Return the one-sided bound that the quantity exceeds with probability ``level``."""
        return self.quantile(1 - self._level_or_own(level))

    def upper_bound(self, level: float | None = None) -> Value:
        """Return the one-sided bound that the quantity stays below with probability ``level``."""
        return self.quantile(self._level_or_own(level))

    def _level_or_own(self, level: float | None) -> float:
        level = self.level if level is None else level
        check_level(level)
        return level

    def hdi(self, level: float | None = None) -> Estimate:
        """Return the estimate with the shortest interval, which depends on the scale of the quantity."""
        return replace(self, level=self._level_or_own(level), interval="highest-density")

    def simultaneous(self, level: float | None = None) -> Estimate:
        """Return the estimate with a band that holds the whole curve with probability ``level``."""
        return replace(self, level=self._level_or_own(level), interval="simultaneous")

    def to(self, unit: str) -> Estimate:
        """Return it in another unit, such as ``"years"``, ``"FIT"``, ``"% per 1000 h"`` or ``"ppm"``.

        A duty cycle follows the word "at", as in ``"years at 15000 km per year"``.
        """
        target, duty = split_duty(unit)
        return replace(self, draws=self.draws * factor(self.unit or "", target, duty), unit=target)

    def _share(self, passed: np.ndarray) -> Any:
        return plain(np.where(np.isnan(self.draws).any(axis=0), np.nan, passed.mean(axis=0)))

    def probability_above(self, value: ArrayLike) -> Value:
        """Return the posterior probability that the quantity exceeds a value, or one for each point."""
        return self._share(self._difference(value) > 0)

    def probability_below(self, value: ArrayLike) -> Value:
        """Return the posterior probability that the quantity is less than a value, or one for each point."""
        return self._share(self._difference(value) < 0)

    def _difference(self, value: ArrayLike) -> np.ndarray:
        limits = np.asarray(value, dtype=float)
        if np.isnan(limits).any():
            raise ValueError("The value to compare with is NaN. Give a number.")
        check_points(np.broadcast_shapes(limits.shape, self.draws.shape[1:]), len(self.draws))
        extra = (1,) * max(limits.ndim - self.draws.ndim + 1, 0)
        with np.errstate(invalid="ignore"):
            return self.draws.reshape(len(self.draws), *extra, *self.draws.shape[1:]) - limits

    def _combined(self, sign: str, other: Estimate | ArrayLike, is_reversed: bool = False) -> Estimate:
        if not isinstance(other, Estimate):
            value = np.asarray(other, dtype=float)
            name = "an array" if value.ndim else f"{value:g}"
            other = Estimate(value[None], name=name, unit=self.unit if sign in "+-" else None)
        elif other is not self and (self.source is None or self.source is not other.source):
            raise ValueError(
                "These estimates are not known to come from one fit, so their draws do not go together. To "
                "compare two fits, use bl.contrast."
            )
        one, two = (other, self) if is_reversed else (self, other)
        with np.errstate(all="ignore"):
            # With the draws last, a curve and a single figure broadcast.
            draws = _OPERATIONS[sign](np.moveaxis(one.draws, 0, -1), np.moveaxis(two.draws, 0, -1))
        at = next((each.at for each in (self, other) if each.draws.shape[1:] == draws.shape[:-1]), {})
        name = f" {sign} ".join(f"({e.name})" if _IS_COMPOUND.search(e.name) else e.name for e in (one, two))
        unit, notes = _unit_after(sign, one.unit, two.unit), (*one.notes, *two.notes)
        return replace(self, draws=np.moveaxis(draws, -1, 0), name=name, unit=unit, at=at, notes=notes)

    def __add__(self, other: Estimate | ArrayLike) -> Estimate:
        return self._combined("+", other)

    def __radd__(self, other: ArrayLike) -> Estimate:
        return self._combined("+", other, is_reversed=True)

    def __sub__(self, other: Estimate | ArrayLike) -> Estimate:
        return self._combined("-", other)

    def __rsub__(self, other: ArrayLike) -> Estimate:
        return self._combined("-", other, is_reversed=True)

    def __mul__(self, other: Estimate | ArrayLike) -> Estimate:
        return self._combined("*", other)

    def __rmul__(self, other: ArrayLike) -> Estimate:
        return self._combined("*", other, is_reversed=True)

    def __truediv__(self, other: Estimate | ArrayLike) -> Estimate:
        return self._combined("/", other)

    def __rtruediv__(self, other: ArrayLike) -> Estimate:
        return self._combined("/", other, is_reversed=True)

    def __pow__(self, other: Estimate | ArrayLike) -> Estimate:
        return self._combined("**", other)

    def __rpow__(self, other: ArrayLike) -> Estimate:
        return self._combined("**", other, is_reversed=True)

    def __neg__(self) -> Estimate:
        return -1 * self

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each point: its arguments, then median, lower and upper."""
        columns: dict[str, Any] = {**self.at, "median": self.median, "lower": self.lower, "upper": self.upper}
        frame = pd.DataFrame({name: np.ravel(column) for name, column in columns.items()})
        if np.any(self.infinite_share):
            frame["infinite_share"] = np.ravel(self.infinite_share)
        return frame

    @property
    def interval_name(self) -> str:
        """What its interval is called, as in "95% credible interval"."""
        kind = "credible" if self.interval == "equal-tailed" else self.interval
        return f"{100 * self.level:g}% {kind} interval"

    @property
    def heading(self) -> str:
        """The estimate in a line; for a curve, what its table holds."""
        unit = f" {self.unit}" if self.unit else ""
        if self.draws.ndim > 1:
            return f"{self.name}{f' ({self.unit})' if unit else ''}: median and {self.interval_name}"
        where = "".join(f", {name} {np.asarray(point).item():g}" for name, point in self.at.items())
        median, lower, upper = (number(float(each)) for each in (self.median, self.lower, self.upper))
        if self.infinite_share == 1:
            return f"{self.name}{where}: {median}"
        return f"{self.name}{where}: {median}{unit} ({self.interval_name} {lower} to {upper})"

    def __repr__(self) -> str:
        table = self.to_frame().to_string(index=False, max_rows=20, float_format="{:.4g}".format)
        return "\n".join([self.heading, *([table] if self.draws.ndim > 1 else []), *self.notes])

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(index=False, max_rows=20, border=0, float_format="{:.4g}".format)
        notes = "".join(f"<p><i>{escape(note)}</i></p>" for note in self.notes)
        body = f"<p>{escape(self.heading)}</p>{table if self.draws.ndim > 1 else ''}{notes}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _unit_after(sign: str, one: str | None, other: str | None) -> str | None:
    """Return the unit of a sum, or of a product with a pure number. Other results have none stated."""
    if sign in "+-":
        return one if one == other else None
    return one if sign != "**" and not other else other if sign == "*" and not one else None


def plain(array: np.ndarray) -> Any:
    """Return a summary of one quantity as a float, and that of a curve as it is."""
    return float(array) if np.ndim(array) == 0 else array


def tabulate(estimates: dict[str, Estimate]) -> pd.DataFrame:
    """Return a row of median, lower and upper for each estimate of a single number."""
    rows = {name: (e.median, e.lower, e.upper) for name, e in estimates.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["median", "lower", "upper"])
