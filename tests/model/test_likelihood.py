import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import get_family
from bayes_life.inference.target import Target
from bayes_life.model.likelihood import pointwise
from bayes_life.model.problem import Problem

INF = np.inf
CASES = [
    ("lognormal", {"mu": 0, "sigma": 0.1}, bl.LifeData([np.exp(5)], [INF]), -1254.831),
    ("weibull", {"shape": 5, "scale": 10}, bl.LifeData([30], [31]), -243.000),
    ("weibull", {"shape": 5, "scale": 10}, bl.LifeData([0.001], [0.002]), -42.618),
    ("weibull", {"shape": 2, "scale": 100}, bl.LifeData([0], [200], entry=[150]), -0.19089),
    (
        "exponential",
        {"rate": 0.01},
        bl.LifeData([40, 90, 120, 120], [40, 90, INF, INF], [1, 1, 2, 1], [0, 0, 0, 20]),
        -13.9103,
    ),
    ("exponential", {"rate": 0.01}, bl.LifeData([0, 50], [INF, INF]), -0.5),
]


@pytest.mark.parametrize(("name", "natural", "data", "expected"), CASES)
def test_hard_values_on_arrays(name, natural, data, expected):
    family = get_family(name)
    assert (data.count @ pointwise(family, family.working(natural), data)).item() == pytest.approx(
        expected, abs=6e-4
    )


@pytest.mark.parametrize(("name", "natural", "data", "expected"), CASES)
def test_hard_values_in_the_kernel(name, natural, data, expected):
    problem = Problem.of(bl.LifeModel(name, {key: bl.between(1, 2) for key in natural}), data)
    target, working = (
        Target(problem.parameterisation, problem.rows).changed(anchored=0),
        get_family(name).working(natural),
    )
    found = target(np.array([working[variable.name] for variable in problem.parameterisation.free]))
    in_user_unit = found.loglik - data.count[data.is_exact].sum() * problem.parameterisation.log_unit
    assert in_user_unit == pytest.approx(expected, abs=6e-4)
    assert np.isfinite(found.gradient).all()


def test_every_kind_of_row_against_scipy():
    data = bl.LifeData([3, 7, 0, 0, 2, 9, 9], [3, 7, 4, 5, 6, INF, INF], entry=[0, 1, 0, 2, 1, 0, 2])
    life = stats.gamma(2.5, scale=3)
    numerators = [life.pdf(3), life.pdf(7), life.cdf(4), life.cdf(5) - life.cdf(2), life.cdf(6) - life.cdf(2)]
    expected = np.log([*numerators, life.sf(9), life.sf(9)]) - life.logsf(data.entry)
    family = get_family("gamma")
    np.testing.assert_allclose(
        pointwise(family, family.working({"shape": 2.5, "scale": 3}), data)[:, 0], expected
    )


def test_a_cured_fraction_under_late_entry():
    data = bl.LifeData([8, 9, 5], [8, INF, 7], entry=[4, 4, 4])
    base = stats.weibull_min(2, scale=6)
    numerators = [0.3 * base.pdf(8), 1 - 0.3 * base.cdf(9), 0.3 * (base.cdf(7) - base.cdf(5))]
    family = get_family("cure(weibull)")
    found = pointwise(family, family.working({"shape": 2, "scale": 6, "fraction": 0.3}), data)
    np.testing.assert_allclose(found[:, 0], np.log(np.array(numerators) / (1 - 0.3 * base.cdf(4))))
