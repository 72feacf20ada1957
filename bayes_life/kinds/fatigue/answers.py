"""What one S-N curve's posterior answers, or a mixture of several."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtri

from bayes_life.data.life_data import LifeData
from bayes_life.data.updates import combined
from bayes_life.decisions.life import Life
from bayes_life.kinds.fatigue.curves import Curve, curve_named
from bayes_life.kinds.fatigue.model import STRESS, FatigueModel
from bayes_life.kinds.life.checks.replication import LifeCheck, check_mixture
from bayes_life.messages import Message, Severity
from bayes_life.posterior.ages import as_ages
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, check_points, number
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.rounding import exact, with_unit
from bayes_life.posterior.scores import some_draws
from bayes_life.results.result import Contains
from bayes_life.results.weights import apportioned

#: A limit whose interval reaches below this share of its upper end cannot be told from none.
_LEAST_SHOWN = 0.5
_FEW_FAILURES = 6


class UpperBound(Estimate):
    """An estimate of which the data give only an upper bound."""

    @property
    def heading(self) -> str:
        """The bound in a line."""
        return f"{self.name}: at most {number(self.upper_bound())}, with {100 * self.level:g}% probability"


def check_condition(condition: Any, stress: str) -> float:
    """Return the stress that a condition states, or refuse it."""
    value = condition.get(stress) if isinstance(condition, Mapping) and len(condition) == 1 else None
    if not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(
            f"Life depends on {stress}. State one positive value of it and nothing else, as in "
            f"at({stress}=300), at={{{stress!r}: 300}} or --at {stress}=300."
        )
    return float(value)


def _score(percent: ArrayLike) -> np.ndarray:
    percent = as_ages(percent, "percentage")
    if not ((percent > 0) & (percent < 100)).all():
        raise ValueError("Give the percentage that fails, between 0 and 100: 50 for the median.")
    return ndtri(percent / 100)


def _trends(data: LifeData) -> tuple[float, float]:
    """Return how the failures' distances from their own line, and the sizes of those, go with stress."""
    rows = np.repeat(np.arange(len(data)), np.minimum(data.count, 100) * ~data.is_survivor)
    stress, life = np.log(data.covariates[STRESS].to_numpy()[rows]), np.log(data.upper[rows])
    if len(rows) < 4 or len(np.unique(stress)) < 2:
        return np.nan, np.nan
    stress = (stress - stress.mean()) / stress.std()
    error = life - life.mean() - stress * np.mean(stress * life)
    if (size := error.std()) < 1e-9:
        return np.nan, np.nan
    bend = np.mean(error * stress**2) if len(np.unique(stress)) > 2 else np.nan
    return bend / size, -np.mean(np.abs(error) * stress) / size


