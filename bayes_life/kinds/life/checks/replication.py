"""Predictive checks: whether the data look like replicates from the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.classical.nonparametric import empirical
from bayes_life.data.life_data import LifeData
from bayes_life.inference.draws import check_whole
from bayes_life.kinds.life.checks.statistics import LOO_PIT, MEANINGS, of_failures, pit_distance
from bayes_life.kinds.life.common_rows import common_rows
from bayes_life.messages import Message, Severity, as_messages
from bayes_life.model.replicates import Replicates
from bayes_life.posterior import predictive
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.check import Check, against_replicates
from bayes_life.results.weights import apportioned

Statistic = Callable[[LifeData], float]

#: The other statistics test the family, which is no fault of the priors.
_SET_BY_PRIORS = ("failures", "typical_age", "spread")
_REPLICATES, _FEWER_REPLICATES, _LEAST_REPLICATES, _MOST_REPLICATES = 500, 200, 100, 100_000
#: Larger data are checked on a random sample of their units.
_MOST_ROWS, _MOST_FAILURES = 40_000, 10_000
#: With more lines than this in a replicate, fewer replicates are drawn.
_MANY_LINES = 1000
#: Beyond this many rows, Turnbull's estimate is made from bounds rounded to this many ages.
_MOST_TURNBULL_ROWS, _TURNBULL_AGES = 300, 30
_MOST_PIT_UNITS, _CURVE_POINTS, _FEW_FAILURES = 10_000, 100, 10


@dataclass(frozen=True, eq=False, repr=False)
class LifeCheck(Check):
    """A `Check` of life data, with the curves behind it.

    Attributes
    ----------
    times, observed, replicated
        Some ages, and the empirical reliability at them: of the data, and of each replicate (a row each).
    loo_pit
        For each unit, the probability of failing sooner, under the fit without that unit. A censored unit's
        value is drawn within its range. Uniform if the model is right. Empty in a check of the prior.
    name, unit, prior
        The family, the unit of time, and whether the replicates come from the priors alone.
    """

    times: np.ndarray
    observed: np.ndarray
    replicated: np.ndarray
    loo_pit: np.ndarray
    name: str
    unit: str | None
    prior: bool


def _verdict(table: pd.DataFrame, source: str, prior: bool) -> str:
    if table["flagged"].any():
        return f"The data do not look like {source}."
    is_weak = not prior and table.loc["failures", "observed"] < _FEW_FAILURES
    return (
        "The data look like "
        f"{source}.{' With so few failures, only a gross misfit would show.' if is_weak else ''}"
    )


def _named(statistics: Any) -> dict[str, Statistic]:
    """Return the user's statistics by name."""
    if statistics is None:
        return {}
    if isinstance(statistics, Mapping):
        pairs = [(str(name), function) for name, function in statistics.items()]
    else:
        listed = isinstance(statistics, Iterable) and not isinstance(statistics, str)
        pairs = [(getattr(f, "__name__", ""), f) for f in (statistics if listed else [statistics])]
        pairs = [(n if n.isidentifier() else f"statistic_{i + 1}", f) for i, (n, f) in enumerate(pairs)]
    names = [*MEANINGS, *(name for name, _ in pairs)]
    for name, function in pairs:
        if not callable(function):
            raise ValueError(
                f"A statistic is a function of a LifeData, not {function!r}. Give them as in "
                "statistics={'early': lambda data: data.count[data.upper < 100].sum()}."
            )
        if names.count(name) > 1:
            raise ValueError(f"There is already a statistic called {name!r}. Give yours another name.")
    return dict(pairs)


def _evaluate(name: str, function: Statistic, data: LifeData, is_replicate: bool) -> float:
    try:
        value = function(data)
    except Exception as error:
        if not is_replicate:
            raise
        raise ValueError(
            f"The statistic {name!r} failed on a replicate ({data.describe()}): {error}. Return NaN where it "
            "is not defined."
        ) from error
    if np.ndim(value) or np.asarray(value).dtype.kind not in "biuf":
        raise ValueError(f"The statistic {name!r} must return one number, not {type(value).__name__}.")
    return float(value)


