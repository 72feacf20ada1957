"""Each family and kind of row, beside a plain Weibull."""

from __future__ import annotations

from collections.abc import Callable
from statistics import median

import numpy as np

import bayes_life as bl
from benchmarks.simulated import weibull_units
from benchmarks.timing import Line, compared, timed_in_turns

_ON_MANY = {"lognormal": 2.5, "gamma": 10, "generalised_gamma": 10, "flexible": None}
_ON_FEW = {
    "flexible": 5,
    **dict.fromkeys(("threshold(weibull)", "mixture(weibull, weibull)", "competing(weibull, weibull)")),
    **dict.fromkeys(("normal", "gumbel", "gompertz", "inverse_gaussian", "birnbaum_saunders")),
}


def _fitting(data: bl.LifeData, family: str, **model: object) -> Callable[[int], object]:
    return lambda seed: bl.fit(data, family, seed=seed, **model).diagnostics.ok


def _beside_weibull(data: bl.LifeData, others: dict[str, Callable], targets: dict, pairs: int) -> list[Line]:
    contenders = {"weibull": _fitting(data, "weibull"), **others}
    timed_in_turns(contenders, 1)
    found = timed_in_turns(contenders, pairs)
    work = f"{len(data):,} rows, half censored"
    return [
        compared(f"{work}: `{name}`", found[name], "Weibull", found["weibull"], targets.get(name))
        for name in others
    ]


def _on_samples(pairs: int) -> Line:
    """Time the flexible family on each bundled sample. Its time depends on how sharply the data bend."""
    ours, theirs = [], []
    for data in map(bl.datasets.load, bl.datasets.names()):
        contenders = {family: _fitting(data, family) for family in ("flexible", "weibull")}
        timed_in_turns(contenders, 1)
        found = timed_in_turns(contenders, pairs)
        ours.append(median(found["flexible"]))
        theirs.append(median(found["weibull"]))
    return compared("The bundled samples, a pair for each: `flexible`", ours, "Weibull", theirs, 5)


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time warm fits on many rows, and on few."""
    many, few = weibull_units(200 if quick else 2000), weibull_units(40)
    designs = few.replace(covariates={"design": np.resize(["A", "B"], len(few))})
    failed = few.select(few.is_exact)
    stepped = {"formula": "load", "profile": {"start": [0, 500], "load": [0, 1]}}
    further = {
        "cutoff": _fitting(failed.replace(cutoff=1600), "weibull"),
        "profile": _fitting(few, "weibull", **stepped),
        "shape_formula": _fitting(designs, "weibull", formula="design", shape_formula="design"),
    }
    return [
        *_beside_weibull(many, {name: _fitting(many, name) for name in _ON_MANY}, _ON_MANY, pairs),
        *_beside_weibull(few, {name: _fitting(few, name) for name in _ON_FEW} | further, _ON_FEW, pairs),
        _on_samples(pairs),
    ]
