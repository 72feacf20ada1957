"""Maximum likelihood, on the likelihood that the posterior uses."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.classical.goodness import Goodness, goodness_of_fit
from bayes_life.classical.maximum import Likelihood, Search, maximise
from bayes_life.classical.mle_intervals import Intervals
from bayes_life.classical.mle_status import at_positions, has_spike, log_likelihood, on_boundary, verdict
from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.families import Family
from bayes_life.inference.errors import FitError
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification
from bayes_life.posterior import conditions, display, parameters
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.posterior import Posterior

#: With fewer failures than this for each parameter, Wald intervals cover less often than they claim.
_FEW_FAILURES = 10
#: A rival maximum this close lies inside a 95% likelihood interval.
_CLOSE = 1.92


class MaximumLikelihood:
    """A family's maximum-likelihood fit. Make one with `bayes_life.mle`.

    Attributes
    ----------
    parameters
        The family's parameters and the formula's coefficients, by name. NaN where there is no maximum.
    loglik
        The log-likelihood there, on the data's own time scale.
    n_parameters
        The number of parameters estimated.
    status
        ``"converged"``, or why there are no standard errors: ``"boundary"``, ``"ridge"``, ``"unbounded"``
        or ``"not converged"``.
    messages
        What the status means here, and other cautions.
    """

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        family, scaling = problem.model.family, problem.parameterisation.scaling
        if problem.parameterisation.n_bends:
            raise ValueError(
                f"{family.name} has no maximum-likelihood fit: only its prior keeps its curve smooth. Use "
                "bl.fit, or another family."
            )
        if scaling.added_failures:  # That is a prior, and its coordinates do not suit a search.
            problem = Problem.of(problem.model, problem.data, replace(scaling, added_failures=0.0))
        self.seed = seed
        self._problem, self.data, self.family = problem, problem.data, problem.model.family
        self._target = target = Likelihood(problem.parameterisation, problem.rows)
        self._search = search = (
            maximise(target, problem.rows, np.random.default_rng(seed))
            if problem.rows.n_failures
            else Search(None, [], None, [])
        )
        best, moved = search.best, dict[str, float]()
        position = best.position if best else np.full(target.dimension, np.nan)
        self._point = at_positions(problem, target, position[None])
        if best and best.kind == "boundary":
            self._point, moved = on_boundary(self._point)
        self.status, self.messages = verdict(problem, search, moved, bool(best) and has_spike(self._point))
        self.parameters = {name: v.item() for name, v in parameters.natural_draws(self._point).items()}
        self.loglik = float(log_likelihood(self._point)[0]) if best else np.nan
        self.n_parameters = target.dimension
        self._intervals = Intervals(problem, target, search, self.status)
        self.messages += self._cautions()

    def _cautions(self) -> list[str]:
        found, search = [], self._search
        if self.family.unidentified and self.family.unidentified[0] not in self._problem.model.priors:
            name, told = self.family.unidentified
            found.append(f"The data tell only {told}, so {name} is held at 1 and is not counted.")
        if search.best and search.others:
            gap = search.best.height - search.others[0].height
            found.append(
                f"There are other local maxima, the best of them lower by {gap:.3g}: see local_maxima."
                + (
                    " Wald intervals ignore them, so use profile intervals."
                    if gap < _CLOSE and self.converged
                    else ""
                )
            )
        if self.converged and self.data.n_failures < _FEW_FAILURES * self.n_parameters:
            found.append(
                f"With {self.data.n_failures} failure{'' if self.data.n_failures == 1 else 's'}, Wald "
                "intervals tend to be too narrow. Prefer profile intervals, or bl.fit."
            )
        working = self._point.draws.values
        if lost := [p.name for p in self.family.timed if p.is_logged and 700 < abs(working[p.name]) < np.inf]:
            found.append(
                f"{lost[0]} does not fit in a float in this unit of time. The distribution is unaffected."
            )
        return found

    @property
    def converged(self) -> bool:
        """Whether this is a proper maximum, with standard errors."""
        return self.status == "converged"

    @cached_property
    def standard_errors(self) -> dict[str, float]:
        """Standard errors from the observed information. NaN for a fixed value, or unless `converged`."""
        return {name: self._intervals.standard_error(name) for name in self.parameters}

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.n_parameters - 2 * self.loglik

    @property
    def aicc(self) -> float:
        """AIC corrected for a small number of units. NaN where there are too few for the correction."""
        k, spare = self.n_parameters, self.data.n_units - self.n_parameters - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else np.nan

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, with the number of units as the sample size."""
        return float(self.n_parameters * np.log(self.data.n_units) - 2 * self.loglik)

    @cached_property
    def local_maxima(self) -> pd.DataFrame:
        """The maximum and the lower proper ones that the search met: ``loglik``, then the parameters."""
        rows = [{"loglik": self.loglik, **self.parameters}] if self._search.best else []
        for optimum in self._search.others:
            point = at_positions(self._problem, self._target, optimum.position[None])
            natural = {name: value.item() for name, value in parameters.natural_draws(point).items()}
            rows.append({"loglik": log_likelihood(point)[0], **natural})
        return pd.DataFrame(rows, columns=["loglik", *self.parameters])

    @property
    def distribution(self) -> Lifetime:
        """The fitted distribution, as from `bayes_life.distribution`. With a formula, use `at`."""
        return self.at()

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Lifetime:
        """Return the fitted distribution at a condition: a value for each column, or a ``profile``."""
        if self._search.best is None:
            raise FitError(f"There is no fitted distribution. {self.messages[0]}")
        stated = {**(condition or {}), **columns}
        has_terms = stated or self._problem.model.needs_condition
        life = conditions.life_at(self._point, stated, 0)[0] if has_terms else self._point.lifetime()
        return life.take(np.array(0))

    def interval(
        self,
        name: str | Callable[[Any], Any],
        level: float = LEVEL,
        method: str = "wald",
        *,
        at: Mapping[str, Any] | None = None,
        scale: str = "log",
    ) -> tuple[Any, Any]:
        """Return the lower and upper end of a confidence interval.

        Parameters
        ----------
        name
            A parameter, a coefficient, a B-life such as ``"B10"``, or ``"mttf"``. For a Wald interval, also
            any function of the distribution, such as ``lambda life: life.hazard([100, 500])``.
        level
            The confidence level.
        method
            ``"wald"``, which is NaN unless the fit `converged`, or ``"profile"``, which also serves on a
            boundary or a ridge.
        at
            With a formula, the condition for a B-life, the MTTF or a function.
        scale
            The scale on which a function's Wald interval is symmetric: ``"log"``, ``"logit"`` for a
            probability, or ``"linear"``. A named quantity takes the one that suits its range.
        """
        check_level(level)
        if method not in ("wald", "profile"):
            raise ValueError(f"method is 'wald' or 'profile', not {method!r}.")
        if callable(name):
            if method == "profile":
                raise ValueError(
                    "A profile interval is for a parameter, a B-life or 'mttf'. Use method='wald'."
                )
            return self._intervals.of_function(name, level, at, scale)
        find = self._intervals.wald if method == "wald" else self._intervals.profile
        return find(name, level, at)

    def summary(self, level: float = LEVEL, method: str = "wald") -> pd.DataFrame:
        """Return each parameter, and without a formula B10 and the MTTF: estimate, error and interval."""
        estimates = dict(self.parameters)
        if not self._problem.model.needs_condition:
            life = self.distribution if self._search.best else None
            estimates.setdefault("B10", float(life.ppf(0.1)) if life else np.nan)
            estimates.setdefault("mttf", float(life.mean()) if life else np.nan)
        rows = {
            name: (value, self._intervals.standard_error(name), *self.interval(name, level, method))
            for name, value in estimates.items()
        }
        return pd.DataFrame.from_dict(
            rows, orient="index", columns=["estimate", "std_error", "lower", "upper"]
        )

    def goodness_of_fit(
        self, statistics: str | Iterable[str] | None = None, *, replicates: int = 499, seed: int = 0
    ) -> Goodness:
        """Measure how far the data lie from the fit, with p-values by parametric bootstrap.

        Parameters
        ----------
        statistics
            Any of ``"ks"``, ``"ad"``, ``"rmse"``, ``"mae"``, ``"mse"`` and ``"excess"``. One that is not
            valid for the censoring is refused. By default, all that are valid; ``"excess"`` only with
            inspections, late entry or a cutoff.
        replicates
            How many data sets to draw from the fit, censored as the data were, and refit. 0 for no p-values.
        seed
            The same seed gives the same p-values.
        """
        found = goodness_of_fit(
            self._maximum(),
            lambda problem: type(self)(problem, self.seed)._maximum(),
            statistics,
            replicates,
            seed,
        )
        if not self.converged:
            found.messages.append(f"The fit's status is {self.status!r}: see its messages.")
        return found

    def _maximum(self) -> Posterior:
        if not np.isfinite(self.loglik):
            raise FitError(f"There is no fit to measure. {self.messages[0]}")
        return self._point

    @property
    def _heading(self) -> str:
        formula = self._problem.model.dependence
        unit = f", times in {self.data.unit}" if self.data.unit else ""
        return (
            f"{self.family.name}{formula}, by maximum likelihood on {self.data.describe()}{unit}.\n"
            f"Status: {self.status}. Log-likelihood {self.loglik:.3f}, AIC {self.aic:.2f}, "
            f"BIC {self.bic:.2f}.{' 95% Wald intervals.' if self.converged else ''}"
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # Compiled code does not pickle, and the same seed finds the same maximum.
        return _fitted, (self._problem.model, self.data, self.seed)

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.summary(), self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.summary(), self.messages)


