import numpy as np
import pytest
from scipy import integrate, stats

import bayes_life as bl
from tests.shared_data import field

PRIOR = {"rate": bl.Prior("Gamma", alpha=2, beta=100)}


def weighted_quantiles(values, weights):
    order = np.argsort(values.ravel())
    weights = weights.ravel()[order]
    return np.interp(
        [0.025, 0.5, 0.975], (np.cumsum(weights) - weights / 2) / weights.sum(), values.ravel()[order]
    )


def ends(estimate):
    return [estimate.lower, estimate.median, estimate.upper]


def exact_data(unknown=0):
    modes = ["a"] * 12 + ["b"] * 6 + [None] * unknown + ["running"]
    ages = np.linspace(5, 60, len(modes))
    return bl.LifeData(ages, [*ages[:-1], np.inf], covariates={"mode": modes})


@pytest.mark.parametrize("unknown", [0, 6, 400])
def test_exponential_modes_have_a_beta_share_and_a_gamma_total(unknown):
    data = exact_data(unknown)
    modes, hours = bl.fit_modes(data, "exponential", PRIOR, seed=1, draws=3000), 100 + data.lower.sum()
    share, total = stats.beta(14, 8), stats.gamma(22 + unknown, scale=1 / hours)
    np.testing.assert_allclose(ends(modes.share("a")), share.ppf([0.025, 0.5, 0.975]), atol=0.012)
    np.testing.assert_allclose(ends(modes.hazard(10)), total.ppf([0.025, 0.5, 0.975]), rtol=0.025)
    np.testing.assert_allclose(
        modes.without("a").hazard(1).draws / modes.hazard(1).draws, modes.share("b").draws
    )
    assert modes.to_frame()["failures"].tolist() == [12, 6]


def test_inspected_modes_have_the_joint_likelihood():
    lower, upper = [0, 0, 20, 20, 20, 60], [20, 20, 60, 60, 60, np.inf]
    labels, count = ["a", "b", "a", "b", "unknown", None], [14, 3, 6, 9, 3, 4]
    data = bl.LifeData(lower, upper, count, [0, 0, 0, 5, 0, 0], {"mode": labels})
    priors = {"a": PRIOR, "b": {"shape": 3, "scale": bl.Prior("LogNormal", mu=4, sigma=1)}}
    modes = bl.fit_modes(data, {"a": "exponential", "b": "weibull"}, priors, seed=1, draws=2000)

    rate, scale = np.meshgrid(np.geomspace(0.005, 0.07, 150), np.geomspace(25, 90, 150))
    log_p = stats.gamma(2, scale=0.01).logpdf(rate) + np.log(rate) + stats.norm(4, 1).logpdf(np.log(scale))
    for start, end, label, units, entry in zip(lower, upper, labels, count, data.entry, strict=True):

        def survival(t):
            return np.exp(-rate * t - (t / scale) ** 3)

        def density(t, label=label):
            return (rate if label == "a" else 3 * t**2 / scale**3) * survival(t)

        known = label in ("a", "b")
        chance = integrate.quad_vec(density, start, end)[0] if known else survival(start) - survival(end)
        log_p += units * np.log(chance / survival(entry))
    weights = np.exp(log_p - log_p.max())
    for mode, name, grid in (("a", "rate", rate), ("b", "scale", scale)):
        np.testing.assert_allclose(
            ends(modes.fits[mode].parameter(name)), weighted_quantiles(grid, weights), rtol=0.03
        )
    total = weighted_quantiles(rate * 40 + (40 / scale) ** 3, weights)
    np.testing.assert_allclose(ends(modes.cumulative_hazard(40)), total, rtol=0.03)


def test_device_g():
    modes = bl.fit_modes(field("device_g"), seed=1)
    for mode, shape, scale in (("Surge", 0.67099, 449.47), ("Wearout", 4.3373, 340.38)):
        fit = modes.fits[mode]
        best = bl.mle(fit.data, "weibull").parameters
        assert (best["shape"], best["scale"]) == pytest.approx((shape, scale), rel=1e-4)
        assert fit.diagnostics.ok
        for name, value in (("shape", shape), ("scale", scale)):
            assert 0.15 < fit.parameter(name).probability_above(value) < 0.85
    surge, wear = (batch.take(np.array(0)) for batch in modes.batches)
    early = integrate.quad(lambda t: surge.pdf(t) * wear.sf(t), 0, 200)[0] / modes.cdf(200).draws[0]
    assert modes.share("Surge", [200, 300]).draws[0, 0] == pytest.approx(early, rel=1e-6)


def test_shock_absorbers_agree_with_one_weibull():
    modes = bl.fit_modes(field("shock_absorbers"), seed=1)
    assert modes.to_frame()["failures"].tolist() == [7, 4]
    assert 0.2 < modes.b_life(10).probability_above(27718.7 * (-np.log(0.9)) ** (1 / 3.1605)) < 0.8
    assert (modes.without("Mode1").b_life(10).draws > modes.b_life(10).draws).all()
    assert modes.spares(2000).stock > 0 and "Mode1" in repr(modes)


def test_modes_can_be_updated():
    modes = bl.fit_modes(exact_data(), "exponential", PRIOR, seed=1)
    later = modes.update(bl.LifeData([90], [90], entry=60, covariates={"mode": ["b"]}))
    assert later.data.n_units == modes.data.n_units
    assert later.share("a").median == pytest.approx(stats.beta(14, 9).median(), abs=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mode": "cause"}, "no column 'cause'"),
        ({"family": {"a": "weibull"}}, "one for each"),
        ({"priors": {"c": {"shape": 2}}}, "modes are"),
        ({"priors": {"shap": 2}}, "shap"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bl.fit_modes(exact_data(), **options)
