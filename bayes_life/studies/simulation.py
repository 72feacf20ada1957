"""How well maximum likelihood and the posterior recover known values."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.frozen import distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.executor import in_order
from bayes_life.experiments import MOST_REPLICATES
from bayes_life.families import Family, get_family
from bayes_life.inference.draws import Settings, check_whole, chosen_seed
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.mle import mle
from bayes_life.kinds.life.model import LifeModel
from bayes_life.model.problem import Problem
from bayes_life.posterior import display
from bayes_life.posterior.estimate import LEVEL, check_level, number
from bayes_life.studies.censoring import plan_of, positive_ages

MLE, POSTERIOR = "mle", "posterior"
_NOTHING = (np.nan, np.nan, np.nan)
_Outcome = tuple[str, dict[str, tuple[float, float, float]]]


@dataclass(frozen=True, eq=False, repr=False)
class SimulationStudy:
    """The result of `simulation_study`.

    Attributes
    ----------
    table
        For each quantity and method: the ``truth``; the ``bias`` and ``mse`` of the estimates; the
        ``coverage`` of the intervals, and its standard error ``coverage_se``; and the share ``converged``.
    estimates
        Every replicate's ``estimate``, ``lower``, ``upper`` and ``status``, by quantity and method.
    messages
        How many replicates gave no estimate or no interval, and why.
    seed
        The seed that repeats the study.
    description
        The design in words.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    messages: list[str]
    seed: int
    description: str

    def __repr__(self) -> str:
        return display.as_text(self.description, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self.description, self.table, self.messages)


@dataclass(frozen=True)
class _Trial:
    """Simulates one test and fits it both ways."""

    model: LifeModel
    parameters: dict[str, float]
    simulate: Callable[[Lifetime, np.random.Generator], LifeData]
    quantities: tuple[str, ...]
    hazard_age: float
    level: float
    settings: Settings

    def __call__(self, replicate: int) -> list[tuple[Any, ...]]:
        rng = np.random.default_rng([self.settings.seed, replicate])
        data = self.simulate(distribution(self.model.family, **self.parameters), rng)
        seed, rows = int(rng.integers(2**31)), []
        for method, estimate in ((MLE, self._maximum), (POSTERIOR, self._posterior)):
            try:
                status, found = estimate(data, seed)
            except FitError:
                status, found = "failed", {}
            rows += [
                (replicate, name, method, *found.get(name, _NOTHING), status) for name in self.quantities
            ]
        return rows

    def _maximum(self, data: LifeData, seed: int) -> _Outcome:
        fixed = {name: prior for name, prior in self.model.priors.items() if isinstance(prior, int | float)}
        result = mle(data, self.model.family, fixed=fixed, seed=seed)
        if result.status not in ("converged", "boundary"):
            return result.status, {}
        life, found = result.distribution, {}
        values = {**result.parameters, **_of_life(life, self.hazard_age)}
        for name in self.quantities:
            asked = (lambda life: life.hazard(self.hazard_age)) if name == "hazard" else name
            found[name] = (values[name], *map(float, result.interval(asked, self.level)))
        return result.status, found  # type: ignore[return-value]

    def _posterior(self, data: LifeData, seed: int) -> _Outcome:
        fit = Fit.sampled(Problem.of(self.model, data), replace(self.settings, seed=seed))
        of_life = {
            "B10": lambda: fit.b_life(10),
            "hazard": lambda: fit.hazard(self.hazard_age),
            "mttf": fit.mttf,
        }
        found = {}
        for name in self.quantities:
            estimate = replace(of_life[name]() if name in of_life else fit.parameter(name), level=self.level)
            found[name] = (estimate.median, estimate.lower, estimate.upper)
        return "converged" if fit.diagnostics.ok else "not ok", found


def _of_life(life: Lifetime, hazard_age: float) -> dict[str, float]:
    return {"B10": float(life.ppf(0.1)), "hazard": float(life.hazard(hazard_age)), "mttf": float(life.mean())}


def _summarise(estimates: pd.DataFrame, truths: Mapping[str, float]) -> pd.DataFrame:
    rows = {}
    for name, truth in truths.items():
        for method in (MLE, POSTERIOR):
            own = estimates[(estimates["quantity"] == name) & (estimates["method"] == method)]
            error, intervals = own["estimate"] - truth, own[["lower", "upper"]].dropna()
            coverage = ((intervals["lower"] <= truth) & (truth <= intervals["upper"])).mean()
            with np.errstate(all="ignore"):
                rows[name, method] = {
                    "truth": truth,
                    "bias": error.mean(),
                    "mse": (error**2).mean(),
                    "coverage": coverage,
                    "coverage_se": np.sqrt(coverage * (1 - coverage) / max(len(intervals), 1)),
                    "converged": (own["status"] == "converged").mean(),
                }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["quantity", "method"])


