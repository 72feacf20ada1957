"""Trials and counts that borrow from earlier designs."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from tests.shared_data import shared_file

TRIALS = {name: bl.Trials(100, failed) for name, failed in zip("ABC", (2, 0, 4), strict=True)}
COUNTS = {name: bl.Counts(count, 1e5, unit="h") for name, count in zip("ABC", (9, 14, 11), strict=True)}


def share_below(fit, likelihood, value):
    """Integrate the stated mixture times a likelihood, both on the scale on which designs are pooled."""
    x = np.linspace(-40, 200, 100_001)
    parts = fit.posterior.problem.joint_prior.borrowed.parts("life")
    joint = likelihood(x) * sum(weight * stats.norm.pdf(x, mean, sd) for weight, mean, sd in parts)
    return joint[x < value].sum() / joint.sum()


def test_the_spondylitis_controls_give_the_published_prior():
    table = np.loadtxt(shared_file("published/spondylitis_controls.csv"), delimiter=",", skiprows=1)
    fit = bl.fit_trials(tested=6, failed=1, history=[bl.Trials(n, r) for _, n, r in table], seed=1)
    life = fit.borrowing.table.loc["life"]
    np.testing.assert_allclose(life[["spread", "spread_sd"]], [0.3795, 0.211], atol=0.003)
    assert life["worth"] == pytest.approx(37, abs=1) and "trials of the new design" in repr(fit)
    x, chance = fit.posterior.problem.joint_prior.borrowed.predicted["life"].nodes()
    rate = stats.logistic.cdf(x)
    np.testing.assert_allclose(
        [chance @ rate, np.sqrt(np.cov(rate, aweights=chance, ddof=0))], [0.2583, 0.0874], atol=0.003
    )


def test_a_history_with_no_failures_is_worth_less_than_its_trials():
    history = [bl.Trials(50, 0), bl.Trials(50, 0)]
    assert 5 < bl.fit_trials(tested=10, failed=0, history=history, seed=1).borrowing.failures < 100


@pytest.mark.parametrize("failed", [1, 6, 10])
def test_trials_have_the_posterior_of_the_prior_on_the_odds(failed):
    fit = bl.fit_trials(tested=10, failed=failed, history=TRIALS, seed=1)
    odds = stats.logistic.ppf(1 - fit.reliability().median)
    found = share_below(fit, lambda x: stats.binom.pmf(failed, 10, stats.logistic.cdf(x)), odds)
    assert found == pytest.approx(0.5, abs=0.04) and fit.borrowing.conflict == (failed > 1)


def test_counts_have_the_posterior_of_the_prior_on_the_rate():
    fit = bl.fit_counts(bl.Counts(1, 5000, unit="h"), history=COUNTS, seed=1)
    log_age = fit.posterior.problem.joint_prior.borrowed.log_age
    value = np.log(fit.rate().upper) + log_age
    found = share_below(fit, lambda x: stats.poisson.pmf(1, 5000 * np.exp(x - log_age)), value)
    assert found == pytest.approx(0.975, abs=0.01) and not fit.borrowing.conflict
    assert fit.borrowing.alone.rate().upper == pytest.approx(stats.gamma.ppf(0.975, 2) / 5000, rel=0.02)


def test_the_history_is_kept_and_shown(tmp_path):
    fit = bl.fit_trials(tested=10, failed=0, history=TRIALS, seed=1)
    for again in (bl.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert again.borrowing.table.equals(fit.borrowing.table)
    assert list(fit.update(bl.Trials(5, 0)).borrowing.history) == list(TRIALS)
    brief = fit.reporter(requirement="R > 0.85").brief()
    assert brief.verdicts[0].word == "Met, given the history" and "Without it" in brief.conclusions[0]


def test_the_command_splits_counts_by_design(command, tmp_path):
    (tmp_path / "all.csv").write_text("design,failures,hours\nA,9,1e5\nB,14,1e5\nC,11,1e5\nD,1,5000\n")
    found = json.loads(command("counts", "all.csv", "--new", "design=D", "--seed", 1, "--json").out)
    assert found["borrowing"]["designs"] == list("ABC") and "MTBF" in found["borrowing"]["alone"]


@pytest.mark.parametrize(
    ("new", "arguments", "said"),
    [
        (bl.Trials(10, 0, 5), {"history": TRIALS}, "has ages"),
        (bl.Trials(10, 0), {"history": COUNTS}, "'A' is Counts"),
        (bl.Trials(10, 0), {"history": TRIALS, "priors": {"reliability": bl.between(0.8, 0.9)}}, "Keep one"),
        (bl.Trials(10, 0, 5), {"history": bl.Trials(10, 1, [0, 5])}, "duds"),
    ],
)
def test_bad_histories_are_refused(new, arguments, said):
    with pytest.raises((ValueError, TypeError), match=said):
        bl.fit_trials(new, **arguments)
