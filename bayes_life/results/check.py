"""Whether data look as their model says that they should."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.messages import Message
from bayes_life.posterior import display

#: The share of data sets from a right model in which a check flags anything at all.
FALSE_ALARMS = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class Check:
    """The data beside what their model expects. Make one with a result's ``check()``.

    Attributes
    ----------
    table
        A row for each statistic, with its ``p_value`` and whether it is ``flagged``. Flags allow for the
        number of statistics. Where the data are replicated, also the ``observed`` value, and the ``lower``
        and ``upper`` ends of the replicates' central 95%.
    messages
        What each flag means, and any caution about the check. Empty for an ordinary fit that passes.
    verdict
        The result in a sentence or two.
    """

    table: pd.DataFrame
    messages: Sequence[Message]
    verdict: str

    @property
    def ok(self) -> bool:
        """Whether no statistic is flagged."""
        return not self.table["flagged"].any()

    def __repr__(self) -> str:
        return display.as_text(self.verdict, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self.verdict, self.table, self.messages)


def against_replicates(
    observed: Mapping[str, float], replicated: Mapping[str, ArrayLike], upper_only: Collection[str] = ()
) -> pd.DataFrame:
    """Return a check's table, from each statistic in the data and in every replicate. NaN is undefined."""
    values = np.array([np.r_[value, replicated[name]] for name, value in observed.items()])
    own, adjusted = p_values(values, np.array([name in upper_only for name in observed]))
    defined = [row[~np.isnan(row)] for row in values[:, 1:]]
    ends = [
        np.quantile(row, [0.025, 0.975], method="nearest") if len(row) else [np.nan] * 2 for row in defined
    ]
    lower, upper = np.array(ends).T
    columns = {"observed": values[:, 0], "lower": lower, "upper": upper, "p_value": own}
    return pd.DataFrame(
        {**columns, "flagged": adjusted <= FALSE_ALARMS}, pd.Index(observed, name="statistic")
    )


def _tail_probabilities(values: np.ndarray, upper_only: bool) -> np.ndarray:
    """Return the p-value of each value among them all. Ties count against finding a misfit."""
    # Values that differ only by the order of a sum are ties.
    mantissa, exponent = np.frexp(values)
    values = np.ldexp(np.round(mantissa, 10), exponent)
    below, above = (np.searchsorted(np.sort(own), own, "right") / len(values) for own in (values, -values))
    return above if upper_only else np.minimum(2 * np.minimum(below, above), 1.0)


def p_values(values: np.ndarray, upper_only: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each statistic's p-value, and that p-value adjusted for looking at all of them.

    ``values`` has a row for each statistic, with the data's value before the replicates'. The adjusted
    value is the share of replicates in which any statistic is as unusual (Westfall and Young 1993).
    """
    own, rarity = np.full((2, *values.shape), np.nan)
    for index, row in enumerate(values):
        defined = ~np.isnan(row)
        if defined[0] and defined[1:].any():
            own[index, defined] = _tail_probabilities(row[defined], upper_only[index])
            # Every statistic has a most extreme replicate. The distance from the rest ranks those.
            low, middle, high = np.quantile(row[defined], [0.05, 0.5, 0.95], method="nearest")
            with np.errstate(all="ignore"):
                distance = np.nan_to_num((row - middle) / np.where(row > middle, high - middle, low - middle))
            rarity[index] = own[index] * (1 + 0.5 / len(row) / (1 + distance))
    # A one-sided p-value can be half the least two-sided one, and would then always come first.
    floor = 2 / values.shape[1]
    rarity = np.where(own < floor, rarity * floor / own, rarity)
    rarest = np.fmin.reduce(rarity, axis=0)
    adjusted = (rarest <= rarity[:, :1]).mean(axis=1)
    return own[:, 0], np.maximum(adjusted, own[:, 0])