def _messages(estimates: pd.DataFrame, replicates: int) -> list[str]:
    words = {
        (
            MLE,
            "boundary",
        ): "The maximum was on a boundary in {}. These count in bias and MSE, but have no Wald interval.",
        (POSTERIOR, "not ok"): "The posterior's diagnostics were not ok in {}. These count in every figure.",
    }
    found = []
    for (method, status), count in estimates.groupby(["method", "status"])["replicate"].nunique().items():
        if status != "converged":
            name = "Maximum likelihood" if method == MLE else "The posterior"
            text = words.get(
                (method, status), f"{name} gave no estimate ({status}) in {{}}. These are left out."
            )
            found.append(text.format(f"{count} of the {replicates} replicates"))
    return found


def _truths(
    model: LifeModel, parameters: dict[str, float], hazard_age: float
) -> tuple[dict[str, float], list[str]]:
    """Return the values to be recovered, and why any is missing or out of reach."""
    life = distribution(model.family, **parameters)
    fixed = [name for name, prior in model.priors.items() if isinstance(prior, int | float)]
    truths = {k: value for k, value in (parameters | _of_life(life, hazard_age)).items() if k not in fixed}
    notes = [f"{name} is held at {model.priors[name]:g} in both methods." for name in fixed]
    notes += [f"The true {name} is infinite, so it is left out." for name in truths if truths[name] == np.inf]
    notes += [
        f"Estimates of {p.name} are never below {p.estimable_from:g}, as data cannot tell its sign."
        for p in model.family.parameters
        if p.name in truths and truths[p.name] < p.estimable_from
    ]
    return {name: value for name, value in truths.items() if value < np.inf}, notes


def simulation_study(
    family: str | Family,
    parameters: Mapping[str, float],
    n: int,
    censoring: Any = None,
    *,
    replicates: int = 200,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    priors: Mapping[str, Any] | None = None,
    hazard_age: float | None = None,
    level: float = LEVEL,
    draws: int = Settings.draws,
    chains: int = Settings.chains,
) -> SimulationStudy:
    """Simulate a life test many times, to see how well maximum likelihood and the posterior find the truth.

    Maximum likelihood has Wald intervals. The posterior has its median and its equal-tailed interval.

    Parameters
    ----------
    family, parameters
        The true distribution, as for `distribution`. The same family is fitted.
    n
        The number of units in each test, at most a million.
    censoring
        None to run every unit to failure. A number, such as 0.3, stops at the age which that share should
        survive. ``{"time": 500}`` and ``{"failures": 3}`` stop at an age or a failure, or together at the
        sooner. ``{"inspections": [100, 200]}`` sees units only at those ages. A `distribution` gives each
        unit a random age at removal. A `LifeData` of ``n`` units is imitated, late entry included.
    replicates
        The number of tests, at most 100,000.
    seed
        The results depend on this alone, wherever they are computed. By default one is chosen.
    workers, client
        The number of local processes, or a Dask client. By default, up to one for each core.
    priors
        As for `fit`. A fixed value is also fixed for maximum likelihood.
    hazard_age
        The age at which the hazard is estimated. By default, the true median life of the units that fail.
    level
        The intervals' nominal coverage.
    draws, chains
        The length of each posterior's run.

    Returns
    -------
    SimulationStudy
    """
    family = get_family(family)
    if not isinstance(parameters, Mapping):
        raise ValueError(f"Give the true parameters in a dict, by name: {', '.join(family.parameter_names)}.")
    life = distribution(family, **parameters)
    if life.shape:
        raise ValueError("Give one true value for each parameter. For several, run a study for each.")
    true = {name: float(parameters[name]) for name in family.parameter_names}
    check_whole("replicates", replicates, 1, MOST_REPLICATES)
    check_level(level)
    simulate, plan = plan_of(life, n, censoring)
    if hazard_age is None:
        hazard_age = float(life.ppf((1 - life.cured_fraction()) / 2))
    if np.ndim(hazard_age):
        raise ValueError(f"hazard_age is one age, not {hazard_age!r}.")
    hazard_age = float(positive_ages(hazard_age, "hazard_age")[0])
    model = LifeModel(family, priors)
    if family.unidentified:
        # No data can tell this parameter, and the others mean nothing without it.
        model = LifeModel(family, {family.unidentified[0]: true[family.unidentified[0]], **model.priors})
    truths, notes = _truths(model, true, hazard_age)
    settings = Settings(chosen_seed(seed), draws, chains, cores=1)
    trial = _Trial(model, true, simulate, tuple(truths), hazard_age, level, settings)
    done = in_order(trial, range(replicates), workers=workers, client=client, description="Simulating")
    estimates = pd.DataFrame(
        [row for rows in done for row in rows],
        columns=["replicate", "quantity", "method", "estimate", "lower", "upper", "status"],
    )
    description = (
        f"{replicates:,} simulated tests of {n:,} {family.name} units, {plan}. "
        f"{100 * level:g}% intervals; hazard at age {number(hazard_age)}."
    )
    messages = notes + _messages(estimates, replicates)
    return SimulationStudy(_summarise(estimates, truths), estimates, messages, settings.seed, description)
