"""A stress law that bends, its check, and what is said of an accelerated test. All data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_life as bl
from bayes_life.messages import having
from bayes_life.report import screen

LAW, USE = "arrhenius(temp_c)", {"temp_c": 55}


def case(name):
    return pd.read_csv(Path(__file__).parent / "cases" / f"{name}.csv")


def read(table):
    return bl.read(table, quiet=True)


def per_ev(celsius):
    return 11604.518 / (np.asarray(celsius) + 273.15)


def on_the_line(levels, each=20):
    """Lives at their exact Weibull quantiles, with shape 2 and 0.7 eV."""
    celsius = np.repeat(levels, each)
    lives = np.tile(np.sqrt(-np.log1p(-(np.arange(each) + 0.5) / each)), len(levels))
    lives = 500 * lives * np.exp(0.7 * (per_ev(celsius) - per_ev(125)))
    return bl.LifeData(lives, lives, covariates={"temp_c": celsius}, unit="h")


def shown(result, **asked):
    brief = result.reporter(**asked).brief()
    return brief, " ".join(screen.one_screen(brief).split())


@pytest.fixture(scope="module")
def line():
    return bl.fit(read(case("two_mechanisms")), "weibull", formula=LAW, seed=1)


@pytest.fixture(scope="module")
def ranking(line):
    return bl.compare(line.data, ["weibull", "flexible"], formula=LAW, seed=1)


@pytest.fixture(scope="module")
def straight():
    return bl.fit(on_the_line([105, 125, 150]), "weibull", formula=LAW, seed=1)


def test_the_average_holds_the_life_under_two_mechanisms_and_the_line_does_not(line, ranking):
    b10 = ranking.averaged.at(USE).b_life(10)
    assert b10.lower < b10.lower_bound(0.9) < 4290 < b10.upper
    assert line.at(USE).b_life(10).lower > 4290
    brief, text = shown(ranking, at=USE, requirement="B10 > 20000")
    assert not brief.passes
    assert "The answer allows for that" in text and "Acceleration factor" in text


def test_a_rejected_line_meets_no_requirement(line):
    brief, text = shown(line, at=USE, requirement="B10 > 500")
    assert not line.check().ok
    assert brief.verdicts[0].word == "Not demonstrated"
    assert "no family and no straight line, puts B10 at" in text
    assert having(line.at(USE).b_life(10).notes, "line_rejected")


def test_a_printed_line_has_the_doubting_answer(line):
    for text in (repr(line), line._repr_html_()):
        assert "no family and no straight line, puts B10 for temp_c" in " ".join(text.split())


def test_the_level_off_the_line_is_named():
    fit = bl.fit(read(case("bent_arrhenius")), "weibull", formula=LAW, seed=1)
    (message,) = fit.check().messages
    assert "Life at temp_c = 150 is about" in message
    assert "batches" not in " ".join(fit.reporter(at=USE, beside=lambda: None).brief().cautions)


def test_the_check_is_the_likelihood_ratio_of_a_linear_model():
    rng, celsius = np.random.default_rng(0), np.repeat([85, 105, 125, 150], 6)
    logs = 0.5 * per_ev(celsius) - 8 + rng.normal(0, 0.5, 24)
    data = bl.LifeData(np.exp(logs), np.exp(logs), covariates={"temp_c": celsius})
    found = bl.fit(data, "lognormal", {"sigma": 0.5}, formula=LAW, seed=1).check().table.loc["line(temp_c)"]
    on_line = np.polyval(np.polyfit(per_ev(celsius), logs, 1), per_ev(celsius))
    gain = ((np.repeat(logs.reshape(4, 6).mean(axis=1), 6) - on_line) ** 2).sum() / 0.25
    assert [found["observed"], found["p_value"]] == pytest.approx([gain, stats.chi2(2).sf(gain)], rel=1e-3)


def test_two_levels_cannot_check_the_line_but_still_doubt_it():
    ranking = bl.compare(on_the_line([105, 150]), ["weibull"], formula=LAW, seed=1)
    assert ranking.check().ok and having(ranking.check().messages, "line_unchecked")
    assert having(ranking.averaged.at(USE).notes, "line_unchecked")
    assert not ranking.averaged.at(temp_c=125).notes
    # The factor's log over the line's is the prior's: 1 inside the test, and below a half one time in eight.
    fit = ranking.best
    for use, share in ((125, 0.0), (55, stats.norm.cdf(np.log(0.5) / 0.6))):
        test = max(use + 1, 105)
        promised = fit.parameter(LAW).draws * (per_ev(use) - per_ev(test))
        ratio = np.log(fit.acceleration_factor({"temp_c": use}, {"temp_c": test}).draws) / promised
        assert np.median(ratio) == pytest.approx(1, abs=0.01)
        assert np.mean(ratio < 0.5) == pytest.approx(share, abs=0.005)


def test_a_token_survivor_at_use_leaves_the_doubt():
    data = on_the_line([105, 125, 150])
    celsius = np.r_[data.covariates["temp_c"], 55]
    token = bl.LifeData(np.r_[data.lower, 100], np.r_[data.upper, np.inf], covariates={"temp_c": celsius})
    fits = (bl.fit(each, "weibull", formula=LAW, curved=True, seed=1) for each in (data, token))
    plain, with_token = (fit.at(USE).b_life(10).lower_bound(0.9) for fit in fits)
    assert with_token == pytest.approx(plain, rel=0.3)


def test_the_doubt_grows_with_the_distance_and_follows_a_profile(straight):
    curved = bl.fit(straight.data, "weibull", formula=LAW, curved=True, seed=1)
    both = [[fit.at(temp_c=t).b_life(10) for fit in (curved, straight)] for t in (105, 85, 55, 25)]
    extra = [np.log(one.upper / one.lower * other.lower / other.upper) for one, other in both]
    assert abs(extra[0]) < 0.15 and (np.diff(extra) > 0).all()
    steady = curved.at(profile={"start": [0, 8], "temp_c": [55, 55], "period": 24}).b_life(10)
    np.testing.assert_allclose(steady.draws, both[2][0].draws, rtol=1e-5)


def test_arviz_gets_the_doubt_beyond_the_test(ranking):
    fit = ranking.fits["weibull"]
    drawn = fit.to_idata(at=USE).posterior
    edge = np.log(fit.at(temp_c=105).b_life(10).draws)
    on_line = np.log(fit.acceleration_factor({"temp_c": 105}, {"temp_c": 125}).draws)
    promised = on_line * (per_ev(55) - per_ev(105)) / (per_ev(105) - per_ev(125))
    expected = edge + promised + abs(promised) * (drawn["slope_beyond(temp_c)"].values.ravel() - 1)
    np.testing.assert_allclose(np.log(drawn["B10"].values.ravel()), expected, rtol=1e-6)


def test_a_curved_comparison_is_saved_whole(ranking, tmp_path):
    loaded = bl.load(ranking.save(tmp_path / "curved.nc"))
    assert loaded.best.model == ranking.best.model
    np.testing.assert_allclose(*(r.averaged.at(USE).b_life(10).draws for r in (loaded, ranking)))


def test_factors_energy_and_ages_in_use(straight):
    truth = np.exp(0.7 * (per_ev(55) - per_ev([105, 125, 150])))
    table = straight.acceleration_factors(use=USE)
    assert table.index.tolist() == [105, 125, 150] and straight.check().ok
    np.testing.assert_allclose(table["median"], truth, rtol=0.05)
    assert straight.at(USE).last_time == pytest.approx(straight.data.last_time * truth[0], rel=0.15)
    with pytest.raises(ValueError, match="State the condition"):
        straight.acceleration_factors(use={})


def test_an_energy_is_given_in_ev_whatever_the_column_is_called():
    data = on_the_line([105, 125, 150])
    data = data.replace(covariates={"Temp (°F)": data.covariates["temp_c"] * 1.8 + 32})
    fit = bl.fit(data, "weibull", formula="arrhenius(`Temp (°F)`)", seed=1)
    assert fit.parameter("arrhenius(Temp (°F))").median == pytest.approx(0.7, abs=0.01)
    text = " ".join(repr(fit).split())
    assert "The activation energy is 0." in text and "One line fits" in text and "implied" not in text


def test_the_arrhenius_plot_is_straight_and_has_the_data(straight):
    ax = bl.plot.life_stress(straight, Figure().add_subplot(), at=USE, color="red")
    lines = {line.get_label(): line for line in ax.lines}
    x, y = ax.transData.transform(lines["B10 life"].get_xydata()).T
    assert np.corrcoef(x, y)[0, 1] < -0.9999
    assert sorted(lines["Failed"].get_ydata()) == pytest.approx(sorted(straight.data.lower))
    assert lines["Use"].get_xdata()[0] == 55 and lines["B10 life"].get_color() == "red"


def test_with_no_failures_the_plot_has_only_the_lower_bound():
    fit = bl.fit(read(case("htol")), "exponential", {LAW: 0.7}, formula=LAW, seed=1)
    ax = bl.plot.life_stress(fit, Figure().add_subplot(), at=USE)
    hours = 231_000 * np.exp(0.7 * (per_ev(55) - per_ev(125)))
    assert not ax.collections and ax.lines[0].get_label() == "B10 life, 95% lower bound"
    assert ax.lines[0].get_ydata()[0] == pytest.approx(hours * np.log(0.9) / np.log(0.05), rel=0.03)


@pytest.mark.parametrize("confidence", [0.6, 0.9])
def test_fit_with_no_failures_is_the_chi_square_figure(confidence):
    hours = 231_000 * np.exp(0.7 * (per_ev(55) - per_ev(125)))
    ranking = bl.compare(read(case("htol")), ["exponential"], {LAW: 0.7}, formula=LAW, seed=1)
    rate = ranking.averaged.at(USE).fit_rate()
    assert rate.unit == "FIT" and "FIT with 60% probability" in shown(ranking, at=USE)[1]
    assert rate.upper_bound(confidence) == pytest.approx(
        1e9 * stats.chi2(2).ppf(confidence) / 2 / hours, rel=0.05
    )


def test_fit_needs_an_age_if_the_hazard_varies_and_a_unit_of_time(straight):
    life = straight.at(USE)
    np.testing.assert_allclose(life.fit_rate(1000).draws, 1e9 * life.hazard(1000).draws)
    with pytest.raises(ValueError, match="changes with age"):
        life.fit_rate()
    life.unit = "days"
    np.testing.assert_allclose(life.fit_rate(1000).draws, 1e9 / 24 * life.hazard(1000).draws)
    life.unit = "cycles"
    with pytest.raises(ValueError, match="in cycles"):
        life.fit_rate(1000)


def test_without_a_flexible_fit_the_named_family_still_doubts_the_line(straight, monkeypatch):
    monkeypatch.setattr("bayes_life.kinds.life.second_opinion.flexible_beside", lambda fit: None)
    limit = straight.at(USE).b_life(10).lower_bound(0.99)
    brief, text = shown(straight, at=USE, requirement=f"B10 > {limit:.0f}")
    assert brief.verdicts[0].word == "Met, but only if the line is right"
    assert "The same family with a law that may bend puts B10 at" in text


def test_measured_stresses_are_checked_in_bands():
    rng = np.random.default_rng(0)
    celsius = np.r_[np.full(40, 150.0), rng.uniform(80, 140, 30)]
    lives = (
        rng.weibull(2, 70) * np.exp(0.7 * (per_ev(celsius) - per_ev(150))) / np.where(celsius > 145, 20, 1)
    )
    fit = bl.fit(bl.LifeData(lives, lives, covariates={"temp_c": celsius}), "weibull", formula=LAW, seed=1)
    assert having(fit.cautions, "line_rejected")[0].about == ("temp_c",)
