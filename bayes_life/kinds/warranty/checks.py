"""Whether one life explains a warranty chart: in every lot, in every calendar period and at every age."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.messages import Severity, as_messages
from bayes_life.model.replicates import chance
from bayes_life.posterior.life import LifeDraws
from bayes_life.results.check import Check

_ALARM = 0.01
_CELLS, _LEAST_REPLICATES, _MOST_REPLICATES = 5_000_000, 200, 1000
_FINDINGS = {
    "lot": "The lots differ by more than chance, so the prediction intervals are too narrow. {} "
    "Look for a change in design or build, and forecast unlike lots apart.",
    "period": "Returns swing with the calendar by more than chance, so the prediction intervals are too "
    "narrow. {} Look for seasons, a recall, or claims that are not yet in.",
    "age": "The family does not fit the returns by age. {} Try other families, such as flexible.",
}


@dataclass(frozen=True, eq=False, repr=False)
class ChartCheck(Check):
    """A `Check` of a chart. Its table has the scatter of lots, periods and ages, and the one furthest out.

    Attributes
    ----------
    fitted
        The replicates' returns in each calendar period, with shape (replicates, periods).
    """

    fitted: np.ndarray


def check_chart(life: LifeDraws, chart: WarrantyData, seed: int) -> ChartCheck:
    """Set a chart beside replicates of it, each cell with the units that were really at risk."""
    lot, step = np.nonzero(chart.at_risk)
    seen, at_risk = chart.returns[lot, step], chart.at_risk[lot, step].astype(np.int64)
    hazards = life.cumulative_hazard(chart.ages(np.arange(-1, step.max() + 1))).draws
    size, rng = (
        int(np.clip(_CELLS // len(lot), _LEAST_REPLICATES, _MOST_REPLICATES)),
        np.random.default_rng(seed),
    )
    with np.errstate(invalid="ignore"):
        risks = chance(hazards[:, :-1], hazards[:, 1:])[np.arange(size) * len(hazards) // size]
    width, groups = chart.last - chart.first + 1, {"lot": lot, "period": lot + step, "age": step}
    # One product adds the cells up by lot, by period and by age.
    places = np.concatenate([own + width * i for i, own in enumerate(groups.values())])
    adding = csr_array(
        (np.ones(len(places)), (places, np.tile(np.arange(len(lot)), 3))), (3 * width, len(lot))
    )
    observed = (adding @ seen).reshape(3, width)
    expected = np.array([adding @ (at_risk * risk[step]) for risk in risks]).reshape(size, 3, width)
    replicas = np.array([adding @ rng.binomial(at_risk, risk[step]) for risk in risks]).reshape(
        size, 3, width
    )
    # On the scale of square roots, small counts and large ones scatter alike.
    own, others = (
        (np.sqrt(counts + 0.375) - np.sqrt(expected + 0.375)) ** 2 for counts in (observed, replicas)
    )
    p_values, worst = (
        (others.sum(axis=2) >= own.sum(axis=2)).mean(axis=0),
        own.mean(axis=0).argmax(axis=1),
    )
    label, span = chart.calendar.label, chart.calendar.span
    names = [
        f"the lot of {label(chart.first + worst[0])}",
        label(chart.first + worst[1]),
        f"the {chart.calendar.kind} up to the age of {span(float(chart.ages(worst[2])))}",
    ]
    table = pd.DataFrame(
        {
            "by": list(groups),
            "p_value": p_values,
            "furthest": names,
            "returns": observed[range(3), worst].astype(np.int64),
            "expected": expected.mean(axis=0)[range(3), worst],
        }
    )
    messages = [
        _FINDINGS[by].format(f"Furthest out is {name}, with {came:,} returns where {due:,.0f} were expected.")
        for by, p_value, name, came, due in table.itertuples(index=False)
        if p_value < _ALARM
    ]
    verdict = f"One life {'does not explain' if messages else 'explains'} every lot, period and age."
    found = as_messages(messages, "misfit", Severity.SERIOUS)
    return ChartCheck(table.assign(flagged=p_values < _ALARM), found, verdict, replicas[:, 1])
