"""A log of repairs beside replicates of it, each watched as the log was."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayes_life.kinds.repairs import systems as repaired_systems
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.process import State
from bayes_life.messages import Message, Severity, as_messages
from bayes_life.model.problem import Problem
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.check import Check

REPLICATES, MOST_REPLICATES = 1000, 10_000
#: The most repairs and systems to hold over all replicates, and the fewest replicates that give a verdict.
_MOST_VALUES, _FEWEST = 3_000_000, 200
_FALSE_ALARMS, _FEW_REPAIRS = 0.05, 10
#: What it means if a statistic of the log is lower, or higher, than the replicates'.
_MEANINGS = {
    "repairs": (
        "The log has fewer repairs than the fit expects. Check the priors and their unit.",
        "The log has more repairs than the fit expects. Check the priors and their unit.",
    ),
    "trend": (
        "Repairs slow down with age more than the model allows. Compare kinds of repair and families.",
        "Repairs speed up with age more than the model allows. Compare kinds of repair and families.",
    ),
    "bend": (
        "The rate of repairs peaks in the middle of the watch, which the model does not follow. Compare "
        "families, and distrust forecasts.",
        "The rate of repairs is high early and late in the watch, which the model does not follow. Compare "
        "families, and distrust forecasts.",
    ),
    "spread between systems": (
        "The systems' numbers of repairs are more alike than the model allows. Check that the log holds "
        "failures, and not planned work.",
        "The systems differ more than the model allows, so its intervals are too narrow. Add (1|system) to "
        "the formula.",
    ),
    "unevenness of gaps": (
        "The times between repairs are more regular than the model allows. Compare kinds of repair.",
        "Repairs come in clusters, which the model does not allow, so its intervals are too narrow. If a "
        "repair often has to be done again, log both as one.",
    ),
}


def _replicated(posterior: Posterior, size: int, seed: int) -> tuple[np.ndarray, ...]:
    """Return the replicate, system, age and count of each repair, as the log would have recorded them."""
    log, rng = gaps_of(posterior.problem).log, np.random.default_rng([seed, 9])
    parts, systems, draws = log.stretches, np.arange(log.n_systems), np.arange(size) * posterior.size // size
    if log.has_periods:
        batch = repaired_systems.each_in_each(posterior, parts.owner, draws, seed)
        start, end = np.repeat(parts.start, size), np.repeat(parts.end, size)
        row, counts = np.arange(len(start)) // size, batch.poisson(start, end, rng)
        return np.arange(len(start)) % size, parts.owner[row], (start + end) / 2, counts
    batch, start = repaired_systems.each_in_each(posterior, systems, draws, seed), np.repeat(log.start, size)
    most = 100 + 4 * int(np.bincount(log.owner, log.count, 1).max())
    found = batch.repairs(State(start, start, start), np.repeat(log.end, size), most, rng)
    member, age = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(member, kind="stable")
    order = order[log.windows.covers(member[order] // size, age[order])]
    return member[order] % size, member[order] // size, age[order], np.ones(len(order))


def _observed(log: RepairData) -> tuple[np.ndarray, ...]:
    parts = log.stretches
    age = (parts.start + parts.end) / 2 if log.has_periods else parts.end
    some = parts.repairs > 0
    return np.zeros(some.sum(), dtype=int), parts.owner[some], age[some], parts.repairs[some]


def _statistics(
    log: RepairData, repairs: tuple[np.ndarray, ...], size: int, expected: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each statistic in each replicate, and each system's mean number of repairs."""
    copy, system, age, count = repairs

    def mean(values: np.ndarray, weights: np.ndarray, of: np.ndarray = copy) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.bincount(of, values * weights, size) / np.bincount(of, weights, size)

    counts = np.bincount(copy * log.n_systems + system, count, size * log.n_systems).reshape(size, -1)
    expected = counts.mean(axis=0) if expected is None else expected
    # A repair that ended the watch had to come last.
    free, observed = count * (age < log.end[system]), log.windows.exposure(system, age)
    place = observed / log.windows.exposure(np.arange(log.n_systems), log.end)[system]
    found = {
        "repairs": counts.sum(axis=1),
        "trend": mean(place, free),
        "bend": mean((2 * place - 1) ** 2, free),
    }
    if log.n_systems > 1:
        with np.errstate(invalid="ignore"):
            shares = counts.sum(axis=1, keepdims=True) * expected / expected.sum()
            found["spread between systems"] = np.mean(
                (counts - shares) ** 2 / np.where(shares > 0, shares, 1), axis=1
            )
    if not log.has_periods:
        is_next = np.r_[False, (np.diff(copy) == 0) & (np.diff(system) == 0)][: len(age)]
        gaps = observed - np.where(is_next, np.roll(observed, 1), 0.0)
        pair = gaps + np.roll(gaps, 1)
        uneven = np.divide(np.abs(gaps - np.roll(gaps, 1)), pair, out=np.ones(len(pair)), where=pair > 0)
        found["unevenness of gaps"] = mean(uneven, is_next * 1.0)
    return found, expected


