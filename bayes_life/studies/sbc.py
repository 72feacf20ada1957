"""Simulation-based calibration (Talts et al. 2018).

A truth drawn from the prior has a uniform rank among draws from the posterior of its own simulated data.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import eval_sh_legendre
from scipy.stats import chi2

from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.experiments import Experiment, Results, Table, percent, short_run
from bayes_life.families import get_family
from bayes_life.families.threshold import Delayed
from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem
from bayes_life.model.scaling import PriorScaling
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.posterior.predictive import spaced
from bayes_life.posterior.sensitivity import typical_life
from bayes_life.studies.censoring import observe

#: The default priors are scaled to the data. Here the prior comes first, so the scaling is fixed.
SCALING = PriorScaling(log_centre=0.0, fraction=0.4, log_end=1.0)
_UNITS, _GROUP, _FAILURES_IN_GROUP = 20, 5, 3
#: Data are drawn again if an age lies outside these, or two failures are closer than floats can tell well.
_LEAST_AGE, _MOST_AGE, _LEAST_GAP = 1e-15, 1e15, 1e-9
#: Where some never fail, a complete test ends at this multiple of the age at its latest failure.
_PATIENCE = 1000.0
_ON_THRESHOLD = {"threshold": Prior("Exponential", lam=3.0)}
#: The chance that a correct sampler fails anywhere in a table of ranks.
_FALSE_ALARMS = 0.05
_RANKED_DRAWS, _POLYNOMIALS = 199, 4


@dataclass(frozen=True)
class Case(Experiment):
    """A model and a kind of data.

    Attributes
    ----------
    censored
        Whether the data mix survivors, inspections and late entry. With a formula, each group stops early.
    formula
        In terms of ``load``, a number, and ``lot``, a label.
    survivors_as_failures
        Fit a deliberately wrong likelihood, to show that the test can fail.
    """

    family: str
    censored: bool
    formula: str | None = None
    survivors_as_failures: bool = False

    @property
    def labels(self) -> dict[str, str]:
        """The first columns of its row in a table."""
        data = "censored" if self.censored else "complete"
        return {
            "model": self.family + (f" on `{self.formula}`" if self.formula else ""),
            "data": "survivors taken as failures" if self.survivors_as_failures else data,
        }

    def replicate(self, rng: np.random.Generator) -> dict[str, float]:
        """Return what is `ranked` for one truth, and how many data sets were ``refused`` first."""
        truth, refused = _simulate(self, rng)
        return {"refused": refused, **ranked(truth, rng)}


def _complete(life: Lifetime, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    lives, end = np.sort(life.rvs(_UNITS, rng)), np.inf
    if life.defective:
        waited_in_vain = np.append(lives[1:], np.inf) > _PATIENCE * lives
        end = _PATIENCE * lives[waited_in_vain.argmax()]
    return *observe(lives, end), np.zeros(_UNITS)


def _censored(life: Lifetime, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Stop a pilot group at its third failure, and let those three ages set how three more are observed.

    The censoring then suits any truth, yet depends on it only through data that are seen.
    """
    pilot, stopped, inspected = life.rvs((3, _GROUP), rng)
    ages = np.sort(pilot)[:_FAILURES_IN_GROUP]
    entered = ages[0] + life.residual_quantile(rng.random(_GROUP), ages[0])
    groups = [
        observe(pilot, ages[-1]),
        observe(stopped, ages[1]),
        observe(inspected, ages[-1], ages),
        observe(entered, ages[-1]),
    ]
    return *np.concatenate(groups, axis=1), np.repeat([0.0, 0.0, 0.0, ages[0]], _GROUP)


