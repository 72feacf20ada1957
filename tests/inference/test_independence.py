"""The independence sampler, and the kernel's code for many positions that it runs on."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import bayes_life as bl
from bayes_life.inference import independence
from bayes_life.inference.convergence import Convergence
from bayes_life.inference.draws import Settings
from bayes_life.inference.kernel.condensing import condensed
from bayes_life.inference.modes import Mode
from bayes_life.inference.proposals import Proposal
from bayes_life.inference.target import Target
from bayes_life.model.problem import Problem

SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])
EVENLY = (np.arange(150) + 0.5) / 150
BATHTUB = np.array(
    [optimize.brentq(lambda t, p=p: 0.35 * t**0.5 + t**5 + np.log1p(-p), 0, 9) for p in EVENLY]
)
FEW = bl.LifeData.from_times([3, 11, 14, 19, 22, 30], [30] * 4)


def assert_shares(found, size):
    assert (np.abs(found - SHARES) < 4 * np.sqrt(SHARES * (1 - SHARES) / size)).all(), found


class Written:
    """A density that is written out, in place of a kernel's."""

    dimension = 2

    def __init__(self, formula, approximation=None):
        self.formula, self.approximation = formula, approximation

    def logp(self, points):
        return self.formula(points.reshape(-1, 2)).reshape(points.shape[:-1])

    def log_densities(self, points):
        return dict.fromkeys(("lp", "loglik"), self.logp(points))

    def condensed(self):
        return Written(self.approximation) if self.approximation else self


def sampled(density, pilot=None, modes=None):
    """Return the draws along a first axis, their effective size and their log densities; or None."""
    modes = [Mode(np.zeros(2), np.eye(2), 0.0)] if modes is None else modes
    settings, rng = Settings(0, draws=2000), np.random.default_rng(0)
    if (found := independence.sample_independently(density, modes, pilot, settings, rng)) is None:
        return None
    (positions, statistics), _ = found
    size = Convergence({str(axis): positions[..., axis] for axis in range(2)}).worst.ess
    return positions.reshape(-1, 2), size, statistics["lp"].ravel()


def banana(points):
    x, y = points.T
    return -(x**2) / 2 - ((y - x**2) / 0.3) ** 2 / 2


def test_a_curved_ridge_is_followed_to_its_tails():
    points, size, _ = sampled(Written(banana))
    x, y = points.T
    for standard in (x, (y - x**2) / 0.3):
        assert_shares((standard < stats.norm.ppf(SHARES)[:, None]).mean(axis=1), size)


def test_the_draws_are_of_the_exact_density_however_wrong_the_approximation():
    points, size, logp = sampled(Written(banana, lambda points: banana(points) + 0.5 * points[:, 0]))
    assert_shares((points[:, 0] < stats.norm.ppf(SHARES)[:, None]).mean(axis=1), size)
    assert logp == approx(banana(points), abs=1e-6)


def test_a_pilot_shows_a_far_mode_but_does_not_decide_its_share():
    def far_apart(points):
        return np.logaddexp(-(points**2).sum(axis=1) / 2, -((points - 300) ** 2).sum(axis=1) / 2 - np.log(9))

    pilot = np.random.default_rng(1).normal(size=(2, 500, 2)) + np.array([0, 300])[:, None, None]
    assert (sampled(Written(far_apart), pilot)[0][:, 0] > 150).mean() == approx(0.1, abs=0.015)


def test_a_pilot_that_never_moved_is_given_up():
    assert sampled(Written(banana), np.ones((2, 200, 2)), modes=[]) is None


def test_mass_that_the_search_for_modes_missed_gets_its_share():
    def two_hills(points):
        return np.logaddexp(
            *(-((points - [centre, 0]) ** 2).sum(axis=1) / 2 - centre / 4 for centre in (0, 9))
        )

    share = (sampled(Written(two_hills))[0][:, 0] > 4.5).mean()
    assert share == approx(1 / (1 + np.exp(9 / 4)), abs=0.015)


