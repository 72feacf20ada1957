import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.studies.censoring import plan_of

QUICK = {"seed": 1, "workers": 1, "draws": 500, "chains": 2}
WEIBULL = {"shape": 2, "scale": 100}


def test_the_exponential_matches_its_sampling_theory():
    study = bl.simulation_study("exponential", {"rate": 0.5}, 8, replicates=40, level=0.5, **QUICK)
    found = study.estimates.set_index(["quantity", "method"]).sort_index()
    mean = found.loc[("mttf", "mle"), "estimate"].to_numpy()
    assert stats.kstest(mean, stats.gamma(8, scale=2 / 8).cdf).pvalue > 1e-3
    # The Wald interval of the log mean has a standard error of one over the root of n.
    covered = np.abs(np.log(mean / 2)) < stats.norm.ppf(0.75) / np.sqrt(8)
    row = study.table.loc["mttf", "mle"]
    expected = [2, mean.mean() - 2, ((mean - 2) ** 2).mean(), covered.mean(), 1]
    np.testing.assert_allclose(row[["truth", "bias", "mse", "coverage", "converged"]], expected)
    # Under a nearly flat prior on the log rate, the posterior of the rate is a gamma.
    posterior = found.loc[("rate", "posterior")]
    for column, probability in {"lower": 0.25, "estimate": 0.5, "upper": 0.75}.items():
        assert (posterior[column] * 8 * mean).mean() == pytest.approx(
            stats.gamma(8).ppf(probability), rel=0.02
        )


def test_results_depend_on_the_seed_alone():
    here = bl.simulation_study("weibull", WEIBULL, 10, 0.3, replicates=3, **QUICK)
    apart = bl.simulation_study("weibull", WEIBULL, 10, 0.3, replicates=3, **{**QUICK, "workers": 2})
    pd.testing.assert_frame_equal(here.estimates, apart.estimates)


def test_tests_with_no_failure_are_counted_and_explained():
    study = bl.simulation_study("weibull", WEIBULL, 3, {"time": 0.001}, replicates=2, **QUICK)
    assert study.table.loc[("B10", "mle"), "converged"] == 0
    assert np.isnan(study.table.loc[("B10", "mle"), "coverage"])
    assert "2 of the 2 replicates" in study.messages[0]
    assert "simulated" in study._repr_html_()


def test_what_cannot_be_estimated_is_left_out():
    study = bl.simulation_study("gled", {"alpha": 1, "beta": 2, "theta": 3}, 300, replicates=1, **QUICK)
    assert "theta" not in study.table.index
    assert study.table.loc["alpha", "bias"].abs().max() < 0.5


@pytest.mark.parametrize(
    ("censoring", "failed"),
    [
        (None, 1),
        (0.3, 0.7),
        ({"time": 100}, 1 - np.exp(-1)),
        ({"failures": 500, "time": 100}, 0.25),
        ({"inspections": [100, 50]}, 1 - np.exp(-1)),
        (bl.distribution("weibull", **WEIBULL), 0.5),
        (bl.LifeData([10, 100], [10, np.inf], 1000), 1 - np.exp(-1)),
    ],
)
def test_each_kind_of_censoring_gives_its_share_of_failures(censoring, failed):
    life = bl.distribution("weibull", **WEIBULL)
    simulate, rng = plan_of(life, 2000, censoring)[0], np.random.default_rng(1)
    tests = [simulate(life, rng) for _ in range(25)]
    assert {data.n_units for data in tests} == {2000}
    assert np.mean([data.n_failures / 2000 for data in tests]) == pytest.approx(failed, abs=0.01)
    assert bl.mle(tests[0], "weibull").parameters == pytest.approx(WEIBULL, rel=0.15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"censoring": 30}, "share still running"),
        ({"censoring": {"failures": 11}}, "cannot give 11"),
        ({"censoring": {"stop": 1}}, "'time'"),
        ({"censoring": {"time": -1}}, "positive"),
        ({"n": 10**10}, "at most 1,000,000"),
        ({"replicates": 10**10}, "at most 100,000"),
        ({"n": 2.5}, "whole number"),
        ({"replicates": 0}, "whole number"),
        ({"parameters": {"shape": [1, 2], "scale": 1}}, "one true value"),
        ({"family": "cure(weibull)", "parameters": {**WEIBULL, "fraction": 0.2}}, "never fails"),
    ],
)
def test_a_bad_design_is_explained(changes, message):
    with pytest.raises(ValueError, match=message):
        bl.simulation_study(**{"family": "weibull", "parameters": WEIBULL, "n": 10, **changes})
