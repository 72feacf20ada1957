"""How often a predictive check flags a right family, and a wrong one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_life.distributions.frozen import distribution
from bayes_life.experiments import (
    Experiment,
    Part,
    share_table,
    short_run,
)
from bayes_life.kinds.life.model import fit
from bayes_life.studies.censoring import plan_of


@dataclass(frozen=True)
class Alarm(Experiment):
    """How often `Fit.check` flags a family that is fitted to simulated data."""

    labels: dict[str, str]
    truth: str
    parameters: dict[str, float]
    fitted: str
    n: int
    censoring: Any = None

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Return whether one data set's fit is flagged."""
        life = distribution(self.truth, **self.parameters)
        simulate, _ = plan_of(life, self.n, self.censoring)
        return {"flagged": not fit(simulate(life, rng), self.fitted, **short_run(rng)).check().ok}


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


PARTS = {"checks": Part(200, _alarms(), share_table)}