def _fitted(model: Specification, data: LifeData, seed: int) -> MaximumLikelihood:
    return MaximumLikelihood(Problem.of(model, data), seed)


def checked_problem(
    build: Callable[[Specification], Problem],
    family: str | Family,
    fixed: Mapping[str, float] | None,
    formula: str | None,
    seed: int,
    **further: Any,
) -> Problem:
    """Check the arguments of `mle`, and build the problem that they state."""
    if isinstance(family, Specification):
        raise TypeError("Maximum likelihood uses no priors. Give model.family, with fixed= and formula=.")
    if not isinstance(fixed or {}, Mapping):
        raise ValueError("Give fixed values by name, as in fixed={'shape': 2}.")
    for name, value in (fixed or {}).items():
        if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
            raise ValueError(f"Fix {name!r} at a finite number, not {value!r}. For a prior, use bl.fit.")
    if not isinstance(seed, Integral) or seed < 0:
        raise ValueError(f"seed is a whole number, zero or more, not {seed!r}.")
    model = Specification(family, fixed, formula, **{"resolution": 0, **further})
    for group in model.pooled[:1]:
        raise ValueError(
            f"Maximum likelihood cannot pool (1|{group}). Use bl.fit, or give each {group} its own "
            f"coefficient with C({group})."
        )
    return build(model)
