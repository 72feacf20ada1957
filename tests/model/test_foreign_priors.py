"""Priors given as distributions of PyMC and SciPy."""

import json

import numpy as np
import pymc as pm
import pytest
from pytensor.compile.mode import Mode
from scipy import stats

import bayes_life as bl
from bayes_life.model import pymc_priors

PLAIN = Mode(linker="py", optimizer=None)
POINTS = np.array([0.6, 0.9])


def log_density(stated):
    """Return the density of what is kept of a prior, after a trip through JSON."""
    plain = json.loads(json.dumps(bl.LifeModel("weibull", {"shape": stated}).to_dict(), allow_nan=False))
    prior = bl.LifeModel(**plain).priors["shape"]
    found = pymc_priors.log_density(prior.distribution, prior.arguments, POINTS)
    return found if isinstance(found, np.ndarray) else found.eval(mode=PLAIN)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        *((name, (0.7, 3)) for name in ("Normal", "LogNormal", "LogitNormal", "Cauchy", "Laplace", "Gumbel")),
        *((name, (5, 3)) for name in ("Gamma", "InverseGamma", "Beta", "Weibull", "Kumaraswamy", "Wald")),
        *((name, (3,)) for name in ("HalfNormal", "Exponential", "HalfCauchy", "ChiSquared")),
        ("Logistic", (1, 2)),
        ("HalfStudentT", (3, 2)),
        ("Uniform", (0.5, 2)),
        ("Triangular", (0.5, 4, 2)),
        ("Pareto", (3, 0.5)),
        ("Gamma", {"mu": 2, "sigma": 0.5}),
        ("Normal", {"mu": 2, "tau": 4}),
        ("StudentT", {"nu": 3, "mu": 1, "sigma": 2}),
        ("TruncatedNormal", {"mu": 1, "sigma": 2, "lower": 0.5}),
    ],
)
def test_a_pymc_distribution_keeps_its_density(name, arguments):
    make = getattr(pm, name).dist
    stated = make(**arguments) if isinstance(arguments, dict) else make(*arguments)
    np.testing.assert_allclose(log_density(stated), pm.logp(stated, POINTS).eval(mode=PLAIN), atol=1e-5)


@pytest.mark.parametrize(
    "frozen",
    [
        *(each(0.3, 2) for each in (stats.norm, stats.cauchy, stats.laplace, stats.logistic, stats.gumbel_r)),
        *(each(3, scale=0.4) for each in (stats.lognorm, stats.gamma, stats.invgamma, stats.weibull_min)),
        *(each(scale=2) for each in (stats.halfnorm, stats.halfcauchy, stats.expon)),
        stats.chi2(df=3),
        stats.pareto(3, 0, 0.5),
        stats.uniform(0.5, 2),
        stats.t(3, 1, 2),
        stats.triang(0.2, 0.5, 3),
        stats.truncnorm(-1, np.inf, loc=1, scale=2),
        stats.beta(2, b=3),
        stats.loguniform(0.1, 5),
    ],
    ids=lambda frozen: frozen.dist.name,
)
def test_a_scipy_distribution_keeps_its_density(frozen):
    np.testing.assert_allclose(log_density(frozen), frozen.logpdf(POINTS), atol=1e-5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pm.Normal.dist(pm.Normal.dist(), 1), "another variable"),
        (lambda: pm.Normal.dist([1, 2], 1), "several"),
        (lambda: pm.Normal.dist(1, 1, shape=3), "several"),
        (lambda: pm.Poisson.dist(3), "continuous"),
        (lambda: pm.Gamma.dist(4, 2) + 1, "continuous"),
        (lambda: stats.gamma(4, 2), "shifted gamma"),
        (lambda: stats.gamma(-1), "does not allow"),
        (lambda: stats.norm([1, 2]), "several"),
        (lambda: stats.poisson(3), "SciPy's poisson"),
        (lambda: stats.gamma, "Give between"),
    ],
)
def test_what_cannot_be_a_prior_is_refused(make, words):
    with pytest.raises(ValueError, match=f"(?s)prior for 'shape'.*{words}"):
        bl.LifeModel("weibull", {"shape": make()})
