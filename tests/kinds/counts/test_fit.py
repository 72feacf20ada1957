import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_life as bl
from tests.kinds.counts.example import RESULTS, counts


@pytest.mark.parametrize("count", [0, 3, 500])
def test_the_default_bound_is_the_chi_square_bound(count):
    fit = bl.fit_counts(count=count, exposure=1e4, seed=1)
    assert fit.mtbf().lower_bound(0.9) == pytest.approx(2e4 / stats.chi2.ppf(0.9, 2 * count + 2), rel=0.005)


def test_a_gamma_prior_is_conjugate():
    fit = bl.fit_counts(bl.Counts([1, 2], [4e3, 6e3]), {"rate": stats.gamma(2, scale=1e-4)}, seed=1)
    assert fit.probability("rate < 3e-4") == pytest.approx(stats.gamma.cdf(3e-4 * 2e4, 5), abs=0.003)


@pytest.mark.long
def test_a_gamma_population_agrees_with_quadrature():
    data = counts(1)
    totals = data.to_frame().groupby("plant").sum()
    count, hours = (totals[name].to_numpy()[:, None, None] for name in ("count", "exposure"))
    alpha, beta = np.geomspace(0.01, 30, 200)[:, None], np.geomspace(1, 1e5, 200)
    priors = {"alpha": stats.expon(), "beta": stats.gamma(1, scale=2000)}
    weight = stats.nbinom.pmf(count, alpha, beta / (beta + hours)).prod(axis=0)
    weight *= priors["alpha"].pdf(alpha) * alpha * priors["beta"].pdf(beta) * beta
    exact = (weight * (alpha + count[0]) / (beta + hours[0])).sum() / weight.sum()
    fit = bl.fit_counts(data, priors, formula="(1|plant)", seed=1)
    assert fit.at(plant="A").rate().draws.mean() == pytest.approx(exact, rel=0.025)
    assert fit.parameter("alpha").draws.mean() == pytest.approx(
        (weight * alpha).sum() / weight.sum(), rel=0.05
    )


def test_a_new_plant_is_less_sure_than_a_known_one():
    fit = RESULTS["fit"]()
    known, new = fit.at(plant="A").rate(), fit.rate()
    assert new.upper / new.lower > 2 * known.upper / known.lower and new.notes[0].code == "new_group"
    assert fit.spares(1000, fleet=5).conclusion


@pytest.mark.long
def test_unpooled_parts_with_no_failures_each_have_their_own_bound():
    fit = bl.fit_counts(bl.Counts(0, [100] * 10, {"part": list("ABCDEFGHIJ")}), formula="C(part)", seed=1)
    assert fit.check().ok and fit.at(part="C").rate().upper_bound(0.9) == pytest.approx(
        np.log(10) / 100, rel=0.1
    )


@pytest.mark.long
def test_fits_are_averaged():
    ranking = bl.compare([RESULTS["fit"](), bl.fit(counts(1), seed=1)])
    own = [fit.at(plant="E") if fit.groups else fit for fit in ranking.fits.values()]
    low, high = sorted(each.rate().median for each in own)
    assert low <= ranking.averaged.at(plant="E").rate().median <= high and ranking.check().ok


def test_the_exposure_of_each_unit_is_multiplied_or_doubted():
    table = pd.DataFrame({"failures": [1, 2], "hours": [100, 10], "units": [5, 3]})
    assert (
        bl.read_counts(table, units="units").exposure.tolist() == [500, 30] and bl.read_counts(table).doubts
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"failures": [1, 2], "hours": [100, 0]}, "row 2.*no exposure"),
        ({"failures": [1, 2], "hours": [None, 5]}, "row 1.*no exposure"),
        ({"failures": [1.5, 2], "hours": [9, 5]}, "row 1.*whole number"),
        ({"hours": [9, 5], "count": [77, 77], "status": ["S", "S"]}, "--count"),
    ],
)
def test_bad_tables_are_refused(table, message):
    with pytest.raises(bl.DataError, match=message):
        bl.read_counts(table)


def test_the_command(command, text_file):
    path = text_file("failures,hours\n0,1e7\n")
    found = command("counts", path, "--requirement", "rate < 400 FIT", "--seed", 1, "--json").json
    assert found["answers"][0]["Failure rate"]["upper_bound"] == pytest.approx(-np.log(0.05) / 1e7, rel=0.005)
    assert found["verdicts"][0]["shown"]
