"""Standard errors, and Wald and profile intervals, of a maximum-likelihood fit."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import expit, logit, ndtri

from bayes_life.classical.maximum import Search
from bayes_life.classical.mle_status import at_positions
from bayes_life.classical.profile import profile_end
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.inference.target import Target
from bayes_life.model.joint_prior import is_life, life_percent
from bayes_life.model.problem import Problem
from bayes_life.posterior import conditions, parameters
from bayes_life.posterior.posterior import Posterior

#: The step of the delta method's central differences, in standard errors.
_STEP = 1e-4
#: Beyond this logit, only rounding tells a bounded parameter from the end of its range.
_AT_END = 20.0
_Condition = Mapping[str, Any] | None
_SCALES: dict[str, tuple[Callable[..., Any], Callable[..., Any]]] = {
    "log": (np.log, np.exp),
    "logit": (logit, expit),
    "linear": (np.positive, np.positive),
}


@dataclass(frozen=True)
class _Quantity:
    """A named quantity, mapped to the whole real line, and the way back."""

    at: Callable[[Posterior], np.ndarray]
    natural: Callable[[Any], Any]
    is_fixed: bool


def _spread(values: np.ndarray) -> np.ndarray:
    """Return the standard error from the values on the stencil."""
    forward, backward = np.split(values[1:], 2)
    return np.linalg.norm(forward - backward, axis=0) / (2 * _STEP)


def _wald_ends(values: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    half = ndtri((1 + level) / 2) * _spread(values)
    return values[0] - half, values[0] + half


class Intervals:
    """The uncertainty of one search's best maximum."""

    def __init__(self, problem: Problem, target: Target, search: Search, status: str) -> None:
        self._problem, self._target, self._search, self._status = problem, target, search, status

    @cached_property
    def _stencil(self) -> Posterior:
        """The maximum, then a small step each way along each axis of its covariance."""
        best, size = self._search.best, self._target.dimension
        root = np.zeros((size, size)) if best is None or best.root is None else best.root
        offsets = _STEP * np.concatenate([np.zeros((1, size)), root.T, -root.T])
        return at_positions(self._problem, self._target, offsets + (best.position if best else 0.0))

    def _lives(self, at: _Condition) -> Callable[[Posterior], Lifetime]:
        design = self._problem.design
        if design is None and not at:
            return Posterior.lifetime
        if not at:
            assert design is not None
            example = ", ".join(f"{name!r}: ..." for name in design.formula.term_columns)
            raise ValueError(f"Life depends on the condition. State it: at={{{example}}}.")
        return lambda points: conditions.life_at(points, at, 0)[0]

    def _quantity(self, name: str, at: _Condition) -> _Quantity:
        parameterisation = self._problem.parameterisation
        variables = {variable.name: variable for variable in parameterisation.joint_prior.variables}
        is_fixed = name in variables and not variables[name].is_free
        if name in (*parameterisation.family.parameter_names, *parameterisation.coefficients):
            if at:
                raise ValueError(f"at= is for a B-life, 'mttf' or a function, and not for {name}.")
            if name in parameterisation.coefficients:
                return _Quantity(lambda points: points.draws.variables[name][0], np.positive, is_fixed)
            parameter = next(p for p in parameterisation.family.parameters if p.name == name)
            low, high = max(parameter.lower, parameter.estimable_from), parameter.upper
            if np.isinf(high):
                return _Quantity(lambda points: points.values[name], parameter.natural, is_fixed)
            return _Quantity(
                lambda points: logit((points.values[name] - low) / (high - low)),
                lambda value: (
                    low + (high - low) * expit(np.where(abs(value) > _AT_END, value * np.inf, value))
                ),
                is_fixed,
            )
        name = "mttf" if name == "MTTF" else name
        if not isinstance(name, str) or not is_life(name):
            known = ", ".join(parameters.names(parameterisation))
            raise ValueError(f"This fit has no {name!r}. Use {known}, a B-life such as B10, or mttf.")
        percent, lives = life_percent(name), self._lives(at)
        if percent is None:
            return _Quantity(lambda points: lives(points).log_moment(1.0), np.exp, is_fixed)
        if not 0 < percent < 100:
            raise ValueError(f"{name} is no B-life. Give a percentage between 0 and 100, as in 'B10'.")
        log_H = np.log(-np.log1p(-np.array(percent / 100)))
        return _Quantity(lambda points: lives(points).log_time(log_H), np.exp, is_fixed)

    @np.errstate(all="ignore")
    def standard_error(self, name: str) -> float:
        """Return a named quantity's standard error on its natural scale."""
        quantity = self._quantity(name, None)
        if self._status != "converged" or quantity.is_fixed:
            return np.nan
        values = quantity.at(self._stencil)
        slope = (quantity.natural(values[0] + _STEP) - quantity.natural(values[0] - _STEP)) / (2 * _STEP)
        return float(slope * _spread(values))

    @np.errstate(all="ignore")
    def wald(self, name: str, level: float, at: _Condition) -> tuple[float, float]:
        """Return a named quantity's Wald interval."""
        quantity = self._quantity(name, at)
        if self._status != "converged" or quantity.is_fixed:
            return np.nan, np.nan
        low, high = _wald_ends(quantity.at(self._stencil), level)
        return float(quantity.natural(low)), float(quantity.natural(high))

    @np.errstate(all="ignore")
    def of_function(
        self, function: Callable[[Any], Any], level: float, at: _Condition, scale: str
    ) -> tuple[Any, Any]:
        """Return the Wald interval of a function of the distribution, which may give an array."""
        if scale not in _SCALES:
            raise ValueError(f"scale is 'log', 'logit' or 'linear', not {scale!r}.")
        lives, (forward, back) = self._lives(at)(self._stencil), _SCALES[scale]
        if self._status != "converged":
            nothing = np.full(np.shape(function(lives.take(np.array(0)))), np.nan)
            return nothing[()], nothing.copy()[()]
        values = np.array([function(lives.take(np.array(i))) for i in range(lives.shape[0])], dtype=float)
        if (np.isnan(forward(values[0])) & ~np.isnan(values[0])).any():
            raise ValueError(f"The function's value has no {scale}. Use scale='linear'.")
        # A reliability of exactly 1, at age zero, has no logit and no uncertainty.
        certain = (values == values[0]).all(axis=0) & np.isfinite(values[0])
        low, high = (np.where(certain, values[0], back(end)) for end in _wald_ends(forward(values), level))
        return low[()], high[()]

    def _pivot(self, name: str, slopes: np.ndarray) -> int:
        """Choose the coordinate to move so as to hold a quantity: its own, or else the time scale."""
        parameterisation = self._problem.parameterisation
        names = [variable.name for variable in parameterisation.free]
        scaling = [
            variable.name
            for variable in (parameterisation.joint_prior.life, *parameterisation.joint_prior.timed_variables)
            if variable
        ]
        for candidate in (name, *scaling):
            if candidate in names and slopes[names.index(candidate)] > 1e-3:
                return names.index(candidate)
        return int(slopes.argmax())

    @np.errstate(all="ignore")
    def profile(self, name: str, level: float, at: _Condition) -> tuple[float, float]:
        """Return the values of a named quantity that a likelihood-ratio test does not reject."""
        quantity, best, target = self._quantity(name, at), self._search.best, self._target
        if best is None or self._status in ("unbounded", "not converged") or quantity.is_fixed:
            return np.nan, np.nan

        def of(positions: np.ndarray) -> np.ndarray:
            return quantity.at(at_positions(self._problem, target, positions))

        normal_point = ndtri((1 + level) / 2)
        cut = best.height - normal_point**2 / 2
        optima = np.array([best.position, *(end.position for end in self._search.ends if end.logp > cut)])
        here = of(best.position + 1e-3 * np.eye(target.dimension + 1, target.dimension, -1))
        if not np.isfinite(here).all():
            return np.nan, np.nan
        pivot = self._pivot(name, np.abs(here[1:] - here[0]) / 1e-3)
        # A coefficient's natural size is set by its term, where the others are on a log scale.
        unit = self._problem.parameterisation.free[pivot].spread
        stride = unit if best.root is None else min(normal_point * _spread(quantity.at(self._stencil)), unit)
        low, high = (profile_end(target, optima, of, pivot, cut, way * stride) for way in (-1, 1))
        return float(quantity.natural(low)), float(quantity.natural(high))
