"""The posterior of a life distribution, from which every estimate comes."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_life.data.units import SECONDS, standard_unit
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.messages import Message, Severity
from bayes_life.posterior.ages import as_ages, unit_to_power
from bayes_life.posterior.display import as_html
from bayes_life.posterior.estimate import LEVEL, Estimate, check_level, check_points, number, tabulate
from bayes_life.posterior.requirement import Requirement
from bayes_life.posterior.unfailed import Unfailed

_OF_CUMULATIVE_HAZARD: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sf": lambda hazard: np.exp(-hazard),
    "cdf": lambda hazard: -np.expm1(-hazard),
    "cumulative_hazard": lambda hazard: hazard,
}
#: A summary of the whole life is an extrapolation when this much more than is seen is still to fail.
_UNSEEN_SHARE = 0.3
#: An upper end this many times the lower one is no bound that anyone can use.
_NO_BOUND = 100
_UNBOUNDED = Message(
    "unbounded_mean",
    "The data set no upper limit on the MTTF, since they do not rule out some very long lives. Quote its "
    "lower bound, or a B-life.",
    Severity.MINOR,
)
FLAT_SLOPE = 1e-7
_NEAR_OVERFLOW = 1e100
#: Draws times points: in one estimate, which keeps them all (800 MB), and in one block of the work.
_BLOCK = 2_000_000


class LifeDraws:
    """A life distribution for each posterior draw. Every method takes ``level``, and returns an `Estimate`.

    Attributes
    ----------
    name, unit
        What it is the life of, and the unit of time.
    last_time
        The last age that the data reach, beyond which answers are extrapolations.
    parts
        Batches of distributions, which together hold one for each draw. An average has several.
    source
        What the draws come from. Lives with the same source are paired draw by draw.
    notes
        Cautions that apply to every estimate.
    """

    #: The tests with no failures that limit what can be claimed.
    unfailed: tuple[Unfailed, ...] = ()
    #: What an answer beyond the data rests on the form of.
    form = "family"
    #: The methods that give its main curves.
    curves = ("hazard", "reliability")

    def __init__(
        self,
        parts: Sequence[Lifetime],
        name: str,
        unit: str | None,
        last_time: float = np.inf,
        source: object = None,
        notes: Sequence[Message] = (),
    ) -> None:
        self._parts, self.name, self.unit, self.last_time = tuple(parts), name, unit, last_time
        self.source, self.notes = object() if source is None else source, tuple(notes)

    @property
    def parts(self) -> tuple[Lifetime, ...]:
        """Batches of distributions, which together hold one for each draw."""
        return self._parts

    @property
    def n_draws(self) -> int:
        """The number of draws."""
        return sum(part.shape[0] for part in self.parts)

    @property
    def members(self) -> Mapping[str, Any]:
        """The fits of lives that it is made of, by name, the heaviest first. At a condition it has none."""
        return {}

    @property
    def columns(self) -> list[str]:
        """The covariates and groups on which it depends."""
        models = [fit.model for fit in self.members.values()]
        return list(dict.fromkeys(name for m in models for name in (*m.condition_columns, *m.columns)))

    @property
    def prior_cautions(self) -> list[Message]:
        """A caution if the data bound life on one side only, which leaves a decision to the priors."""
        for data in (fit.data for fit in self.members.values()):
            if not data.n_failures or not (data.is_exact | (data.lower > data.entry)).any():
                lack = "No unit has failed" if not data.n_failures else "Every unit was found failed"
                text = f"{lack}, so this answer rests largely on the priors."
                return [Message("rests_on_priors", text, Severity.SERIOUS)]
        return []

    def _draws(self, function: Callable[..., Any], *points: np.ndarray) -> np.ndarray:
        """Evaluate ``function(part, *points)`` for every draw. The draws are the first axis."""
        shape = np.broadcast_shapes(*(point.shape for point in points))
        size = check_points(shape, self.n_draws)
        if size > (step := max(_BLOCK // self.n_draws, 1)):
            flat, draws = [np.broadcast_to(p, shape).ravel() for p in points], np.empty((self.n_draws, size))
            for block in (slice(start, start + step) for start in range(0, size, step)):
                draws[:, block] = self._draws(function, *(point[block] for point in flat))
            return draws.reshape(-1, *shape)
        columns = [point[..., None] for point in points]
        found = [np.broadcast_to(function(part, *columns), (*shape, *part.shape)) for part in self.parts]
        return np.moveaxis(found[0] if len(found) == 1 else np.concatenate(found, axis=-1), -1, 0)

    def _estimate(
        self, name: str, method: str, power: float, level: float, beyond: bool = False, **points: np.ndarray
    ) -> Estimate:
        """Estimate a method of the distributions, whose unit is a power of time."""
        check_level(level)
        at = dict(zip(points, np.broadcast_arrays(*points.values()), strict=True))
        draws = self._draws(lambda part, *columns: getattr(part, method)(*columns), *at.values())
        return self._wrap(draws, name, power, level, beyond, at)

    def _wrap(
        self,
        draws: np.ndarray,
        name: str,
        power: float,
        level: float,
        beyond: bool,
        at: dict[str, np.ndarray],
    ) -> Estimate:
        notes = [*self.notes, *self._cautions(draws, name, beyond)]
        return Estimate(
            draws, level, name, unit_to_power(self.unit, power), at, tuple(notes), source=self.source
        )

    def _cautions(self, draws: np.ndarray, name: str, beyond: bool) -> list[Message]:
        finite = np.isfinite(draws)
        if not finite.any() and np.isinf(draws).any() and any(part.defective for part in self.parts):
            text = (
                f"Some units never fail under {self.name}. See the cured fraction, the mean life of "
                "those that fail, and the restricted mean."
            )
            return [Message("infinite", text, Severity.MINOR)]
        found = [self.extrapolated(name)] if beyond else []
        if not finite.all() and (share := np.isinf(draws).mean(axis=0).max()):
            overflows = np.abs(draws[finite]).max(initial=0) > _NEAR_OVERFLOW
            percent = number(100 * share, 2 if share < 0.99 else 4)
            size = "infinite, or too large to store," if overflows else "infinite"
            text = (
                f"{name} is {size} in {'up to ' if draws.ndim > 1 else ''}{percent}% of the draws, which "
                "are kept."
            )
            found.append(Message("infinite_draws", text, Severity.MINOR))
        return found

    def extrapolated(self, name: str) -> Message:
        """Return the caution that an answer lies beyond the data."""
        text = (
            f"{name} is an extrapolation beyond the data, which end at {self._age(self.last_time)}. It "
            f"rests on the form of the {self.form}."
        )
        return Message("extrapolation", text, Severity.MINOR)

    def _curve(self, name: str, method: str, power: float, time: ArrayLike, level: float) -> Estimate:
        ages = as_ages(time, unit=self.unit)
        beyond = bool((ages > self.last_time).any())
        if not self.unfailed or method not in _OF_CUMULATIVE_HAZARD:
            return self._estimate(name, method, power, level, beyond, time=ages)
        check_level(level)
        hazards = self._draws(lambda part, age: part.cumulative_hazard(age), ages)
        for test in self.unfailed:
            hazards = test.held(hazards, ages)
        return self._wrap(_OF_CUMULATIVE_HAZARD[method](hazards), name, power, level, beyond, {"time": ages})

    def is_tail_unseen(self) -> bool:
        """Tell whether so much is still to fail that a summary of the whole life is an extrapolation."""
        if self.last_time == np.inf:
            return False
        unseen = self._draws(lambda part: part.sf(self.last_time) - part.cured_fraction())
        return bool(np.median(unseen) > _UNSEEN_SHARE)

    def _overall(self, name: str, method: str, power: float, level: float) -> Estimate:
        return self._estimate(name, method, power, level, self.is_tail_unseen())

    def reliability(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the probability of surviving to each age."""
        return self._curve("Reliability", "sf", 0, time, level)

    def cdf(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the probability of failing by each age."""
        return self._curve("Fraction failed", "cdf", 0, time, level)

    def density(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the probability density at each age."""
        return self._curve("Density", "pdf", -1, time, level)

    def hazard(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the failure rate of survivors at each age."""
        return self._curve("Hazard", "hazard", -1, time, level)

    def fit_rate(self, age: ArrayLike | None = None, level: float = LEVEL) -> Estimate:
        """Estimate the hazard in FIT: failures in 1e9 hours. It needs an ``age`` unless it is constant.

        Data with no unit are taken to be in hours. For the usual 60% figure, take ``upper_bound(0.6)``.
        """
        if (seconds := SECONDS.get(standard_unit(self.unit or "h") or "")) is None:
            raise ValueError(
                f"FIT counts failures in 1e9 hours, and these ages are in {self.unit}. Use hazard."
            )
        end = self.last_time if self.last_time < np.inf else 1.0
        if age is None:
            hazards = self._draws(lambda part, ages: part.hazard(ages), end * np.array([1e-3, 0.1, 1]))
            if not np.allclose(hazards, hazards[:, :1], rtol=1e-6, atol=0):
                raise ValueError("The failure rate changes with age here. Give one, as in fit_rate(10_000).")
        found = self.hazard(end if age is None else age, level)
        draws, at = found.draws * (1e9 * SECONDS["h"] / seconds), {} if age is None else found.at
        return replace(found, draws=draws, name="Failure rate", unit="FIT", at=at)

    def cumulative_hazard(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the hazard summed up to each age."""
        return self._curve("Cumulative hazard", "cumulative_hazard", 0, time, level)

    def reversed_hazard(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the density over the fraction failed at each age."""
        return self._curve("Reversed hazard", "reversed_hazard", -1, time, level)

    def restricted_mean(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean time in service up to each age, which is always finite."""
        return self._curve("Restricted mean", "restricted_mean", 1, time, level)

    def mean_residual_life(self, time: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the mean further life of a survivor at each age."""
        ages = as_ages(time, unit=self.unit)
        beyond = bool((ages > self.last_time).any()) or self.is_tail_unseen()
        return self._estimate("Mean residual life", "mean_residual_life", 1, level, beyond, time=ages)

    def conditional_reliability(self, duration: ArrayLike, age: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the probability that a survivor of a given ``age`` lasts a further ``duration``."""
        duration, age = as_ages(duration, "duration", self.unit), as_ages(age, "age", self.unit)
        beyond = bool((duration + age > self.last_time).any())
        return self._estimate(
            "Conditional reliability", "conditional_reliability", 0, level, beyond, duration=duration, age=age
        )

    def b_life(self, percent: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the age by which a percentage has failed: ``b_life(10)`` is the B10 life."""
        check_level(level)
        percent = as_ages(percent, "percentage")
        if not ((percent > 0) & (percent < 100)).all():
            raise ValueError("A B-life takes a percentage between 0 and 100, as in b_life(10) for B10.")
        draws = self._draws(lambda part, share: part.ppf(share), percent / 100)
        name, at = (f"B{percent:g} life", {}) if percent.ndim == 0 else ("B-life", {"percent": percent})
        return self._wrap(
            draws, name, 1, level, bool(((draws > self.last_time).mean(axis=0) > 0.5).any()), at
        )

    def mttf(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the mean life, which is infinite where some units never fail or the tail is heavy.

        In an average, models with an infinite mean count only if they hold half the weight. A lesser share
        would decide the upper end by its form alone, so the mean is then given that it is finite.
        """
        check_level(level)
        draws = self._draws(lambda part: part.mean())
        endless = np.isinf(draws)
        if len(self.parts) > 1 and 0 < endless.mean() < 0.5:
            places = np.linspace(0, np.count_nonzero(~endless) - 1, np.count_nonzero(endless)).astype(int)
            draws[endless] = draws[~endless][places]
        found = self._wrap(draws, "MTTF", 1, level, self.is_tail_unseen(), {})
        is_open = found.median < np.inf and found.upper > _NO_BOUND * found.lower
        return replace(found, notes=(*found.notes, _UNBOUNDED)) if is_open else found

    def _age(self, age: float, digits: int = 3) -> str:
        return f"{number(age, digits)} {self.unit or ''}".strip()

    def cured_fraction(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the fraction of units that never fail."""
        return self._overall("Cured fraction", "cured_fraction", 0, level)

    def mean_of_failures(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the mean life of the units that do fail."""
        return self._overall("Mean life of those that fail", "mean_of_failures", 1, level)

    def moment(self, order: float, level: float = LEVEL) -> Estimate[float]:
        """Estimate a raw moment of life."""
        draws = self._draws(lambda part: part.moment(order))
        return self._wrap(draws, f"Moment {order:g}", order, level, self.is_tail_unseen(), {})

    def variance(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the variance of life."""
        return self._overall("Variance", "var", 2, level)

    def cv(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the coefficient of variation of life."""
        return self._ratio("Coefficient of variation", "cv", level)

    def skewness(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the skewness of life."""
        return self._ratio("Skewness", "skewness", level)

    def kurtosis(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the excess kurtosis of life."""
        return self._ratio("Excess kurtosis", "kurtosis", level)

    def _ratio(self, name: str, method: str, level: float) -> Estimate:
        """Estimate a ratio of moments. It is infinite before they all diverge, and is taken to stay so."""
        draws = self._draws(lambda part: getattr(part, method)())
        return self._wrap(np.where(np.isnan(draws), np.inf, draws), name, 0, level, self.is_tail_unseen(), {})

    def mgf(self, s: ArrayLike, level: float = LEVEL) -> Estimate:
        """Estimate the moment generating function, which is infinite where it diverges."""
        return self._estimate("Moment generating function", "mgf", 0, level, s=np.asarray(s, dtype=float))

    def mode(self, level: float = LEVEL) -> Estimate[float]:
        """Estimate the age of highest density."""
        return self._overall("Mode", "mode", 1, level)

    def probability_hazard_rising(self, time: ArrayLike) -> float | np.ndarray:
        """Return the posterior probability that the hazard is rising at each age."""
        ages = as_ages(time, unit=self.unit)
        if not ((ages > 0) & (ages < np.inf)).all():
            raise ValueError("The hazard has a slope only at ages that are positive and finite.")
        return (self._draws(lambda part, t: part.hazard_slope(t), ages) > FLAT_SLOPE).mean(axis=0)[()]

    def estimate(
        self, function: Callable[[Any], ArrayLike], name: str = "estimate", level: float = LEVEL
    ) -> Estimate:
        """Estimate any function of the life distribution.

        Parameters
        ----------
        function
            Takes a `distribution` that holds all the draws, and returns a value for each (on the last axis),
            as in ``lambda life: life.ppf(0.5) / life.ppf(0.1)``. ``life.parameters`` has the parameters.
        name, level
            The estimate's name, and the probability in its interval.
        """
        found = [np.asarray(function(part), dtype=float) for part in self.parts]
        if any(values.shape[-1:] != part.shape for values, part in zip(found, self.parts, strict=True)):
            raise ValueError("The function must return one value for each draw, along its last axis.")
        return self._wrap(np.moveaxis(np.concatenate(found, axis=-1), -1, 0), name, 0, level, False, {})

    def probability(self, requirement: str | Requirement) -> float:
        """Return the probability of meeting a requirement such as ``"B10 > 8000"`` or ``"R(50) > 0.9"``.

        With no failures and no stated shape, a test shows nothing beyond its own age. The answer there is
        zero, with a warning that asks for the shape.
        """
        parsed = Requirement.parse(requirement)
        if request := parsed.request(self):
            warnings.warn(f"{request} Until then the probability shown is 0.", stacklevel=2)
        return parsed.probability(self)

    def headline(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return B10, the median life and the MTTF; and where some units never fail, the figures for that."""
        estimates = {"B10": self.b_life(10, level), "B50": self.b_life(50, level), "mttf": self.mttf(level)}
        if 2 * sum(part.shape[0] for part in self.parts if part.defective) > self.n_draws:
            estimates.update(
                cured_fraction=self.cured_fraction(level), mean_of_failures=self.mean_of_failures(level)
            )
        return estimates

    def estimates(self, level: float = LEVEL) -> dict[str, Estimate]:
        """Return the figures of its summary by name."""
        return self.headline(level)

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Return the median and the credible interval of each headline figure."""
        return tabulate(self.estimates(level))

    def __repr__(self) -> str:
        return "\n".join([f"Life: {self.name}", *map(repr, self.estimates().values())])

    def _repr_html_(self) -> str:
        return as_html(f"Life: {self.name}", self.summary(), self.notes)


def life_at(life: Any, condition: Mapping[str, Any]) -> Any:
    """Return a life at those parts of a condition on which it depends. A known distribution has none."""
    columns = getattr(life, "columns", ())
    return life.at({name: condition[name] for name in columns if name in condition}) if columns else life