def _curve(data: LifeData, times: np.ndarray, rounding: np.ndarray | None) -> np.ndarray:
    """Return the empirical reliability, with the bounds first widened to some ages if those are given."""
    if rounding is not None:
        entry, lower = (np.searchsorted(rounding, t, side="right") - 1 for t in (data.entry, data.lower))
        upper = np.where(data.is_survivor, len(rounding), np.searchsorted(rounding, data.upper))
        lower -= lower == upper
        cutoff = np.searchsorted(rounding, data.cutoff)
        ages, bounds = np.append(rounding, np.inf), np.array([lower, upper, entry, cutoff])
        shape = (len(ages),) * len(bounds)
        cells, cell_of = np.unique(np.ravel_multi_index(tuple(bounds), shape), return_inverse=True)
        lower, upper, entry, cutoff = ages[np.array(np.unravel_index(cells, shape))]
        data = LifeData(lower, upper, np.bincount(cell_of, data.count), entry, cutoff=cutoff)
    return empirical(data)(times)


def _ages(data: LifeData) -> tuple[np.ndarray, np.ndarray | None]:
    """Return the ages at which to give the curves, and those to which Turnbull's estimate is rounded."""
    failed = np.unique(data.upper[~data.is_survivor])
    even = np.linspace(0, data.last_time, _CURVE_POINTS + 1)
    if not len(failed):
        return even, None

    def spread_over(size: int) -> np.ndarray:
        return np.unique(np.quantile(failed, np.linspace(0, 1, size), method="nearest"))

    if len(data) > _MOST_TURNBULL_ROWS and (data.is_left | data.is_interval).any():
        rounding = np.unique([0.0, *spread_over(_TURNBULL_AGES), data.last_time])
        return rounding, rounding
    return np.union1d(even, spread_over(2 * _CURVE_POINTS)), None


def _is_irregular(data: LifeData) -> bool:
    """Tell whether a failure's interval holds another row's bound, which slows Turnbull's estimate."""
    ages, found = np.unique([data.lower, data.upper]), data.is_left | data.is_interval
    return bool(
        (np.searchsorted(ages, data.upper[found]) - np.searchsorted(ages, data.lower[found]) > 1).any()
    )


def _sampled(data: LifeData, failing: int, rng: np.random.Generator) -> tuple[LifeData, np.ndarray]:
    """Return a random sample of the units of large data, and the rows that it comes from."""
    share = _MOST_FAILURES / max(failing, _MOST_FAILURES)
    while (1 - (1 - share) ** data.count).sum() > _MOST_ROWS:
        share *= 0.9
    count = data.count if share == 1 else rng.binomial(data.count, share)
    rows = np.flatnonzero(count)
    return data.select(rows).replace(count=count[rows]), rows


