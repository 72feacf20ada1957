"""One small fit, in a process that has made one before."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import bambi
import loky
import numpy as np
import pandas as pd
import surpyval

import bayes_life as bl
from bayes_life.inference import attempts
from bayes_life.inference.nuts import run_nuts
from benchmarks import by_hand
from benchmarks.simulated import parts
from benchmarks.timing import Line, compared, timed_in_turns

_WORK = "Warm process: Weibull fit, LOO, MTTF and a 200-point hazard band, 15 failures"
_PEERS = {
    "PyMC (fit and LOO only)": 0.15,
    "SurPyval": 0.35,
    "Bambi (fit only)": None,
    "PyMC, keeping its compiled model (fit and LOO only)": None,
}


def _sampler_alone(fleet: bl.LifeData) -> Callable[[int], object]:
    """Return what repeats only a fleet's runs of nutpie, on all cores."""
    with mock.patch.object(attempts, "run_nuts", wraps=run_nuts) as runs:
        bl.fit_groups(fleet, "weibull", seed=0, quiet=True, workers=1)

    def again(seed: int) -> object:
        with ThreadPoolExecutor(loky.cpu_count() + 1) as pool:
            return list(pool.map(lambda call: run_nuts(*call.args, **call.kwargs), runs.call_args_list))

    return again


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time the same answers from each library, or as many of them as it offers ready made."""
    data = bl.datasets.load("electronic_components")
    times, fleet = np.array(data.lower), parts(100)
    ages, kept = np.linspace(0.5, times.max(), 200), by_hand.Compiled("weibull", times)

    def ours(seed: int) -> object:
        fit = bl.fit(data, "weibull", seed=seed)
        return fit.loo().elpd, [(e.median, e.lower, e.upper) for e in (fit.mttf(), fit.hazard(ages))]

    def with_surpyval(seed: int) -> object:
        model = surpyval.Weibull.fit_bayes(times)
        return model.loo(), model.mean_cri(), model.cri(ages, on="hf", point=True)

    def with_bambi(seed: int) -> object:
        model = bambi.Model("t ~ 1", pd.DataFrame({"t": times / times.mean()}), family="weibull")
        return model.fit(1000, 400, chains=4, inference_method="nutpie", random_seed=seed, progressbar=False)

    peers = (
        lambda seed: by_hand.Compiled("weibull", times).loo(seed),
        with_surpyval,
        with_bambi,
        kept.loo,
    )
    contenders = {"ours": ours, **dict(zip(_PEERS, peers, strict=True))}
    contenders["fleet"] = lambda seed: bl.fit_groups(fleet, "weibull", seed=seed, quiet=True)
    contenders["sampler"] = _sampler_alone(fleet)
    timed_in_turns(contenders, 1)
    found = timed_in_turns(contenders, pairs)
    by_pymc = found[next(iter(_PEERS))]
    return [
        *(compared(_WORK, found["ours"], peer, found[peer], most) for peer, most in _PEERS.items()),
        compared("Warm process: 100 groups of 20 units", found["fleet"], "one PyMC fit", by_pymc, 2.5),
        compared("Of that: nutpie alone", found["sampler"], "one PyMC fit", by_pymc),
    ]
