"""The answer with no path named, and a named path beside it."""

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.degradation.checks import _judged, _skew_of_rates
from bayes_life.kinds.degradation.model.population import skewed, unskewed
from tests.kinds.degradation.simulated import AGES, B10, STRAIGHT, by_lot, holds, readings, scores, straight

SKEWED = readings(0.01 * np.exp(0.5 * scores(100)) * AGES, 0.2)


def width(estimate):
    return np.log(estimate.upper / estimate.lower)


def test_straight_paths_keep_their_answer_and_under_twice_its_width():
    life, named = straight(), straight("linear")
    assert life.diagnostics.ok and life.check().ok and holds(life.b_life(10), B10)
    assert holds(life.parameter("power"), 1) and holds(life.parameter("bend"), 0)
    assert width(named.b_life(10)) < width(life.b_life(10)) < 2 * width(named.b_life(10))
    assert holds(life.remaining_life().of(9), 10 / (STRAIGHT[9, -1] / 1000) - 1000)
    assert holds(life.parameter("rate[9]"), STRAIGHT[9, -1] / 1000)


def test_the_equation_is_the_path_and_its_crossing_the_life():
    # Only where units differ in one way is the median life that of the median unit.
    life = bl.fit_degradation(readings(STRAIGHT), 10, shared="power", seed=1)
    own = {name: life.parameter(name).draws for name in ("rate", "power", "bend")}

    def bent(x, b):
        return np.where(b > 0, np.expm1(b * x) / np.expm1(b), np.log1p(abs(b) * x) / np.log1p(abs(b)))

    at_median = eval(life.equation, {"bent": bent, "t": life.b_life(50).draws, **own})
    np.testing.assert_allclose(at_median, 10, rtol=5e-3)


def test_the_rates_hold_the_normal_and_the_lognormal():
    z = np.linspace(-4, 4, 9)
    np.testing.assert_allclose(skewed(z, 0.0), z)
    np.testing.assert_allclose(1 + 0.5 * skewed(z, 0.5), stats.lognorm(0.5).ppf(stats.norm.cdf(z)))
    np.testing.assert_allclose(unskewed(skewed(z, -0.3), -0.3), z, atol=1e-12)


def test_skewed_rates_give_the_true_b1_and_reject_normal_ones():
    life, named = (bl.fit_degradation(SKEWED, 20, path, seed=1) for path in ("flexible", "linear"))
    assert life.check().ok and holds(life.b_life(1), 625) and holds(life.parameter("skew"), 0.5)
    assert named.b_life(1).lower > 625 and named.check().table.loc["rates", "flagged"]
    vars(named)["flexible"] = life  # Saves fitting it again.
    brief = named.reporter(requirement="B1 > 400").brief()
    assert brief.verdicts[0].word == "Not demonstrated"
    assert any(said.startswith("With no path assumed, B10 is") for said in brief.conclusions)
    assert "With no path assumed, B10 is" in repr(named) and "no path assumed" in named._repr_html_()


@pytest.mark.parametrize(
    ("curve", "age"),
    [
        (lambda x: x + 0.04 * x**2, (np.sqrt(1 + 0.16 * 10) - 1) / 0.08),
        (lambda x: 2 * np.sqrt(x), 25.0),
        (lambda x: 5 * np.expm1(x / 5), 5 * np.log(3)),
    ],
    ids=["speeds up a little", "slows down", "grows exponentially"],
)
def test_a_path_that_bends_is_followed(curve, age):
    life = bl.fit_degradation(readings(curve(STRAIGHT)), 10, seed=1)
    assert life.diagnostics.ok and holds(life.b_life(10), age * B10 / 10)


def test_units_that_bend_differently_fail_early():
    powers = np.random.default_rng(1).permutation(np.exp(0.2 + 0.15 * scores(30)))
    life = bl.fit_degradation(readings((4 + 0.6 * scores(30)) * (AGES / 1000) ** powers), 12, seed=1)
    rng = np.random.default_rng(2)
    lives = 1000 * (12 / rng.normal(4, 0.6, 100_000)) ** (1 / rng.lognormal(0.2, 0.15, 100_000))
    assert life.diagnostics.ok and life.check().ok and holds(life.parameter("power_sd"), 0.15)
    assert all(holds(life.b_life(p), np.percentile(lives, p)) for p in (1, 10, 90))


def test_two_readings_of_each_unit_share_one_power():
    life = bl.fit_degradation(readings(STRAIGHT[:, ::4], ages=AGES[::4]), 10, seed=1)
    assert life.diagnostics.ok and holds(life.b_life(10), B10) and "power_sd" not in life.variables


