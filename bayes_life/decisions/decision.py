"""What the result of every decision has in common."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from numbers import Real
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.messages import Severity, as_messages
from bayes_life.posterior import display
from bayes_life.posterior.estimate import Estimate, Value, number, plain
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.rounding import Rounding, cell, to_error

_MOST_SHOWN = 24
_GIVEN = ("until", "age", "duration")
#: For a normal posterior: the error of a 2.5% point and of the median, in 95% half-widths over the root ESS.
_END_ERROR, _MIDDLE_ERROR = 1.36, 0.64


def _effective(draws: int) -> float:
    """Return the effective draws that the sampler aims at. A few spaced ones are nearly independent."""
    return max(draws / 4, min(draws, 1000))


@np.errstate(all="ignore")
def _errors(table: pd.DataFrame, name: str) -> np.ndarray:
    """Return the error that one draw would leave in each figure of a column, or NaN if it is not known."""
    values = table[name].to_numpy(dtype=float)
    if re.search("probability|chance", name):
        return np.where((values > 0) & (values < 1), np.sqrt(values * (1 - values)), np.nan)
    found = re.fullmatch(r"(.*?)(lower|upper|median|expected.*)", name)
    if found is None or not {f"{found[1]}lower", f"{found[1]}upper"} <= set(table.columns):
        return np.full(len(values), np.nan)
    lower, upper = (table[found[1] + end].to_numpy(dtype=float) for end in ("lower", "upper"))
    # Lives and costs are nearer normal in logs, and there a small lower end keeps its digits.
    width = np.where(lower > 0, np.abs(values) * np.log(upper / lower), upper - lower)
    errors = width / 2 * (_END_ERROR if found[2] in ("lower", "upper") else _MIDDLE_ERROR)
    return np.where(errors > 0, errors, np.nan)


class Decision:
    """The answer to an engineering question.

    Attributes
    ----------
    title
        The question.
    conclusion
        The answer, in a sentence or two.
    notes
        Assumptions and cautions.
    column_units
        The unit of each column of its table that has one.
    """

    column_units: Mapping[str, str | None] = MappingProxyType({})

    def __init__(
        self, title: str, conclusion: str, table: pd.DataFrame, notes: Iterable[str] = (), draws: int = 4000
    ) -> None:
        self._ess = _effective(draws)
        self.title, self.conclusion, self._table = title, conclusion, table
        self.notes = as_messages(notes, "assumption", Severity.NOTE)

    def to_frame(self) -> pd.DataFrame:
        """Return the figures behind the conclusion."""
        return self._table.copy()

    def rounded(self, rows: int | None = None) -> pd.DataFrame:
        """Return the table, or its first rows, with each estimate as text to its Monte Carlo error."""
        table = self._table.iloc[:rows]
        shown = table.astype(object)
        for name in table.select_dtypes("float").columns:
            if name in _GIVEN:
                shown[name] = [in_full(value) for value in table[name]]
            else:
                pairs = zip(table[name], _errors(table, str(name)) / np.sqrt(self._ess), strict=True)
                shown[name] = [cell(v) if np.isnan(v) or np.isnan(e) else to_error(v, e) for v, e in pairs]
        return shown

    def _shown(self) -> tuple[str, pd.DataFrame, list[str]]:
        table, notes = self.rounded(_MOST_SHOWN), list[str](self.notes)
        if len(self._table) > len(table):
            notes.insert(0, f"The first {len(table)} of {len(self._table):,} rows. to_frame() has them all.")
        table.index = pd.Index([""] * len(table))
        return f"{self.title}. {self.conclusion}", table, notes

    def __repr__(self) -> str:
        return display.as_text(*self._shown())

    def _repr_html_(self) -> str:
        return display.as_html(*self._shown())


class Prediction(Estimate[Value]):
    """An `Estimate` of something yet to happen. Its draws hold chance and the parameters' uncertainty."""

    def quantile(self, probability: float) -> Value:
        """Return the least outcome that is not exceeded with a given probability. A count stays whole."""
        if not 0 <= probability <= 1:
            raise ValueError(f"A probability lies between 0 and 1, not {probability!r}.")
        place = max(int(np.ceil(probability * len(self.draws) - 1e-9)) - 1, 0)
        found = self._sorted[..., place]
        return plain(found)

    @property
    def mean(self) -> Value:
        """The expected outcome."""
        return plain(self.draws.mean(axis=0))

    @property
    def interval_name(self) -> str:
        """What its interval is called."""
        return f"{100 * self.level:g}% prediction interval"


def check_life(life: object) -> None:
    """Refuse what is not a fit or another `Life`."""
    if not isinstance(life, LifeDraws):
        raise TypeError(
            f"Expected a fit, not {type(life).__name__}. Of a comparison, take .best or .averaged."
        )


def positive(value: Any, name: str) -> float:
    """Return one positive finite number, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"{name} must be one positive, finite number, not {value!r}.")
    return float(value)


def in_full(value: float) -> str:
    """Write a number that the user gave, or will act on, to seven digits."""
    return f"{float(f'{value:.7g}'):,.12g}" if np.isfinite(value) else number(value)


def time_text(time: float, unit: str | None, rounded: bool = True) -> str:
    """Write a time with its unit."""
    text = number(time) if rounded else in_full(time)
    return f"{text} {unit}" if unit and np.isfinite(time) else text


def percent(probability: float) -> str:
    """Write a probability that came from draws, which cannot show that anything is certain."""
    if probability > 0.999:
        return "over 99.9%"
    # Only near the ends is the Monte Carlo error of a share small enough for tenths.
    tenths = int(min(probability, 1 - probability) < 0.02)
    return "under 0.1%" if probability < 0.001 else f"{100 * probability:.{tenths}f}%"


def counted(count: int | np.integer, noun: str) -> str:
    """Write a whole number of things."""
    return f"{count:,.0f} {noun}{'s' if count != 1 else ''}"


def with_interval(estimate: Estimate) -> str:
    """Write an estimate of one number, with its interval."""
    median, lower, upper = Rounding(_effective(len(estimate.draws))).summary(estimate)[0]
    if estimate.lower == estimate.upper:
        median = lower = upper = number(estimate.median)
    unit = f" {estimate.unit}" if estimate.unit and np.isfinite(estimate.median) else ""
    return f"{median}{unit} ({estimate.interval_name} {lower} to {upper})"


def table_of(estimates: Iterable[Estimate]) -> pd.DataFrame:
    """Return a row of quantity, median, lower and upper for each estimate of one number."""
    rows = [(e.name + (f" ({e.unit})" if e.unit else ""), e.median, e.lower, e.upper) for e in estimates]
    return pd.DataFrame(rows, columns=["quantity", "median", "lower", "upper"])
