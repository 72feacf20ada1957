"""Fits of degradation: beside the peers, and as the readings grow."""

from __future__ import annotations

from functools import partial

import numpy as np
import nutpie
import pymc as pm
from surpyval.degradation import WienerProcess

import bayes_life as bl
from benchmarks.timing import Line, compared, timed_in_turns

_THRESHOLD = 2.0


def readings(units: int, each: int) -> bl.DegradationData:
    """Return noisy straight paths, read until about halfway to the threshold."""
    rng, ages = np.random.default_rng(0), np.linspace(0, 1, each + 1)
    values = rng.lognormal(0, 0.2, (units, 1)) * ages + rng.normal(0, 0.04, (units, each + 1)) * (ages > 0)
    return bl.DegradationData(np.repeat(range(units), each + 1), np.tile(ages, units), values.ravel())


def _ours(data: bl.DegradationData, path: str, seed: int) -> object:
    b10 = bl.fit_degradation(data, _THRESHOLD, path, seed=seed).b_life(10)
    return b10.lower, b10.upper


def _with_surpyval(data: bl.DegradationData, _seed: int) -> object:
    return WienerProcess.fit_bayes(data.time, data.value, data.member, _THRESHOLD)


def _by_hand(data: bl.DegradationData, seed: int) -> object:
    """Write linear paths as a careful user would in PyMC."""
    later = data.time > 0
    with pm.Model() as model:
        mean, spread = pm.Normal("mean", 0, 4), pm.HalfNormal("spread", 1)
        path = pm.Normal("rate", mean, spread, shape=data.n_units)[data.member[later]] * data.time[later]
        pm.Normal("value", path, pm.HalfNormal("noise", 1), observed=data.value[later])
    compiled = nutpie.compile_pymc_model(model)
    draws = nutpie.sample(compiled, chains=4, draws=1000, seed=seed, progress_bar=False).posterior
    return np.quantile(_THRESHOLD / (draws["mean"] + 1.2816 * draws["spread"]).to_numpy(), [0.025, 0.975])


def _line(
    work: str, ours: partial, beside: str, theirs: partial, pairs: int, most: float | None = None
) -> Line:
    timed_in_turns({"theirs": theirs} if most else {"ours": ours, "theirs": theirs}, 1)
    found = timed_in_turns({"ours": ours, "theirs": theirs}, pairs)
    return compared(work, found["ours"], beside, found["theirs"], most)


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time a small test, and then ten times its units or its readings."""
    data, work = readings(15, 16), "Warm process: {} of 15 units with 16 readings each, and B10"
    peers = (("wiener", "SurPyval (fit only)", _with_surpyval), ("linear", "PyMC", _by_hand))
    lines = [
        _line(work.format(f"`{path}` fit"), partial(_ours, data, path), name, partial(peer, data), pairs)
        for path, name, peer in peers
    ]
    for path in ("linear",) if quick else ("linear", "power"):
        for what, more in (("units", readings(150, 16)), ("readings", readings(15, 160))):
            ours, base = (partial(_ours, each, path) for each in (more, data))
            lines.append(_line(f"`{path}` fit with ten times the {what}", ours, "that test", base, pairs, 12))
    return lines
