"""Levels with no failures, shapes and fractions that differ, and pooled lots."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

import bayes_life as bl
from bayes_life.model.problem import Problem
from bayes_life.posterior.parameters import prior_table
from tests.shared_data import shared_file

A = ([200, 350, 500, 650, 800, 950], [1000] * 4)
MID_RANKS = -np.log1p(-(np.arange(15) + 0.5) / 15) / np.log(2)


def grouped(column="design", **groups):
    parts = (bl.LifeData.from_times(*times) for times in groups.values())
    return bl.LifeData.concat(
        part.replace(covariates={column: [name] * len(part)})
        for name, part in zip(groups, parts, strict=True)
    )


def two_shapes(first, second):
    return grouped(A=(1000 * MID_RANKS ** (1 / first), []), B=(1000 * MID_RANKS ** (1 / second), []))


@pytest.mark.parametrize(("tested", "unfailed"), [("A", "B"), ("Z", "B")])
@pytest.mark.parametrize(
    ("running", "least", "most"), [([300] * 3, 0, 0.8), ([10], 0, 0.5), ([2000] * 20, 0.99, 1)]
)
def test_a_level_with_no_failure_looks_as_good_as_its_test(tested, unfailed, running, least, most):
    fit = bl.fit(grouped(**{tested: A, unfailed: ([], running)}), "weibull", formula="design", seed=1)
    ratio = fit.contrast({"design": unfailed}, {"design": tested}, ratio=True)
    assert fit.diagnostics.ok
    assert least <= ratio.probability_above(1) <= most
    assert "only a lower bound" in " ".join(fit.at(design=unfailed).b_life(10).notes)


def test_a_common_shape_is_checked():
    def messages(data):
        return " ".join(bl.fit(data, "weibull", formula="design", seed=1).diagnostics.messages)

    assert "shape_formula='design'" in messages(two_shapes(1.2, 4))
    assert "shape_formula" not in messages(two_shapes(2, 2.4))


def test_a_shape_for_each_design_is_two_separate_fits(tmp_path):
    data, formulas = two_shapes(1.2, 4), {"formula": "design", "shape_formula": "design"}
    apart = (stats.weibull_min.nnlf(stats.weibull_min.fit(t, floc=0), t) for t in data.lower.reshape(2, -1))
    assert bl.mle(data, "weibull", **formulas).loglik == pytest.approx(-sum(apart), abs=1e-4)
    fit = bl.fit(data, "weibull", **formulas, seed=1)
    ratio = fit.contrast({"design": "B"}, {"design": "A"}, "b_life", 10, ratio=True)
    assert fit.diagnostics.ok and not fit.check(replicates=100).table["flagged"].any()
    assert ratio.median == pytest.approx(3.0, rel=0.1) and ratio.lower > 1
    fit.save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    np.testing.assert_allclose(again.at(design="B").b_life(10).draws, fit.at(design="B").b_life(10).draws)


def test_a_fraction_for_each_supplier():
    early = np.array([3.0, 5, 8, 9, 12, 14, 17, 21, 26, 30])
    data = grouped("supplier", X=(early[::5], [900] * 48), Y=(np.delete(early, [0, 5]), [900] * 32))
    found = bl.mle(data, "cure(weibull)", fraction_formula="supplier")
    # All that can fail have done so, which makes each fraction binomial.
    binomial = 2 * np.log(0.04) + 48 * np.log(0.96) + 8 * np.log(0.2) + 32 * np.log(0.8)
    lives = stats.weibull_min.nnlf(stats.weibull_min.fit(early, floc=0), early)
    assert found.loglik == pytest.approx(binomial - lives, abs=1e-4)
    assert found.parameters["fraction:supplier[Y]"] == pytest.approx(np.log(6), abs=1e-3)
    fit = bl.fit(data, "cure(weibull)", fraction_formula="supplier", seed=1)
    assert fit.diagnostics.ok
    assert fit.at(supplier="Y").reliability(900).median == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("size", [30, 20_000])
def test_a_column_that_names_units_is_refused(size):
    ages = np.arange(1.0, size + 1)
    with pytest.raises(bl.DataError, match="names units, not groups"):
        bl.fit(bl.LifeData(ages, ages, covariates={"serial": ages.astype(str)}), "weibull", formula="serial")


def lots(count, size, spread, seed):
    rng = np.random.default_rng(seed)
    lives = 1000 * rng.weibull(4, (count, size)) * np.exp(rng.normal(0, spread, (count, 1)))
    return bl.LifeData(lives.ravel(), lives.ravel(), covariates={"lot": np.repeat(np.arange(count), size)})


def test_life_across_groups_is_the_mixture_over_lots():
    fit = bl.fit(lots(10, 8, 0.6, 1), "weibull", formula="(1|lot)", seed=1, draws=250)
    found = fit.across_groups().b_life(10)
    for draw in (0, 500):
        shape, scale, spread = (fit.parameter(name).draws[draw] for name in ("shape", "scale", "lot_sd"))

        def failed(age, shape=shape, scale=scale, spread=spread):
            def density(z):
                return -np.expm1(-((age / scale / np.exp(spread * z)) ** shape)) * np.exp(-z * z / 2)

            return integrate.quad(density, -8, 8)[0] / np.sqrt(2 * np.pi)

        assert found.draws[draw] == pytest.approx(
            optimize.brentq(lambda t: failed(t) - 0.1, 1, 1e4), rel=1e-4
        )
    assert found.median < fit.at().b_life(10).median


@pytest.mark.parametrize(("count", "size", "spread"), [(2, 8, 0), (2, 15, 0.6), (3, 6, 0.3), (3, 40, 1)])
def test_two_or_three_lots_pool(count, size, spread):
    assert bl.fit(lots(count, size, spread, 1), "weibull", formula="(1|lot)", seed=1).diagnostics.ok


def test_the_spread_between_two_lots_has_its_exact_posterior():
    data = lots(2, 10, 0.15, 2)
    priors = {"sigma": 0.3, "mu": bl.Prior("Normal", mu=7, sigma=2)}
    draws = bl.fit(data, "lognormal", priors, formula="(1|lot)", seed=1).parameter("lot_sd").draws
    means, grid = np.log(data.lower).reshape(2, -1).mean(axis=1), np.linspace(0.001, 5, 2500)
    variance = grid**2 + 0.3**2 / 10
    density = stats.norm.pdf(grid) * stats.norm.pdf(np.diff(means), 0, np.sqrt(2 * variance))
    density *= stats.norm.pdf(means.mean(), 7, np.sqrt(4 + variance / 2))
    exact = np.interp([0.025, 0.5, 0.975], np.cumsum(density) / density.sum(), grid)
    assert (np.abs((draws[:, None] < exact).mean(axis=0) - [0.025, 0.5, 0.975]) < [0.015, 0.04, 0.015]).all()


@pytest.mark.parametrize(
    ("family", "published"), [("lognormal", [129.664, 121.710]), ("weibull", [125.441, 109.150])]
)
def test_basis_values_are_those_of_stat17(family, published):
    strength = pd.read_csv(shared_file("published/composite_stat17_sample.csv"))["strength"]
    fit = bl.fit(bl.LifeData.from_times(strength), family, seed=1)
    assert fit.b_life([10, 1]).lower_bound(0.95) == pytest.approx(published, rel=0.015)


def test_basis_values_across_three_batches_are_near_the_handbook_s(tmp_path):
    table = pd.read_csv(shared_file("published/composite_cmh17_example1.csv")).query("condition == 'ETW2'")
    data = bl.LifeData(table["strength"], table["strength"], covariates=table[["batch"]])
    fit = bl.fit(data, "lognormal", formula="(1|batch)", seed=1)
    b_basis, a_basis = (
        bl.load(fit.save(tmp_path / "fit.nc")).across_groups().b_life([10, 1]).lower_bound(0.95)
    )
    # The handbook's ANOVA values are 63.2 and 34.6. On the logs of the strengths, they are 70.1 and 53.2.
    assert 63.2 < b_basis < 70.1 and 34.6 < a_basis < 53.2


def test_the_prior_between_groups_narrows_only_where_all_the_units_are_alike():
    alike, lots = np.linspace(90, 110, 12), {"lot": list("ABC") * 4}

    def upper(ages, ends):
        model = bl.LifeModel("lognormal", formula="(1|lot)")
        return prior_table(Problem.of(model, bl.LifeData(ages, ends, covariates=lots))).loc["lot_sd", "upper"]

    assert upper(alike, alike) < 0.6
    assert upper(alike**9, alike**9) == upper(alike, np.where(alike < 93, alike, np.inf)) > 2


def test_shapes_are_pooled_by_group(tmp_path):
    shapes, scales = np.array([1.0, 2.0, 4.0, 2.0]), np.array([900.0, 1000.0, 1200.0, 1000.0])
    place = np.repeat(np.arange(4), [60, 60, 60, 3])
    shares = np.concatenate([(np.arange(n) + 0.5) / n for n in (60, 60, 60, 3)])
    ages = stats.weibull_min.ppf(shares, shapes[place], scale=scales[place])
    data = bl.LifeData(ages, ages, covariates={"design": np.array(list("ABCD"))[place]})
    fit = bl.fit(data, "weibull", formula="(1|design)", shape_formula="(1|design)", seed=1)
    assert fit.diagnostics.ok and 0.3 < fit.parameter("shape:design_sd").median < 0.9
    truths = stats.weibull_min.ppf(0.1, shapes, scale=scales)
    found = [fit.at(design=name).b_life(10).median for name in "ABC"]
    np.testing.assert_allclose(found, truths[:3], rtol=0.2)
    # The likelihood, and the lives at each condition, take the shapes by different routes.
    densities = fit.at(design="C").parts[0].logpdf(ages[120])
    np.testing.assert_allclose(fit.posterior.log_likelihood()[fit.posterior.problem.row_of[120]], densities)
    known, new = fit.at(design="B").b_life(10), fit.at().b_life(10)
    assert new.lower < truths[0] * 1.5 and new.upper > known.upper
    assert "design = D" in repr(bl.load(fit.save(tmp_path / "fit.nc")))
    with pytest.raises(ValueError, match="no one life spans them"):
        fit.across_groups()
