"""Where a failure-free period can end: before the first failure, at which the likelihood may be infinite.

The default prior is on the threshold's share of that age. The sampler then never meets the wall, and sees
the spike beside it as a tail.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families import Parameter, Values
from bayes_life.families.logspace import minimum
from bayes_life.families.ops import Tensor
from bayes_life.model import default_priors, priors
from bayes_life.model.design import Design
from bayes_life.model.scaling import on_grid
from bayes_life.model.variables import Constants, Variable

SHARE = "threshold_share"
#: The threshold stays this far below a failure, relatively, so that the gap keeps some digits.
MARGIN = 1e-9
#: With a formula, the conditions whose first failures limit the threshold. The likelihood guards any others.
_MOST_CONDITIONS = 12
_LEAST_MASS = 0.005


@dataclass(frozen=True)
class FirstFailures:
    """The first failure at each condition.

    Attributes
    ----------
    ages, terms
        Those ages, and the centred terms by which each condition scales life.
    tied
        How many more exact failures share those ages.
    step
        The least gap between two ages at failure, which is how finely they may have been read.
    is_sure
        Whether the terms are all that scales life, so that the ages say just where the threshold can lie.
    """

    ages: np.ndarray
    terms: np.ndarray
    tied: int
    step: float
    is_sure: bool

    @classmethod
    def of(cls, rows: LifeData | None, design: Design | None) -> FirstFailures:
        """Find the first failures."""
        if not isinstance(rows, LifeData):
            raise ValueError(
                "A threshold needs life data, with one life to a unit. Use a family without one."
            )
        if design is not None and design.histories is not None:
            raise ValueError(
                "A threshold cannot be fitted under a stress profile. Use the family without it."
            )
        failed = np.flatnonzero(~rows.is_survivor)
        failed = failed[np.argsort(rows.upper[failed], kind="stable")]
        terms, groups = np.empty((len(rows), 0)), []
        if design is not None:
            terms, groups = (
                (design.matrix - design.centre) * design.scales_life,
                [*design.membership.values()],
            )
        ages, keys = rows.upper[failed], np.column_stack([np.zeros(len(rows)), terms, *groups])[failed]
        _, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        at_first = rows.is_exact[failed] & (ages <= ages[first][place.ravel()] * (1 + MARGIN))
        tied = np.maximum(np.bincount(place.ravel(), rows.count[failed] * at_first) - 1, 0).sum()
        step = np.diff(np.unique(ages), prepend=0).min(initial=np.inf)
        return cls(ages[first], terms[failed][first], int(tied), float(step), not groups)

    def variable(self, given: Variable | None) -> Variable:
        """Return the threshold's variable: the user's, cut off at the first failure, or else the default."""
        is_scaled = self.terms.any()
        if self.tied and (given is None or given.is_free) and (not self.is_sure or (given and is_scaled)):
            raise DataError(
                "Several failures are tied at the first age, so here the threshold would end at that age "
                "whatever the evidence. Give rounded ages as intervals, or leave the threshold out."
            )
        if given is None:
            if not len(self.ages):
                raise DataError(
                    "No unit has failed, so nothing shows where a failure-free period ends. Fit the family "
                    "without a threshold, or give the threshold a prior or a fixed value."
                )
            prior = default_priors.threshold_share(self.tied)
            return Variable(
                Parameter(SHARE, 0.0, 1.0), prior, False, "the threshold over the age at the first failure"
            )
        if is_scaled or not self.is_sure or not len(self.ages):
            return given
        first = float(self.ages.min())
        drawn = priors.draw(given.distribution, np.random.default_rng(0), 4000) if given.is_free else None
        # Tied ages are rounded ones, and the first failure may have come half a step earlier.
        ceiling = first - self.step / 2 if self.tied and given.is_free else first * (1 - MARGIN)
        if given.prior >= first if drawn is None else (drawn < ceiling).mean() < _LEAST_MASS:  # type: ignore[operator]
            raise DataError(
                f"A unit had failed by age {first:g}, so the failure-free period must be shorter than that. "
                "Lower the threshold or its prior, or check that failure."
            )
        return replace(given, ceiling=ceiling)

    def constants(self, log_unit: float, coefficients: Sequence[str]) -> dict[str, float]:
        """Return the numbers that `log_limit` reads, for the conditions that fail soonest for their terms."""
        log_ages = on_grid(np.log(self.ages) - log_unit)
        columns = np.column_stack([np.ones(len(log_ages)), self.terms])
        residuals = log_ages - columns @ np.linalg.lstsq(columns, log_ages, rcond=1e-6)[0]
        order = np.argsort(residuals if self.terms.any() else log_ages, kind="stable")
        found = {}
        for place, row in enumerate(np.resize(order, _MOST_CONDITIONS if coefficients else 1)):
            found[f"first_failure{place}"] = float(log_ages[row]) - MARGIN
            found |= {
                f"first_failure{place}.{name}": float(x)
                for name, x in zip(coefficients, self.terms[row], strict=True)
            }
        return found


def log_limit(variables: Values, constants: Constants, coefficients: Sequence[str]) -> Tensor:
    """Return the log of the first failure's age, had every unit been at the mean condition."""
    firsts = (
        constants[f"first_failure{place}"]
        - sum(constants[f"first_failure{place}.{name}"] * variables[name] for name in coefficients)
        for place in range(_MOST_CONDITIONS if coefficients else 1)
    )
    return reduce(minimum, firsts)
