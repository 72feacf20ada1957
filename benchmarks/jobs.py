"""What a user waits for: each job as a command, as a study file and in Python. All read ``data.csv``."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import pandas as pd

import bayes_life as bl
from benchmarks import simulated

_LOTS = "arrhenius(temp_c) + (1|lot)"


class Job(NamedTuple):
    """One analysis. ``sizes`` are those of its small and its large input, counted in ``unit``."""

    title: str
    simulate: Callable[[int], pd.DataFrame]
    sizes: tuple[int, int]
    unit: str
    command: str
    study: str
    fit: Callable[[Any], Any]
    reader: str = "read"
    at: dict[str, float] | None = None
    #: Whether the earlier revision lacks it, so that it is timed beside one Weibull.
    is_new: bool = False


def _tested_series(trials: Any) -> Any:
    *parts, whole = (trials.select(trials.covariates["item"] == name) for name in ("a", "b", "c", "system"))
    return bl.series([bl.fit_trials(own, seed=1) for own in parts]).update(whole)


JOBS = {
    "fit": Job(
        "One Weibull",
        simulated.lives,
        (30, 10_000),
        "units",
        "fit data.csv",
        'family = "weibull"',
        lambda data: bl.fit(data, "weibull", seed=1),
    ),
    "compare": Job(
        "The default comparison",
        simulated.lives,
        (30, 10_000),
        "units",
        "compare data.csv",
        "",
        lambda data: bl.compare(data, seed=1),
    ),
    "stress": Job(
        "A stress test with lots",
        simulated.stress_test,
        (48, 2400),
        "units",
        f"fit data.csv lognormal --formula '{_LOTS}' --at temp_c=55",
        f'family = "lognormal"\nformula = "{_LOTS}"\nat = {{ temp_c = 55 }}',
        lambda data: bl.fit(data, "lognormal", formula=_LOTS, seed=1),
        at={"temp_c": 55},
    ),
    "mixture": Job(
        "A mixture",
        simulated.weak_share,
        (60, 3000),
        "units",
        "fit data.csv 'mixture(weibull, weibull)'",
        'family = "mixture(weibull, weibull)"',
        lambda data: bl.fit(data, "mixture(weibull, weibull)", seed=1),
    ),
    "modes": Job(
        "Two failure modes",
        simulated.two_modes,
        (40, 4000),
        "units",
        "fit data.csv weibull --mode mode",
        'family = "weibull"\nmode = "mode"',
        lambda data: bl.fit_modes(data, "weibull", seed=1),
    ),
    "warranty": Job(
        "Warranty",
        simulated.chart,
        (20, 120),
        "months",
        "warranty data.csv",
        'kind = "warranty"',
        lambda data: bl.fit_warranty(data, seed=1),
        "read_warranty",
    ),
    "repairs": Job(
        "Repairs",
        simulated.repair_log,
        (10, 500),
        "systems",
        "repairs data.csv",
        'kind = "repairs"',
        lambda data: bl.fit_repairs(data, seed=1),
        "read_repairs",
    ),
    "degradation": Job(
        "Degradation",
        simulated.readings,
        (10, 300),
        "units",
        "degradation data.csv --threshold 80",
        'kind = "degradation"\nthreshold = 80',
        lambda data: bl.fit_degradation(data, 80, seed=1),
        "read_degradation",
    ),
    "fatigue": Job(
        "Fatigue",
        simulated.specimens,
        (24, 600),
        "specimens",
        "fatigue data.csv --stress stress_mpa",
        'kind = "fatigue"\nstress = "stress_mpa"',
        lambda data: bl.fit_fatigue(data, "stress_mpa", seed=1),
        is_new=True,
    ),
    "trials": Job(
        "Trials with ages",
        lambda size: simulated.trials(size // 10),
        (120, 6000),
        "trials",
        "trials data.csv",
        'kind = "trials"',
        lambda data: bl.fit_trials(data, seed=1),
        "read_trials",
        is_new=True,
    ),
    "counts": Job(
        "Counts by plant",
        simulated.counts,
        (18, 900),
        "rows",
        "counts data.csv --formula '(1|plant)'",
        'kind = "counts"\nformula = "(1|plant)"',
        lambda data: bl.fit_counts(data, formula="(1|plant)", seed=1),
        "read_counts",
        is_new=True,
    ),
    "system": Job(
        "A tested system",
        simulated.system_trials,
        (160, 8000),
        "trials",
        "system data.csv",
        'kind = "system"',
        _tested_series,
        "read_trials",
        is_new=True,
    ),
}


def in_stages(name: str) -> dict[str, float]:
    """Do a job in Python, and return each stage's CPU seconds. A stage pays for the imports that it needs."""
    job, ends = JOBS[name], {}
    read = getattr(bl, job.reader)
    ends["start-up"] = time.process_time()
    data = read("data.csv")
    ends["reading"] = time.process_time()
    result = job.fit(data)
    ends["sampling"] = time.process_time()
    print(result)
    ends["answers"] = time.process_time()
    # Earlier revisions' comparisons and warranty fits have no check of their own.
    if hasattr(result, "check"):
        print(result.check())
    ends["checks"] = time.process_time()
    result.report("report.html", **({"at": job.at} if job.at else {}))
    ends["report"] = time.process_time()
    return {
        stage: end - start for (stage, end), start in zip(ends.items(), [0, *ends.values()], strict=False)
    }
