"""The experiments of the calibration study, and a folder that keeps their results."""

from __future__ import annotations

import hashlib
import zlib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.analysis.model import fit
from bayes_life.distributions.frozen import distribution
from bayes_life.executor import run_tasks
from bayes_life.families.catalogue import MAIN_FAMILIES
from bayes_life.inference.draws import Settings
from bayes_life.simulation import sbc
from bayes_life.simulation.censoring import plan_of
from bayes_life.simulation.study import simulation_study

#: A quarter of a default fit. The noise that this adds to an interval hardly changes how often it covers.
DRAWS, CHAINS = 500, 2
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
class Simulation:
    """One `simulation_study`. ``labels`` are the first columns of its row in a table."""

    labels: dict[str, str]
    family: str
    parameters: dict[str, float]
    n: int
    censoring: Any = None

    def run(self, replicates: int, seed: int, workers: int | None) -> pd.DataFrame:
        """Return the study's table, with the quantity and the method as columns."""
        design = (self.family, self.parameters, self.n, self.censoring)
        options: dict[str, Any] = {"draws": DRAWS, "chains": CHAINS, "workers": workers}
        return simulation_study(*design, replicates=replicates, seed=seed, **options).table.reset_index()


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

    def run(self, replicates: int, seed: int, workers: int | None) -> pd.DataFrame:
        """Return the ranks."""
        return sbc.ranks(self.case, replicates, Settings(seed, DRAWS, CHAINS, cores=1), workers)


@dataclass(frozen=True)
class Alarm:
    """How often `Fit.check` flags a family that is fitted to simulated data."""

    labels: dict[str, str]
    truth: str
    parameters: dict[str, float]
    fitted: str
    n: int
    censoring: Any = None

    def run(self, replicates: int, seed: int, workers: int | None) -> pd.DataFrame:
        """Return whether each replicate was flagged."""
        life = distribution(self.truth, **self.parameters)
        simulate, _ = plan_of(life, self.n, self.censoring)

        def is_flagged(replicate: int) -> bool:
            rng = np.random.default_rng([seed, replicate])
            data, own_seed = simulate(life, rng), int(rng.integers(2**31))
            return not fit(data, self.fitted, seed=own_seed, draws=DRAWS, chains=CHAINS, cores=1).check().ok

        done = dict(run_tasks(is_flagged, range(replicates), workers=workers))
        return pd.DataFrame({"flagged": [done[replicate] for replicate in range(replicates)]})


def _alarms() -> list[Alarm]:
    truths = {
        "Weibull, shape 2": ("weibull", {"shape": 2.0, "scale": 1000.0}),
        "bathtub hazard": ("exponentiated_weibull", {"b": 1.0, "c": 10.0, "theta": 0.05}),
    }
    plans = {
        "20, all failed": (20, None),
        "50, all failed": (50, None),
        "43, about 3 failed": (43, 0.93),
        "50, inspected 4 times": (50, {"inspections": [300, 600, 900, 1200]}),
    }
    rows = [("Weibull, shape 2", "weibull", plan) for plan in plans if plan != "50, all failed"]
    rows += [
        ("Weibull, shape 2", "exponential", "20, all failed"),
        ("bathtub hazard", "weibull", "50, all failed"),
    ]
    return [
        Alarm({"truth": truth, "fitted": fitted, "units": plan}, *truths[truth], fitted, *plans[plan])
        for truth, fitted, plan in rows
    ]


@dataclass(frozen=True)
class Part:
    """Experiments that share a table, and the usual number of replicates of each."""

    replicates: int
    experiments: list[Any] = field(default_factory=list)


def _few_failures(
    heading: str, label: str, family: str, parameters: dict[str, float], **end: float
) -> list[Simulation]:
    return [
        Simulation({heading: label, "failed": f"{r} of {n}"}, family, parameters, n, {"failures": r, **end})
        for r, n in _DESIGNS
    ]


def parts() -> dict[str, Part]:
    """Return the parts of the study by name, the most important first."""
    weibull, lognormal, papers, ted = Part(400), Part(200), Part(200), Part(200)
    for shape in (0.5, 1.0, 2.0, 5.0, 12.0):
        weibull.experiments.extend(
            _few_failures("shape", f"{shape:g}", "weibull", {"shape": shape, "scale": 1000.0})
        )
    for sigma in (0.1, 0.5, 2.0):
        lognormal.experiments.extend(
            _few_failures("sigma", f"{sigma:g}", "lognormal", {"mu": 7.0, "sigma": sigma})
        )
    for family, parameters in _PAPERS.items():
        end = {"time": _GNLE_END} if family == "gnle" else {}
        papers.experiments.extend(_few_failures("family", family, family, parameters, **end))
    ted.experiments.extend(
        Simulation({"n": str(n), "theta": f"{theta:g}"}, "ted", {"theta": theta, "gamma": 0.5}, n)
        for theta in (0.5, 1.0, 1.5)
        for n in (30, 50, 100, 300, 500)
    )
    cases = [
        sbc.Case(family, censored)
        for family in (*MAIN_FAMILIES, "cure(weibull)")
        for censored in (False, True)
    ]
    cases += [sbc.Case("weibull", True, formula) for formula in ("load", "(1|lot)")]
    cases += [sbc.Case("weibull", True, survivors_as_failures=True)]
    ranks = Part(200, [Ranking(case) for case in cases])
    return {
        "weibull": weibull,
        "sbc": ranks,
        "lognormal": lognormal,
        "ted": ted,
        "papers": papers,
        "checks": Part(200, _alarms()),
    }


@cache
def _source() -> bytes:
    """Return a digest of the code that decides the results, so that a change to it discards them."""
    package = Path(__file__).parents[1]
    files = [
        f
        for name in ("families", "distributions", "model", "inference", "results")
        for f in (package / name).rglob("*.py")
    ]
    files += [package / "studies" / f"{name}.py" for name in ("censoring", "simulation", "sbc")]
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).digest()


def result(
    experiment: Simulation | Ranking | Alarm, replicates: int, seed: int, folder: Path, workers: int | None
) -> pd.DataFrame:
    """Return an experiment's result, from the folder if it is there."""
    design = repr((experiment, seed)).encode()
    key = hashlib.sha256(design + repr((replicates, DRAWS, CHAINS)).encode() + _source()).hexdigest()
    path = folder / f"{key[:16]}.csv"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        unfinished = path.with_suffix(".part")
        experiment.run(replicates, zlib.crc32(design), workers).to_csv(unfinished, index=False)
        unfinished.replace(path)
    return pd.read_csv(path)
