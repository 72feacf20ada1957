import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from tests.kinds.trials.example import RESULTS


@pytest.mark.parametrize(("tested", "failed"), [(22, 0), (1, 0), (10, 2), (10, 9), (5000, 400), (5, 5)])
def test_the_default_bound_is_clopper_and_pearsons(tested, failed):
    found = bl.fit_trials(tested=tested, failed=failed, seed=1).reliability()
    exact = stats.binomtest(tested - failed, tested, alternative="greater").proportion_ci(0.9).low
    assert found.lower_bound(0.9) == pytest.approx(exact, abs=0.002) and found.upper > 0.2


def test_a_beta_prior_is_conjugate_and_is_saved(tmp_path):
    fit = bl.fit_trials(bl.Trials([6, 4], [1, 1]), {"reliability": stats.beta(3, 1)}, seed=1)
    for each in (fit, bl.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert each.probability("R > 0.8") == pytest.approx(stats.beta.sf(0.8, 11, 3), abs=0.003)


def test_duds_and_wear_are_told_apart():
    ages = np.array([0.0, 4, 8, 12, 16])
    truth = 0.9 * np.exp(-((ages / 20) ** 3))
    fit = bl.fit_trials(bl.Trials(2000, np.round(2000 * (1 - truth)), ages), seed=1)
    np.testing.assert_allclose(fit.reliability(ages).median, truth, atol=0.01)
    np.testing.assert_allclose(fit.cdf(0).draws, fit.parameter("duds").draws)
    assert fit.b_life(5).upper == 0 and fit.b_life(30).median == pytest.approx(12.62, rel=0.03)


def test_one_age_gives_about_the_binomial_bound():
    found = bl.fit_trials(bl.Trials(22, 2, 100), seed=1).reliability(100)
    assert found.lower_bound(0.9) == pytest.approx(stats.beta.ppf(0.1, 20, 3), abs=0.015)


@pytest.mark.long
def test_lots_that_differ_are_noticed_and_pooled():
    trials = bl.Trials(40, [0, 1, 12, 2, 1], covariates={"lot": list("ABCDE")})
    assert "(1|lot)" in bl.fit(trials, seed=1).reliability().notes[0]
    fit = bl.fit(trials, formula="(1|lot)", seed=1)
    table = fit.by_group()
    assert fit.check().ok and 28 / 40 < table.loc["C", "median"] < table.loc["A", "median"] < 1
    assert table.loc["new lot", "lower"] < table["lower"].drop("new lot").min()


def test_questions_that_trials_cannot_answer_are_refused():
    with pytest.raises(ValueError, match="depends on age"):
        RESULTS["fit"]().reliability()
    with pytest.raises(ValueError, match="no life"):
        bl.fit_trials(tested=9, failed=1).mttf()
    with pytest.raises(bl.DataError, match=r"Row 1.*duds"):
        bl.fit_trials(bl.Trials(9, 1, [0, 5]), "weibull", duds=False)


def test_the_command(command, text_file):
    found = command("trials", text_file("tested,failed\n22,0\n"), "--requirement", "R > 0.8", "--json").json
    assert found["answers"][0]["Reliability"]["lower_bound"] == pytest.approx(0.05 ** (1 / 22), abs=0.002)
    assert found["verdicts"][0]["shown"]
