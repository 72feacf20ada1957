"""A log of repairs beside replicates of it, each observed as the log was."""

from __future__ import annotations

from itertools import groupby

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import counted
from bayes_life.kinds.repairs.data import RepairData
from bayes_life.kinds.repairs.problem import gaps_of
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE
from bayes_life.kinds.repairs.replicates import Events, replicated, size_of
from bayes_life.messages import Message, Severity, as_messages
from bayes_life.model.problem import Problem
from bayes_life.posterior.posterior import Posterior
from bayes_life.results.check import Check, against_replicates

REPLICATES, MOST_REPLICATES = 1000, 10_000
#: The most repairs and systems to hold over all replicates, and the fewest replicates that give a verdict.
_MOST_VALUES, _FEWEST = 3_000_000, 200
_FEW_REPAIRS = 10
_REMEDY = "Name no family and no kind of repair, and the fit allows for that."
#: What it means if a statistic of the log is lower, or higher, than the replicates'.
_MEANINGS = {
    "repairs": (
        "The log has fewer repairs than the fit expects. Check the priors and their unit.",
        "The log has more repairs than the fit expects. Check the priors and their unit.",
    ),
    "trend": (
        "Repairs slow down with age more than the model allows.",
        "Repairs speed up with age more than the model allows.",
    ),
    "bend": (
        "The rate of repairs peaks at middling ages, which the model does not follow.",
        "The rate of repairs is high at early and late ages, which the model does not follow.",
    ),
    "spread between systems": (
        "The systems' numbers of repairs are more alike than the model allows.",
        "The systems differ more than the model allows, so its intervals are too narrow.",
    ),
    "unevenness of gaps": (
        "The times between repairs are more regular than the model allows. Compare kinds of repair, and "
        "check that the log holds failures and no planned work.",
        "Repairs come in clusters, which the model does not allow, so its intervals are too narrow. If a "
        "repair often has to be done again, log both as one.",
    ),
    "unevenness of counts": (
        "The counts are steadier from period to period than the model allows. Check that the log holds "
        "failures and no planned work.",
        "The counts swing from period to period more than the model allows, so its intervals are too "
        "narrow. Look for seasons, changes in use, or repairs that are logged in batches.",
    ),
}
#: The misfits that the flexible rate allows for.
_ALLOWED_FOR = {("trend", 0), ("trend", 1), ("bend", 0), ("bend", 1), ("spread between systems", 1)}
#: The statistics that it is fitted to. These next to never raise a false alarm.
_FOLLOWED = ("repairs", "trend", "bend", "spread between systems")


def _unevenness_of_counts(log: RepairData, events: Events, size: int) -> np.ndarray:
    """Return the mean chi-square for an equal rate in each period and the same system's next."""
    parts = log.stretches
    counts, length = events.repairs.reshape(-1, size), (parts.end - parts.start)[:, None]
    first = np.flatnonzero((np.diff(parts.owner) == 0) & parts.is_period[:-1] & parts.is_period[1:])
    both, share = counts[first] + counts[first + 1], length[first] / (length[first] + length[first + 1])
    with np.errstate(invalid="ignore"):
        terms = (counts[first] - both * share) ** 2 / (both * share * (1 - share))
        return np.nansum(terms, axis=0) / (both > 0).sum(axis=0)


def _statistics(
    log: RepairData, events: Events, size: int, expected: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Return each statistic in each replicate, and each system's mean number of repairs."""
    copy, system, age, count = events

    def mean(values: np.ndarray, weights: np.ndarray, of: np.ndarray = copy) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.bincount(of, values * weights, size) / np.bincount(of, weights, size)

    counts = events.totals(size, log.n_systems)
    expected = counts.mean(axis=0) if expected is None else expected
    # A repair that ended observation had to come last.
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
    if log.has_periods:
        found["unevenness of counts"] = _unevenness_of_counts(log, events, size)
    else:
        is_next = np.r_[False, (np.diff(copy) == 0) & (np.diff(system) == 0)][: len(age)]
        gaps = observed - np.where(is_next, np.roll(observed, 1), 0.0)
        pair = gaps + np.roll(gaps, 1)
        uneven = np.divide(np.abs(gaps - np.roll(gaps, 1)), pair, out=np.ones(len(pair)), where=pair > 0)
        found["unevenness of gaps"] = mean(uneven, is_next * 1.0)
    return found, expected


def check_repairs(posterior: Posterior, name: str, replicates: int | None, seed: int) -> Check:
    """Compare a log with replicates from its posterior."""
    log, model = gaps_of(posterior.problem).log, posterior.problem.model
    each = size_of(log)
    size = replicates or int(np.clip(_MOST_VALUES // each, _FEWEST, REPLICATES))
    if size * each > 10 * _MOST_VALUES:
        raise ValueError(f"{size:,} replicates of this log would hold over {10 * _MOST_VALUES:,} repairs.")
    simulated, expected = _statistics(log, replicated(posterior, size, seed), size)
    observed = {key: own[0] for key, own in _statistics(log, Events.of(log), 1, expected)[0].items()}
    if "system" in model.columns:
        # Each system's effect was fitted to its own count, so the log is always closer than a replicate.
        observed.pop("spread between systems", None)
    # Tested with the statistics that the model follows, the rest would get too few of the false alarms.
    followed = _FOLLOWED if model.family is FLEXIBLE_RATE else ()
    defined = [(key, own) for key, own in observed.items() if not np.isnan(own)]
    groups = groupby(defined, lambda each: each[0] in followed)
    table = pd.concat([against_replicates(dict(group), simulated) for _, group in groups])
    misfits = [
        (key, int(observed[key] > np.nanmedian(simulated[key]))) for key in table.index[table["flagged"]]
    ]
    # A wrong rate also makes the gaps look wrong, so only the first misfit gets advice.
    messages = [_MEANINGS[key][side] for key, side in misfits[:1]]
    if model.family is not FLEXIBLE_RATE and _ALLOWED_FOR.intersection(misfits[:1]):
        messages = [f"{messages[0]} {_REMEDY}"]
    verdict = f"The log {'does not look' if messages else 'looks'} like {size:,} replicates from {name}."
    if not messages and log.n_repairs < _FEW_REPAIRS:
        verdict += " With so few repairs, only a gross misfit would show."
    return Check(table, as_messages(messages, "misfit", Severity.SERIOUS), verdict)


def is_checkable(log: RepairData) -> bool:
    """Tell whether a log is small enough for its check to be run unasked."""
    return _FEWEST * size_of(log) <= 10 * _MOST_VALUES


def about_log(problem: Problem, lacks_shape: bool) -> tuple[Message, ...]:
    """Say what a log cannot tell, and how its tied repairs are taken."""
    gaps, found = gaps_of(problem), []
    log = gaps.log
    if not log.n_repairs:
        text = (
            "There were no repairs, so the log gives only an upper bound on their number by the ages "
            "observed. The median is the prior's: quote the bound."
        )
        found.append(f"{text} For the MTBF, state the shape from past experience." if lacks_shape else text)
    elif log.n_repairs == 1 and lacks_shape:
        found.append("The prior decides the trend, and so the MTBF: one repair says little of either.")
    if gaps.repair != "minimal" and not gaps.resolution and (tied := int((log.stretches.repairs > 1).sum())):
        found.append(
            f"At {counted(tied, 'age')} a system has several repairs at once. They are taken as "
            "several failures that one repair put right."
        )
    return as_messages(found, "thin_log")
