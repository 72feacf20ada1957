"""Whether truths drawn from the prior have uniform ranks in their posteriors."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from bayes_life.executor import Where
from bayes_life.families.catalogue import MAIN_FAMILIES
from bayes_life.inference.draws import Settings
from bayes_life.studies import sbc
from bayes_life.studies.experiments import CHAINS, DRAWS, Part, Results, Table, percent

#: The chance that a correct sampler fails anywhere in the table of ranks.
_FALSE_ALARMS = 0.05


@dataclass(frozen=True)
class Ranking:
    """One case of simulation-based calibration."""

    case: sbc.Case

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        case = self.case
        data = "censored" if case.censored else "complete"
        return {
            "model": case.family + (f" on `{case.formula}`" if case.formula else ""),
            "data": "survivors taken as failures" if case.survivors_as_failures else data,
        }

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return the ranks."""
        return sbc.ranks(self.case, replicates, Settings(seed, DRAWS, CHAINS, cores=1), where)


def rank_table(results: Results) -> Table:
    """Tabulate `Ranking` experiments. A miss is a right model with uneven ranks, or the reverse."""
    rows, misses = [], []
    threshold = _FALSE_ALARMS / sum(not experiment.case.survivors_as_failures for experiment, _ in results)
    for experiment, found in results:
        verdict = sbc.Verdict.of(found)
        uniform = verdict.p_value > threshold
        if uniform == experiment.case.survivors_as_failures:
            misses.append(f"The ranks are {'' if uniform else 'not '}uniform for {experiment.labels}.")
        rows.append(
            {
                **experiment.labels,
                "least uniform": verdict.worst,
                "p": f"{verdict.p_value:.2g}" if verdict.p_value > 1e-10 else "< 1e-10",
                "uniform": "yes" if uniform else "**no**",
                "covered": percent(verdict.coverage),
                "ok": percent(verdict.ok),
                "drawn again": percent(verdict.refused),
            }
        )
    return rows, misses


_CASES = [
    *(
        sbc.Case(family, censored)
        for family in (*MAIN_FAMILIES, "cure(weibull)")
        for censored in (False, True)
    ),
    *(sbc.Case("weibull", True, formula) for formula in ("load", "(1|lot)")),
    sbc.Case("weibull", True, survivors_as_failures=True),
]
PARTS = {"sbc": Part(200, [Ranking(case) for case in _CASES], rank_table)}
