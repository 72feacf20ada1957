"""Whether a model explains a warranty chart: in every lot, in every calendar period and at every age."""

from __future__ import annotations

import numpy as np
import pandas as pd

from bayes_life.kinds.warranty.cells import with_chances
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.returns import Hazards
from bayes_life.messages import Message, Severity
from bayes_life.results.check import FALSE_ALARMS, Check

_CELLS, _LEAST_REPLICATES, _MOST_REPLICATES = 5_000_000, 300, 1000
_FINDINGS = {
    "lot": "The lots differ by more than the model allows.",
    "period": "Returns swing with the calendar by more than the model allows.",
    "age": "The model does not fit the returns by age.",
}
_NAME_NO_FAMILY = "Name no family, and the forecast allows for that."
_REMEDIES = {
    "lot": "Look for a change in design or build.",
    "period": "Look for seasons or a recall. If the last claims are not all in, state `reported`.",
    "age": "Look for an inspection, a service or an end of cover at that age.",
}


def check_chart(hazards: Hazards, chart: WarrantyData, seed: int) -> Check:
    """Set a chart beside replicates of it, each cell with the units that were really at risk.

    The table has a row for the lots, the periods and the ages: the p-value of their scatter, and the one
    that is furthest out.
    """
    size = int(np.clip(_CELLS // len(chart.cells.lot), _LEAST_REPLICATES, _MOST_REPLICATES))
    draws, rng = np.arange(size) * hazards.life.n_draws // size, np.random.default_rng(seed)
    width = chart.last - chart.first + 1
    observed, (expected, replicas) = np.zeros((3, width, 1)), np.zeros((2, 3, width, size))
    for cells, chances in with_chances(hazards, chart):
        due, came = cells.at_risk * chances[draws], rng.binomial(cells.at_risk, chances[draws])
        for row, place in enumerate((cells.lot, cells.lot + cells.step, cells.step)):
            adding = 1.0 * (np.arange(width)[:, None] == place)
            for total, counts in ((observed, cells.returns[None]), (expected, due), (replicas, came)):
                total[row] += adding @ counts.T
    # On the scale of square roots, small counts and large ones scatter alike.
    own, others = ((np.sqrt(each + 0.375) - np.sqrt(expected + 0.375)) ** 2 for each in (observed, replicas))
    p_values, worst = (others.sum(axis=1) >= own.sum(axis=1)).mean(axis=1), own.mean(axis=2).argmax(axis=1)
    label, span = chart.calendar.label, chart.calendar.span
    names = [
        f"the lot of {label(chart.first + worst[0])}",
        label(chart.first + worst[1]),
        f"the {chart.calendar.kind} up to the age of {span(float(chart.ages(worst[2])))}",
    ]
    # A model that follows the lots and the ages has next to no false alarms on those.
    tests = 1 if hazards.relative else len(_FINDINGS)
    table = pd.DataFrame(
        {
            "by": list(_FINDINGS),
            "p_value": p_values,
            "furthest": names,
            "returns": observed[range(3), worst, 0].astype(np.int64),
            "expected": expected.mean(axis=2)[range(3), worst],
            "flagged": p_values < FALSE_ALARMS / tests,
        }
    )
    messages = []
    for by, _, name, count, mean, _ in table[table["flagged"]].itertuples(index=False):
        remedy = _REMEDIES[by] if hazards.relative or by == "period" else _NAME_NO_FAMILY
        furthest = f"Furthest out is {name}, with {count:,} returns where {mean:,.0f} were expected."
        messages.append(Message(f"misfit_by_{by}", f"{_FINDINGS[by]} {furthest} {remedy}", Severity.SERIOUS))
    verdict = f"The model {'does not explain' if messages else 'explains'} every lot, period and age."
    return Check(table, messages, verdict)
