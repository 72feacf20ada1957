import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.model.problem import Problem
from bayes_life.posterior.parameters import natural_draws, prior_table
from bayes_life.posterior.posterior import draw_prior

DATA = bl.LifeData.from_times([410, 655, 905], [1000] * 7, unit="h")


def prior_of(family, priors, size=40_000):
    return draw_prior(Problem.of(bl.LifeModel(family, priors), DATA), (1, size), np.random.default_rng(0))


@pytest.mark.parametrize(
    ("family", "name", "low", "high", "mass"),
    [
        ("weibull", "shape", 1.5, 3, 0.95),
        ("weibull", "scale", 500, 9000, 0.8),
        ("lognormal", "mu", -2, 9, 0.95),
        ("cure(weibull)", "fraction", 0.01, 0.2, 0.95),
        ("cure(weibull)", "fraction", 0, 0.2, 0.9),
        ("transmuted(weibull)", "lam", -0.9, 0.3, 0.95),
        ("ted", "gamma", 0.2, 0.6, 0.95),
    ],
)
def test_between_holds_its_mass(family, name, low, high, mass):
    drawn = natural_draws(prior_of(family, {name: bl.between(low, high, mass)}))[name]
    assert ((drawn > low) & (drawn < high)).mean() == pytest.approx(mass, abs=0.01)


@pytest.mark.parametrize("family", ["weibull", "gamma", "lognormal", "gled", "ted", "gnle", "mglfr", "helbe"])
def test_a_prior_on_a_b_life_is_the_prior_of_that_b_life(family):
    prior = prior_of(family, {"B10": bl.between(200, 800)}, size=500)
    stated = natural_draws(prior)["B10"].ravel()
    np.testing.assert_allclose(prior.lifetime().cdf(stated), 0.1, rtol=1e-7)


@pytest.mark.parametrize(
    ("family", "priors"),
    [
        ("weibull", {"shape": bl.between(0.5, 5)}),
        ("gled", {}),
        ("helbe", {}),
        ("mglfr", {"c": 3, "theta": 0.7}),
    ],
)
def test_a_prior_on_the_mttf_is_the_prior_of_the_mttf(family, priors):
    prior = prior_of(family, {"mttf": bl.between(200, 800), **priors}, size=200)
    np.testing.assert_allclose(prior.lifetime().mean(), natural_draws(prior)["mttf"].ravel(), rtol=2e-3)


def test_a_prior_is_cut_to_the_range_of_its_parameter():
    drawn = natural_draws(prior_of("weibull", {"shape": bl.Prior("Normal", mu=1, sigma=2)}))["shape"]
    assert stats.kstest(drawn.ravel(), stats.truncnorm(-0.5, np.inf, 1, 2).cdf).pvalue > 1e-3


def test_the_table_shows_defaults_in_the_unit_of_the_data():
    complete = bl.LifeData.from_times([410, 655, 905] * 3)
    table = prior_table(Problem.of(bl.LifeModel("weibull", {"shape": bl.between(1.5, 3)}), complete))
    assert table.loc["shape", ["lower", "upper"]].tolist() == pytest.approx([1.5, 3])
    assert table["source"].tolist() == ["given", "default"]
    anchor = table.iloc[1]
    assert np.sqrt(anchor["lower"] * anchor["upper"]) == pytest.approx(stats.gmean([410, 655, 905]))


