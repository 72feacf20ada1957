"""How often a product that just misses its requirement passes a test that stops at a fixed time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.frozen import distribution
from bayes_life.experiments import (
    Experiment,
    Part,
    Results,
    Table,
    percent,
    short_run,
)
from bayes_life.kinds.life.model import fit
from bayes_life.posterior.requirement import Requirement
from bayes_life.studies.censoring import observe

_UNITS, _CONFIDENCE, _MOST_PASSED = 30, 0.9, 0.2
_EXPECTED_FAILURES = (0.5, 1.5, 2.5, 4.0, 6.0, 9.0)


@dataclass(frozen=True)
class FixedTimeTest(Experiment):
    """A test of Weibull lives, whose requirement is the true B10 or MTTF, fitted with default priors."""

    labels: dict[str, str]
    shape: float
    is_shape_known: bool
    quantity: str
    expected_failures: float

    def replicate(self, rng: np.random.Generator) -> dict[str, bool]:
        """Return whether one test is passed."""
        life = distribution("weibull", shape=self.shape, scale=1000.0)
        end = float(life.ppf(self.expected_failures / _UNITS))
        truth = life.mean() if self.quantity == "MTTF" else life.ppf(0.1)
        requirement = Requirement.parse(f"{self.quantity} > {truth:.9g}")
        priors = {"shape": self.shape} if self.is_shape_known else {}
        data = LifeData(*observe(life.rvs(_UNITS, rng), end))
        found = fit(data, "weibull", priors, **short_run(rng))
        return {"passed": requirement.probability(found) >= _CONFIDENCE}


def _tests() -> list[FixedTimeTest]:
    cases = [(1.0, True, "MTTF"), (1.0, False, "B10"), (3.0, False, "B10"), (2.0, False, "MTTF")]
    return [
        FixedTimeTest(
            {"shape": f"{shape:g}, {'known' if is_known else 'free'}", "requirement": quantity},
            shape,
            is_known,
            quantity,
            expected,
        )
        for shape, is_known, quantity in cases
        for expected in _EXPECTED_FAILURES
    ]


def _table(results: Results) -> Table:
    rows: dict[str, dict[str, str]] = {}
    missed = []
    for test, found in results:
        share, case = found["passed"].mean(), ", ".join(test.labels.values())
        rows.setdefault(case, dict(test.labels))[f"{test.expected_failures:g} expected"] = percent(share)
        if share > _MOST_PASSED:
            missed.append(f"Shape {case} passed {percent(share)}% with {test.expected_failures:g} expected.")
    return list(rows.values()), missed


PARTS = {"passing": Part(200, _tests(), _table)}
