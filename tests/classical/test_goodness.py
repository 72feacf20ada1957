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


@pytest.mark.parametrize(
    ("data", "words"),
    [(bl.LifeData(LIVES, LIVES + 1), "inspections"), (bl.LifeData(LIVES, LIVES, entry=1), "late entry")],
)
def test_data_with_no_empirical_cdf_are_refused(data, words):
    with pytest.raises(ValueError, match=words):
        bl.mle(data, "weibull").goodness_of_fit()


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
