"""The sections of a report on repairs that follow its answer."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from bayes_life.decisions.decision import Decision
from bayes_life.kinds.life.report.evidence import model_arguments
from bayes_life.kinds.repairs import plot
from bayes_life.kinds.repairs.checks import is_checkable
from bayes_life.kinds.repairs.curves import RepairCurves
from bayes_life.kinds.repairs.fit import RepairFit
from bayes_life.kinds.repairs.forecasts import RepairForecast
from bayes_life.kinds.repairs.likelihood import REPAIRS
from bayes_life.kinds.repairs.mcf import MeanCumulative, mcf
from bayes_life.kinds.repairs.rate import FLEXIBLE_RATE, VARIATION
from bayes_life.posterior.rounding import Rounding, headed
from bayes_life.report.document import repeating
from bayes_life.report.parts import Beside, Section, Table, drawing, picture
from bayes_life.results import tables


def curve_section(curves: RepairCurves, table: Table, level: float, until: float) -> Section:
    """Return the fitted curves up to an age, with their ``table``."""
    draw, log = partial(drawing, level=level, until=until), curves.log
    both = "The mean number of repairs so far, and their rate, beside what the log shows."
    duane = "Duane's plot, where a power law is a straight line. The MTBF now is the instantaneous one."
    is_growth = curves.repair == "minimal" and log.start.min() == 0 and log.n_repairs > 1
    return Section(
        "Repairs with age",
        picture(both, draw(plot.mcf, curves), draw(plot.intensity, curves)),
        table,
        picture(duane, draw(plot.duane, curves)) if is_growth else None,
    )


def decision_section(decision: Decision) -> Section:
    """Return a decision's own section. A fleet's forecast gains its busiest systems."""
    own = Section.of(decision)
    if not isinstance(decision, RepairForecast) or len(decision.by_system) == 1:
        return own
    busiest = decision.by_system.sort_values("expected", ascending=False, ignore_index=True)
    busiest = busiest.rename(columns=lambda name: name.replace("_", " "))
    return Section(
        own.title, *own.items, Table.of(busiest, most=15, caption="By system, with the most repairs first.")
    )


def data_section(nelson: MeanCumulative) -> Section:
    """Return the log, and what it shows with no model."""
    log = nelson.data
    counts = np.bincount(log.owner, log.count, log.n_systems).astype(int)
    ends = {headed("From", log.unit): log.start, headed("To", log.unit): log.end}
    table = pd.DataFrame({"System": log.systems, **ends, "Repairs": counts})
    is_costed = log.has_costs and np.isfinite(log.cost[log.count > 0]).all()
    steps = [nelson, *([mcf(log, cost=True, level=nelson.level)] if is_costed else [])]
    return Section(
        "Data",
        f"{log.describe()}. {nelson.trend!r}",
        picture(
            "When each system was observed, and its repairs.",
            drawing(plot.events, log),
            height=min(1.6 + log.n_systems / 14, 4),
        ),
        picture(
            "Nelson's mean cumulative function, which assumes no model.",
            *(drawing(plot.mcf, each) for each in steps),
        )
        if log.n_repairs
        else None,
        [message for message in nelson.messages if message not in log.doubts],
        Beside(Table.of(table, digits=10).pieces()),
        in_appendix=True,
    )


def _model_text(fit: RepairFit) -> str:
    repair = f"Under {fit.repair} repair, {REPAIRS[fit.repair]}."
    if fit.family is not FLEXIBLE_RATE:
        return (
            f"{repair} The time to a new system's first failure has the family "
            f"{fit.family.title}{fit.model.dependence}."
        )
    text = (
        f"{repair} The rate of repairs is a power law{fit.model.dependence}, whose exponent may change with "
        "age, within the log and beyond it. The shape and the scale are those of the nearest plain power law."
    )
    differ = f" The {tables.in_words(VARIATION)} is the coefficient of variation of the systems' own rates."
    return text + differ if VARIATION in fit.parameter_names else text


def model_section(fit: RepairFit, fits: Mapping[str, RepairFit], level: float) -> Section:
    """Return one fit's model and parameters, and the priors of all."""
    parameters = tables.summary_table(fit.summary(level).loc[fit.parameter_names], level)
    priors = replace(tables.prior_table(fits), caption="The priors.")
    return Section(
        "Model and priors", _model_text(fit), parameters, priors, anchor="priors", in_appendix=True
    )


def check_section(fit: RepairFit, fits: Mapping[str, RepairFit]) -> Section:
    """Return one fit's check and sensitivity, and how well all were sampled."""
    check = fit.check() if is_checkable(fit.data) else None
    return Section(
        "Checks",
        f"{check.verdict} A replicate is the log simulated again from the fit." if check else None,
        list(check.messages) if check else None,
        tables.check_table(check) if check else None,
        replace(tables.sampling_table(fits), caption="Sampling. The chains agree when R-hat is near 1."),
        replace(
            tables.sensitivity_table(fit), caption="Sensitivity to the priors. Above 0.05 is noticeable."
        ),
        in_appendix=True,
    )


def repeating_section(
    fit: RepairFit, fits: Mapping[str, RepairFit], level: float, rounding: Rounding, has_verdicts: bool
) -> Section:
    """Return what it takes to repeat the fits."""
    calls = [
        f"bl.fit_repairs(log, {model_arguments(f)}, {tables.setting_arguments(f)})" for f in fits.values()
    ]
    checksum = hashlib.sha256(np.array([*vars(fit.data.stretches).values()], dtype="<f8").tobytes())
    return repeating(level, rounding, fit.seed, fit.software, calls, checksum.hexdigest()[:16], has_verdicts)
