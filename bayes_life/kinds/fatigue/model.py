"""An S-N model as the user states it, and its default priors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.families import Values
from bayes_life.kinds.fatigue.curves import CURVED, FIXED_LIMIT, Curve, above_limit, curve_named
from bayes_life.kinds.life.built_model import build_with_replicates
from bayes_life.model.default_priors import log_normal
from bayes_life.model.design import Formula, check_columns
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem, check_data
from bayes_life.model.scaling import PriorScaling
from bayes_life.model.specification import Specification

if TYPE_CHECKING:
    import pymc as pm

#: The likelihood's own name for the stress, so that one kernel serves whatever the user calls it.
STRESS = "specimen_stress"
MEANINGS = {
    "median_life": "median life at {pivot}",
    "exponent": "fall in log life for each unit of log stress, at {pivot}",
    "scatter": "standard deviation of log strength at {pivot}, apart from that of any limit",
    "limit": "median fatigue limit",
    "limit_sigma": "standard deviation of the log of the fatigue limit",
    "bend": "flattening of the line towards long lives",
    "scatter_trend": "growth of the scatter towards long lives",
    "skew": "lean of the scatter towards short lives",
}
_DEFAULTS = {
    # From about 1.4 to 70: strain-life and welds lie at 2 to 5, and composites and ceramics at 10 to 50.
    "exponent": log_normal(1.0, median=10.0),
    # Strength scatters by 2% to 20% whatever the slope, whereas life scatters most where the curve is flat.
    "scatter": log_normal(0.9, median=0.07),
    "limit_sigma": log_normal(0.8, median=0.05),
    # A line that is straight in stress, and not its log, has a bend of -0.6 over a twofold range.
    "bend": Prior("Normal", mu=0.0, sigma=0.65),
    "scatter_trend": Prior("Normal", mu=0.0, sigma=0.4),
    # Between the lognormal at 0 and the Weibull near 0.4.
    "skew": Prior("Normal", mu=0.2, sigma=0.25),
}
#: The log stress over which a line bends is never much less, however narrow the tested range.
_LEAST_SPAN = 0.2


def stresses_of(data: LifeData, stress: str) -> np.ndarray:
    """Return each row's stress. Refuse data that cannot give a curve."""
    check_data(data)
    check_columns([stress], data)
    if (column := data.covariates[stress]).dtype.kind not in "iuf":
        raise DataError(f"Column {stress!r} must hold plain numbers, such as amplitudes of stress or strain.")
    values = column.to_numpy(float)
    for row in np.flatnonzero(~((values > 0) & (values < np.inf)))[:1]:
        raise DataError(
            f"{stress} is {values[row]:g} in row {row + 1}. Give amplitudes or ranges, which are positive, "
            "and not their logarithms."
        )
    if not np.ptp(values):
        raise DataError(
            f"Every specimen has {stress} = {values[0]:g}, so there is no curve to learn. Test at another "
            "level, or fit the lives at this one with bl.fit."
        )
    if not data.n_failures:
        raise DataError(
            "Every specimen ran out, so there is no curve to learn. Test some at a higher stress."
        )
    return values


def coefficients(curve: Curve, values: Values) -> dict[str, Any]:
    """Return those of ``log life = b0 + b1 log(stress - limit) + sigma z``, from working values."""
    if curve is CURVED:
        return {}
    power, log_excess = above_limit(values["exponent"], values["pivot"], values.get("limit", -np.inf))
    sigma = np.exp(values["exponent"] + values["scatter"])
    return {"b0": values["median_life"] + power * log_excess, "b1": -power, "sigma": sigma}


@dataclass(frozen=True, init=False, repr=False)
class FatigueModel(Specification):
    """An S-N model with priors, but no data. It is a fit's ``model``, and `mle` takes it. Immutable.

    Parameters
    ----------
    stress, model, priors
        As for `fit_fatigue`.
    """

    family: Curve
    stress: str
    kind = "fatigue"

    def __init__(self, stress: str, model: str, priors: Mapping[str, Any] | None = None) -> None:
        curve = curve_named(model)
        if not isinstance(stress, str):
            raise TypeError(f"stress is the name of a column, such as 'stress_mpa', not {stress!r:.40}.")
        known = [name for name in MEANINGS if name in curve.parameter_names]
        for name in (name for name in (priors if isinstance(priors, Mapping) else ()) if name not in known):
            raise ValueError(f"{model} has no {name!r} to fix or give a prior. Use {', '.join(known)}.")
        object.__setattr__(self, "stress", stress)
        super().__init__(curve, priors, shape_formula=f"log({STRESS})", resolution=0)

    @property
    def modifiers(self) -> dict[str, Formula]:
        """The formula that hands each row's stress to the family."""
        return {"stress": Formula.parse(f"log({STRESS})")}

    @property
    def dependence(self) -> str:
        """What life depends on, to follow the model's name."""
        return f" on {self.stress}"

    def replace(self, **changes: Any) -> Self:
        """Return the model with some of its arguments changed."""
        own: dict[str, Any] = {"stress": self.stress, "model": self.family.name, "priors": self.priors}
        return type(self)(**own | changes)

    def with_stress(self, data: LifeData) -> LifeData:
        """Return the data as the likelihood takes them."""
        return data.replace(covariates=data.covariates.assign(**{STRESS: stresses_of(data, self.stress)}))

    def problem(self, data: LifeData) -> Problem:
        """Join the model to data, whose stresses place the default priors."""
        stresses, curve = stresses_of(data, self.stress), self.family
        low, high = stresses.min(), stresses.max()
        # A limit lies below the highest stress, but in a staircase test not below the middle one.
        pivot = high if curve.has_limit else np.sqrt(low * high)
        most = stresses[~data.is_survivor].min() if curve is FIXED_LIMIT else high
        limit = self.priors.get("limit")
        if isinstance(limit, float) and limit >= most:
            raise ValueError(f"Specimens failed that a limit of {limit:g} forbids. Fix it below {most:g}.")
        fixed = {
            "stress": np.exp(np.average(np.log(stresses), weights=data.count)),
            f"stress:log({STRESS})": 1.0,
            "pivot": pivot,
            "span": np.hypot(np.log(high / low) / 2, _LEAST_SPAN),
        }
        defaults = {name: float(value) for name, value in fixed.items()} | _DEFAULTS
        defaults["limit"] = Prior("Uniform", lower=0.0, upper=float(most))
        scaling = replace(PriorScaling.of(data), defaults=tuple(defaults.items()), added_failures=0.0)
        return Problem.of(self, self.with_stress(data), scaling)

    def build(self, data: LifeData) -> pm.Model:
        """Return a plain ``pm.Model`` with the posterior that `fit_fatigue` samples. It observes ``time``."""
        return build_with_replicates(self.problem(data))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.stress, self.family.name, dict(self.priors))

    def __hash__(self) -> int:
        return hash((super().__hash__(), self.stress))

    def __repr__(self) -> str:
        priors = f", {dict(self.priors)!r}" if self.priors else ""
        return f"FatigueModel({self.stress!r}, {self.family.name!r}{priors})"
