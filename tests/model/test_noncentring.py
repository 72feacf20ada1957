"""The flexible family's shared prior, and the coordinates in which it is sampled."""

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import bayes_life as bl
from bayes_life.inference.sampling import noncentring_constants
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem
from bayes_life.posterior.posterior import draw_prior

#: Three early failures, and then wear.
LIVES = np.array([0.02, 0.09, 0.3, 0.8, 0.9, 1.0, 1.05, 1.1, 1.2, 1.3])
DATA = bl.LifeData.from_times(LIVES)
BENDS = [f"bend{place}" for place in range(1, 9)]


def test_the_coordinates_change_the_density_by_their_jacobian_and_a_constant():
    problem, rng = Problem.of(bl.LifeModel("flexible"), DATA), np.random.default_rng(0)
    target = Target(problem.parameterisation, problem.rows)
    target = target.changed(**noncentring_constants(target, rng))
    assert target.constants != problem.parameterisation.constants

    def own(position):
        return np.array(problem.parameterisation.noncentring(list(position), target.constants)[0])

    gaps = []
    for position in rng.normal(size=(3, target.dimension)):
        slopes = [
            (own(position + step) - own(position - step)) / 2e-6 for step in 1e-6 * np.eye(len(position))
        ]
        log_jacobian = np.linalg.slogdet(slopes)[1]
        plain = Target(problem.parameterisation, problem.rows)(own(position)).logp
        gaps.append(target(position).logp - plain - log_jacobian)
    assert gaps == approx([gaps[0]] * 3, abs=1e-6)


@pytest.mark.long
def test_the_posterior_is_that_of_importance_sampling_from_the_documented_prior():
    rng, size = np.random.default_rng(0), 150_000
    wander = special.expit(rng.normal(-2, 3.5, size))
    spreads = [1.1, 1.26, 0.95, 1.17, 3.04, 1.34, 0.89, 0.67]
    bends = {name: wander * rng.normal(0, spread, size) for name, spread in zip(BENDS, spreads, strict=True)}
    shape, scale = rng.lognormal(0, 0.5, size), rng.lognormal(0, 0.2, size)
    drawn = bl.distribution("flexible", shape=shape, scale=scale, **bends)
    weights = special.softmax(np.nan_to_num(drawn.logpdf(LIVES[:, None]).sum(axis=0), nan=-np.inf))
    assert 1 / (weights @ weights) > 1000

    priors = {
        "shape": bl.Prior("LogNormal", mu=0, sigma=0.5),
        "scale": bl.Prior("LogNormal", mu=0, sigma=0.2),
    }
    fit = bl.fit(DATA, "flexible", priors, seed=1)
    shares = np.array([0.05, 0.5, 0.95])
    pairs = [(fit.b_life(10), drawn.ppf(0.1)), (fit.hazard(1.0), drawn.hazard(1.0))]
    for found, expected in [*pairs, (fit.parameter("bend5"), bends["bend5"])]:
        below = (expected < np.quantile(found.draws, shares)[:, None]) @ weights
        assert (np.abs(below - shares) < 4 * np.sqrt(2 * shares * (1 - shares) / 1000)).all()


@pytest.mark.parametrize("stated", [BENDS[:2], BENDS])
def test_a_bend_with_a_prior_of_its_own_leaves_the_shared_factor(stated):
    model = bl.LifeModel("flexible", dict.fromkeys(stated, bl.Prior("Normal", mu=0, sigma=0.5)))
    problem = Problem.of(model, DATA)
    assert ("wander" in [variable.name for variable in problem.parameterisation.free]) == (stated != BENDS)
    drawn = draw_prior(problem, (1, 2000), np.random.default_rng(0)).values["bend1"]
    assert stats.kstest(drawn, stats.norm(0, 0.5).cdf).pvalue > 0.001
