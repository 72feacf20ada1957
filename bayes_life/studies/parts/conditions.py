"""Calibration under a cutoff, a profile of stress, and formulas on the shape and on the fraction."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.experiments import (
    Experiment,
    Part,
    coverage_table,
    short_run,
)
from bayes_life.families.logspace import log_H_from_log_cdf
from bayes_life.kinds.life.model import LifeModel
from bayes_life.model.problem import Problem
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.studies import sbc
from bayes_life.studies.censoring import observe

_FAILURES = 10
_H10 = -np.log(0.9)
_UP_AND_DOWN = {"design": list("AABB"), "start": [0, 1, 0, 1], "load": [0, 1, 1, 0]}
_MODELS = {
    "cutoff": LifeModel("weibull"),
    "profile": LifeModel("weibull", formula="load", profile=_UP_AND_DOWN),
    "shape_formula": LifeModel("weibull", formula="design", shape_formula="design"),
    "fraction_formula": LifeModel("cure(weibull)", fraction_formula="design"),
}
#: A model, its data, the condition at which B10 is wanted, and the true B10 there.
_Sample = tuple[LifeModel, LifeData, dict[str, Any], float]


def _designs(each: int) -> dict[str, np.ndarray]:
    return {"design": np.repeat(["A", "B"], each)}


def _stopped(lives: np.ndarray, failures: int) -> tuple[np.ndarray, np.ndarray]:
    """Stop each row of lives at one of its failures."""
    lower, upper = observe(lives, np.sort(lives)[..., [failures - 1]])
    return lower.ravel(), upper.ravel()


@dataclass(frozen=True)
class Ranks(Experiment):
    """Simulation-based calibration of one of the models, on 20 units."""

    name: str

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        return {"model": f"`{self.name}`"}

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Simulate one data set, and return what its fit shows."""
        model, covariates, refused = _MODELS[self.name], _designs(10), 0
        cutoff = np.geomspace(0.3, 3, 20) if self.name == "cutoff" else np.full(20, np.inf)
        ages = np.minimum(cutoff, 2.0)
        blank = Problem.of(model, LifeData(ages, ages, covariates=covariates), sbc.SCALING)
        # The prior comes before the data, so it must not follow their mean stress.
        design, scaling = blank.parameterisation.design, sbc.SCALING
        if design is not None:
            scaling = replace(
                scaling, terms=tuple(zip(design.names, design.centre, design.spread, strict=True))
            )
        while True:
            truth = draw_prior(blank, (1, 1), rng)
            life = truth.row_lives(blank.row_of)
            with np.errstate(all="ignore"):
                log_share = np.log(rng.random((20, 1)))
                if self.name == "cutoff":
                    log_share = log_share + life.logcdf(cutoff[:, None])
                    lower = upper = np.exp(life.log_time(log_H_from_log_cdf(log_share))).ravel()
                else:
                    lives = life.ppf(np.exp(log_share)).reshape(2, -1)
                    lower, upper = observe(lives.ravel(), np.e) if life.defective else _stopped(lives, 5)
            if sbc.is_usable(lower, upper):
                break
            refused += 1
        problem = Problem.of(model, LifeData(lower, upper, cutoff=cutoff, covariates=covariates), scaling)
        return {**sbc.ranked(Posterior(problem, truth.draws), rng), "refused": refused}


def _cut_off(seen: float, rng: np.random.Generator) -> _Sample:
    lives, cutoff = np.sqrt(-np.log1p(-seen * rng.random(_FAILURES))), np.sqrt(-np.log1p(-seen))
    return _MODELS["cutoff"], LifeData(lives, lives, cutoff=cutoff), {}, np.sqrt(_H10)


def _stepped(speed: float, rng: np.random.Generator) -> _Sample:
    step, exposure = 0.4, rng.weibull(2, 30)
    lives = np.minimum(exposure, step) + np.maximum(exposure - step, 0) / speed
    if np.sort(lives)[_FAILURES - 1] <= step:  # The test would end before its step.
        return _stepped(speed, rng)
    model = LifeModel("weibull", formula="load", profile={"start": [0, step], "load": [0, 1]})
    return model, LifeData(*_stopped(lives, _FAILURES)), {"load": 0}, np.sqrt(_H10)


def _ramped(power: float, rng: np.random.Generator) -> _Sample:
    rate = np.array([[1.0], [10.0]])
    lives = ((power + 1) * rng.weibull(2, (2, 10)) / rate**power) ** (1 / (power + 1))
    profile = {"design": list("AABB"), "start": [0, 9, 0, 9], "kv": [0, 9, 0, 90], "ramp": True}
    data = LifeData(*_stopped(lives, _FAILURES // 2), covariates=_designs(10))
    return LifeModel("weibull", formula="log(kv)", profile=profile), data, {"kv": 1.0}, np.sqrt(_H10)


def _two_shapes(asked: float, rng: np.random.Generator) -> _Sample:
    lives = rng.weibull([[1.2], [4.0]], (2, 10))
    data = LifeData(*_stopped(lives, _FAILURES // 2), covariates=_designs(10))
    return _MODELS["shape_formula"], data, {"design": "A" if asked == 1.2 else "B"}, _H10 ** (1 / asked)


def _two_fractions(asked: float, rng: np.random.Generator) -> _Sample:
    lives = np.where(rng.random(40) < np.repeat([0.15, 0.35], 20), rng.weibull(2, 40), np.inf)
    data, truth = LifeData(*observe(lives, 3.0), covariates=_designs(20)), np.sqrt(-np.log1p(-0.1 / asked))
    return _MODELS["fraction_formula"], data, {"design": "A" if asked == 0.15 else "B"}, truth


_SAMPLES = {
    "cutoff": (_cut_off, "the record holds {:.0%} of the failures", (0.9, 0.5, 0.1)),
    "profile, step": (_stepped, "30 units; the step ages them {:g} times as fast; at the first stress", (5,)),
    "profile, ramps": (_ramped, "2 rates, 10 units each; life falls as stress to the power {:g}", (4,)),
    "shape_formula": (_two_shapes, "2 designs of 10, with shapes 1.2 and 4; for {:g}", (1.2, 4.0)),
    "fraction_formula": (_two_fractions, "2 of 20, of which 15% and 35% can fail; for {:.0%}", (0.15, 0.35)),
}


@dataclass(frozen=True)
class Coverage(Experiment):
    """Default fits of samples with ten failures, from a truth that is written out above."""

    name: str
    setting: float

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        model, _, kind = self.name.partition(",")
        return {"model": f"`{model}`{kind}", "test": _SAMPLES[self.name][1].format(self.setting)}

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Simulate one data set, and return what its fit shows."""
        model, data, condition, truth = _SAMPLES[self.name][0](self.setting, rng)
        fit = model.fit(data, **short_run(rng))
        found = (fit.at(condition) if condition else fit).b_life(10)
        covered, hopeful = found.lower <= truth <= found.upper, found.lower > truth
        return {"B10 covered": covered, "interval too high": hopeful, "ok": fit.diagnostics.ok}


PARTS = {
    "condition_ranks": Part(200, [Ranks(name) for name in _MODELS], sbc.rank_table),
    "conditions": Part(
        200,
        [Coverage(name, each) for name, (*_, settings) in _SAMPLES.items() for each in settings],
        coverage_table,
    ),
}