def _size(log: RepairData) -> int:
    return len(log.stretches.end) if log.has_periods else log.n_systems + log.n_repairs


def check_repairs(posterior: Posterior, name: str, replicates: int | None, seed: int) -> Check:
    """Compare a log with replicates from its posterior."""
    log = gaps_of(posterior.problem).log
    each = _size(log)
    size = replicates or int(np.clip(_MOST_VALUES // each, _FEWEST, REPLICATES))
    if size * each > 10 * _MOST_VALUES:
        raise ValueError(f"{size:,} replicates of this log would hold over {10 * _MOST_VALUES:,} repairs.")
    replicated, expected = _statistics(log, _replicated(posterior, size, seed), size)
    observed, rows, messages = _statistics(log, _observed(log), 1, expected)[0], {}, []
    usable = {
        key: values[~np.isnan(values)] for key, values in replicated.items() if not np.isnan(observed[key][0])
    }
    for key, values in usable.items():
        if not len(values):
            continue
        seen = observed[key][0]
        ties = np.isclose(values, seen, rtol=1e-9, atol=0)
        below, above = ((side | ties).mean() for side in (values < seen, values > seen))
        p_value = min(2 * below, 2 * above, 1.0)
        is_flagged = bool(p_value < _FALSE_ALARMS / len(usable))
        rows[key] = (seen, *np.quantile(values, [0.025, 0.975]), p_value, is_flagged)
        messages += [_MEANINGS[key][bool(above < below)]] * is_flagged
    table = pd.DataFrame.from_dict(
        rows, orient="index", columns=["observed", "lower", "upper", "p_value", "flagged"]
    )
    verdict = f"The log {'does not look' if messages else 'looks'} like {size:,} replicates from {name}."
    if not messages and log.n_repairs < _FEW_REPAIRS:
        verdict += " With so few repairs, only a gross misfit would show."
    return Check(table, as_messages(messages, "misfit", Severity.SERIOUS), verdict)


def is_checkable(log: RepairData) -> bool:
    """Tell whether a log is small enough for its check to be run unasked."""
    return _FEWEST * _size(log) <= 10 * _MOST_VALUES


def about_log(problem: Problem) -> tuple[Message, ...]:
    """Say what a log cannot tell, and how its tied repairs are taken."""
    gaps, found = gaps_of(problem), []
    log, has_shape = gaps.log, problem.joint_prior.has_default_shape
    if not log.n_repairs:
        found.append(
            "There were no repairs, so the log gives only an upper bound on their number by the ages "
            "watched. The median is the prior's: quote the bound."
            + " For the MTBF, state the shape from past experience."
            * has_shape
        )
    elif log.n_repairs == 1 and has_shape:
        found.append("The prior decides the trend, and so the MTBF: one repair says little of either.")
    if gaps.repair != "minimal" and (tied := int((log.stretches.repairs > 1).sum())):
        found.append(
            f"At {tied:,} age{'s' * (tied > 1)} a system has several repairs at once. They are taken as "
            "several failures that one repair put right."
        )
    return as_messages(found, "thin_log")
