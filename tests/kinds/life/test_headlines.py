"""No minor member of an average, and no prior, decides an answer without saying so."""

from pathlib import Path

import numpy as np
import pytest

import bayes_life as bl
from bayes_life.kinds.life.average import Averaged

TWO_FAILURES = bl.read(Path(__file__).with_name("two_failures.csv"))


def verdict(data, priors, requirement):
    return bl.fit(data, "weibull", priors, seed=1).reporter(requirement=requirement).brief().verdicts[0]


@pytest.mark.parametrize("share", [0.02, 0.05, 0.3])
def test_a_minor_family_with_an_infinite_mean_leaves_the_mean_finite(share):
    data = bl.datasets.load("electronic_components")
    fits = {name: bl.fit(data, name, seed=1) for name in ("weibull", "gnle")}
    mean, alone = Averaged(fits, {"weibull": 1 - share, "gnle": share}).mttf(), fits["weibull"].mttf()
    assert (mean.lower, mean.upper) == pytest.approx((alone.lower, alone.upper), rel=0.05)
    assert Averaged(fits, {"weibull": share, "gnle": 1 - share}).mttf().median == np.inf


def test_a_mean_that_the_data_cannot_bound_says_so_and_has_a_lower_bound():
    fit = bl.fit(bl.LifeData.from_times([30, 400, 900], [1000] * 60), "weibull", seed=1)
    (card,) = (card for card in fit.reporter().brief().cards if card.label == "MTTF")
    assert "unbounded_mean" in [note.code for note in fit.mttf().notes]
    assert card.span.endswith("to unknown") and card.least


def test_a_family_that_the_data_reject_has_no_weight():
    ages = np.round(np.random.default_rng(4).weibull(1.8, 40) * 1000)
    data = bl.LifeData.from_times(ages[ages < 1300], [1300] * int((ages >= 1300).sum()))
    ranking = bl.compare(data, ["weibull", "gled", "ted"], seed=1)
    assert "ted" not in ranking.leaders and ranking.table.loc["ted", "weight"] == 0
    assert ranking.averaged.b_life(10).lower_bound() > 190


def test_a_verdict_that_only_the_priors_give_is_not_shown():
    found = verdict(
        TWO_FAILURES, {"shape": bl.between(1.6, 3.2), "B10": bl.between(1500, 2500)}, "B10 > 1300"
    )
    default = verdict(TWO_FAILURES, None, "B10 > 1300")
    assert not found.is_shown and found.word == "Met, but only by the stated priors"
    assert f"priors on shape and B10, the probability is {default.probability}" in found.sentences[-1]


def test_a_stated_shape_may_decide_and_says_so():
    found = verdict(bl.LifeData.from_times([], [1000] * 30), {"shape": 3}, "B50 > 1500")
    assert found.is_shown and found.word == "Met, given the stated priors"
    assert found.sentences[-1] == "Without the stated prior on shape, these data give no verdict."


def test_a_prior_that_does_not_decide_is_not_mentioned():
    assert verdict(TWO_FAILURES, {"shape": bl.between(1.6, 3.2)}, "B10 > 20").word == "Met"


def test_a_prior_that_the_data_contradict_demonstrates_nothing():
    data = bl.LifeData.from_times([100, 150, 210, 260, 330], [400] * 5)
    found = verdict(data, {"B10": bl.between(2000, 2500)}, "B10 > 1000")
    assert found.word == "Not demonstrated" and "contradict the prior on B10" in found.sentences[-1]
