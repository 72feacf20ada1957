"""Special cases, generators and names."""

import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayes_life as bl
from bayes_life.families import functions, get_family
from tests.families.examples import NAMED, example

T = np.array([1e-8, 0.01, 0.4, 1.3, 6, 40])
d = bl.distribution


def mglfr(a=0.0, b=0.0, c=2.0, theta=1.0):
    return d("mglfr", a=a, b=b, c=c, theta=theta)


@pytest.mark.parametrize(
    ("case", "parent"),
    [
        (d("lfr", a=0.3, b=0.2), mglfr(0.3, 0.2)),
        (d("glfr", a=0.3, b=0.2, theta=0.6), mglfr(0.3, 0.2, theta=0.6)),
        (d("modified_weibull", a=0.3, b=0.2, c=0.7), mglfr(0.3, 0.2, 0.7)),
        (d("generalized_exponential", a=0.3, theta=4), mglfr(0.3, theta=4)),
        (d("generalized_rayleigh", b=0.2, theta=4), mglfr(b=0.2, theta=4)),
        (d("exponentiated_weibull", b=0.2, c=1.5, theta=4), mglfr(0, 0.2, 1.5, 4)),
        (d("rayleigh", b=0.2), mglfr(b=0.2)),
        (d("weibull", shape=3, scale=2), mglfr(b=1 / 8, c=3)),
        (d("exponential", rate=0.5), mglfr(0.3, 0.2, 1)),
        (d("lbe", eta=2), d("helbe", eta=2, delta=1, k=0.003)),
        (d("lbe", eta=2), d("gamma", shape=2, scale=2)),
        (d("molbe", eta=2, delta=7), d("helbe", eta=2, delta=7, k=1)),
        (d("helbe", eta=2, delta=7, k=3), d("harris(gamma)", shape=2, scale=2, delta=7, k=3)),
        (d("exponential", rate=0.5), d("ted", theta=0.5, gamma=0)),
        (d("exponential", rate=1), d("ted", theta=0.5, gamma=-1)),
        (d("ted", theta=0.5, gamma=-0.6), d("transmuted(exponential)", rate=0.5, lam=0.36)),
        (d("exponentiated(rayleigh)", b=0.1, theta=2), d("transmuted(rayleigh)", b=0.1, lam=-1)),
        (d("lfr", a=0.6, b=0.2), d("gled", alpha=0.3, beta=0.2, theta=2)),
        (d("lfr", a=0, b=0.2), d("rayleigh", b=0.2)),
        (d("lfr", a=0.2, b=0), d("exponential", rate=0.2)),
        (d("lfr", a=0.3, b=0.2), d("gnle", alpha=1e15, beta=0.3e-15, gamma=0.2e-15)),
        (d("loglogistic", shape=3, scale=2), d("burr12", c=3, k=1, scale=2)),
    ],
    ids=lambda life: life.family.name,
)
def test_a_special_case_equals_its_parent(case, parent):
    for method in ("logpdf", "logsf", "logcdf", "hazard"):
        assert_allclose(getattr(case, method)(T), getattr(parent, method)(T), rtol=1e-9, err_msg=method)
    assert_allclose(case.ppf([1e-9, 0.5, 0.999]), parent.ppf([1e-9, 0.5, 0.999]), rtol=1e-9)


def test_lindley_is_a_mixture_of_gammas():
    pdf = (0.7 * stats.gamma.pdf(T, 1, scale=1 / 0.7) + stats.gamma.pdf(T, 2, scale=1 / 0.7)) / 1.7
    assert_allclose(d("lindley", theta=0.7).pdf(T), pdf, rtol=1e-12)


@pytest.mark.parametrize("name", NAMED)
@pytest.mark.parametrize(
    ("generator", "added", "cdf"),
    [
        (bl.harris, (3.0, 0.4), lambda G: 1 - (3 * (1 - G) ** 0.4 / (1 + 2 * (1 - G) ** 0.4)) ** 2.5),
        (bl.exponentiated, (2.5,), lambda G: G**2.5),
        (bl.transmuted, (-0.6,), lambda G: 0.4 * G + 0.6 * G**2),
        (bl.cure, (0.3,), lambda G: 0.3 * G),
    ],
    ids=["harris", "exponentiated", "transmuted", "cure"],
)
def test_a_generator_applies_to_any_base(name, generator, added, cdf):
    base, family = example(name), generator(name)
    assert family is get_family(f" {generator.__name__.upper()}( {name} )")
    life = d(family, **dict(zip(family.parameter_names, (*base.parameters.values(), *added), strict=True)))
    G = np.array([0.02, 0.5, 0.97]) * base.cdf(np.inf)
    t = base.ppf(G)
    assert_allclose(life.cdf(t), cdf(G), rtol=1e-10)
    assert_allclose(life.pdf(t), cdf(G + 1e-20j).imag / 1e-20 * base.pdf(t), rtol=1e-10)
    assert_allclose(life.ppf(cdf(G)), t, rtol=1e-9)
    assert_allclose(life.cdf(np.inf), cdf(base.cdf(np.inf)))


@pytest.mark.parametrize("name", [name for name in NAMED if name != "lindley"])
def test_a_change_of_unit_only_rescales(name):
    life = example(name)
    seconds = type(life)(life.family, life.family.rescaled(life.values, np.log(3600)))
    assert_allclose(seconds.logsf(3600 * T), life.logsf(T), rtol=1e-10)


@pytest.mark.parametrize("name", [name for name in NAMED if name != "gnle"])
def test_the_differentiable_mean_is_the_mean(name):
    life = example(name)
    with np.errstate(all="ignore"):
        assert_allclose(np.exp(functions.log_mean(life.family, life.values)), life.mean(), rtol=1e-6)


def test_a_repeated_parameter_name_gains_a_number():
    assert bl.harris("burr12").parameter_names == ("c", "k", "scale", "delta", "k_2")


def test_unknown_names():
    with pytest.raises(ValueError, match="Did you mean 'weibull'"):
        get_family("harris(wiebull)")
    with pytest.raises(ValueError, match="at most 4 generators"):
        get_family("cure(" * 5 + "ted" + ")" * 5)


def test_distributions_pickle():
    life = example("harris(weibull)")
    copy = pickle.loads(pickle.dumps(life))
    assert copy.family is life.family
    assert copy.mean() == life.mean()


def test_numpy_distributions_need_no_pytensor():
    code = (
        "import sys, bayes_life as bl;"
        "bl.distribution('harris(gamma)', shape=2, scale=1, delta=2, k=1).mean();"
        "bl.fuzzy; sys.exit('pytensor' in sys.modules or 'matplotlib' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("shape", [0.01, 1.5, 40, 3000])
def test_the_gamma_on_both_sides_of_its_change_of_method(shape):
    life = d("gamma", shape=shape, scale=1)
    for depth in (150, 203, 215, 900):
        late, early = (np.exp(life.log_time(log_H)) for log_H in (np.log(depth), -depth))
        with mpmath.workdps(40):
            upper = mpmath.log(mpmath.gammainc(shape, late, regularized=True))
            lower = mpmath.log(mpmath.gammainc(shape, 0, early, regularized=True))
        assert_allclose([life.logsf(late), float(upper)], -depth, rtol=1e-12)
        if early > 0:
            assert_allclose([life.logcdf(early), float(lower)], -depth, rtol=1e-12)