def test_a_condition_scales_each_units_time_whatever_its_power():
    problem, ages = straight().posterior.problem, np.array([100.0, 700.0])
    variables = {name: draws[0] for name, draws in straight().posterior.variables.items()}
    variables["power_sd"] = np.log(0.3)
    usual, slow = (problem.population.values(variables, np.log(k), [0.5, 2.0]) for k in (1, 3))
    np.testing.assert_allclose(problem.path.mean(3 * ages, slow), problem.path.mean(ages, usual))


def test_a_falling_measure_is_the_mirror_image():
    rising = straight().data
    falling = bl.fit_degradation(
        bl.DegradationData(rising.member, rising.time, 50 - rising.value), 40, seed=1
    )
    assert holds(falling.b_life(10), B10) and holds(falling.parameter("rate"), -0.004)
    assert falling.b_life(1).median == pytest.approx(straight().b_life(1).median, rel=0.02)


def test_a_start_that_varies_counts_towards_life():
    starts = np.random.default_rng(1).permutation(scores(10))
    life = bl.fit_degradation(readings(starts + STRAIGHT, exact_start=False), 10, seed=1)
    rng = np.random.default_rng(2)
    lives = (10 - rng.normal(size=100_000)) / rng.normal(0.004, 0.0006, 100_000)
    assert life.diagnostics.ok and holds(life.b_life(10), np.quantile(lives, 0.1))
    assert holds(life.parameter("start_sd"), 1)


def test_no_trend_gives_a_lower_bound_beyond_the_readings():
    life = bl.fit_degradation(readings(0 * STRAIGHT), 10, seed=1)
    assert life.diagnostics.ok and life.b_life(10).lower > 2 * AGES[-1]


def test_a_requirement_that_only_the_named_path_meets_is_not_shown():
    named, least = straight("linear"), np.quantile(straight("linear").b_life(10).draws, 0.02)
    (verdict,) = named.reporter(requirement=f"B10 > {least:.0f}").brief().verdicts
    assert not verdict.is_shown and "only if the path is right" in verdict.word


def test_a_check_is_standard_normal_however_much_the_fit_absorbs():
    rng = np.random.default_rng(0)
    absorbed = np.array([0.0, 0.5, 0.98])
    fits = [
        rng.normal(rng.normal(0, np.sqrt(1 - absorbed)), np.sqrt(absorbed), (400, 3)) for _ in range(1000)
    ]
    for found in ([_judged(draws[:, 1]) for draws in fits], [_judged(draws) for draws in fits]):
        assert np.mean(np.array(found) > 1.645) == pytest.approx(0.05, abs=0.02)


def test_the_skew_of_rates_is_scored_as_scipy_does():
    effects = straight().posterior.effects("rate")[:5]
    found = _skew_of_rates(straight().posterior, np.arange(5))["rates"]
    np.testing.assert_allclose(found, stats.skewtest(effects, axis=1).statistic)


def test_an_average_mixes_its_fits_answers_at_a_condition():
    fits = {
        "flexible": by_lot(),
        "linear": bl.fit_degradation(by_lot().data, 10, "linear", formula="(1|lot)", seed=1),
    }
    average = bl.compare(fits).averaged
    for ask in (lambda life: life.at(lot="A"), lambda life: life.across_groups()):
        mixed = sum(share * ask(fits[name]).cdf(2000).draws.mean() for name, share in average.weights.items())
        assert ask(average).cdf(2000).draws.mean() == pytest.approx(mixed, rel=0.05)
    assert "B1" in average.at(lot="A").headline()
    assert holds(average.acceleration_factor({"lot": "E"}, {"lot": "A"}), np.exp(0.6))


def test_a_comparison_answers_from_its_average():
    ranking = bl.compare({"flexible": straight(), "linear": straight("linear")})
    average, table = ranking.averaged, ranking.table
    assert table["weight"].min() > 0.1
    assert table.loc["linear", "lower"] == straight("linear").b_life(10).lower
    mixed = sum(table.loc[name, "weight"] * fit.cdf(2200).draws.mean() for name, fit in ranking.fits.items())
    assert average.cdf(2200).draws.mean() == pytest.approx(mixed, rel=0.05)
    assert average.forecast(2200, 100).total.mean == pytest.approx(100 * mixed, rel=0.1)
    assert len(average.remaining_life().to_frame()) == 10 and ranking.reporter().life is average
