"""Borrowing from earlier designs."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import bayes_life as bl
from bayes_life.families import get_family
from bayes_life.model.meta_analysis import predicted


def lives(seed, units, scale=1000.0, end=1000.0):
    ages = scale * np.random.default_rng(seed).weibull(2, units)
    return bl.LifeData(np.minimum(ages, end), np.where(ages < end, ages, np.inf), unit="h")


OLD = {f"Mk{i}": lives(i, 40) for i in range(1, 5)}
NEW, UNFAILED = lives(9, 7), bl.LifeData([400], [np.inf], [7], unit="h")


@pytest.fixture(scope="module")
def fit():
    return bl.fit(NEW, "weibull", history=OLD, seed=1)


def moments(predictive, function=lambda x: x):
    x, chance = predictive.nodes()
    mean = chance @ function(x)
    return mean, np.sqrt(chance @ (function(x) - mean) ** 2)


def test_constant_rates_are_pooled_as_by_direct_integration():
    failures, hours = np.array([0, 3, 9, 14]), np.array([900.0, 2000.0, 4000.0, 3000.0])
    history = {
        str(n): bl.LifeData.from_times([total / 20] * n, [total / 20] * (20 - n))
        for n, total in zip(failures, hours, strict=True)
    }
    found = predicted(history, get_family("exponential"))
    mean, spread = np.meshgrid(np.linspace(-12, 0, 241), np.linspace(0.01, 5, 120), sparse=True)
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    rate = np.exp(mean[..., None] + spread[..., None] * z)
    each = [stats.poisson.pmf(n, rate * total) @ weights for n, total in zip(failures, hours, strict=True)]
    joint = np.prod(each, axis=0) * stats.halfnorm.pdf(spread)
    joint /= joint.sum()
    centre = (joint * mean).sum()
    expected = centre + found.log_age, np.sqrt((joint * ((mean - centre) ** 2 + spread**2)).sum())
    np.testing.assert_allclose(moments(found.predicted["life"]), expected, atol=0.02)


@pytest.mark.parametrize("family", ["weibull", "lognormal", "loglogistic", "gamma"])
def test_large_histories_predict_their_own_distribution(family):
    truth = {
        "weibull": stats.weibull_min(3, scale=50),
        "lognormal": stats.lognorm(0.7, scale=50),
        "loglogistic": stats.fisk(2.5, scale=50),
        "gamma": stats.gamma(4, scale=10),
    }[family]
    ages = truth.ppf((np.arange(150) + 0.5) / 150)
    history = {str(i): bl.LifeData.from_times(ages[:100], [ages[100]] * 50).merged()[0] for i in range(3)}
    found = predicted(history, get_family(family))
    age = np.exp(found.log_age)
    hazard = -truth.logsf(age)
    expected = np.log([hazard, truth.pdf(age) / truth.sf(age) * age / hazard])
    np.testing.assert_allclose([moments(own)[0] for own in found.predicted.values()], expected, atol=0.03)


def test_the_draws_are_the_posterior_of_the_prior_that_is_stated(fit):
    borrowed = fit.posterior.problem.joint_prior.borrowed
    log_H, log_shape = np.meshgrid(np.linspace(-6, 5, 400), np.linspace(-2, 3, 300), sparse=True)
    shape = np.exp(log_shape)
    scale = np.exp(borrowed.log_age - log_H / shape)
    prior = stats.norm.pdf(log_shape, 0, 2)
    for name, x in (("life", log_H), ("shape", log_shape)):
        prior = prior * sum(w * stats.norm.pdf(x, mean, sd) for w, mean, sd in borrowed.parts(name))
    life = stats.weibull_min(shape, scale=scale)
    joint = prior * np.prod([life.pdf(t) if t < 1000 else life.sf(t) for t in NEW.lower], axis=0)
    b10 = fit.b_life(10)
    below = [joint[life.ppf(0.1) < end].sum() / joint.sum() for end in (b10.lower, b10.median, b10.upper)]
    assert (np.abs(np.subtract(below, [0.025, 0.5, 0.975])) < [0.01, 0.03, 0.01]).all()
    row, slopes = fit.priors.loc["history_shape"], fit.prior_parameter("shape")
    np.testing.assert_allclose([slopes.lower, slopes.upper], [row["lower"], row["upper"]], rtol=0.12)


def test_a_like_design_gains_and_the_fit_alone_is_the_plain_one(fit):
    assert fit.borrowing.alone.b_life(10).median == bl.fit(NEW, "weibull", seed=1).b_life(10).median
    typical = bl.LifeData.from_times(stats.weibull_min.ppf((np.arange(7) + 0.5) / 7, 2, scale=1000), unit="h")
    found = bl.fit(typical, "weibull", history=OLD, seed=1)
    own, alone = found.b_life(10), found.borrowing.alone.b_life(10)
    assert np.log(own.upper / own.lower) < 0.75 * np.log(alone.upper / alone.lower)
    assert not fit.borrowing.conflict and 2 < fit.borrowing.failures < 30
    assert fit.borrowing.alone.borrowing is None and "New data alone" in repr(fit)


@pytest.mark.parametrize("scale", [100, 10_000])
def test_it_lets_go_of_an_unlike_design(scale):
    found = bl.fit(lives(9, 7, scale, np.inf), "weibull", history=OLD, seed=1)
    assert found.b_life(10).lower < scale * np.sqrt(-np.log(0.9)) < found.b_life(10).upper
    assert found.borrowing.conflict and found.borrowing.failures < 1
    assert "history_conflict" in [message.code for message in found.diagnostics.messages]


def test_designs_that_disagree_lend_little(fit):
    apart = [lives(i, 40, scale, scale) for i, scale in enumerate([300, 1000, 3000])]
    assert bl.fit(NEW, "weibull", history=apart, seed=1).borrowing.failures < 1 < fit.borrowing.failures


def test_a_verdict_says_what_the_history_decides():
    found = bl.fit(UNFAILED, "weibull", history=OLD, seed=1)
    (verdict,) = found.reporter(requirement="B10 > 150").brief().verdicts
    assert verdict.word == "Met, given the history" and "Without the history" in verdict.sentences[-1]


def test_a_history_in_conflict_demonstrates_nothing():
    early = bl.LifeData.from_times([10], [30] * 5, "h")
    found = bl.fit(early, "weibull", history=OLD, seed=1)
    (verdict,) = found.reporter(requirement="B10 > 1").brief().verdicts
    assert found.borrowing.conflict and verdict.word == "Not demonstrated"


def test_data_fits_files_and_other_units_give_one_answer(fit, tmp_path):
    rows = zip(OLD["Mk3"].lower, np.where(OLD["Mk3"].is_survivor, "S", "F"), strict=True)
    (tmp_path / "mk3.csv").write_text("hours,status\n" + "".join(f"{t},{s}\n" for t, s in rows))
    history = {
        "Mk1": bl.fit(OLD["Mk1"], "weibull", seed=1),
        "Mk2": bl.fit(OLD["Mk2"], "weibull", seed=1).save(tmp_path / "mk2.nc"),
        "Mk3": tmp_path / "mk3.csv",
        "Mk4": OLD["Mk4"].rescaled(60, "min"),
    }
    found = bl.fit(NEW, "weibull", history=history, seed=1)
    np.testing.assert_allclose(found.borrowing.table, fit.borrowing.table, rtol=1e-4)


def test_the_history_is_kept(fit, tmp_path):
    for again in (bl.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        assert again.model == fit.model and again.borrowing.table.equals(fit.borrowing.table)
    later = lives(10, 5)
    whole = bl.fit(bl.LifeData.concat([NEW, later]), "weibull", history=OLD, seed=1)
    assert fit.update(later).b_life(10).median == whole.b_life(10).median


def test_a_comparison_borrows_for_every_family():
    ranking = bl.compare(NEW, ["weibull", "exponential"], history=OLD, seed=1)
    assert all(own.borrowing for own in ranking.fits.values()) and ranking.stated_priors == ["history"]
    plain = bl.compare(NEW, ["weibull", "exponential"], seed=1)
    assert ranking.borrowing.alone.table.equals(plain.table)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"history": {}}, "from 1 to 200"),
        ({"history": {"Mk1": [1, 2]}}, "'Mk1' is list"),
        ({"history": {"a": OLD["Mk1"], "b": OLD["Mk1"]}}, "the same data"),
        ({"history": {"Mk1": NEW}}, "the new data again"),
        ({"history": OLD["Mk1"].replace(unit="cycles")}, "in cycles, and the new data in h"),
        ({"history": OLD, "priors": {"B10": bl.between(1, 2)}}, "both set the life"),
        ({"history": OLD, "formula": "kv"}, "takes no formula"),
    ],
)
def test_bad_histories_are_refused(arguments, said):
    with pytest.raises((ValueError, TypeError), match=said):
        bl.fit(NEW, "weibull", **arguments)


def test_the_command_takes_files_or_one_table(command, fit, tmp_path):
    lines = {
        name: [f"{name},{t},{'S' if t == 1000 else 'F'}" for t in data.lower]
        for name, data in {**OLD, "new": NEW}.items()
    }
    for name, own in {**lines, "all": [line for each in lines.values() for line in each]}.items():
        (tmp_path / f"{name}.csv").write_text("\n".join(["design,hours,status", *own]))
    files = [word for name in OLD for word in ("--history", f"{name}.csv")]
    for given in (["new.csv", *files], ["all.csv", "--new", "design=new"]):
        found = json.loads(command("fit", *given, "--seed", 1, "--no-flexible", "--json").out)
        assert found["estimates"]["B10"]["median"] == pytest.approx(fit.b_life(10).median)
        assert found["borrowing"]["designs"] == list(OLD) and "estimates" in found["borrowing"]["alone"]
    assert "No row has design = Mk9" in command("fit", "all.csv", "--new", "design=Mk9").err


@pytest.mark.long
def test_the_pymc_model_has_the_same_posterior(fit):
    import pymc as pm

    with fit.model.build(NEW):
        idata = pm.sample(2000, chains=2, cores=1, target_accept=0.95, random_seed=1, progressbar=False)
    assert fit.model.from_idata(idata, NEW).b_life(10).median == pytest.approx(
        fit.b_life(10).median, rel=0.04
    )