@pytest.mark.parametrize(
    ("family", "priors", "words"),
    [
        ("weibull", {"beta": 2}, "shape, scale"),
        ("weibull", {"shape": -1}, "must be positive"),
        ("weibull", {"shape": (1, 2)}, "between"),
        ("weibull", {"shape": bl.between(0, 2)}, "above 0"),
        ("weibull", {"shape": bl.Prior("Uniform", lower=-3, upper=-1)}, "almost no mass"),
        ("weibull", {"scale": 5, "B10": 3}, "both set the time scale"),
        ("weibull", {"B10": 5, "mttf": 3}, "both set the time scale"),
        ("weibull", {"B100": 5}, "between 0 and 100"),
        ("gnle", {"mttf": bl.between(1, 2)}, "infinite"),
        ("lfr", {"a": 0, "b": 0}, "nothing fails"),
    ],
)
def test_a_bad_prior_is_refused_before_any_data(family, priors, words):
    with pytest.raises(ValueError, match=words):
        bl.LifeModel(family, priors)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bl.between(3, 1), "lower first"),
        (lambda: bl.between(1, 3, 95), "between 0 and 1"),
        (lambda: bl.Prior("LogNormal", mu=0, sigma=-1), "sigma must be"),
        (lambda: bl.Prior("LogUniform", lower=0, upper=1), "positive"),
        (lambda: bl.Prior("Lognormal2", mu=0), "Did you mean"),
        (lambda: bl.Prior("Poisson", mu=1), "continuous"),
        (lambda: bl.Prior("HalfFlat"), "proper"),
        (lambda: bl.Prior("Weibull", alpha=-1, beta=1), "refuses"),
        (lambda: bl.Prior("Weibull", shape=1), "refuses"),
        (lambda: bl.Prior("Normal", mu="0", sigma=1), "must be a number"),
    ],
)
def test_a_bad_distribution_is_refused(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_a_model_is_immutable_and_comes_back_from_plain_values():
    priors = {"shape": bl.between(1, 2), "B10": bl.Prior("LogUniform", lower=1, upper=9)}
    model = bl.LifeModel("weibull", priors)
    priors["shape"] = 5
    with pytest.raises(AttributeError):
        model.family = "gamma"
    with pytest.raises(TypeError):
        model.priors["shape"] = 3
    assert bl.LifeModel(**model.to_dict()) == model
    assert model.priors["shape"] == bl.between(1, 2)


def test_a_prior_on_the_scale_holds_at_the_reference():
    rng = np.random.default_rng(0)
    temp_c = np.repeat([40.0, 60.0, 80.0], 12)
    log_factor = 0.65 * 11604.518 * (1 / (temp_c + 273.15) - 1 / 283.15)
    lives = 3e5 * np.exp(log_factor) * rng.weibull(2, 36)
    data, formula = bl.LifeData(lives, lives, covariates={"temp_c": temp_c}), "arrhenius(temp_c)"
    priors = {"scale": bl.between(1e5, 1e6)}
    fit = bl.fit(data, "weibull", priors, formula=formula, reference={"temp_c": 10}, seed=1)
    assert fit.parameter(formula).median == pytest.approx(0.65, abs=0.08)
    scale = fit.prior_life(temp_c=10).b_life(100 * (1 - np.exp(-1)))
    assert [scale.lower, scale.upper] == pytest.approx([1e5, 1e6], rel=0.1)
    assert "reference=" in " ".join(
        bl.fit(data, "weibull", priors, formula=formula, seed=1).diagnostics.messages
    )
    with pytest.raises(ValueError, match="nothing here depends on one"):
        bl.fit(data, "weibull", formula=formula, reference={"temp_c": 10})
    with pytest.raises(ValueError, match="has 'volts'"):
        bl.fit(data, "weibull", priors, formula=formula, reference={"temp_c": 10, "volts": 5})


def test_each_prior_is_stated_by_what_it_says_of_life():
    model = bl.LifeModel("weibull", {"shape": bl.between(1.5, 3)})
    shape, life = prior_table(Problem.of(model, DATA))["statement"]
    assert "between 1.5 and 3" in shape
    assert "rises with age" in shape
    assert "as if one more unit had failed by about 960 h" in life


@pytest.mark.parametrize("family", ["flexible", "mglfr", "threshold(weibull)", "competing(weibull, weibull)"])
@pytest.mark.parametrize("data", [DATA, bl.LifeData.from_times(np.arange(1, 12))])
def test_no_statement_has_an_internal_name(family, data):
    table = prior_table(Problem.of(bl.LifeModel(family), data))
    internal = set(table.index) - set(bl.LifeModel(family).family.parameter_names)
    assert not any(name in text for name in internal for text in table["statement"])


def added_by_default(lower, upper, load):
    """Return the failures that the default prior adds, and the sums of their log ages and loads."""
    model = bl.LifeModel("weibull", formula="load" if np.ptp(load) else None, resolution=0)
    found = Problem.of(model, bl.LifeData(lower, upper, covariates={"load": load})).parameterisation
    if added := found.scaling.added_on_hazard:
        return added * np.array([1, found.scaling.log_centre + found.scaling.log_tested, 0])
    term = found.added[0]
    return term.weight @ np.column_stack([np.ones(len(term.weight)), term.log_age, term.terms])


@pytest.mark.parametrize("levels", [1, 2, 4])
@pytest.mark.parametrize("failures", [0, 1, 3, 6])
def test_the_default_prior_is_continuous_in_every_age(levels, failures):
    rng = np.random.default_rng([levels, failures])
    # Ties are where a rule would switch.
    ages, load = rng.choice([503.0, 1009.0, 1009.0, 9001.0], 12), np.repeat(np.arange(levels), 12 // levels)
    never = np.where(np.arange(12) < failures, 0, np.inf)
    before = added_by_default(ages, ages + never, load)
    for later in ages + np.eye(12)[::2]:
        np.testing.assert_allclose(added_by_default(later, later + never, load), before, atol=0.02)