def _by_condition(life: Lifetime, censored: bool, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    lives = life.rvs(None, rng).reshape(-1, _GROUP)
    end = np.sort(lives)[:, [_FAILURES_IN_GROUP - 1]] if censored else np.inf
    lower, upper = observe(lives, end)
    return lower.ravel(), upper.ravel(), np.zeros(_UNITS)


def is_usable(lower: np.ndarray, upper: np.ndarray) -> bool:
    """Judge data alone, since a rule that looked at the truth would spoil the ranks."""
    ages = np.where(lower == 0, upper, lower)
    if not ((ages > _LEAST_AGE) & (ages < _MOST_AGE)).all():
        return False
    return bool((np.diff(np.log(np.sort(lower[lower == upper]))) > _LEAST_GAP).all())


def _simulate(case: Case, rng: np.random.Generator) -> tuple[Posterior, int]:
    """Return a truth, joined to the problem of its own data, and how many data sets were refused first."""
    group = np.arange(_UNITS) // _GROUP
    covariates = {"load": group.astype(float), "lot": group} if case.formula else None
    # The default prior of a threshold is on its share of the first failure, and so cannot come first.
    priors = _ON_THRESHOLD if isinstance(get_family(case.family), Delayed) else None
    model = LifeModel(case.family, priors, case.formula)
    blank = Problem.of(model, LifeData(np.ones(_UNITS), np.ones(_UNITS), covariates=covariates), SCALING)
    refused = 0
    while True:
        truth = draw_prior(blank, (1, 1), rng)
        with np.errstate(all="ignore"):
            if case.formula:
                life = truth.lifetime(truth.row_log_factor(blank.row_of))
                lower, upper, entry = _by_condition(life, case.censored, rng)
            else:
                life = truth.lifetime().take(np.array(0))
                lower, upper, entry = (_censored if case.censored else _complete)(life, rng)
        if is_usable(lower, upper):
            break
        refused += 1
    if case.survivors_as_failures:
        upper = np.where(upper == np.inf, lower, upper)
    data = LifeData(lower, upper, entry=entry, covariates=covariates)
    return Posterior(Problem.of(model, data, SCALING), truth.draws), refused


def _quantities(posterior: Posterior) -> dict[str, np.ndarray]:
    """Return what is ranked. The log-likelihood shows faults that no one parameter does."""
    problem = posterior.problem
    found = {
        variable.name: posterior.draws.variables[variable.name].ravel()
        for variable in problem.parameterisation.free
    }
    found.update({f"first {group}": posterior.effects(group)[0] for group in problem.parameterisation.groups})
    found["B10"] = typical_life(posterior).ppf(0.1).ravel()
    found["log-likelihood"] = problem.rows.count @ posterior.log_likelihood()
    return found


def ranked(truth: Posterior, rng: np.random.Generator) -> dict[str, float]:
    """Fit a truth's own problem. Return each rank as a share, and whether the fit was ``ok``."""
    try:
        fit = Fit.sampled(truth.problem, Settings(**short_run(rng)))
    except FitError:
        return {"ok": 0.0}
    size = min(_RANKED_DRAWS, fit.n_draws)
    drawn, ranks = _quantities(spaced(fit.posterior, size)), {}
    for name, value in _quantities(truth).items():
        # Spreading each rank over its own step, and over any ties, makes it uniform on the whole range.
        ranks[name] = ((drawn[name] < value).sum() + rng.random() * ((drawn[name] == value).sum() + 1)) / (
            size + 1
        )
    return {"ok": float(fit.diagnostics.ok), **ranks}


def uniformity(shares: np.ndarray) -> float:
    """Return the p-value of Neyman's smooth test, which sees a shift, a wrong width, skew and heavy tails."""
    degree = np.arange(1, _POLYNOMIALS + 1)
    means = eval_sh_legendre(degree[:, None], shares).mean(axis=1)
    return float(chi2.sf(len(shares) * (2 * degree + 1) @ means**2, _POLYNOMIALS))


def rank_table(results: Results) -> Table:
    """Test the ranks of each experiment. A miss is a right model with uneven ranks, or the reverse.

    The p-value is that of the least uniform quantity, times the number of quantities. Fits that were not ok
    count like the rest.
    """
    rows, misses = [], []
    is_wrong = [isinstance(one, Case) and one.survivors_as_failures for one, _ in results]
    for (experiment, found), must_fail in zip(results, is_wrong, strict=True):
        shares, refused = found.drop(columns=["ok", "refused"]).dropna(), found["refused"].sum()
        p_values = shares.apply(lambda column: uniformity(column.to_numpy()))
        p_value = min(p_values.min() * len(p_values), 1.0)
        uniform = p_value > _FALSE_ALARMS / max(is_wrong.count(False), 1)
        if uniform == must_fail:
            misses.append(f"The ranks are {'' if uniform else 'not '}uniform for {experiment.labels}.")
        rows.append(
            {
                **experiment.labels,
                "least uniform": p_values.idxmin(),
                "p": f"{p_value:.2g}" if p_value > 1e-10 else "< 1e-10",
                "uniform": "yes" if uniform else "**no**",
                "covered": percent((np.abs(shares.to_numpy() - 0.5) <= 0.475).mean()),
                "ok": percent(found["ok"].mean()),
                "drawn again": percent(refused / (refused + len(found))),
            }
        )
    return rows, misses
