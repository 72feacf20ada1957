import numpy as np
import pytest
from scipy import stats

import bayes_life as bl

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module")
def fit():
    ages = np.array([500, 90, 150, 220, 260, 320, 410, 470.0])
    data = bl.LifeData(ages, np.where(ages == 500, np.inf, ages), [4, 1, 1, 1, 1, 1, 1, 1])
    return bl.fit(data, "weibull", seed=1, chains=2, cores=1)


@pytest.fixture(scope="module")
def tree(fit):
    return (
        fit.idata.to_datatree() if hasattr(fit.idata, "groups") and callable(fit.idata.groups) else fit.idata
    )


def test_replicates_are_censored_like_the_data_and_paired_with_their_draws(tree):
    for group in ("posterior_predictive", "prior_predictive"):
        time = tree[group]["time"]
        assert time.sizes["observation"] == 11
        np.testing.assert_array_equal(time["status"] == 0, time == 500)
    truth = stats.weibull_min(
        *(tree["posterior"]["shape"].values[..., None], 0), tree["posterior"]["scale"].values[..., None]
    )
    assert stats.kstest(truth.cdf(tree["predictions"]["time"].values).ravel(), "uniform").pvalue > 1e-4
    # The four units of the first row are alike.
    failed = tree["posterior_predictive"]["status"].mean(["chain", "draw"])
    np.testing.assert_allclose(failed, truth.cdf(500).mean(), atol=0.05)


def test_arviz_statistics_agree_with_ours(fit, tree):
    import arviz_stats

    assert arviz_stats.loo(tree).elpd == pytest.approx(fit.loo(refit=False).elpd, abs=0.1)
    assert arviz_stats.kaplan_meier(tree, "time")["time"].values[1, -1] == pytest.approx(4 / 11)
    np.testing.assert_allclose(arviz_stats.loo_pit(tree)["time"][4:], fit.check().loo_pit[4:], atol=0.05)
    assert arviz_stats.psense(tree)["shape"] < 0.1


def test_arviz_plots_the_replicates(fit):
    import arviz
    import matplotlib.pyplot as plt

    plt.switch_backend("agg")
    if arviz.__version__.startswith("0."):
        arviz.plot_ppc(fit.idata, num_pp_samples=10, mean=False)
    else:
        arviz.plot_ppc_dist(fit.idata, num_samples=10)
    assert len(plt.gcf().axes[0].lines) > 10
    plt.close("all")


def test_a_large_fit_says_what_idata_leaves_out():
    data = bl.LifeData([100, 200, 500], [100, 200, np.inf], [3, 3, 10**6])
    with pytest.warns(UserWarning, match="check"):
        assert not hasattr(
            bl.fit(data, "weibull", seed=1, draws=500, chains=2, cores=1).idata, "posterior_predictive"
        )


def test_loo_is_arvizs_to_the_last_digits():
    import arviz

    fit = bl.fit(bl.LifeData.from_times([300, 410, 655, 720, 850, 905]), "weibull", seed=1)
    ours, theirs = fit.loo(refit=False), arviz.loo(fit.idata, pointwise=True)
    elpd = theirs.elpd if hasattr(theirs, "elpd") else theirs.elpd_loo
    np.testing.assert_allclose([ours.elpd, ours.se], [elpd, theirs.se], rtol=1e-3)
    np.testing.assert_allclose(ours.pareto_k, theirs.pareto_k, atol=0.02)


@pytest.mark.parametrize(
    ("term", "group"),
    [
        ("km/h", "chain"),
        *(
            pytest.param(*names, marks=pytest.mark.long)
            for names in [
                ("draw", "shape"),
                ("time", "draw"),
                ("a::b__", "observation"),
                ("likelihood", "sample"),
            ]
        ),
    ],
)
def test_any_column_name_has_draws_and_a_built_model(term, group):
    ages = [30, 50, 70, 20, 45, 66]
    data = bl.LifeData(ages, ages, covariates={term: [1, 2, 3] * 2, group: list("aabbcc")})
    model = bl.LifeModel("weibull", formula=f"`{term}` + (1|{group})")
    fit = model.fit(data, seed=1)
    posterior = fit.idata.posterior
    assert any(
        np.array_equal(v.values.ravel(), fit.parameter(term).draws) for v in posterior.data_vars.values()
    )
    np.testing.assert_array_equal(
        posterior[f"{group}_effect"][..., 1].values.ravel(), fit.parameter(f"{group}[b]").draws
    )
    assert {variable.name for variable in model.build(data).free_RVs} <= set(posterior.data_vars)
