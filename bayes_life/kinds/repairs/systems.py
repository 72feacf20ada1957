"""The systems of a log, each as a posterior sees it."""

from __future__ import annotations

import numpy as np

from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.likelihood import KIJIMA, repair_effect
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import Process, State, virtual_age
from bayes_life.posterior import conditions
from bayes_life.posterior.posterior import Posterior, Rescaled

#: The average over a larger fleet is taken over this many of its systems, evenly spread.
_MOST_AVERAGED = 1000


def most_repairs(log: RepairData) -> int:
    """Return how many repairs of one system are simulated, before their number is taken as infinite."""
    return 1000 + 5 * int(np.bincount(log.owner, log.count, 1).max())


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


def stretches(posterior: Posterior, systems: np.ndarray, seed: int) -> np.ndarray | None:
    """Return what any formula adds to some systems' log lives, with shape (systems, draws)."""
    model, log = posterior.problem.model, gaps_of(posterior.problem).log
    if not model.needs_condition:
        return None
    owner = log.stretches.owner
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
    """Return the `stretches` of the systems over which the fleet's curves are averaged."""
    size = gaps_of(posterior.problem).log.n_systems
    averaged = min(size, _MOST_AVERAGED)
    return stretches(posterior, np.arange(averaged) * size // averaged, seed)


def each_in_each(posterior: Posterior, systems: np.ndarray, draws: np.ndarray, seed: int) -> Process:
    """Return some systems under some draws, as a batch in order of system and then draw."""
    log_factor = stretches(posterior, systems, seed)
    return process(
        posterior, np.tile(draws, len(systems)), None if log_factor is None else log_factor[:, draws].ravel()
    )


def state_now(log: RepairData, systems: np.ndarray, batch: Process) -> State:
    """Return the state at the end of observation of a batch from `each_in_each`."""
    parts, q = log.stretches, batch.q.reshape(len(systems), -1)
    repaired_at, virtual = np.zeros(len(systems)), np.zeros(q.shape)
    repaired = np.flatnonzero(parts.repairs > 0)
    first, stop = (np.searchsorted(parts.owner[repaired], systems, side) for side in ("left", "right"))
    for order in range((stop - first).max()):
        own = np.flatnonzero(first + order < stop)
        age = parts.end[repaired[first[own] + order]]
        virtual[own] = virtual_age(batch.repair, q[own], virtual[own], (age - repaired_at[own])[:, None])
        repaired_at[own] = age
    return State(np.repeat(log.end[systems], q.shape[1]), np.repeat(repaired_at, q.shape[1]), virtual.ravel())
