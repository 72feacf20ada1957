"""Forecasts of warranty returns, against published figures and sums worked out with SciPy."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import weibull_min

from bayes_life.app.outputs import Target
from bayes_life.commands.validation import validate
from bayes_life.decisions.life import Life
from bayes_life.distributions.frozen import distribution
from bayes_life.kinds.life.mle import mle
from bayes_life.kinds.warranty.checks import check_chart
from bayes_life.kinds.warranty.data import WarrantyData
from bayes_life.kinds.warranty.fitting import fit_warranty
from bayes_life.kinds.warranty.plot import returns
from bayes_life.kinds.warranty.reading.reader import read_warranty
from bayes_life.kinds.warranty.returns import Hazards, forecast
from bayes_life.kinds.warranty.study import WarrantyStudy
from tests.shared_data import shared_file

SMALL = WarrantyData.from_lists([200, 150, 180], [[1, 3, 4], [0, 2], [2]])
TRUTH = weibull_min(1.5, scale=20)


def known(shape=1.5, scale=20.0):
    lives = distribution("weibull", shape=np.full(4000, shape), scale=scale)
    return Hazards(Life([lives], "known", "months"))


def predicted(chart=SMALL, periods=1, future=None, cost=None, cover=None, life=None):
    return forecast(life or known(), chart, periods, future, cost, cover, 0.95, 1)


def is_near(found, expected):
    """Within four standard errors of the simulation."""
    return np.all(np.abs(found.mean - expected) <= 4 * np.sqrt(np.maximum(expected, 0) / len(found.draws)))


def simulated(seed, factors=np.ones(12)):  # noqa: B008
    rng = np.random.default_rng(seed)
    months = [np.ceil(factor * 60 * rng.weibull(1.5, 1000)).astype(int) for factor in factors]
    rows = [np.bincount(own, minlength=13)[1 : 13 - lot] for lot, own in enumerate(months)]
    return WarrantyData.from_lists([1000] * 12, rows)


def test_a_small_chart_has_the_reference_maximum_and_forecast():
    found = mle(SMALL.life_data(), "weibull").summary()["estimate"]
    assert [found["scale"], found["shape"]] == pytest.approx([18.0070, 1.78409], rel=1e-4)
    assert is_near(predicted().total, 13.39371)


def test_the_published_chart_under_both_treatments():
    entries = json.loads(shared_file("reference/more.json").read_text())
    exact, interval = (entry for entry in entries if entry["data"] == "nevada_three_months.csv")
    chart = read_warranty(shared_file("data/more/nevada_three_months.csv"), quiet=True)
    data = chart.life_data()
    at_month_end = data.replace(lower=np.where(data.is_survivor, data.lower, data.upper))
    for entry, own in ((interval, data), (exact, at_month_end)):
        assert mle(own, "weibull").loglik == pytest.approx(entry["loglik"], abs=1e-4)
        next_month = predicted(chart, life=known(**entry["estimates"])).total
        assert is_near(next_month, entry["derived"]["returns_next_month"])


@pytest.mark.parametrize(("ships", "head"), [("end", 0), ("middle", 0.5), ("start", 1)])
@pytest.mark.parametrize("cover", [None, 2, 5])
def test_future_shipments_and_the_end_of_cover(ships, head, cover):
    chart = WarrantyData(SMALL.shipped, SMALL.returns, 1, 4, SMALL.calendar, ships)
    lots = {1: 192, 2: 148, 3: 178, 5: 300, 6: 100}

    def due(lot, month):
        start, stop = np.clip([month - lot - 1 + head, month - lot + head], 0, cover or np.inf)
        return lots[lot] * (TRUTH.sf(start) - TRUTH.sf(stop)) / TRUTH.sf(4 - lot + head)

    expected = np.array([sum(due(lot, month) for lot in lots) for month in range(5, 13)])
    found = predicted(chart, 8, [300, 100], 50.0, cover)
    assert is_near(found.returns, expected)
    assert found.periods[0] == "month 5"
    assert found.cost.mean == pytest.approx(50 * found.total.mean)
    assert 0.95 <= np.mean(found.cost.draws <= found.reserve) < 0.98


def test_units_that_fail_off_the_record_are_not_forecast_again():
    chart = WarrantyData.from_lists([1000, 0, 0, 0, 0, 0, 1], [[10], [], [], [], [], [], [0]])
    expected = 990 * (TRUTH.sf(7) - TRUTH.sf(8)) / TRUTH.sf(1) + 1 - TRUTH.sf(2) / TRUTH.sf(1)
    assert is_near(predicted(chart).total, expected)
    assert predicted(cover=1).total.upper == 0


@pytest.mark.parametrize(
    "asked",
    [{"periods": 0}, {"periods": 10**6}, {"future": -1}, {"future": [1, 2]}, {"cost": 0}, {"cover": "1y"}],
)
def test_bad_questions_are_refused(asked):
    with pytest.raises(ValueError, match=f"{next(iter(asked))}|at most"):
        predicted(**asked)


def test_the_check_finds_a_bad_lot_and_passes_like_ones():
    assert check_chart(known(scale=60), simulated(0), 1).ok
    messages = check_chart(known(scale=60), simulated(0, np.r_[1, 1, 0.5, np.ones(9)]), 1).messages
    assert "the lot of month 3" in messages[0]


def test_the_hold_out_knows_nothing_of_the_last_months():
    chart = simulated(0)
    surge = chart.returns * np.where(np.add.outer(chart.lots, np.arange(13)) > chart.last - 2, 2, 1)
    plain, doubled = (
        fit_warranty(WarrantyData(chart.shipped, cells, 1, 13, chart.calendar), seed=1).hold_out(2)
        for cells in (chart.returns, surge)
    )
    assert np.array_equal(plain.returns.draws, doubled.returns.draws)
    assert plain.actual[-1] == sum(chart.returns[lot, 12 - lot] for lot in range(12))
    assert (plain.ok, doubled.ok) == (True, False)
    ax = returns(doubled, Figure().add_subplot())
    assert [bar.get_height() for bar in ax.containers[0]] == chart.by_period(chart.returns)[1:-2].tolist()
    assert list(ax.lines[1].get_ydata()) == doubled.actual.tolist()
    with pytest.raises(ValueError, match="can spare 11"):
        fit_warranty(chart, seed=1).hold_out(12)


def test_a_study_goes_from_the_chart_to_a_report(tmp_path):
    simulated(0).to_frame().to_csv(tmp_path / "chart.csv", index=False)
    keys = {
        "data": {"file": "chart.csv", "cover": 18},
        "cost": 20,
        "future": 500,
        "seed": 1,
        "flexible": False,
    }
    study = validate(WarrantyStudy, keys)
    outcome = study.answer(study.fit(study.read(tmp_path)))
    found, brief = study.as_json(outcome), outcome.report.brief()
    assert found["cost"]["expected"] == pytest.approx(
        20 * study.tables()["forecast"](outcome)["expected"].sum()
    )
    assert found["hold_out"]["ok"]
    assert brief.passes
    Target("report", tmp_path / "report.html").write(study, outcome, brief)
    page = (tmp_path / "report.html").read_text()
    assert all(text in page for text in (brief.sentence, "prediction band", "Held out", "6,000 more units"))
