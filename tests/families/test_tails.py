"""Families against their defining formulas in mpmath, far into both tails."""

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayes_life as bl
from bayes_life.families import get_family

d = bl.distribution


# Each returns F, S and the density.
def weibull(t, shape, scale):
    H = (t / scale) ** shape
    return -mp.expm1(-H), mp.exp(-H), shape * H / t * mp.exp(-H)


def lognormal(t, mu, sigma):
    z = (mp.log(t) - mu) / sigma
    return mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) / sigma / t


def normal(t, mu, sigma):
    z, start = (t - mu) / sigma, -mu / sigma
    return [v / mp.ncdf(-start) for v in (mp.ncdf(z) - mp.ncdf(start), mp.ncdf(-z), mp.npdf(z) / sigma)]


def gumbel(t, mu, sigma):
    H = mp.exp((t - mu) / sigma) - mp.exp(-mu / sigma)
    return -mp.expm1(-H), mp.exp(-H), mp.exp((t - mu) / sigma - H) / sigma


def gompertz(t, a, b):
    H = a / b * mp.expm1(b * t)
    return -mp.expm1(-H), mp.exp(-H), a * mp.exp(b * t - H)


def inverse_gaussian(t, mu, lam):
    root = mp.sqrt(lam / t)
    z, mirrored = root * (t / mu - 1), mp.exp(2 * lam / mu) * mp.ncdf(-root * (t / mu + 1))
    return mp.ncdf(z) + mirrored, mp.ncdf(-z) - mirrored, mp.npdf(z) * root / t


def birnbaum_saunders(t, shape, scale):
    root = mp.sqrt(t / scale)
    z = (root - 1 / root) / shape
    return mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) * (root + 1 / root) / (2 * shape * t)


def generalised_gamma(t, mu, sigma, Q):
    if Q == 0:
        return lognormal(t, mu, sigma)
    k = Q**-2
    u = k * mp.exp(Q * (mp.log(t) - mu) / sigma)
    kernel = mp.exp(k * mp.log(u) - u - mp.loggamma(k))
    if u < k:
        lower = kernel / k * mp.hyp1f1(1, k + 1, u, maxterms=10**6)
        upper = 1 - lower
    else:
        upper = mp.gammainc(k, u, regularized=True)
        lower = 1 - upper
    return *((lower, upper) if Q > 0 else (upper, lower)), kernel * abs(Q) / sigma / t


def threshold(t, shape, scale, threshold):
    return weibull(t - threshold, shape, scale)


def mixture(t, weight, shape_1, scale_1, mu_2, sigma_2):
    pairs = zip(weibull(t, shape_1, scale_1), lognormal(t, mu_2, sigma_2), strict=True)
    return [weight * one + (1 - weight) * other for one, other in pairs]


def competing(t, shape_1, scale_1, mu_2, sigma_2):
    (F1, S1, f1), (F2, S2, f2) = weibull(t, shape_1, scale_1), lognormal(t, mu_2, sigma_2)
    return F1 + S1 * F2, S1 * S2, f1 * S2 + f2 * S1


NAMES = {
    threshold: "threshold(weibull)",
    mixture: "mixture(weibull, lognormal)",
    competing: "competing(weibull, lognormal)",
}
CASES = [
    *((normal, values) for values in [(84.8, 1.46), (900, 360), (1, 50), (5, 1)]),
    *((gumbel, values) for values in [(85.5, 1.16), (1, 30)]),
    *((gompertz, values) for values in [(0.01, 0.2), (1e-30, 1), (3, 1e-6)]),
    *((inverse_gaussian, values) for values in [(500, 444_444), (3, 2), (100, 1e-3), (1, 1e-9)]),
    *((birnbaum_saunders, values) for values in [(0.02, 130), (0.5, 2), (30, 1)]),
    *((generalised_gamma, (4, 0.5, Q)) for Q in (-40, -1, -0.041, -0.039, 0, 0.01, 0.039, 0.041, 0.3, 1, 9)),
    *((threshold, values) for values in [(0.6, 90, 0), (30, 90, 93), (60, 4000, 1)]),
    *((mixture, values) for values in [(0.4, 2, 3, 3.4, 0.3), (1e-6, 8, 1, 9, 0.1), (0.9, 0.5, 1, 1, 0.2)]),
    *((competing, values) for values in [(0.6, 900, 5.5, 0.2), (9, 100, 9, 3)]),
]
LEVELS = np.array([-650, -150, -40, -18, -9, -6, -3, -1, -0.3, 0.5, 2, 3.5, 5, 6.4])


@pytest.mark.parametrize(
    ("formula", "values"), CASES, ids=lambda value: getattr(value, "__name__", str(value))
)
def test_values_and_quantiles_in_both_tails(formula, values):
    family = get_family(NAMES.get(formula, formula.__name__))
    life = d(family, **dict(zip(family.parameter_names, values, strict=True)))
    ages = np.exp(np.clip(log_ages := life.log_time(LEVELS), -600, 600))
    # Just past a threshold, the last digit of the age decides the value.
    usable = (np.abs(log_ages) < 600) & (ages > life.support()[0] * (1 + 1e-4))
    assert usable.sum() > 6
    for level, t in zip(LEVELS[usable], ages[usable], strict=True):
        with mp.workdps(330 if formula in (normal, gumbel) else 50):
            F, S, f = formula(mp.mpf(t), *map(mp.mpf, values))
            log_F, log_S = (mp.log(F), mp.log1p(-F)) if F < S else (mp.log1p(-S), mp.log(S))
            expected = [float(v) for v in (log_F, log_S, mp.log(f), f / S, mp.log(-log_S))]
        found = [life.logcdf(t), life.logsf(t), life.logpdf(t), life.hazard(t), level]
        assert_allclose(found, expected, rtol=1e-9, atol=1e-300, err_msg=f"at {t}")


@pytest.mark.parametrize("t", [1e4, 1e7, 1e12, 1e40])
def test_hazards_long_after_everything_has_failed(t):
    cases = [
        (inverse_gaussian, 3, 2),
        (birnbaum_saunders, 0.5, 2),
        (normal, 9, 3),
        (generalised_gamma, 1, 2, -0.5),
    ]
    for formula, *values in cases:
        family = get_family(formula.__name__)
        life = d(family, **dict(zip(family.parameter_names, values, strict=True)))
        with mp.workdps(200):
            _, S, f = formula(mp.mpf(t), *map(mp.mpf, values))
            assert_allclose([life.logsf(t), life.hazard(t)], [float(mp.log(S)), float(f / S)], rtol=1e-9)


def test_the_generalised_gamma_is_smooth_through_the_lognormal():
    life = d("generalized_gamma", mu=4, sigma=0.5, Q=[0, 1e-6, -1e-6])
    assert_allclose(life.logpdf(120), [-6.253569585, -6.253570236, -6.253568934], rtol=0, atol=1e-9)
    assert_allclose(life.ppf(0.1), 28.766865, rtol=1e-6)
    assert_allclose(life.mean(), np.exp(4.125), rtol=1e-6)
    assert d("generalised_gamma", mu=1, sigma=0.2, Q=-40).sf(200) == pytest.approx(0.581851, abs=1e-6)
    assert d("generalised_gamma", mu=4, sigma=0.5, Q=1).hazard(2000) == pytest.approx(1.341851, abs=1e-6)
