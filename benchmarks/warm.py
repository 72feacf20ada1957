"""Work in a process that has done it before: beside the peers, in each format, and on ten times the data."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import bayes_life as bl
from benchmarks import by_hand, simulated
from benchmarks.timing import ROOT, Line, least

_WORK = "Warm Weibull fit, LOO, MTTF and hazard band"


def _seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def _by_hand(times: np.ndarray) -> Any:
    """Fit and score a Weibull as a careful user would in PyMC, compiling as little as can be."""
    import arviz_base
    import arviz_stats
    import nutpie
    import pymc as pm

    log_t = np.log(times / times.mean())

    def log_density(xp: Any, shape: Any, scale: Any) -> Any:
        z = shape * (log_t - xp.log(scale))
        return xp.log(shape) - log_t + z - xp.exp(z)

    with pm.Model() as model:
        shape, scale = pm.LogNormal("shape", 0, 1.5), pm.LogNormal("scale", 0, 3)
        pm.Potential("likelihood", log_density(pm.math, shape, scale).sum())
    trace = nutpie.sample(nutpie.compile_pymc_model(model), chains=4, draws=1000, seed=1, progress_bar=False)
    draws = {name: trace.posterior[name].to_numpy() for name in ("shape", "scale")}
    pointwise = log_density(np, *(values[..., None] for values in draws.values()))
    return arviz_stats.loo(arviz_base.from_dict({"posterior": draws, "log_likelihood": {"t": pointwise}}))


def peers(runs: int) -> list[Line]:
    """Time the same answers from each library, or as many of them as it offers ready made."""
    import surpyval

    data = bl.datasets.load("electronic_components")
    times = np.array(data.lower)
    ages = np.linspace(0.5, times.max(), 200)

    def ours() -> object:
        fit = bl.fit(data, "weibull", seed=1)
        return fit.loo().elpd, [(e.median, e.lower, e.upper) for e in (fit.mttf(), fit.hazard(ages))]

    def with_surpyval() -> object:
        model = surpyval.Weibull.fit_bayes(times)
        return model.loo(), model.mean_cri(), model.cri(ages, on="hf", point=True)

    works = (ours, with_surpyval, partial(_by_hand, times))
    own, surpyvals, pymcs = least([partial(_seconds, work) for work in works], runs)
    return [Line(_WORK, own, "SurPyval", surpyvals), Line(_WORK, own, "PyMC, fit and LOO only", pymcs)]


def stresses(runs: int) -> list[Line]:
    """Time a fit and one answer for each kind of test under stress, beside the same model in PyMC."""
    hot, bonds = simulated.stress_test(48), simulated.bonds(84)
    cycled = pd.read_csv(ROOT / "models" / "data" / "simulated_fatigue.csv")
    thermal: dict[str, Any] = {"formula": "arrhenius(temp_c)", "seed": 1}

    def accelerated() -> object:
        return bl.fit(bl.read(hot), "lognormal", **thermal).at(temp_c=55).b_life(10).median

    def fatigue(model: str | None) -> object:
        return bl.fit_fatigue(bl.read(cycled), "stress_mpa", model, seed=1).fatigue_limit(50).median

    def destructive() -> object:
        data = bl.read_degradation(bonds, time="weeks", value="strength", destructive=True)
        life = bl.fit_degradation(data, 3.7, "power", {"power": 0.5}, shared=["scale", "power"], **thermal)
        return life.at(temp_c=25).b_life(50).median

    pairs: dict[str, tuple[Callable[[], Any], Callable[[], Any]]] = {
        "Warm accelerated test, 48 units": (accelerated, partial(by_hand.accelerated, hot)),
        "Warm random fatigue limit, 24 specimens": (
            partial(fatigue, "random_limit"),
            partial(by_hand.random_limit, cycled),
        ),
        "Warm destructive degradation, 84 specimens": (destructive, partial(by_hand.destructive, bonds)),
    }
    times = {work: least([partial(_seconds, each) for each in pair], runs) for work, pair in pairs.items()}
    lines = [Line(work, ours, "PyMC", theirs) for work, (ours, theirs) in times.items()]
    (average,) = least([partial(_seconds, partial(fatigue, None))], runs)
    return [*lines, Line("Warm average of four S-N models", average, "PyMC, one model", lines[1].others)]


def formats(runs: int) -> list[Line]:
    """Time a report as Word and as PDF, beside HTML."""
    fit = bl.fit(bl.datasets.load("electronic_components"), "weibull", seed=1)
    writers = [partial(fit.report, f"report.{end}") for end in ("html", "docx", "pdf")]
    html, word, pdf = least([partial(_seconds, write) for write in writers], runs)
    return [Line("Warm report as Word", word, "HTML", html), Line("Warm report as PDF", pdf, "HTML", html)]


def history(runs: int) -> list[Line]:
    """Time a fit of seven units with four earlier designs, beside one Weibull fit of all their rows."""
    lines = []
    for units in (127, 1207):
        data = bl.read(simulated.lives(units))
        earlier = [data.select(slice(7 + start, None, 4)) for start in range(4)]
        fit = partial(bl.fit, family="weibull", seed=1)
        works = (partial(fit, data.select(slice(7)), history=earlier), partial(fit, data))
        own, plain = least([partial(_seconds, work) for work in works], runs + 1)
        lines.append(Line(f"Warm fit with a history, {units:,} units in all", own, "Weibull", plain))
    return lines


def tallies(runs: int, rows: int = 30) -> list[Line]:
    """Time fits of trials and of counts, and a test of a system, beside a Weibull fit of as many rows."""
    lives, aged, counts = bl.read(simulated.lives(rows)), simulated.trials(rows), simulated.counts(rows)
    trials, plain = bl.read_trials(aged), bl.read_trials(aged.drop(columns="years"))
    counted = bl.read_counts(counts)
    system = bl.series([bl.fit_trials(tested=40, failed=failed, seed=1) for failed in range(3)])
    works = {
        "trials": partial(bl.fit_trials, plain),
        "trials with ages": partial(bl.fit_trials, trials),
        "counts": partial(bl.fit_counts, counted),
        "counts with `(1|plant)`": partial(bl.fit_counts, counted, formula="(1|plant)"),
        "a system of three parts to trials": partial(system.update, plain),
    }
    timed = [partial(bl.fit, lives, "weibull"), *works.values()]
    weibull, *others = least([partial(_seconds, partial(work, seed=1)) for work in timed], runs)
    titles = (f"Warm fit of {name}, {rows} rows" for name in works)
    return [Line(title, own, "Weibull", weibull) for title, own in zip(titles, others, strict=True)]


def _on_ramp(steps: int) -> Any:
    profile = {"start": np.linspace(0, 1600, steps, endpoint=False), "temp_c": np.linspace(80, 140, steps)}
    return bl.fit(
        bl.read(simulated.lives(40)), "weibull", formula="arrhenius(temp_c)", profile=profile, seed=1
    )


#: The work, the smaller size, and the fit at a size.
_GROWING: list[tuple[str, int, Callable[[int], Any]]] = [
    ("Weibull fit, {:,} units", 10_000, lambda n: bl.fit(bl.read(simulated.lives(n)), "weibull", seed=1)),
    ("MGLFR fit, {:,} units", 1000, lambda n: bl.fit(bl.read(simulated.lives(n)), "mglfr", seed=1)),
    ("Stress ramp fit, {:,} steps", 30, _on_ramp),
    (
        "Repairs fit with `(1|system)`, {:,} systems",
        20,
        lambda n: bl.fit_repairs(
            bl.read_repairs(simulated.repair_log(n)), "weibull", formula="(1|system)", seed=1
        ),
    ),
    (
        "Degradation fit, {:,} units",
        10,
        lambda n: bl.fit_degradation(bl.read_degradation(simulated.readings(n)), 80, seed=1),
    ),
]


def tenfold(runs: int, quick: bool) -> list[Line]:
    """Time the reading and fitting of two sizes."""
    lines = []
    for work, size, fit in _GROWING:
        sizes = (size, 10 * size) if not quick else (10, 20)
        small, large = least([partial(_seconds, partial(fit, each)) for each in sizes], runs)
        lines.append(Line(work.format(sizes[1]), large, f"{sizes[0]:,}", small))
    return lines
