"""How often the intervals hold the truth when the family is the right one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayes_life.executor import Where
from bayes_life.experiments import CHAINS, DRAWS, Experiment, Part, Results, Table, percent
from bayes_life.studies.simulation import MLE, POSTERIOR, simulation_study

_LEAST_COVERAGE, _MOST_COVERAGE = 0.90, 0.98
#: Failures, and units.
_DESIGNS = ((5, 5), (10, 10), (3, 20))
_PAPERS = {
    "gled": {"alpha": 0.017, "beta": 0.0032, "theta": 1.5},
    "ted": {"theta": 1.0, "gamma": 0.5},
    "gnle": {"alpha": 2.015, "beta": 0.00028, "gamma": 8e-7},
    "mglfr": {"a": 0.3, "b": 0.5, "c": 3.0, "theta": 0.6},
    "helbe": {"eta": 1.0, "delta": 5.0, "k": 2.0},
}
#: By this age nearly every GNLE unit that can fail has done so.
_GNLE_END = 3000.0


@dataclass(frozen=True)
class Simulation(Experiment):
    """One `simulation_study`. ``labels`` are the first columns of its row in a table."""

    labels: dict[str, str]
    family: str
    parameters: dict[str, float]
    n: int
    censoring: Any = None

    def run(self, replicates: int, seed: int, where: Where) -> pd.DataFrame:
        """Return the study's table, with the quantity and the method as columns."""
        design = (self.family, self.parameters, self.n, self.censoring)
        options: dict[str, Any] = {"draws": DRAWS, "chains": CHAINS, **where}
        return simulation_study(*design, replicates=replicates, seed=seed, **options).table.reset_index()


def _coverage(results: Results) -> Table:
    rows, misses = [], []
    for experiment, found in results:
        table, row = found.set_index(["quantity", "method"]), dict(experiment.labels)
        shape = [name for name in ("shape", "sigma") if name in experiment.parameters]
        is_complete = experiment.censoring["failures"] == experiment.n
        for name in ("B10", *shape, "hazard", "mttf"):
            heading = {"mttf": "MTTF"}.get(name, name) + " covered"
            if (name, POSTERIOR) not in table.index:
                row[heading] = "–"
                continue
            ours, wald = (table.loc[(name, method), "coverage"] for method in (POSTERIOR, MLE))
            missed = ours < _LEAST_COVERAGE or (is_complete and ours > _MOST_COVERAGE)
            row[heading] = (f"**{percent(ours)}**" if missed else percent(ours)) + f" ({percent(wald)})"
            if missed and experiment.family == "weibull" and name in ("B10", "shape"):
                misses.append(f"{name} is covered in {ours:.1%} of samples for {experiment.labels}.")
        ours, wald = (table.loc[("B10", method), "converged"] for method in (POSTERIOR, MLE))
        rows.append({**row, "converged": f"{percent(ours)} ({percent(wald)})"})
    return rows, misses


def _errors(results: Results) -> Table:
    rows = []
    for experiment, found in results:
        table, row = found.set_index(["quantity", "method"]), dict(experiment.labels)
        columns = [
            (f"{name} {heading}", name, column, write)
            for name in experiment.parameters
            for heading, column, write in (
                ("bias", "bias", "{:.3f}".format),
                ("MSE", "mse", "{:.4f}".format),
                ("covered", "coverage", percent),
            )
        ]
        for heading, name, column, write in [*columns, ("converged", "B10", "converged", percent)]:
            ours, other = (write(table.loc[(name, method), column]) for method in (POSTERIOR, MLE))
            row[heading] = f"{ours} ({other})"
        rows.append(row)
    return rows, []


def _few_failures(
    heading: str, label: str, family: str, parameters: dict[str, float], **end: float
) -> list[Simulation]:
    return [
        Simulation({heading: label, "failed": f"{r} of {n}"}, family, parameters, n, {"failures": r, **end})
        for r, n in _DESIGNS
    ]


def _parts() -> dict[str, Part]:
    weibull, lognormal, papers = [], [], []
    for shape in (0.5, 1.0, 2.0, 5.0, 12.0):
        weibull += _few_failures("shape", f"{shape:g}", "weibull", {"shape": shape, "scale": 1000.0})
    for sigma in (0.1, 0.5, 2.0):
        lognormal += _few_failures("sigma", f"{sigma:g}", "lognormal", {"mu": 7.0, "sigma": sigma})
    for family, parameters in _PAPERS.items():
        end = {"time": _GNLE_END} if family == "gnle" else {}
        papers += _few_failures("family", family, family, parameters, **end)
    ted = [
        Simulation({"n": str(n), "theta": f"{theta:g}"}, "ted", {"theta": theta, "gamma": 0.5}, n)
        for theta in (0.5, 1.0, 1.5)
        for n in (30, 50, 100, 300, 500)
    ]
    return {
        "weibull": Part(400, weibull, _coverage),
        "lognormal": Part(200, lognormal, _coverage),
        "papers": Part(200, papers, _coverage),
        "ted": Part(200, ted, _errors),
    }


PARTS = _parts()
