import io
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_life as bl
from bayes_life.kinds.life.plot.observed import Observed
from bayes_life.kinds.life.subjects import pooled_case
from tests import examples as results
from tests.examples import FAILURES, HOSTILE, RUNNING

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning:bayes_life")
OF_ANY_LIFE = ("hazard", "reliability", "density", "probability", "qq", "residuals", "hazards")


def axes():
    return Figure().add_subplot()


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label().startswith(label))
    return found.get_xydata().T


def texts(ax):
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(svg, format="svg")
    found = ElementTree.fromstring(svg.getvalue()).iterfind(".//{*}text")
    return [(node.text or "").lstrip("\u200b") for node in found]


@pytest.mark.parametrize(
    "name",
    [
        "ranking",
        "no_failures",
        "inspected",
        "cured",
        pytest.param("regression", marks=pytest.mark.long),
        "modes",
    ],
)
def test_every_plot_suits_every_result(name):
    result = getattr(results, name)()
    for plot in (*OF_ANY_LIFE, *("predictive", "prior_posterior") * (name != "modes")):
        ax = axes()
        assert getattr(bl.plot, plot)(result, ax) is ax
        assert np.isfinite([ax.get_xlim(), ax.get_ylim()]).all(), plot
        assert ax.get_xlabel() and ax.get_ylabel(), plot
        assert ax.lines or ax.texts, plot


def test_the_hazard_band_is_the_conjugate_posterior():
    ax = bl.plot.hazard(results.conjugate(), axes(), level=0.8)
    rate = stats.gamma(2 + len(FAILURES), scale=1 / (3000 + FAILURES.sum() + RUNNING.sum()))
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert line(ax, "Median")[1] == pytest.approx(rate.median(), rel=0.04)
    assert (band.min(), band.max()) == pytest.approx(rate.interval(0.8), rel=0.06)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Age (h)", "Hazard (per h)")


def test_extrapolation_is_shaded_after_the_data_and_before_late_entry():
    ax = bl.plot.reliability(results.inspected(), axes(), until=150)
    spans = [patch for patch in ax.patches if patch.get_gid() == "extrapolation"]
    assert sorted((p.get_x(), p.get_x() + p.get_width()) for p in spans) == [(0, 10), (80, 150)]


def test_the_data_curve_is_kaplan_and_meiers():
    ages, levels = line(bl.plot.reliability(results.plain(), axes()), "Data")
    expected = stats.ecdf(stats.CensoredData(FAILURES, right=RUNNING)).sf.evaluate(FAILURES)
    assert ages[2:-1:2].tolist() == FAILURES.tolist()
    assert levels[2::2] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("paper", "height"), [("weibull", stats.gumbel_l.ppf), ("lognormal", stats.norm.ppf)]
)
def test_complete_data_lie_at_hazens_positions(paper, height):
    data = bl.LifeData.from_times(FAILURES)
    ax = bl.plot.probability(results.plain(), axes(), paper=paper, data=data)
    assert line(ax, "Data")[1] == pytest.approx(height((np.arange(8) + 0.5) / 8))
    assert ax.get_yticks() == pytest.approx(height([float(t.get_text()) / 100 for t in ax.get_yticklabels()]))


def test_qq_and_residuals_against_the_exponential():
    fit, data = results.conjugate(), bl.LifeData.from_times(FAILURES)
    life, failed = stats.expon(scale=1 / fit.parameter("rate").median), (np.arange(8) + 0.5) / 8
    assert line(bl.plot.qq(fit, axes(), data=data), "Failures")[0] == pytest.approx(life.ppf(failed))
    gaps = line(bl.plot.residuals(fit, axes(), data=data), "Failures")[1]
    assert gaps == pytest.approx(failed - life.cdf(FAILURES), abs=1e-6)


def test_prior_and_posterior_have_their_densities():
    ax = bl.plot.prior_posterior(results.conjugate(), axes())
    total = 3000 + FAILURES.sum() + RUNNING.sum()
    for label, exact in (
        ("Prior", stats.gamma(2, scale=1 / 3000)),
        ("Post", stats.gamma(10, scale=1 / total)),
    ):
        x, density = line(ax, label)
        expected = exact.pdf(x) * (x * np.log(10) if ax.get_xscale() == "log" else 1)
        assert np.abs(density - expected).max() < 0.15 * expected.max()


