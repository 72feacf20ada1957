import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import MAIN_FAMILIES
from bayes_life.inference.kernel.branches import without_dead_branches
from bayes_life.inference.kernel.tape import Tape
from bayes_life.inference.kernel.translate import translate
from bayes_life.inference.target import Target
from bayes_life.model.likelihood import pointwise
from bayes_life.model.problem import Problem

INF = np.inf
MIXED = bl.LifeData(
    [3, 5, 7, 0, 2, 9, 9, 4, *range(10, 20)],
    [3, 5, 7, 4, 6, INF, INF, 8, *range(10, 20)],
    count=[1, 2, 1, 1, 1, 3, 1, 1, *[1] * 10],
    entry=[0, 0, 1, 0, 0, 0, 2, 4, *[0] * 10],
    covariates={"x": np.arange(18) % 4, "lot": np.arange(18) % 3},
)


def gradient_by_differences(target, positions):
    steps = 1e-6 * np.eye(target.dimension)
    return np.stack([(target(positions + s).logp - target(positions - s).logp) / 2e-6 for s in steps], axis=1)


@pytest.mark.parametrize("family", MAIN_FAMILIES)
def test_value_and_gradient(family):
    problem = Problem.of(bl.LifeModel(family), MIXED)
    target = Target(problem.parameterisation, problem.rows)
    starts = problem.parameterisation.starts(np.random.default_rng(0), 30, target.constants)
    positions = starts[np.argsort(-target(starts).logp)[:20]]
    found, point = target(positions), target.point(positions)
    expected = MIXED.count @ pointwise(
        problem.model.family, problem.parameterisation.reported(point.variables, point.values), MIXED
    )
    exact = MIXED.count[MIXED.is_exact].sum()
    np.testing.assert_allclose(found.loglik - exact * problem.parameterisation.log_unit, expected, rtol=1e-8)
    np.testing.assert_allclose(
        found.gradient, gradient_by_differences(target, positions), rtol=1e-4, atol=1e-4
    )


@pytest.mark.parametrize("centring", [0.0, 0.6, 1.0])
def test_gradient_with_terms_groups_and_whitening(centring):
    problem = Problem.of(bl.LifeModel("weibull", formula="x + (1|lot)"), MIXED)
    rng = np.random.default_rng(0)
    target = Target(problem.parameterisation, problem.rows).changed(centring=centring)
    target = target.whitened(rng.normal(0, 0.2, 4), rng.normal(0, 0.3, (4, 4)))
    positions = rng.normal(0, 0.5, (10, 7))
    np.testing.assert_allclose(
        target(positions).gradient, gradient_by_differences(target, positions), rtol=1e-5, atol=1e-5
    )


@pytest.mark.parametrize(
    ("prior", "reference"),
    [
        (bl.Prior("HalfCauchy", beta=2), stats.halfcauchy(scale=2)),
        (bl.Prior("StudentT", nu=4, mu=1, sigma=2), stats.t(4, 1, 2)),
        (bl.Prior("TruncatedNormal", mu=1, sigma=2, lower=0.5, upper=4), stats.truncnorm(-0.25, 1.5, 1, 2)),
        (bl.Prior("Gamma", mu=2, sigma=1), stats.gamma(4, scale=0.5)),
        (bl.Prior("InverseGamma", alpha=3, beta=2), stats.invgamma(3, scale=2)),
        (bl.Prior("Weibull", alpha=2, beta=3), stats.weibull_min(2, scale=3)),
        (bl.Prior("Pareto", alpha=2, m=0.5), stats.pareto(2, scale=0.5)),
        (bl.Prior("Triangular", lower=1, c=2, upper=5), stats.triang(0.25, 1, 4)),
    ],
    ids=lambda value: getattr(value, "distribution", ""),
)
def test_any_pymc_prior(prior, reference):
    problem = Problem.of(bl.LifeModel("exponential", {"rate": prior}), MIXED)
    target, z = (
        Target(problem.parameterisation, problem.rows).changed(anchored=0),
        np.linspace(-2, 1.5, 9)[:, None],
    )
    below, rate, above = (np.exp(target.point(z + step).variables["rate"]) for step in (-1e-6, 0, 1e-6))
    assert np.ptp(target(z).log_prior - reference.logpdf(rate) - np.log(above - below)) < 1e-6
    np.testing.assert_allclose(target(z).gradient, gradient_by_differences(target, z), rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        (lambda x: pt.cumsum(x * np.ones(3)).sum(), "cum"),
        (lambda x: x.astype("int64") * 1.0, "cast"),
        (lambda x: x.astype("float32"), "cast"),
        (lambda x: ~(x > 1).astype("int8"), "invert"),
    ],
)
def test_an_operation_that_cannot_be_compiled_is_named(formula, name):
    with pytest.raises(ValueError, match=f"(?i)lacks the operation {name}"):
        translate(Tape(), [formula(pt.dscalar("x"))])


def test_nuts_on_a_kernel_finds_a_conjugate_posterior():
    data, prior = bl.LifeData.from_times([4, 6, 9], [10, 10]), bl.Prior("Gamma", alpha=2, beta=5)
    draws = bl.fit(data, "exponential", {"rate": prior}, seed=1, backend="kernel").parameter("rate").draws
    assert stats.kstest(draws, stats.gamma(2 + 3, scale=1 / (5 + 39)).cdf).statistic < 0.05


def test_a_choice_is_dropped_only_where_every_use_has_decided_it():
    tape = Tape()
    x = tape.input("x")
    is_small = x.apply("lt", 1.0)
    harmless = is_small.apply("select", x, 0.5).apply("log1p")
    assert without_dead_branches(is_small.apply("select", harmless, x)) is is_small.apply(
        "select", x.apply("log1p"), x
    )
    used_twice = is_small.apply("select", harmless, x) + harmless
    assert without_dead_branches(used_twice) is used_twice
