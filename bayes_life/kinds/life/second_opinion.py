"""The flexible fit that goes beside a single family's, to show how much of an answer is the family's."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import expit

from bayes_life.data.life_data import LifeData
from bayes_life.families.flexible import FLEXIBLE, bend_names
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.model.problem import Problem

#: Beyond the first number of rows ages are rounded, and beyond the second the fit would take too long.
_MANY_ROWS, _MOST_ROWS = 1000, 5000
_ROUNDED_AGES = 150

_made: WeakKeyDictionary[Fit, Any] = WeakKeyDictionary()


def _rounded(data: LifeData) -> LifeData:
    """Move each age to the mean log age of its bin. The bins are narrowest in the tails."""
    ages = np.array([data.lower, data.upper, data.entry])
    seen = (ages > 0) & (ages < np.inf)
    log_ages, reach = np.log(ages[seen]), np.log(len(data))
    by_rank = np.quantile(log_ages, expit(np.linspace(-reach, reach, _ROUNDED_AGES)))
    _, bins = np.unique(np.searchsorted(by_rank, log_ages), return_inverse=True)
    ages[seen] = np.exp(np.bincount(bins, log_ages) / np.bincount(bins))[bins]
    # A unit that entered and failed within one bin keeps its own ages.
    lower, upper, entry = np.where(ages[2] < ages[1], ages, [data.lower, data.upper, data.entry])
    return data.replace(lower=lower, upper=upper, entry=entry)


def has_stress(fit: Fit) -> bool:
    """Tell whether a fit has a stress, whose law the flexible fit then doubts as well as the family."""
    return bool((design := fit.posterior.problem.design) and design.stresses)


def _flexible_fit(fit: Fit) -> Fit | None:
    # Only the Weibull's parameters mean the same in both.
    own = () if fit.family.name == "weibull" else fit.family.parameter_names
    priors = {name: prior for name, prior in fit.model.priors.items() if name not in own}
    loses_time = any(p.name in own and p.name in fit.model.priors for p in fit.family.timed)
    reference = None if loses_time else fit.model.reference
    is_large = len(fit.posterior.problem.rows) > _MANY_ROWS and not fit.data.has_cutoff.any()
    model = fit.model.replace(family=FLEXIBLE, priors=priors, reference=reference, curved=has_stress(fit))
    if is_large:
        # The ties that the bins make say nothing of how the ages were recorded.
        problem = Problem.of(model.replace(resolution=0), _rounded(fit.posterior.problem.data))
    else:
        problem = Problem.of(model, fit.data)
    if len(problem.rows) > _MOST_ROWS:
        return None
    return Fit.sampled(problem, fit.settings)


def flexible_beside(fit: Fit) -> Fit | None:
    """Return the flexible fit with a fit's data, formulas, settings and those of its priors that carry over.

    Its stress law may bend. There is none if the fit is all that already, has a part that the flexible family
    cannot take, or has over 5,000 distinct rows once its ages are rounded.
    """
    if fit not in _made:
        try:
            doubts_all = bend_names(fit.family) and (fit.model.curved or not has_stress(fit))
            _made[fit] = None if doubts_all else _flexible_fit(fit)
        except (FitError, ValueError):
            _made[fit] = None
    return _made[fit]


def second_opinion(fit: Fit) -> Fit | None:
    """Return `flexible_beside`. Where that fails, the same family still doubts a straight stress law."""
    flexible = flexible_beside(fit)
    if (flexible is not None and flexible.diagnostics.ok) or fit.model.curved or not has_stress(fit):
        return flexible
    try:
        problem = Problem.of(fit.model.replace(curved=True), fit.data)
        return Fit.sampled(problem, fit.settings) if problem.design and problem.design.doubted else flexible
    except FitError:
        return flexible


class Doubts(NamedTuple):
    """What a second opinion doubts, and the answer beside it takes for granted."""

    family: bool = True
    line: bool = False

    @classmethod
    def of(cls, other: Fit | None, fits: Iterable[Fit]) -> Doubts:
        """Find them for the second opinion on some fits."""
        design = other.posterior.problem.design if other else None
        line = bool(design and design.doubted) and not any(fit.model.curved for fit in fits)
        return cls(other is None or other.is_flexible, line)

    @property
    def subject(self) -> str:
        """The second opinion, as the subject of a sentence."""
        if not self.family:
            return "The same family with a law that may bend"
        return f"The flexible fit, which assumes no family{' and no straight line' if self.line else ''},"

    def assumed(self, conjunction: str) -> str:
        """Name what is taken for granted, with its verb: "the family is"."""
        if self.family and self.line:
            return f"the family {conjunction} the line {'are' if conjunction == 'and' else 'is'}"
        return "the family is" if self.family else "the line is"