def test_a_regressions_residual_ages_lose_the_effect_of_the_stress():
    fit = results.regression()
    ages, volts = np.log(pooled_case(fit).data.lower), np.log(fit.data.covariates["volts"])
    assert stats.linregress(volts, np.log(fit.data.lower)).slope < -1.5
    assert abs(stats.linregress(volts, ages).slope) < 0.2


def test_modes_with_a_formula_have_a_line_for_each_condition():
    data = results.regression().data
    table = data.covariates.assign(mode=np.resize(["a", "b"], len(data)))
    modes = bl.fit_modes(data.replace(covariates=table), formula="log(volts) + (1|lot)", seed=1, draws=100)
    for life, lines in ((modes, 3), (modes.at(volts=5), 1)):
        assert [line.get_gid() for line in bl.plot.probability(life, axes()).lines].count("median") == lines


def test_one_condition_has_no_data_of_its_own():
    life = results.regression().at(volts=5)
    assert line(bl.plot.reliability(life, axes()), "Median")[1].min() < 0.9
    with pytest.raises(ValueError, match="data="):
        bl.plot.qq(life, axes())


@pytest.mark.parametrize("is_inspected", [False, True])
def test_large_data_are_thinned_and_still_right(is_inspected):
    rng = np.random.default_rng(1)
    life, seen = rng.exponential(1000, 100_000), rng.uniform(1, 3000, 100_000)
    lower, upper = (0 * life, seen) if is_inspected else (life, life)
    data = bl.LifeData(np.where(life < seen, lower, seen), np.where(life < seen, upper, np.inf))
    observed = Observed.of(data, results.conjugate())
    ages, failed = observed.positions()
    assert 20 < len(ages) <= 200
    assert failed == pytest.approx(stats.expon(scale=1000).cdf(ages), abs=0.04)
    assert np.nanmedian(observed.rates()[1]) == pytest.approx(1e-3, rel=0.15)


def test_labels_stay_text():
    fit = results.regression()
    shown = texts(bl.plot.hazards(dict.fromkeys(HOSTILE, fit.at(volts=20)), axes()))
    assert {*HOSTILE, f"Age ({fit.unit})"} <= set(shown)
    ranking = bl.compare(dict.fromkeys(HOSTILE, results.plain()))
    assert set(HOSTILE) <= set(texts(bl.plot.comparison(ranking, axes())))


def test_a_second_life_gets_its_own_colour_and_name():
    ax = bl.plot.hazard(results.conjugate(), bl.plot.hazard(results.plain(), axes(), label="A"), label="B")
    assert {"A", "B"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    assert len({line.get_color() for line in ax.lines if line.get_gid() == "median"}) == 2


def test_a_plot_of_bad_draws_says_so():
    assert "Not to be trusted" in texts(bl.plot.hazard(results.untrusted(), axes()))


@pytest.mark.parametrize(
    ("plot", "options", "message"),
    [
        ("probability", {"paper": "gumbel"}, "'weibull' or 'lognormal'"),
        ("hazard", {"until": -1}, "positive"),
        ("hazard", {"at": {"volts": 5}}, "no formula"),
        ("qq", {"level": 95}, "between 0 and 1"),
        ("prior_posterior", {"parameter": "beta"}, "shape"),
    ],
)
def test_bad_options_name_the_remedy(plot, options, message):
    with pytest.raises(ValueError, match=message):
        getattr(bl.plot, plot)(results.plain(), axes(), **options)


def test_curves_keep_their_corners_though_few_ages_draw_them():
    # The wear-out is so steep that every fourth age alone would cut its corner.
    early = bl.distribution("weibull", shape=0.7, scale=9e3)
    life = bl.series(early, bl.distribution("weibull", shape=40, scale=900))
    ages = np.linspace(100, 930, 500)
    cumulative = (ages / 9e3) ** 0.7 + (ages / 900) ** 40

    def drawn(plot):
        return next(line for line in plot(life, axes()).lines if line.get_gid() == "median")

    assert np.interp(ages, *drawn(bl.plot.reliability).get_data()) == pytest.approx(
        np.exp(-cumulative), abs=0.03
    )
    across, up = drawn(bl.plot.probability).get_data()
    assert np.interp(np.log(ages), np.log(across), up) == pytest.approx(np.log(cumulative), abs=0.1)
    assert len(across) < 50
