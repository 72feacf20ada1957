"""The families as PyMC distributions. Graphs are interpreted, except where a model is really sampled."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode
from scipy import stats

import bayes_life as bl
from bayes_life.families import MAIN_FAMILIES
from tests.families.examples import REFERENCE, example, register_gompertz

PLAIN = Mode(linker="py", optimizer=None)
REWRITTEN = Mode(linker="py", optimizer="fast_run").excluding("fusion", "inplace", "cxx_only", "BlasOpt")
CLASSES = (
    "Exponential",
    "Weibull",
    "Gamma",
    "LogNormal",
    "LogLogistic",
    "GLED",
    "TED",
    "GNLE",
    "MGLFR",
    "HELBE",
)


@pytest.fixture(autouse=True)
def no_compiler():
    with pytensor.config.change_flags(cxx="", traceback__limit=0), np.errstate(all="ignore"):
        yield


def evaluate(*outputs):
    return pytensor.function([], list(outputs), mode=PLAIN)()


def draw(variable, seed=1):
    return pm.draw(variable, random_seed=seed, mode=PLAIN)


def log_functions(variable, t):
    return [pm.logp(variable, t), pm.logccdf(variable, t), pm.logcdf(variable, t)]


def symbolic(name):
    scalars = {key: pt.dscalar(key) for key in example(name).parameters}
    return bl.pymc_distribution(name).dist(**scalars), list(scalars.values())


@pytest.mark.parametrize("name", MAIN_FAMILIES[:-1])
def test_reference_values_survive_pytensors_rewrites(name):
    (variable, scalars), t = symbolic(name), pt.dvector("t")
    logs = pytensor.function([t, *scalars], log_functions(variable, t), mode=REWRITTEN)
    quantiles = pytensor.function([t, *scalars], pm.icdf(variable, t), mode=PLAIN)
    cases = [case for case in REFERENCE if case["family"] == name]
    assert cases
    for case in cases:
        points = case["points"]
        found = logs([point["t"] for point in points], **case["parameters"])
        for key, values in zip(("logpdf", "logsf", "logcdf"), found, strict=True):
            assert_allclose(values, [float(point[key]) for point in points], rtol=1e-9, err_msg=key)
        levels, expected = (np.array(list(map(float, x))) for x in (case["ppf"], case["ppf"].values()))
        assert_allclose(quantiles(levels, **case["parameters"]), expected, rtol=1e-6)


@pytest.mark.parametrize(
    "name", [*MAIN_FAMILIES, "lindley", "burr12", "cure(weibull)", "transmuted(weibull)"]
)
def test_gradients_match_differences_in_both_tails(name):
    (variable, scalars), life = symbolic(name), example(name)
    t, weights = pt.dvector("t"), pt.dvector("weights")
    total = sum(weights[i] * term.sum() for i, term in enumerate(log_functions(variable, t)))
    gradient = pytensor.function([t, weights, *scalars], pt.grad(total, scalars), mode=PLAIN)
    middle = life.ppf(life.cdf(np.inf) / 4)
    for age in middle * np.array([1e-30, 1e-6, 1, 50, 1e6]):
        for weight, method in zip(np.eye(3), ("logpdf", "logsf", "logcdf"), strict=True):
            expected = []
            for key, value in life.parameters.items():
                up, down = (
                    getattr(bl.distribution(name, **{**life.parameters, key: value * factor}), method)(age)
                    for factor in (1 + 1e-6, 1 - 1e-6)
                )
                expected.append((up - down) / 2e-6)
            found = np.array(gradient([age], weight, **life.parameters)) * list(life.parameters.values())
            assert_allclose(found, expected, rtol=1e-4, atol=1e-8 * abs(up), err_msg=f"{method}({age})")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(n, marks=[pytest.mark.long] * (n in ("mglfr", "flexible")))
        for n in (*MAIN_FAMILIES, "harris(weibull)")
    ],
)
def test_draws_and_the_edges_of_the_support(name):
    life = example(name)
    variable = bl.pymc_distribution(name).dist(**life.parameters)
    draws = draw(bl.pymc_distribution(name).dist(**life.parameters, size=2000))
    failed = draws[draws < np.inf]
    assert stats.kstest(life.cdf(failed) / life.cdf(np.inf), "uniform").pvalue > 1e-3
    assert len(failed) / 2000 == pytest.approx(life.cdf(np.inf), abs=0.04)

    t, q = np.array([-1.0, 0.0, np.inf]), np.array([-0.1, 0.0, 1.0, 1.1])
    start = pm.distributions.distribution.support_point(variable)
    *logs, quantiles, start = evaluate(*log_functions(variable, t), pm.icdf(variable, q), start)
    assert_allclose(logs, [life.logpdf(t), life.logsf(t), life.logcdf(t)], rtol=1e-8)
    assert_allclose(quantiles, [np.nan, 0, np.inf, np.nan])
    assert life.cdf(start) == pytest.approx(life.cdf(np.inf) / 2)


def test_classes_are_exported_and_pickle():
    for class_name, name in zip(CLASSES, MAIN_FAMILIES[:-1], strict=True):
        assert getattr(bl, class_name) is bl.pymc_distribution(name)
    for own in (bl.HELBE, bl.pymc_distribution("harris(weibull)")):
        assert pickle.loads(pickle.dumps(own)) is own
        assert pickle.loads(pickle.dumps(own.rv_type)) is own.rv_type


def test_broadcasting_dims_and_a_parameter_called_shape():
    assert draw(bl.TED.dist([[1.0], [2.0]], [0.1, 0.5, 0.9])).shape == (2, 3)
    assert draw(bl.TED.dist([1, 2], 0.5, shape=(4, 2))).shape == (4, 2)
    assert draw(bl.Weibull.dist(shape=3, scale=10)).shape == ()
    assert draw(bl.Weibull.dist(2, 10, shape=(3,))).shape == (3,)
    same = pt.constant(2.0, dtype="float64") * 1
    assert draw(bl.HELBE.dist(same, same, same)) > 0
    with pm.Model(coords={"unit": list("abcd")}) as model:
        life = bl.Weibull("life", shape=2.0, scale=10.0, dims="unit")
        seen = bl.Gamma("seen", shape=3, scale=2, observed=[1, 5])
    assert len(set(draw(life))) == 4
    assert model.named_vars_to_dims["life"] == ("unit",)
    assert model.rvs_to_values[life].name == "life_log__"
    assert_allclose(evaluate(*model.logp(seen, sum=False))[0], stats.gamma(3, scale=2).logpdf([1, 5]))
    with pytest.raises(TypeError, match="Give delta, k"):
        bl.HELBE.dist(eta=1.0)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("helbe", (1, -1, 1)),
        ("ted", (1, 1.5)),
        ("gled", (0, 0, 1)),
        ("gled", (-1, 2, 1)),
        ("weibull", (0, 1)),
    ],
)
def test_invalid_parameters(name, parameters):
    variable = bl.pymc_distribution(name).dist(*parameters)
    for expression in (*log_functions(variable, 1.0), pm.icdf(variable, 0.5)):
        with pytest.raises(ParameterValueError):
            evaluate(expression)
    quick = Mode(linker="py", optimizer="fast_compile")
    assert pm.compile([], pm.logp(variable, 1.0), mode=quick)() == -np.inf


def test_censoring_is_exact_far_into_the_tail():
    mu = pt.dscalar("mu")
    log_likelihood = pm.logp(
        pm.Censored.dist(bl.LogNormal.dist(mu, 0.1), lower=None, upper=np.exp(5)), np.exp(5)
    )
    value, slope = pytensor.function([mu], [log_likelihood, pt.grad(log_likelihood, mu)], mode=PLAIN)(0.0)
    assert value == pytest.approx(stats.norm.logsf(50), rel=1e-12)
    assert slope == pytest.approx(10 * np.exp(stats.norm.logpdf(50) - stats.norm.logsf(50)))
    both = pm.Censored.dist(bl.Weibull.dist(5, 10), lower=0.001, upper=50.0)
    assert_allclose(evaluate(pm.logp(both, np.array([0.001, 50.0])))[0], [np.log(1e-20), -3125])
    assert draw(pm.Censored.dist(bl.GNLE.dist(0.5, 1, 1), lower=None, upper=3.0, size=50)).max() == 3


@pytest.mark.parametrize("name", [pytest.param("helbe", marks=pytest.mark.long), "gnle", "weibull"])
def test_truncation(name):
    life = example(name)
    low, middle, high = life.ppf([0.1, 0.2, 0.4])
    base = bl.pymc_distribution(name).dist(**life.parameters)
    between, beyond = pm.Truncated.dist(base, low, high, size=500), pm.Truncated.dist(base, low, None)
    inside, late = evaluate(pm.logp(between, middle), pm.logp(beyond, middle))
    assert_allclose(inside, life.logpdf(middle) - np.log(0.3))
    assert_allclose(late, life.logpdf(middle) - np.log(0.9))
    assert stats.kstest(life.cdf(draw(between)), stats.uniform(0.1, 0.3).cdf).pvalue > 1e-3


def test_a_registered_family():
    variable, known = (
        bl.pymc_distribution(register_gompertz()).dist(a=0.01, b=0.2),
        stats.gompertz(0.05, scale=5),
    )
    t, q = np.array([0.01, 10, 40]), np.array([0.01, 0.9])
    assert_allclose(
        evaluate(*log_functions(variable, t)), [known.logpdf(t), known.logsf(t), known.logcdf(t)], atol=1e-12
    )
    assert_allclose(evaluate(pm.icdf(variable, q))[0], known.ppf(q))


@pytest.mark.long
def test_sampling_a_censored_model_and_its_predictions():
    times = np.minimum(bl.distribution("gled", alpha=0.05, beta=0.01, theta=2).rvs(30, random_state=3), 9.0)
    with pm.Model():
        theta = pm.LogNormal("theta", 0.0, 1.0)
        pm.Censored("life", bl.GLED.dist(0.05, 0.01, theta), lower=None, upper=9.0, observed=times)
        numba = {"mode": "NUMBA"}
        trace = pm.sample(
            600,
            tune=300,
            chains=1,
            random_seed=1,
            progressbar=False,
            nuts_sampler="pymc",
            compile_kwargs=numba,
        )
        predicted = pm.sample_posterior_predictive(
            trace, random_seed=1, progressbar=False, compile_kwargs={"mode": PLAIN}
        )
    grid = np.geomspace(0.2, 10, 2000)
    life = bl.distribution("gled", alpha=0.05, beta=0.01, theta=grid)
    log_posterior = np.where(times[:, None] < 9, life.logpdf(times[:, None]), life.logsf(9)).sum(axis=0)
    weights = np.exp(log_posterior - np.log(grid) ** 2 / 2)
    assert float(trace.posterior["theta"].mean()) == pytest.approx(
        np.average(grid, weights=weights), rel=0.05
    )
    survivors = float((predicted.posterior_predictive["life"] == 9).mean())
    assert survivors == pytest.approx(np.average(life.sf(9), weights=weights), abs=0.03)