@pytest.mark.parametrize("height", [-np.inf, np.nan])
def test_a_density_that_no_proposal_reaches_is_given_up(height):
    assert sampled(Written(lambda points: np.full(len(points), height))) is None


def test_a_proposal_draws_from_the_density_that_it_states():
    roots = np.array([[[1, 0], [0.5, 2]], [[0.3, 0], [-1, 0.5]]])
    proposal = Proposal(np.array([0.7, 0.3]), np.array([[0.0, 1], [3, -1]]), roots)
    points = proposal.draw(np.random.default_rng(0), 5000).astype(float)
    parts = [stats.multivariate_t(c, r @ r.T, df=6) for c, r in zip(proposal.centres, roots, strict=True)]
    expected = np.log(0.7 * parts[0].pdf(points) + 0.3 * parts[1].pdf(points))
    assert np.ptp(proposal.log_density(points) - expected) < 1e-9
    below = 0.7 * stats.t.cdf(points[:, 0], 6) + 0.3 * stats.t.cdf(points[:, 0], 6, 3, 0.3)
    assert stats.kstest(below, "uniform").pvalue > 0.001


def test_condensed_rows_keep_the_moments_of_each_condition_and_sign():
    rng = np.random.default_rng(0)
    weights = rng.integers(1, 5, 900) * rng.choice([-1, 1], 900)
    table = np.column_stack([weights, np.sort(rng.normal(size=900)), rng.integers(2, size=900)])
    short = condensed(table)
    assert len(short) < len(table) / 4

    def moments(rows):
        cells = [(np.sign(rows[:, 0]) == sign) & (rows[:, 2] == x) for sign in (-1, 1) for x in (0, 1)]
        return np.array([rows[own, 0] @ rows[own, 1, None] ** np.arange(4) for own in cells])

    assert moments(short) == approx(moments(table))


@pytest.mark.parametrize("size", [1, 8, 21])
def test_many_positions_at_once_have_the_density_of_the_formulas(size):
    data = bl.LifeData([3, 5, 0, 2, 9, 12], [3, 5, 4, 6, np.inf, 12], [1, 2, 1, 1, 3, 1], [0, 1, 0, 0, 2, 0])
    problem = Problem.of(bl.LifeModel("flexible"), data)
    kernel, arrays = (Target(problem.parameterisation, problem.rows, compiled=way) for way in (True, False))
    positions = np.random.default_rng(size).normal(0, 0.5, (size, kernel.dimension))
    assert kernel.logp(positions) == approx(arrays(positions).logp, rel=1e-8)


def test_the_number_of_cores_changes_no_draw():
    one, three = (bl.fit(FEW, "flexible", seed=1, cores=cores).b_life(10).draws for cores in (1, 3))
    assert (one == three).all()


def test_nuts_takes_over_when_no_proposal_will_do(monkeypatch):
    assert "energy" not in bl.fit(FEW, "flexible", seed=1).idata.sample_stats
    monkeypatch.setattr(independence, "_MOST_ROUNDS", 0)
    fit = bl.fit(FEW, "flexible", seed=1)
    assert fit.diagnostics.ok and "energy" in fit.idata.sample_stats


@pytest.mark.long
def test_on_a_sharp_bend_and_condensed_rows_it_agrees_with_nuts():
    data = bl.LifeData.from_times(BATHTUB)
    own, nuts = (bl.fit(data, "flexible", seed=1, target_accept=accept) for accept in (None, 0.95))
    assert (
        own.diagnostics.ok and "energy" in nuts.idata.sample_stats and "energy" not in own.idata.sample_stats
    )
    for asked in (lambda f: f.b_life(1), lambda f: f.b_life(30), lambda f: f.hazard(0.5), lambda f: f.mttf()):
        assert_shares(asked(own).probability_below(np.quantile(asked(nuts).draws, SHARES)), 700)
