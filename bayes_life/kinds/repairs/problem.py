"""A model of repairs joined to its log."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.data.rounding import Resolution
from bayes_life.families import Family, get_family
from bayes_life.kinds.repairs import rate
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.gaps import Gaps
from bayes_life.kinds.repairs.likelihood import KIJIMA, REPAIRS, with_repair_effect
from bayes_life.kinds.repairs.rounding import resolution_of
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import PriorScaling, on_grid, tested_age
from bayes_life.model.specification import Specification

#: Kijima's second virtual age sums over a system's whole history, for each of its repairs.
MOST_KIJIMA2_REPAIRS = 5_000
#: With a greater share of repairs in the same step as the one before, the times between them are lost.
_MOST_TIED = 1 / 3


def repaired_family(family: str | Family | None, repair: str) -> Family:
    """Return a family with the parameters that a kind of repair adds. None is the default for that kind."""
    if not isinstance(repair, str) or repair not in REPAIRS:
        raise ValueError(f"repair is one of {', '.join(map(repr, REPAIRS))}, not {repair!r}.")
    if isinstance(family, Specification):
        raise TypeError("Give a family or its name, with priors= and formula= beside it.")
    if family is None:
        family = rate.FLEXIBLE_RATE if repair == "minimal" else "weibull"
    if getattr(family, "name", family) == rate.FLEXIBLE_RATE.name:
        if repair != "minimal":
            raise ValueError(f"flexible_rate is for minimal repair. Under {repair} repair, use 'flexible'.")
        return rate.FLEXIBLE_RATE
    return with_repair_effect(get_family(family)) if repair in KIJIMA else get_family(family)


def _check(log: RepairData, repair: str, columns: tuple[str, ...], resolution: Resolution | None) -> None:
    parts = log.stretches
    for owner in () if resolution else parts.owner[parts.end == 0][:1]:
        raise DataError(
            f"System {log.systems[owner]!r} has a repair at age 0, which has no likelihood. If it came "
            f"within some first period, give that step as {option('resolution')}. If the system was dead on "
            "arrival, remove the row. bl.mcf takes it as it is."
        )
    for name in columns:
        if name != "system" and name not in log.covariates:
            fault = "changes within a system" if name in log.to_frame() else "the log does not have"
            usable = ", ".join(["system", *log.covariates])
            raise DataError(f"The formula uses {name!r}, which {fault}. It can use {usable}.")
        for place in np.flatnonzero(log.covariates.assign(system=0)[name].isna())[:1]:
            raise DataError(f"Column {name!r} is empty for system {log.systems[place]!r}. Fill it in.")
    if repair == "minimal":
        return
    for place in np.flatnonzero(log.start > 0)[:1]:
        raise DataError(
            f"System {log.systems[place]!r} has a late start, at age {log.start[place]:g}. Under {repair} "
            "repair its state then depends on repairs that are not on record. Use repair='minimal', or give "
            "its whole history."
        )
    if log.has_breaks:
        raise DataError(
            f"Some systems have breaks in their observation. Under {repair} repair their state then depends "
            "on repairs that are not on record. Use repair='minimal'."
        )
    if log.has_periods:
        raise DataError(
            f"Under {repair} repair the age of each repair matters, but some are only counted by period. "
            "Use repair='minimal'."
        )
    if resolution and np.count_nonzero(parts.repairs) < (1 - _MOST_TIED) * log.n_repairs:
        raise DataError(
            f"Under {repair} repair the times between repairs matter, but ages in steps of "
            f"{resolution.step:g} hide them: many repairs share a step. Use repair='minimal', or finer ages."
        )
    if repair == "kijima2" and np.bincount(parts.owner, parts.repairs > 0).max() > MOST_KIJIMA2_REPAIRS:
        raise DataError(f"kijima2 takes at most {MOST_KIJIMA2_REPAIRS:,} repairs of one system. Use kijima1.")


def _scaling(gaps: Gaps, model: Specification) -> PriorScaling:
    """Find the landmarks of the gaps; or, under minimal repair, of the systems' whole observation."""
    log, scaling = gaps.log, PriorScaling.of(gaps.replace())
    is_flexible = model.family is rate.FLEXIBLE_RATE
    if gaps.repair != "minimal" or model.family.defective:
        return scaling
    if not (model.needs_condition or is_flexible):
        # One added repair gives Crow's lower bound on the MTBF however many there are, so it does not fade.
        return replace(scaling, fades=False)
    # This is the age that the data know best: about the end of observation.
    observed = log.end > log.start
    age = tested_age(LifeData(log.end[observed], np.inf, entry=log.start[observed]))
    if is_flexible:
        defaults = rate.default_priors(age, log.n_repairs, log.exposure, gaps.has_frailty)
        # Its own prior adds a repair, so the usual one need only guard the conditions that have few.
        return replace(
            scaling, defaults=defaults, added_failures=float(model.needs_condition and log.n_repairs > 0)
        )
    if not log.n_repairs:
        return scaling
    return replace(
        scaling, fraction=0.5, lift=float(on_grid(np.log(log.n_repairs * age / log.exposure / np.log(2))))
    )


def gaps_for(model: Specification, log: RepairData, repair: str, resolution: Resolution | None) -> Gaps:
    """Return a log's rows. The flexible rate gives systems a frailty, unless the formula tells them apart."""
    may_differ = log.n_systems > 1 and "system" not in model.columns and model.priors.get(rate.VARIATION) != 0
    return Gaps(log, repair, model.columns, resolution, may_differ and model.family is rate.FLEXIBLE_RATE)


def repair_problem(
    model: Specification, log: RepairData, repair: str, resolution: float | str | None = None
) -> Problem:
    """Join a model, whose family is from `repaired_family`, to a log."""
    check_log(log)
    found = resolution_of(log, resolution)
    _check(log, repair, tuple(model.columns), found)
    gaps = gaps_for(model, log, repair, found)
    return Problem.of(model, gaps, _scaling(gaps, model))


def gaps_of(problem: Problem) -> Gaps:
    """Return the rows of a problem that `repair_problem` made."""
    assert isinstance(problem.rows, Gaps)
    return problem.rows