def _unit_pits(data: LifeData, bounds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    units = (
        np.arange(data.n_units)
        if data.n_units <= _MOST_PIT_UNITS
        else np.sort(rng.choice(data.n_units, _MOST_PIT_UNITS, replace=False))
    )
    lower, upper = bounds[:, np.searchsorted(np.cumsum(data.count), units, side="right")]
    return lower + (upper - lower) * rng.random(len(units))


def _findings(table: pd.DataFrame, prior: bool, regression: bool) -> tuple[Message, ...]:
    found = []
    for name, row in table[table["flagged"]].iterrows():
        meanings = MEANINGS.get(str(name), (f"{name} is lower", f"{name} is higher"))
        is_high = name == LOO_PIT or row["observed"] > (row["lower"] + row["upper"]) / 2
        found.append(
            f"{meanings[int(is_high)]} than in the replicates ({name} {number(row['observed'])}, against "
            f"{number(row['lower'])} to {number(row['upper'])}; p = {row['p_value']:.2g})."
        )
    if found and prior:
        found.append("The priors make such data unlikely. Check their values and their unit of time.")
    elif found:
        others = "other families or formulas" if regression else "other families"
        found.append(
            f"The model misses a feature of the data, so its intervals may mislead. Compare {others}, check "
            "any priors you gave, and look for a mix of failure modes or a wrong record."
        )
    return as_messages(found, "misfit", Severity.SERIOUS)


def check_mixture(
    posteriors: Mapping[str, Posterior],
    weights: Mapping[str, float],
    title: str,
    statistics: Any,
    prior: bool,
    replicates: int | None,
    seed: int,
    notes: Sequence[Message],
) -> LifeCheck:
    """Check data against several posteriors of them, each of which gives its share of the replicates."""
    functions, shares = _named(statistics), np.array([weights[name] for name in posteriors])
    check_whole("seed", seed, 0)
    if replicates is not None:
        check_whole("replicates", replicates, _LEAST_REPLICATES, _MOST_REPLICATES)
    rng = np.random.default_rng([seed, 2])
    given, distinct, row_of, places = common_rows({name: one.problem for name, one in posteriors.items()})
    # The user's functions get the rows and the covariates that the user gave.
    whole = given if functions else distinct
    data, rows = _sampled(whole, whole.n_units if prior else whole.n_failures, rng)
    lines = len(data) + (data.n_units if prior else data.n_failures)
    sources = [
        (posterior, place[row_of[rows] if functions else rows])
        for posterior, place in zip(posteriors.values(), places, strict=True)
    ]
    if replicates is None:
        replicates = _FEWER_REPLICATES if lines > _MANY_LINES or _is_irregular(data) else _REPLICATES

    own = Replicates.copies(data)
    built_in = [name for name in MEANINGS if name != LOO_PIT and (not prior or name in _SET_BY_PRIORS)]
    observed = {name: float(of_failures(own)[name][0]) for name in built_in}
    loo_pit = np.empty(0)
    if not prior:
        each = [predictive.loo_pit_bounds(posterior, data, at) for posterior, at in sources]
        bounds = np.average(each, axis=0, weights=shares)
        observed[LOO_PIT] = float(pit_distance(own, *bounds)[0])
        if data.n_units == whole.n_units and not functions:
            loo_pit = _unit_pits(given, bounds[:, row_of], rng)
        else:
            loo_pit = _unit_pits(data, bounds, rng)
    observed.update({name: _evaluate(name, function, data, False) for name, function in functions.items()})

    times, rounding = _ages(data)
    replicated: dict[str, list[float]] = {name: [] for name in observed}
    curves = []
    batches = (
        predictive.replicate_in_batches(predictive.spaced(posterior, size), data, at, lines, rng)
        for (posterior, at), size in zip(sources, apportioned(shares / shares.sum(), replicates), strict=True)
        if size
    )
    drawn = chain.from_iterable(batches)
    for batch, lives in predictive.one_ahead(drawn) if lines > _MANY_LINES else drawn:
        found = of_failures(batch)
        for name in built_in:
            replicated[name].extend(found[name])
        if not prior:
            replicated[LOO_PIT].extend(pit_distance(batch, *predictive.pit_bounds(batch, lives)))
        for replicate in batch.each(covariates=bool(functions)):
            curves.append(_curve(replicate, times, rounding))
            for name, function in functions.items():
                replicated[name].append(_evaluate(name, function, replicate, True))

    table = against_replicates(observed, replicated, [LOO_PIT])
    regression = any(one.problem.model.needs_condition for one in posteriors.values())
    messages = [*(() if prior else notes), *_findings(table, prior, regression)]
    if data.n_units < whole.n_units:
        text = f"The check is of a random sample of {data.n_units:,} of the {whole.n_units:,} units."
        messages.append(Message("sampled_units", text, Severity.NOTE))
    curve = _curve(data, times, rounding)
    verdict = _verdict(
        table, f"{len(curves):,} replicates from {'the priors of ' if prior else ''}{title}", prior
    )
    return LifeCheck(
        table, messages, verdict, times, curve, np.array(curves), loo_pit, title, data.unit, prior
    )
