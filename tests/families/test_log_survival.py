"""The survival formulas that do not go by way of the hazard, on arrays and in the kernel."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem

CASES = [
    ("lognormal", {"mu": 0.3, "sigma": 0.7}, stats.lognorm(0.7, scale=np.exp(0.3))),
    *(("gamma", {"shape": k, "scale": 2.0}, stats.gamma(k, scale=2)) for k in (0.2, 3.0, 400.0)),
    *(
        (
            "generalised_gamma",
            {"mu": 0.0, "sigma": 0.5, "Q": q},
            stats.gengamma(q**-2, 2 * q, scale=abs(q) ** (1 / q)),
        )
        for q in (-1.2, -0.03, 0.03, 0.4, 2.0)
    ),
]


@pytest.mark.parametrize(("family", "parameters", "reference"), CASES)
def test_both_tails_against_scipy(family, parameters, reference):
    tails = np.geomspace(1e-30, 0.5, 25)
    life = bl.distribution(family, **parameters)
    found = life.family.log_survival(np.log(np.r_[reference.ppf(tails), reference.isf(tails)]), life.values)
    np.testing.assert_allclose(found, np.r_[np.log1p(-tails), np.log(tails)], rtol=1e-8)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "generalised_gamma"])
def test_the_kernel_agrees_with_the_hazard_on_survivors_of_every_age(family):
    ages = np.geomspace(1e-4, 1e3, 50)
    problem = Problem.of(bl.LifeModel(family), bl.LifeData.from_times([1, 2, 3], ages))
    target = Target(problem.parameterisation, problem.rows, 1.0 * problem.rows.is_survivor)
    positions = np.random.default_rng(0).normal(0, 0.8, (60, target.dimension))
    point = target.point(positions)
    values = problem.parameterisation.reported(point.variables, point.values)
    with np.errstate(all="ignore"):
        expected = -np.exp(problem.model.family.log_cumulative_hazard(np.log(ages)[:, None], values)).sum(0)
    np.testing.assert_allclose(target(positions).loglik, expected, rtol=1e-8)
