"""The systems of a log, each as a posterior sees it."""

from __future__ import annotations

import numpy as np

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.rescaled import Rescaled
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.gaps import Gaps
from bayes_life.kinds.repairs.likelihood import KIJIMA, frailty_shape, repair_effect
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import Process, State, virtual_age
from bayes_life.posterior import conditions
from bayes_life.posterior.posterior import Posterior

#: The average over a larger fleet is taken over this many of its systems, evenly spread.
_MOST_AVERAGED = 1000


def most_repairs(log: RepairData) -> int:
    """Return how many repairs of one system are simulated, before it is taken to keep its pace."""
    return 400 + 5 * int(np.bincount(log.owner, log.count, 1).max())


def process(posterior: Posterior, draws: np.ndarray, log_factor: np.ndarray | None) -> Process:
    """Return a system for each of some draws, whose log life is longer by its ``log_factor``."""
    family, repair = posterior.problem.model.family, gaps_of(posterior.problem).repair
    values = {name: value[draws] for name, value in posterior.values.items()}
    life: Lifetime = Distribution(family, values)
    if log_factor is not None:
        is_scalable = family.base.scale_free
        life = (
            Distribution(family, family.rescaled(values, log_factor))
            if is_scalable
            else Rescaled(life, log_factor)
        )
    q = repair_effect(family, values) if repair in KIJIMA else np.full(len(draws), float(repair == "minimal"))
    return Process(life, repair, q)


def log_factors(posterior: Posterior, systems: np.ndarray, seed: int) -> np.ndarray | None:
    """Return what any formula adds to some systems' log lives, with shape (systems, draws)."""
    model, gaps = posterior.problem.model, gaps_of(posterior.problem)
    if not model.needs_condition:
        return None
    log, owner = gaps.log, gaps.parts.owner
    rows = np.minimum(np.searchsorted(owner, systems), len(owner) - 1)
    found = posterior.row_log_factor(rows)
    assert found is not None
    # A system that has not yet run has no row, and no effect of its own.
    for place in np.flatnonzero(owner[rows] != systems):
        own = log.covariates.iloc[systems[place]]
        condition = {name: own[name] for name in model.columns if name != "system"}
        found[place] = conditions.log_factor_at(posterior, condition, seed + int(systems[place]))[0]
    return found


def fleet_log_factor(posterior: Posterior, seed: int) -> np.ndarray | None:
    """Return the `log_factors` of the systems over which the fleet's curves are averaged."""
    size = gaps_of(posterior.problem).log.n_systems
    averaged = min(size, _MOST_AVERAGED)
    return log_factors(posterior, np.arange(averaged) * size // averaged, seed)


def mean_repairs(
    posterior: Posterior, systems: np.ndarray, ages: np.ndarray, draws: np.ndarray, seed: int
) -> np.ndarray:
    """Return the minimal repairs expected by some ages but for any frailty, with the draws on a new axis.

    The last axis of ``ages`` is the systems.
    """
    log_factor, life = log_factors(posterior, systems, seed), posterior.lifetime().take(draws)
    return life.cumulative_hazard(
        ages[..., None] * (1 if log_factor is None else np.exp(-log_factor[:, draws]))
    )


def frailties(
    posterior: Posterior, systems: np.ndarray, draws: np.ndarray, seed: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw the factors on some systems' rates, given their own records, with shape (systems, draws).

    The systems are in order.
    """
    gaps = gaps_of(posterior.problem)
    if not gaps.has_frailty:
        return np.ones((len(systems), len(draws)))
    log, k = gaps.log, frailty_shape(posterior.values)[draws]
    owner, *ages = (column[np.isin(log.windows.owner, systems)] for column in vars(log.windows).values())
    start, end = mean_repairs(posterior, owner, np.array(ages), draws, seed)
    expected = np.add.reduceat(end - start, np.searchsorted(owner, systems))
    repairs = np.bincount(log.owner, log.count, log.n_systems)[systems, None]
    return rng.gamma(k + repairs) / (k + expected)


def new_frailties(posterior: Posterior, size: int, draws: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw the factors on the rates of some systems with no record, with shape (systems, draws)."""
    if not gaps_of(posterior.problem).has_frailty:
        return np.ones((size, len(draws)))
    k = frailty_shape(posterior.values)[draws]
    return rng.gamma(k, 1 / k, (size, len(draws)))


def each_in_each(posterior: Posterior, systems: np.ndarray, draws: np.ndarray, seed: int) -> Process:
    """Return some systems under some draws, as a batch in order of system and then draw."""
    log_factor = log_factors(posterior, systems, seed)
    return process(
        posterior, np.tile(draws, len(systems)), None if log_factor is None else log_factor[:, draws].ravel()
    )


def state_now(gaps: Gaps, systems: np.ndarray, batch: Process) -> State:
    """Return the state at the end of observation of a batch from `each_in_each`."""
    log, parts, q = gaps.log, gaps.parts, batch.q.reshape(len(systems), -1)
    repaired_at, virtual = np.zeros(len(systems)), np.zeros(q.shape)
    repaired = np.flatnonzero(parts.repairs > 0)
    first, stop = (np.searchsorted(parts.owner[repaired], systems, side) for side in ("left", "right"))
    for order in range((stop - first).max()):
        own = np.flatnonzero(first + order < stop)
        age = parts.end[repaired[first[own] + order]]
        virtual[own] = virtual_age(batch.repair, q[own], virtual[own], (age - repaired_at[own])[:, None])
        repaired_at[own] = age
    return State(np.repeat(log.end[systems], q.shape[1]), np.repeat(repaired_at, q.shape[1]), virtual.ravel())
