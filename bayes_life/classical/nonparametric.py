"""Reliability curves that assume no family: Kaplan-Meier and Turnbull."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.classical.interval_hazards import solve_hazards
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.risk_sets import range_sums

_Z_95 = NormalDist().inv_cdf(0.975)


@dataclass(frozen=True, eq=False)
class StepCurve:
    """A reliability curve that starts at 1 and falls in steps.

    Attributes
    ----------
    times : ndarray
        The ages at which the curve has completed each fall. Empty if nothing failed.
    reliability : ndarray
        The value just after each of `times`.
    lower, upper : ndarray
        A pointwise 95% confidence band (Greenwood's variance, on the log-log scale). NaN where it is not
        defined: once the curve is 0, and for Turnbull's estimate.
    start : ndarray
        The data place each fall somewhere between `start` and `times`. The two are equal for exact failures.
    cautions : tuple of str
        Reasons to distrust the curve, if there are any.
    failed_by : float
        With cutoffs, the curve is that of units that fail by this age. Otherwise infinite.
    """

    times: np.ndarray
    reliability: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    start: np.ndarray
    cautions: tuple[str, ...] = ()
    failed_by: float = np.inf

    def __call__(self, t: ArrayLike) -> np.ndarray:
        """Return the reliability at ages `t`. A fall counts from its end, and the last value carries on."""
        ages = np.asarray(t, dtype=float)
        values = np.concatenate([[1.0], self.reliability])[np.searchsorted(self.times, ages, side="right")]
        return np.where(np.isnan(ages), np.nan, values)[()]

    def to_frame(self) -> pd.DataFrame:
        """Return the columns start, time, reliability, lower and upper, with a row for each fall."""
        columns = (self.start, self.times, self.reliability, self.lower, self.upper)
        return pd.DataFrame(
            dict(zip(("start", "time", "reliability", "lower", "upper"), columns, strict=True))
        )


def empirical(data: LifeData) -> StepCurve:
    """Estimate reliability by `kaplan_meier` if every failure time is exact, and otherwise by `turnbull`."""
    return kaplan_meier(data) if (data.is_exact | data.is_survivor).all() else turnbull(data)


def kaplan_meier(data: LifeData) -> StepCurve:
    """Estimate reliability from exact failures and survivors, with counts and truncation.

    A unit is at risk after its entry age, up to and including its own time. If every unit entered late,
    the curve is conditional on reaching the earliest entry age.

    Parameters
    ----------
    data : LifeData

    Returns
    -------
    StepCurve

    Raises
    ------
    DataError
        If a failure is known only to lie in an interval.
    """
    _check(data)
    exact = data.is_exact
    if (inexact := ~(exact | data.is_survivor)).any():
        raise DataError(
            f"Kaplan-Meier needs exact failure times, and {inexact.sum():,} of the rows give only an "
            f"interval (the first is row {inexact.argmax() + 1}). Use turnbull(data)."
        )
    if data.has_cutoff.any():
        return _with_cutoffs(data, kaplan_meier)
    ages, place = np.unique(data.lower, return_inverse=True)
    failed = np.bincount(place, data.count * exact, len(ages))
    at_risk = range_sums(np.searchsorted(ages, data.entry, side="right"), place + 1, data.count, len(ages))
    steps = np.flatnonzero(failed > 0)
    times, failed, at_risk = ages[steps], failed[steps], at_risk[steps]
    with np.errstate(divide="ignore", invalid="ignore"):
        hazard = -np.cumsum(np.log1p(-failed / at_risk))
        spread = np.exp(_Z_95 * np.sqrt(np.cumsum(failed / (at_risk * (at_risk - failed)))) / hazard)
    reliability = np.exp(-hazard)
    lower, upper = np.exp(-hazard * spread), np.exp(-hazard / spread)
    return StepCurve(times, reliability, lower, upper, times, _entry_cautions(data, times, reliability))


def turnbull(data: LifeData) -> StepCurve:
    """Estimate reliability from any mix of censoring, with counts and truncation.

    This is the nonparametric maximum-likelihood estimate. It has no confidence band.

    Parameters
    ----------
    data : LifeData

    Returns
    -------
    StepCurve
    """
    _check(data)
    if data.has_cutoff.any():
        return _with_cutoffs(data, turnbull)
    failed = ~data.is_survivor
    lower = np.maximum(data.lower, data.entry)
    ages = np.unique(np.concatenate([lower, data.upper[failed], data.entry]))
    # Cell 2k is the instant ages[k] and cell 2k + 1 the gap after it, so open and closed ends are integers.
    opens = 2 * np.searchsorted(ages, lower) + ~data.is_exact
    closes = 2 * np.searchsorted(ages, data.upper[failed])
    enters = 2 * np.searchsorted(ages, data.entry)
    # Just before an entry fewer units are at risk, so a fall can end there too.
    left, right = _innermost(np.unique(opens), np.unique(np.concatenate([closes, enters])))

    first = np.searchsorted(left, opens)
    survived = range_sums(np.searchsorted(left, enters, side="right"), first, data.count, len(left))
    stop = np.searchsorted(right, closes, side="right")
    hazard, earliest, converged = solve_hazards(first[failed], stop, data.count[failed], survived)

    falls = hazard > 0
    times, start = ages[right[falls] // 2], ages[left[earliest[falls]] // 2]
    reliability = np.exp(-np.cumsum(hazard[falls]))
    cautions = _entry_cautions(data, times, reliability)
    if not converged:
        cautions += ("The search for Turnbull's estimate stopped before it had converged.",)
    undefined = np.full(len(times), np.nan)
    return StepCurve(times, reliability, undefined, undefined.copy(), start, cautions)


def _check(data: object) -> None:
    if not isinstance(data, LifeData):
        remedy = getattr(data, "how_to_fit", "Read them with bl.read.")
        raise TypeError(f"The data must be LifeData, not {type(data).__name__}. {remedy}")


def _with_cutoffs(data: LifeData, estimate: Callable[[LifeData], StepCurve]) -> StepCurve:
    """Estimate the curve of the units that fail by the last cutoff."""
    last, is_shared = float(data.cutoff.max()), (data.cutoff == data.cutoff[0]).all()
    caution = (
        [f"The curve is only of units that fail by age {last:g}, the last cutoff."] if last < np.inf else []
    )
    if is_shared or data.entry.any() or data.is_survivor.any():
        curve = estimate(data.replace(cutoff=None))
        if not is_shared:
            caution = ["The curve does not allow for the cutoffs, so it falls too early."]
        return replace(curve, cautions=(*caution, *curve.cautions), failed_by=last)
    # With time run backwards, a cutoff is a late entry (Lynden-Bell). Ranks keep the ends open or closed.
    ages = np.unique([data.lower, data.upper, data.cutoff])
    lower, upper, cutoff = (
        2 * (len(ages) - np.searchsorted(ages, own)) for own in (data.lower, data.upper, data.cutoff)
    )
    backwards = turnbull(LifeData(upper - ~data.is_exact, lower - ~data.is_exact, data.count, cutoff - 1))
    times, start = (
        ages[len(ages) - np.ceil(own[::-1] / 2).astype(int)] for own in (backwards.start, backwards.times)
    )
    reliability, undefined = 1 - np.r_[1.0, backwards.reliability[:-1]][::-1], np.full(len(times), np.nan)
    return StepCurve(times, reliability, undefined, undefined.copy(), start, tuple(caution), last)


def _innermost(opens: np.ndarray, closes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pair each opening with the closing that directly follows it: only there can the curve fall."""
    latest = np.searchsorted(opens, closes, side="right") - 1
    is_new = np.diff(latest, prepend=-1) > 0
    return opens[latest[is_new]], closes[is_new]


def _entry_cautions(data: LifeData, times: np.ndarray, reliability: np.ndarray) -> tuple[str, ...]:
    if not data.entry.any():
        return ()
    cautions = []
    if data.entry.min() > 0:
        cautions.append(f"The curve is conditional on reaching age {data.entry.min():g}, the first entry.")
    order = np.argsort(data.entry)
    seen_until = np.maximum.accumulate(np.where(data.is_survivor, data.lower, data.upper)[order])[:-1]
    if (gaps := data.entry[order][1:] > seen_until).any():
        cautions.append(
            f"No unit was observed just after age {seen_until[gaps][0]:g}, so failures there are missed."
        )
    if len(ended := times[reliability == 0]) and data.entry.max() >= ended[0]:
        cautions.append(
            f"The curve reaches 0 at age {ended[0]:g} only because the other units had not yet entered."
        )
    return tuple(cautions)
