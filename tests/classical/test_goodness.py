"""Goodness of fit against SciPy and quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import bayes_life as bl

times = bl.LifeData.from_times
LIVES = bl.datasets.load("electronic_components").lower


def values(fit):
    return fit.goodness_of_fit(replicates=0).table["value"].to_dict()


def test_a_complete_sample_with_ties():
    lives = np.sort(bl.datasets.load("wheaton_floods").lower)
    law, positions = stats.expon(scale=lives.mean()), (np.arange(72) + 0.5) / 72
    scipy = stats.goodness_of_fit(stats.expon, lives, known_params={"loc": 0}, n_mc_samples=1)
    assert values(bl.mle(times(lives), "exponential")) == approx(
        {
            "ks": stats.kstest(lives, law.cdf).statistic,
            "ad": scipy.statistic,
            "rmse": np.sqrt(np.mean((law.cdf(lives) - positions) ** 2)),
            "mae": np.mean(np.abs(law.cdf(lives) - positions)),
            "mse": np.mean((lives - law.ppf(positions)) ** 2),
        }
    )


def test_anderson_darling_up_to_the_end_of_a_test():
    failures = LIVES[LIVES < 35]
    fit = bl.mle(times(failures, [35] * 5), "weibull")
    u = fit.distribution.cdf(np.r_[failures, 35])
    area, _ = integrate.quad(
        lambda x: ((u <= x).sum() / 15 - x) ** 2 / (x * (1 - x)), 0, u[-1], points=u[:-1]
    )
    assert values(fit)["ad"] == approx(15 * area)


def test_units_that_left_early_are_measured_against_kaplan_meier():
    failures, running = LIVES[::2], np.r_[LIVES[1::2], LIVES[2], 90]
    fit = bl.mle(times(failures, running), "weibull")
    estimate = stats.ecdf(stats.CensoredData(failures, right=running)).cdf
    ages = np.r_[failures, failures - 1e-9, 90]
    found = values(fit)
    assert list(found) == ["ks", "rmse", "mae"]
    assert found["ks"] == approx(np.abs(estimate.evaluate(ages) - fit.distribution.cdf(ages)).max())
    with pytest.raises(ValueError, match="Use ks"):
        fit.goodness_of_fit("ad")


def test_with_a_formula_the_residuals_are_measured():
    x = np.arange(15.0) % 4
    fit = bl.mle(times(LIVES).replace(covariates={"x": x}), "lognormal", formula="x")
    residuals = np.log(LIVES) - np.polyval(np.polyfit(x, np.log(LIVES), 1), x)
    table = fit.goodness_of_fit(replicates=5).table
    assert table.loc["ks", "value"] == approx(
        stats.kstest(residuals / residuals.std(), stats.norm.cdf).statistic
    )
    assert "mse" not in table.index and table["p_value"].between(0, 1).all()


def test_p_values_allow_for_the_estimated_parameters():
    found = bl.mle(times(LIVES), "lognormal").goodness_of_fit(["ks", "ad"], replicates=300).table["p_value"]
    z = np.r_[np.log(LIVES)[None], np.random.default_rng(0).normal(size=(20_000, 15))]
    u, i = stats.norm.cdf(np.sort(stats.zscore(z, axis=1))), np.arange(15)
    nulls = {
        "ks": np.maximum(u - i / 15, (i + 1) / 15 - u).max(axis=1),
        "ad": -((2 * i + 1) * np.log(u * (1 - u[:, ::-1]))).sum(axis=1),
    }
    for name, null in nulls.items():
        exact = np.mean(null[1:] >= null[0])
        assert found[name] == approx(exact, abs=3.5 * np.sqrt(exact * (1 - exact) / 300))


def test_replicates_with_no_maximum_are_counted_out():
    result = bl.mle(times([40], [100] * 9), "exponential").goodness_of_fit(replicates=40)
    assert 10 < result.replicates < 40
    assert f"{40 - result.replicates} of 40" in repr(result).replace("\n ", "")


def inspected(found, running):
    edges = 100.0 * np.arange(len(found) + 1)
    return bl.LifeData(edges, np.r_[edges[1:], np.inf], [*found, running])


def test_inspections_are_measured_against_the_share_found_failed():
    found = np.array([2, 9, 14, 6])
    fit = bl.mle(inspected(found, 9), "exponential")
    rate = fit.parameters["rate"]
    gaps = stats.expon.cdf(rate * 100 * np.arange(1, 5)) - np.cumsum(found) / 40
    # In each gap, the score for its own hazard is the binomial's.
    at_risk, risk = 40 - np.r_[0, np.cumsum(found)[:-1]], -np.expm1(-100 * rate)
    excess = np.cumsum((found - at_risk * risk) * 100 * rate / risk)
    expected = {"ks": abs(gaps).max(), "rmse": np.sqrt(np.mean(gaps**2)), "mae": abs(gaps).mean()}
    assert values(fit) == approx({**expected, "excess": abs(excess).max() / 31})
    assert fit.goodness_of_fit(replicates=39).table["p_value"].max() < 0.06
    with pytest.raises(ValueError, match=r"between inspections\. Use ks"):
        fit.goodness_of_fit("ad")


def test_inspections_that_any_fit_matches_are_refused():
    with pytest.raises(ValueError, match="no misfit can show"):
        bl.mle(inspected([3, 8], 9), "weibull").goodness_of_fit()


def test_late_entry_is_measured_against_the_units_at_risk():
    lives = np.sort(LIVES)
    entry = lives * np.resize([0.1, 0.6, 0.3], 15)
    fit = bl.mle(bl.LifeData(lives, lives, entry=entry), "weibull")
    law = stats.weibull_min(fit.parameters["shape"], scale=fit.parameters["scale"])
    after = np.cumprod([1 - 1 / ((entry < t) & (t <= lives)).sum() for t in lives])
    fitted = law.sf(lives) / law.sf(entry.min())
    expected = np.array(
        [(law.logsf(np.minimum(entry, t)) - law.logsf(np.minimum(lives, t))).sum() for t in lives]
    )
    found = values(fit)
    assert found["ks"] == approx(abs(np.r_[after - fitted, np.r_[1, after[:-1]] - fitted]).max())
    assert found["excess"] == approx(abs(np.arange(15) + np.array([[0], [1]]) - expected).max() / 15)


def test_a_cutoff_leaves_only_the_excess():
    fit = bl.mle(bl.LifeData(LIVES, LIVES, cutoff=70), "exponential")
    rate = fit.parameters["rate"]

    def loglik(age, factor):
        def hazard_by(t):
            return rate * (t + (factor - 1) * np.minimum(t, age))

        return np.sum(np.log(factor) * (age >= LIVES) - hazard_by(LIVES) - np.log(-np.expm1(-hazard_by(70))))

    scores = [(loglik(t, 1 + 1e-6) - loglik(t, 1 - 1e-6)) / 2e-6 for t in np.r_[LIVES, LIVES - 1e-9]]
    assert values(fit) == approx({"excess": np.abs(scores).max() / 15}, rel=1e-5)


def test_with_a_shape_formula_each_unit_has_its_own_residual():
    design = np.arange(15) % 2
    data = times(LIVES).replace(covariates={"design": design})
    fit = bl.mle(data, "lognormal", formula="design", shape_formula="design")
    residuals = np.concatenate([stats.zscore(np.log(LIVES[design == level])) for level in (0, 1)])
    assert values(fit)["ks"] == approx(stats.kstest(residuals, stats.norm.cdf).statistic, rel=1e-4)


def test_one_table_holds_every_criterion():
    data = times(LIVES, [20])
    models = {"one": "exponential", "two": bl.LifeModel("weibull", {"shape": 2})}
    ranking = bl.compare(data, models, seed=1)
    table = ranking.criteria(replicates=9)
    assert list(table["elpd_loo"]) == list(ranking.table["elpd_loo"])
    assert table.loc["one", "aic"] == approx(2 + 30 * (1 + np.log(data.lower.sum() / 15)))
    assert list(table["n_parameters"]) == [1, 1]
    assert table["ks_p"].between(0.1, 1).all() and table["ad"].isna().all()
    assert "ranks" in table.attrs["notes"]["one"][0]
