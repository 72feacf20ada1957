"""Fits of repairable systems: beside a Weibull fit, beside the peers, and as the fleet grows."""

from __future__ import annotations

from functools import partial

import numpy as np
import nutpie
import pymc as pm
from surpyval import recurrent

import bayes_life as bl
from benchmarks.simulated import weibull_units
from benchmarks.timing import Line, compared, timed_in_turns

_SHAPE, _SCALE = 1.5, 1000.0
#: One warm fit is too short to time alone.
_FITS_IN_A_ROW = 10


def fleet(size: int) -> bl.RepairData:
    """Return the log of power-law systems, each with about five repairs before its own end."""
    rng = np.random.default_rng(0)
    ages = _SCALE * rng.standard_exponential((size, 40)).cumsum(axis=1) ** (1 / _SHAPE)
    ends = dict(enumerate(rng.uniform(2000, 4000, size)))
    return bl.RepairData.from_times({i: ages[i, ages[i] < end] for i, end in ends.items()}, ends)


def _ours(log: bl.RepairData, seed: int, **model: str) -> object:
    mtbf = bl.fit_repairs(log, "weibull", seed=seed, **model).mtbf(log.last_time)
    return mtbf.lower, mtbf.upper


def _with_surpyval(log: bl.RepairData, _seed: int) -> object:
    systems, is_end = np.r_[log.owner, : log.n_systems], np.repeat([0, 1], [log.n_repairs, log.n_systems])
    return recurrent.CrowAMSAA.fit_bayes(np.r_[log.time, log.end], systems, is_end).mtbf_cri(log.last_time)


def _by_hand(log: bl.RepairData, seed: int) -> object:
    """Write the power law as a careful user would in PyMC, with ages over the last."""
    log_ages, ends = np.log(log.time / log.last_time), log.end / log.last_time
    with pm.Model() as model:
        shape, mean = pm.LogNormal("shape", 0, 1.5), pm.LogNormal("mean", 0, 5)
        repaired = log.n_repairs * pm.math.log(mean * shape) + (shape - 1) * log_ages.sum()
        pm.Potential("likelihood", repaired - mean * (ends**shape).sum())
    compiled = nutpie.compile_pymc_model(model)
    draws = nutpie.sample(compiled, chains=4, draws=1000, seed=seed, progress_bar=False).posterior
    return np.quantile(log.last_time / (draws["mean"] * draws["shape"]).to_numpy(), [0.025, 0.975])


def _beside_weibull(log: bl.RepairData, pairs: int) -> Line:
    lives = weibull_units(log.n_repairs + log.n_systems)
    contenders = {
        "ours": lambda seed: [_ours(log, seed + each) for each in range(_FITS_IN_A_ROW)],
        "lives": lambda seed: [
            bl.fit(lives, "weibull", seed=seed + each).mttf().lower for each in range(_FITS_IN_A_ROW)
        ],
    }
    timed_in_turns(contenders, 1)
    ours, theirs = (np.array(times) / _FITS_IN_A_ROW for times in timed_in_turns(contenders, pairs).values())
    return compared(_work(log), list(ours), "our Weibull fit of as many rows", list(theirs), 2)


def _beside_peers(log: bl.RepairData, pairs: int) -> list[Line]:
    works = {"ours": _ours, "SurPyval": _with_surpyval, "PyMC": _by_hand}
    contenders = {name: partial(work, log) for name, work in works.items()}
    timed_in_turns(contenders, 1)
    found = timed_in_turns(contenders, pairs)
    return [compared(_work(log), found["ours"], peer, found[peer]) for peer in ("SurPyval", "PyMC")]


def _tenfold(what: str, size: int, pairs: int, **model: str) -> Line:
    contenders = {str(each): partial(_ours, fleet(each), **model) for each in (10 * size, size)}
    contenders[str(size)](0)
    large, small = timed_in_turns(contenders, pairs).values()
    return compared(f"{what} of {10 * size:,} systems", large, f"{size:,} systems", small, 12)


def _work(log: bl.RepairData) -> str:
    return f"Warm process: power-law fit and MTBF, {log.n_systems} systems with {log.n_repairs} repairs"


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time a small log, and then fleets of two sizes."""
    log, size = fleet(5), 10 if quick else 100
    return [
        _beside_weibull(log, pairs),
        *_beside_peers(log, pairs),
        _tenfold("Power-law fit", size, pairs),
        _tenfold("Kijima II fit", size // 2, pairs, repair="kijima2"),
        _tenfold("Power-law fit with `(1\\|system)`", size // 5, pairs, formula="(1|system)"),
    ]
