"""A model of repairs joined to its log."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_life.data.errors import DataError, option
from bayes_life.data.life_data import LifeData
from bayes_life.families import Family, get_family
from bayes_life.kinds.repairs.data import RepairData, check_log
from bayes_life.kinds.repairs.likelihood import KIJIMA, REPAIRS, Gaps, with_repair_effect
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import PriorScaling, on_grid, tested_age
from bayes_life.model.specification import Specification

#: Kijima's second virtual age sums over a system's whole history, for each of its repairs.
MOST_KIJIMA2_REPAIRS = 5_000


def repaired_family(family: str | Family, repair: str) -> Family:
    """Return a family with the parameters that a kind of repair adds."""
    if not isinstance(repair, str) or repair not in REPAIRS:
        raise ValueError(f"repair is one of {', '.join(map(repr, REPAIRS))}, not {repair!r}.")
    if isinstance(family, Specification):
        raise TypeError("Give a family or its name, with priors= and formula= beside it.")
    return with_repair_effect(get_family(family)) if repair in KIJIMA else get_family(family)


def _check(log: RepairData, repair: str, columns: tuple[str, ...]) -> None:
    parts = log.stretches
    for owner in parts.owner[parts.end == 0][:1]:
        raise DataError(
            f"System {log.systems[owner]!r} has a repair at age 0, which has no likelihood. If it came "
            f"within some first period, count it there, with {option('since')}. If the system was dead on "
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
    if repair == "kijima2" and np.bincount(parts.owner, parts.repairs > 0).max() > MOST_KIJIMA2_REPAIRS:
        raise DataError(f"kijima2 takes at most {MOST_KIJIMA2_REPAIRS:,} repairs of one system. Use kijima1.")


def _scaling(gaps: Gaps, model: Specification) -> PriorScaling:
    """Find the landmarks of the gaps; or, under minimal repair, of the systems' whole observation."""
    log, scaling = gaps.log, PriorScaling.of(gaps.replace())
    if gaps.repair != "minimal" or model.family.defective or not log.n_repairs:
        return scaling
    if not model.needs_condition:
        # One added repair gives Crow's lower bound on the MTBF however many there are, so it does not fade.
        return replace(scaling, fades=False)
    # The anchor is the age that the data know best: about the end of observation.
    watched = log.end > log.start
    age = tested_age(LifeData(log.end[watched], np.inf, entry=log.start[watched]))
    lift = float(on_grid(np.log(log.n_repairs * age / log.exposure / np.log(2))))
    return replace(scaling, fraction=0.5, lift=lift)


def repair_problem(
    model: Specification, log: RepairData, repair: str, scaling: PriorScaling | None = None
) -> Problem:
    """Join a model, whose family is from `repaired_family`, to a log."""
    check_log(log)
    _check(log, repair, tuple(model.columns))
    gaps = Gaps(log, repair, model.columns)
    return Problem.of(model, gaps, scaling or _scaling(gaps, model))


def gaps_of(problem: Problem) -> Gaps:
    """Return the rows of a problem that `repair_problem` made."""
    assert isinstance(problem.rows, Gaps)
    return problem.rows