class CurveAnswers:
    """The answers that a fit of one model and an average of several both have.

    Attributes
    ----------
    fits, weights
        The fits of single models that answer, and their shares of the draws, by name. The heaviest is first.
    """

    name: str
    model: FatigueModel
    data: LifeData
    seed: int
    source: object
    notes: tuple[Message, ...]
    fits: Mapping[str, Any]
    weights: Mapping[str, float]

    @property
    def stresses(self) -> np.ndarray:
        """The stress in each row of the data."""
        return self.data.covariates[self.model.stress].to_numpy(float)

    @property
    def longest(self) -> float:
        """The longest life tested, rounded down to one digit."""
        step = 10 ** np.floor(np.log10(self.data.last_time) + 1e-9)
        return float(step * np.floor(self.data.last_time / step + 1e-9))

    def in_cycles(self, life: float) -> str:
        """Write a life with its unit."""
        return with_unit(exact(life), self.data.unit)

    @cached_property
    def _shares(self) -> list[Posterior]:
        """Each fit's share of the draws."""
        every = [fit.posterior for fit in self.fits.values()]
        sizes = apportioned(np.array(list(self.weights.values())), min(own.size for own in every))
        return [some_draws(p, np.arange(n) * p.size // n) for p, n in zip(every, sizes, strict=True) if n]

    def _pooled(self, function: Callable[[Curve, dict[str, np.ndarray]], np.ndarray]) -> np.ndarray:
        """Return a function of each model and its working values, with the draws on the first axis."""
        found = [function(curve_named(own.problem.model.family.name), own.values) for own in self._shares]
        return np.moveaxis(np.concatenate(found, axis=-1), -1, 0)

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Life:
        """Return the life at a stress, as in ``at(stress_mpa=300)``, with every estimate of a life.

        A B-life is infinite in the draws in which fewer specimens than that ever fail.
        """
        name = self.model.stress
        value = check_condition({**(condition or {}), **columns}, name)
        notes, low, high = list(self.notes), self.stresses.min(), self.stresses.max()
        if not low <= value <= high:
            text = (
                f"{name} = {value:g} is an extrapolation: the data cover {low:g} to {high:g}. It rests on "
                "the form of the curve."
            )
            notes.append(Message("untested_condition", text, Severity.MINOR, [name]))
        parts = [own.life_at(np.log([value])) for own in self._shares]
        where = f"{self.name} at {name} = {value:g}"
        life = Life(parts, where, self.data.unit, self.data.last_time, self.source, notes)
        life.form = "curve"
        return life

    def strength(self, cycles: ArrayLike, percent: ArrayLike = 50, level: float = LEVEL) -> Estimate:
        """Estimate the stress at which a percentage of the specimens fail within a life.

        Parameters
        ----------
        cycles
            One life or several, in the unit of the data.
        percent, level
            The percentage that fails, and the probability in the interval.
        """
        lives, scores = np.broadcast_arrays(as_ages(cycles, "life", self.data.unit), _score(percent))
        if not ((lives > 0) & (lives < np.inf)).all():
            raise ValueError(
                "A strength is for a positive, finite life. For an endless one, use fatigue_limit."
            )
        check_points(lives.shape, sum(own.size for own in self._shares))
        points = np.log(lives)[..., None], scores[..., None]
        draws = np.exp(self._pooled(lambda curve, values: curve.log_strength(*points, values)))
        notes, first, last = list(self.notes), self.data.upper.min(), self.data.last_time
        if ((lives < min(first, self.longest)) | (lives > last)).any():
            text = (
                f"The strength is an extrapolation beyond the lives tested, {exact(first)} to "
                f"{self.in_cycles(last)}. It rests on the form of the curve."
            )
            notes.append(Message("extrapolation", text, Severity.MINOR))
        name, at = "Strength", {"cycles": lives, "percent": np.broadcast_to(percent, lives.shape)}
        if np.ndim(percent) == 0:
            name, at = f"{np.asarray(percent).item():g}% strength", {"cycles": lives}
        return Estimate(draws, level, name, None, at, tuple(notes), source=self.source)

    def fatigue_limit(self, percent: float = 50, level: float = LEVEL) -> Estimate[float]:
        """Estimate the stress at which only a percentage of the specimens ever fail.

        If the data cannot tell the limit from none, only ``upper_bound()`` means anything, and the estimate
        has the note ``"no_limit"``.
        """
        if (score := _score(percent)).ndim:
            raise ValueError("fatigue_limit takes one percentage at a time.")

        def limit(curve: Curve, values: dict[str, np.ndarray]) -> np.ndarray:
            if curve.has_limit:
                return np.exp(values["limit"] + score * np.exp(values.get("limit_sigma", -np.inf)))
            # No test shows that a line goes on falling. At even odds it levels off where the data end.
            last = np.exp(curve.log_strength(np.log(self.data.last_time), score, values))
            return np.where(np.arange(len(last)) % 2, last, 0.0)

        name = f"{percent:g}% fatigue limit"
        found: Estimate[float] = Estimate(
            self._pooled(limit), level, name, notes=self.notes, source=self.source
        )
        if found.lower > _LEAST_SHOWN * found.upper:
            if len(self.fits) > 1:
                return found
            text = "That takes it as known that there is a limit. Name no model to test that."
            return replace(found, notes=(*self.notes, Message("assumed_limit", text, Severity.MINOR)))
        strength = self.strength(self.longest, percent, level)
        text = (
            "The data do not show a fatigue limit: the curve may go on falling. They do give the "
            f"{strength.name} at {self.in_cycles(self.longest)}: {number(strength.median)} "
            f"({number(strength.lower)} to {number(strength.upper)})."
        )
        return UpperBound(
            found.draws, level, name, notes=(*self.notes, Message("no_limit", text)), source=self.source
        )

    def design_curve(
        self, cycles: ArrayLike | None = None, survival: float = 0.95, confidence: float = 0.9
    ) -> pd.DataFrame:
        """Return the ``median`` strength and the ``design`` stress at each of some lives.

        Parameters
        ----------
        cycles
            The lives. By default, round ones that span the data.
        survival, confidence
            At the design stress, at least the share ``survival`` outlasts that life, with probability
            ``confidence``.
        """
        check_level(survival, "survival")
        check_level(confidence, "confidence")
        if cycles is None:
            first = min(self.data.upper.min(), self.longest)
            powers = np.arange(np.floor(np.log10(first)), np.log10(self.longest) + 1)
            cycles = np.outer(10**powers, [1, 2, 5] if len(powers) < 5 else [1]).ravel()
            cycles = np.union1d(cycles[(cycles >= first) & (cycles < self.longest)], [self.longest])
        median, low = (self.strength(np.atleast_1d(cycles), p) for p in (50, 100 * (1 - survival)))
        columns = {"median": median.median, "design": low.lower_bound(confidence)}
        return pd.DataFrame(columns, index=pd.Index(median.at["cycles"], name="cycles"))

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the 50% and the 5% strength at the longest life tested, and any limit that is shown."""
        found = [self.strength(self.longest, percent, level) for percent in (50, 5)]
        figures = {f"{each.name} at {self.in_cycles(self.longest)}": each for each in found}
        limit = self.fatigue_limit(50, level)
        return figures if isinstance(limit, UpperBound) else figures | {limit.name: limit}

    def check(self) -> LifeCheck:
        """Compare the data with replicates that run out as they did: the curvature, the scatter and more."""
        return self._check

    @cached_property
    def _check(self) -> LifeCheck:
        posteriors = {name: fit.posterior for name, fit in self.fits.items()}
        statistics = {
            "curvature": lambda data: _trends(data)[0],
            "scatter_trend": lambda data: _trends(data)[1],
        }
        found = check_mixture(posteriors, self.weights, self.name, statistics, False, None, self.seed, ())
        # The last two say what to do, which for a curve is not to compare families.
        look = "Name no model, and look" if self.weights.keys() == {self.name} else "Look"
        text = (
            f"The curve misses a feature of the data, so its intervals may mislead. {look} for a wrong "
            "record or a mix of batches, stress ratios or failure modes."
        )
        misfits = [each for each in found.messages if each.code == "misfit"]
        advice = [Message("misfit", text, Severity.SERIOUS)] if misfits else []
        return replace(found, messages=[*misfits[:-1], *advice])

    @property
    def data_cautions(self) -> Sequence[Message]:
        """What the test could not tell, whatever the model."""
        data, stresses, found = self.data, self.stresses, []
        failed = ~data.is_survivor
        levels = len(np.unique(stresses[failed]))
        if levels < 2 or not data.lower[failed].any():
            lack = "at one stress only" if levels < 2 else "at unknown lives"
            text = (
                f"Specimens failed {lack}, so the slope of the curve rests on its prior. Quote only the "
                "strength at the lives tested."
            )
            found.append(Message("slope_untold", text, Severity.SERIOUS))
        elif np.polyfit(np.log(stresses[failed]), np.log(data.upper[failed]), 1)[0] > 0 and failed.all():
            text = (
                f"Life rises with {self.model.stress} in these data, which no S-N curve allows. Check that "
                "column."
            )
            found.append(Message("rising_life", text, Severity.SERIOUS))
        if data.n_failures < _FEW_FAILURES:
            text = f"With only {data.n_failures} failed, the scatter and the design curve lean on the priors."
            found.append(Message("rests_on_priors", text))
        return found

    def combined(self, new_data: LifeData, contains: Contains = None) -> LifeData:
        """Return its data together with later data. The arguments are those of `update`."""
        return combined(self.data, new_data, [self.model.stress], contains)
