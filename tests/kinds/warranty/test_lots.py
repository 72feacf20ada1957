"""The model of lots, against simulated truths and integrals worked out with SciPy."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

import bayes_life as bl
from bayes_life.kinds.warranty import cells
from bayes_life.kinds.warranty.calibration import TRUTHS, simulated
from bayes_life.kinds.warranty.lot_model import LotProblem
from bayes_life.stack import import_pymc
from tests.kinds.warranty.example import RESULTS, chart


@cache
def case(name):
    return bl.fit_warranty(bl.read_warranty(Path(__file__).with_name(f"{name}.csv"), quiet=True), seed=1)


def steady(rates, size=5000, share=None):
    """Return the expected chart for lots with steady hazards, of which a share of the claims is in."""
    months, rows = len(rates), []
    for lot, rate in enumerate(rates):
        due = size * -np.diff(np.exp(-rate * np.arange(months - lot + 1)))
        rows.append(np.round(due * (1 if share is None else np.r_[np.ones(months), share][-len(due) :])))
    return bl.WarrantyData.from_lists([size] * months, rows)


def test_the_lots_factors_are_integrated_out():
    data = bl.WarrantyData.from_lists([200, 150, 180], [[1, 3, 4], [0, 9], [2]])
    problem, rng = LotProblem(data, None), np.random.default_rng(0)
    coefficients, spreads = rng.normal(0, 0.3, (2, problem.size)) - 4 * np.eye(problem.size)[0], [0.3, 0.8]

    def by_quadrature(own, sd):
        due = problem.exposure * np.exp(
            problem.by_age[data.cells.step] @ own + problem.by_lot[problem.lot_of] @ own
        )
        factor = np.linspace(1e-6, 40, 40_001)
        prior = 0.97 * stats.gamma.pdf(factor, sd**-2, scale=sd**2) + 0.03 * stats.expon.pdf(factor, scale=2)
        each = stats.poisson.pmf(data.cells.returns[:, None], due[:, None] * factor)
        return sum(
            np.log(integrate.simpson(prior * each[problem.lot_of == lot].prod(axis=0), x=factor))
            for lot in range(3)
        )

    expected = [*map(by_quadrature, coefficients, spreads)]
    found = problem.log_likelihood(coefficients.T, np.array(spreads))
    assert np.diff(found) == pytest.approx(np.diff(expected), abs=1e-4)


def test_a_bad_lot_is_named_and_goes_on_as_it_began():
    plain, bad = case("warranty_lag"), case("warranty_lag_bad_lot")
    assert not plain.lots["bad"].any() and list(bad.lots.index[bad.lots["bad"]]) == ["2025-06"]
    row = bad.lots.loc["2025-06"]
    assert row["returns"] == 56 and 9 < row["expected"] < 15 and row["lower"] < 56 / 12 < row["upper"]
    # A usual lot has about 55 returns in its next twelve months, and this one 4.7 times as many.
    assert 140 < bad.forecast(12).total.mean - plain.forecast(12).total.mean < 270
    assert "2025-06" in " ".join(bad.reporter(hold_out=0).brief().conclusions)
    ax = bl.plot.lots(bad, Figure().add_subplot(), color="green", label="Mine")
    drawn = {line.get_label(): line for line in ax.lines}
    assert list(drawn["Bad lot"].get_xdata()) == [17] and drawn["Mine"].get_color() == "green"


@pytest.mark.parametrize("truth", ["each lot 6% worse", "early defects, then wear", "95% never fail"])
def test_the_default_holds_what_a_weibull_misses(truth):
    rng = np.random.default_rng(0)
    data, came = simulated(TRUTHS[truth](rng), rng)
    named = bl.fit_warranty(data, "weibull", seed=1)
    report = named.reporter(periods=6, future=1500, hold_out=0, requirement="F(3) < 0.5")
    assert report.flexible.total.lower < came < report.flexible.total.upper
    assert not report.forecast.total.lower < came < report.forecast.total.upper
    assert not named.check().ok and not report.brief().verdicts[0].is_shown
    assert bl.compare([named, named.doubting]).best is named.doubting


@pytest.mark.parametrize("family", [None, "weibull"])
def test_lots_that_enter_service_through_their_months(family):
    rng, table = np.random.default_rng(0), np.full((12, 12), np.nan)
    for lot in range(12):
        month = (rng.random(5000) + rng.exponential(200, 5000)).astype(int)
        table[lot, lot:] = np.bincount(month, minlength=12)[: 12 - lot]
    months = [f"2025-{month:02}" for month in range(1, 13)]
    frame = pd.DataFrame(table, columns=months).assign(Month=months, Shipped=5000)
    data = bl.read_warranty(frame[["Month", "Shipped", *months]], quiet=True)
    total = bl.fit_warranty(data, family, seed=1).forecast(6).total
    assert (data.ships, data.doubts) == ("middle", ())
    assert total.mean == pytest.approx((60_000 - data.n_returns) * -np.expm1(-6 / 200), rel=0.08)


@pytest.mark.parametrize("family", [None, "weibull"])
def test_late_claims_are_allowed_for(family, tmp_path):
    whole, late = steady([0.01] * 12), steady([0.01] * 12, share=[0.8, 0.4])
    fit = bl.load(bl.fit_warranty(late, family, reported=[0.8, 0.4], seed=1).save(tmp_path / "late.nc"))
    found = fit.forecast(3, cost=10)
    assert fit.life.cdf(10).median == pytest.approx(-np.expm1(-0.1), rel=0.03)
    assert found.late.mean == pytest.approx(whole.n_returns - late.n_returns, rel=0.04)
    assert found.total.mean == pytest.approx((60_000 - whole.n_returns) * -np.expm1(-0.03), rel=0.04)
    assert found.cost.mean == pytest.approx(10 * (found.total.mean + found.late.mean))
    assert fit.check().ok and fit.hold_out(1).ok
    assert "misfit_by_period" in [
        each.code for each in bl.fit_warranty(late, family, seed=1).check().messages
    ]


def test_an_average_forecasts_as_its_fits_do_by_weight():
    bad = case("warranty_lag_bad_lot")
    fits = {"lots": bad, "plain": bl.fit_warranty(bad.data, "weibull", seed=1)}
    averaged = bl.Comparison(fits, weights={"lots": 0.25, "plain": 0.75}).averaged
    lots, plain = (fit.forecast(3).total.mean for fit in fits.values())
    assert averaged.forecast(3).total.mean == pytest.approx(0.25 * lots + 0.75 * plain, rel=0.005)
    lot = np.array([17])
    assert averaged.hazards.relative(lot).mean() == pytest.approx(
        0.25 * bad.hazards.relative(lot).mean() + 0.75, rel=0.01
    )


def test_a_column_of_the_chart_acts_on_the_hazard(tmp_path):
    frame = steady([0.004, 0.008] * 6).to_frame()
    frame.insert(1, "plant", ["A", "B"] * 6)
    fit = bl.fit_warranty(bl.read_warranty(frame, quiet=True), formula="plant", seed=1)
    for each in (fit, bl.load(fit.save(tmp_path / "fit.nc"))):
        assert each.parameter("plant[B]").median == pytest.approx(np.log(2), abs=0.03)
    assert set(fit.data.life_data().covariates.query("lot == 'month 2'")["plant"]) == {"B"}
    # Lots yet to ship are like the last, from plant B.
    added = fit.forecast(2, future=[100_000]).total.mean - fit.forecast(2).total.mean
    assert added == pytest.approx(800, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reported": [0.5, 0.9]}, "falling"),
        ({"reported": [90, 50]}, "between 0 and 1"),
        ({"formula": "plant"}, "no column 'plant'"),
        ({"formula": "(1|plant)"}, "own effect"),
        ({"formula": "x", "covariates": {"x": [1, 2]}}, "one for each"),
        ({"formula": "x", "covariates": {"x": [1] * 8}}, "same in every lot"),
        ({"formula": "x", "covariates": {"x": [1, None, *range(6)]}}, "month 2"),
        ({"formula": "x", "family": "weibull"}, "name no family"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bl.fit_warranty(chart(8), **options)


def test_a_change_that_only_the_held_out_lots_have_is_left_to_its_prior():
    fit = bl.fit_warranty(chart(8), formula="design", covariates={"design": list("aaaaaabb")}, seed=1)
    assert fit.hold_out(3).ok


def test_a_chart_with_no_returns_bounds_the_fraction_failed():
    fit = bl.fit_warranty(bl.WarrantyData.from_lists([1000], [[0] * 6]), seed=1)
    assert fit.life.cdf(6).upper_bound(0.9) >= 1 - 0.1 ** (1 / 1000)
    assert "rests_on_priors" in [each.code for each in fit.forecast(3).cautions]


def test_its_life_has_the_estimates_and_decisions_of_a_fit():
    fit = RESULTS["fit"]()
    assert fit.life.b_life(3).lower < stats.weibull_min.ppf(0.03, 1.5, scale=60) < fit.life.b_life(3).upper
    assert fit.life.forecast(1).total.mean == pytest.approx(fit.forecast(1).total.mean, rel=0.05)
    assert fit.life.warranty(24, 10, fleet=100).reserve > 0


def test_a_later_chart_and_further_months_give_the_same_record():
    fit, whole = RESULTS["fit"](), chart(10)
    is_new = whole.lots[:, None] + np.arange(whole.returns.shape[1]) > fit.data.last
    further = replace(whole, returns=np.where(is_new, whole.returns, np.nan))
    for later, contains in ((whole, None), (whole, "all"), (further, None), (further, "new")):
        assert fit.combined(later, contains).same_observations(whole)
    gap = replace(whole, returns=np.where(np.roll(is_new, 1, axis=1) & is_new, whole.returns, np.nan))
    for later, contains, message in (
        (whole, "new", "in both"),
        (replace(whole, shipped=whole.shipped + 1), None, "another size"),
        (replace(whole, returns=whole.returns // 2), None, "fewer returns"),
        (gap, None, "neither"),
    ):
        with pytest.raises(bl.DataError, match=message):
            fit.combined(later, contains)


@pytest.mark.parametrize("name", ["fit", "named fit"])
def test_arviz_takes_it_by_cell_or_by_lot(name, monkeypatch):
    fit, az = RESULTS[name](), pytest.importorskip("arviz")
    loo = az.loo(fit.idata)
    assert fit.loo().elpd == pytest.approx(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo, abs=0.1)
    assert "shape" in az.summary(fit.idata).index and "shape" in fit.idata.log_prior
    assert float(fit.idata.posterior_predictive["returns"].sum("cell").mean()) == pytest.approx(180, rel=0.03)
    assert fit.to_idata(times=[3, 6]).posterior["reliability"].shape == (4, 1000, 2)
    monkeypatch.setattr(cells, "_MOST_VALUES", 0)
    monkeypatch.setattr(cells, "_CHUNK", 20_000)
    by_lot = cells.groups(fit.hazards, fit.data, 4, 1)["log_likelihood"]["returns"]
    np.testing.assert_allclose(by_lot.sum("lot"), fit.idata.log_likelihood["returns"].sum("cell"))


def agrees(ours, theirs, names):
    return all(0.4 < ours.parameter(n).probability_above(theirs.parameter(n).median) < 0.6 for n in names)


@pytest.mark.long
@pytest.mark.parametrize("name", ["fit", "named fit"])
def test_the_built_model_samples_the_same_posterior(name):
    pm, ours = import_pymc(), RESULTS[name]()
    with ours.model.build(ours.data) as model:
        idata = pm.sample(
            1500, tune=500, chains=2, cores=1, random_seed=1, progressbar=False, target_accept=0.9
        )
        pm.compute_log_likelihood(idata, progressbar=False)
        observed = model.observed_RVs[0].name
        assert observed in pm.sample_prior_predictive(20, random_seed=1).prior_predictive
    theirs = ours.model.from_idata(idata, ours.data)
    assert agrees(ours, theirs, ["shape"] if name == "named fit" else ["shape", "rate", "lot_sd", "bend_sd"])
    assert theirs.forecast(3).total.mean == pytest.approx(ours.forecast(3).total.mean, rel=0.04)
    assert theirs.reporter().brief().sentence


@pytest.mark.long
def test_pymc_as_the_back_end_agrees():
    theirs = bl.fit_warranty(chart(8), seed=1, backend="pymc", chains=2)
    assert agrees(RESULTS["fit"](), theirs, theirs.priors.index)
