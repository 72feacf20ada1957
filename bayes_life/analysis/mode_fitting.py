"""The joint posterior of competing failure modes.

Where every failure has an exact age and a known mode, the likelihood is a product over the modes, each with
the others' failures as survivors. Otherwise it is not: the other modes were survived up to an unknown age,
or the mode itself is unknown. Separate fits to stand-in data then serve as a proposal, and importance
weights correct their draws to the exact likelihood.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_life.analysis.fit import Fit, fit_problem
from bayes_life.assessment.scores import MOST_PARETO_K, smoothed_weights
from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.inference.draws import Draws, Settings
from bayes_life.inference.errors import FitError
from bayes_life.model.problem import Problem
from bayes_life.model.replicates import chance
from bayes_life.posterior.posterior import Posterior

#: The code of a row whose units are running, and of a failure whose mode is not known.
RUNNING, UNKNOWN = -1, -2
#: Proposals for each draw that is kept, and the effective share of the kept draws that must remain.
_SURPLUS, _LEAST_SHARE = 5, 0.25
#: The stand-in data take each unknown mode as known, so beyond this share of them the proposal is too narrow.
_MOST_UNKNOWN = 1 / 3
_CHUNK = 200_000
# The tanh-sinh rule on (0, 1), which is not upset by a power law at either end.
_STEPS = np.linspace(-2.4, 2.4, 13)
_NODES = special.expit(np.pi * np.sinh(_STEPS))
_WEIGHTS = np.cosh(_STEPS) * _NODES * (1 - _NODES) / (np.cosh(_STEPS) @ (_NODES * (1 - _NODES)))
_NOTE = (
    "Some failures have no exact age or no known mode, so the modes' draws were weighted to their joint "
    "likelihood. Each mode's own data, checks and scores are those of an approximation."
)
_REMEDY = "Fit the life of the whole with bl.fit, or give any unknown failures a mode such as 'other'."

ProblemMaker = Callable[[LifeData], Problem]


def _start(data: LifeData) -> Array:
    return np.maximum(data.lower, data.entry)


def _middle(data: LifeData) -> Array:
    return np.where(data.is_survivor, data.lower, _start(data) / 2 + data.upper / 2)


def _separately(
    makers: Sequence[ProblemMaker], data: LifeData, codes: Index, settings: Settings
) -> list[Fit]:
    """Fit each mode, with the other failures as survivors at the middle of their intervals."""
    problems = [
        make(
            data.replace(
                lower=np.where(codes == mode, data.lower, _middle(data)),
                upper=np.where(codes == mode, data.upper, np.inf),
            )
        )
        for mode, make in enumerate(makers)
    ]
    return [fit_problem(p, replace(settings, seed=settings.seed + mode)) for mode, p in enumerate(problems)]


def _lives(posteriors: Sequence[Posterior], rows: Index) -> list[Lifetime]:
    """Return each mode's distributions for rows of the data, which broadcast to (rows, draws)."""
    return [p.lifetime(p.row_stretch(p.problem.row_of[rows])) for p in posteriors]


def _allotted(data: LifeData, codes: Index, pilots: Sequence[Fit]) -> tuple[LifeData, Index, np.ndarray]:
    """Share out the failures of unknown mode by hazard. Return the rows, their codes, and which were so."""
    rows, count, own = (
        list(column[codes != UNKNOWN]) for column in (np.arange(len(data)), data.count, codes)
    )
    known, middle, owed = len(rows), _middle(data), np.zeros(len(pilots))
    for row in sorted(np.flatnonzero(codes == UNKNOWN), key=lambda row: middle[row]):
        lives = _lives([fit._posterior for fit in pilots], np.array([row]))
        log_hazards = np.array([life.log_hazard(middle[row]).ravel() for life in lives])
        owed += data.count[row] * special.softmax(log_hazards, axis=0).mean(axis=1)
        reach = np.cumsum(np.maximum(owed, 0))
        given = np.diff(np.round(reach / reach[-1] * data.count[row]), prepend=0)
        owed -= given
        for mode in np.flatnonzero(given):
            rows, count, own = [*rows, row], [*count, given[mode]], [*own, mode]
    order = np.argsort(rows, kind="stable")
    split = data.select(np.array(rows)[order]).replace(count=np.array(count)[order])
    return split, np.array(own)[order], order >= known


@np.errstate(all="ignore")
def _log_ratio(lives: list[Lifetime], mode: int, rows: LifeData, is_unknown: bool) -> Array:
    """Return the exact log-likelihood less the stand-in's, for failures that are all exact or all inexact."""
    own, others = lives[mode], lives[:mode] + lives[mode + 1 :]
    start, middle, end = (column[:, None] for column in (_start(rows), _middle(rows), rows.upper))
    if rows.is_exact.all():
        return np.logaddexp.reduce([life.log_hazard(end) for life in lives]) - own.log_hazard(end)

    def by_others(age: Array) -> Array:
        return np.sum([life.cumulative_hazard(age) for life in others], axis=0)

    first, last = own.cumulative_hazard(start), own.cumulative_hazard(end)
    risk, assumed = chance(first, last), by_others(middle)
    if is_unknown:
        before = by_others(start)
        return np.log(chance(first + before, last + by_others(end)) / risk) + assumed - before
    ages = (np.clip(own._time_at(first - np.log1p(-node * risk)), start, end) for node in _NODES)
    return np.log(sum(w * np.exp(assumed - by_others(age)) for w, age in zip(_WEIGHTS, ages, strict=True)))


def _log_weights(posteriors: list[Posterior], data: LifeData, codes: Index, unknown: np.ndarray) -> Array:
    total, step = np.zeros(posteriors[0].size), max(_CHUNK // posteriors[0].size, 1)
    keys = np.column_stack([codes, unknown, data.is_exact, *(p.problem.row_of for p in posteriors)])
    distinct, first, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    count = np.bincount(place.ravel(), data.count)
    for mode, is_unknown, is_exact in np.unique(distinct[:, :3], axis=0):
        if mode == RUNNING or (is_exact and not is_unknown):
            continue
        alike = np.flatnonzero((distinct[:, :3] == (mode, is_unknown, is_exact)).all(axis=1))
        for some in np.split(alike, np.arange(step, len(alike), step)):
            lives = _lives(posteriors, first[some])
            total += count[some] @ _log_ratio(lives, mode, data.select(first[some]), bool(is_unknown))
    return total


def _picked(posterior: Posterior, picks: Index) -> Posterior:
    """Return the draws at positions among the chains end to end. ``picks`` has the shape (chains, draws)."""
    draws = posterior.draws
    fields = (draws.values, draws.slots, draws.effects, draws.statistics)
    taken = ({name: a.reshape(-1, *a.shape[2:])[picks] for name, a in field.items()} for field in fields)
    return Posterior(posterior.problem, Draws(*taken))


def fit_jointly(
    makers: Sequence[ProblemMaker], data: LifeData, codes: Index, settings: Settings
) -> list[Fit]:
    """Return a fit for each mode. ``codes`` has each row's mode by position, or `RUNNING` or `UNKNOWN`."""
    unknown = codes == UNKNOWN
    if not unknown.any() and (data.is_exact | data.is_survivor).all():
        return _separately(makers, data, codes, settings)
    if (unassigned := data.count[unknown].sum()) > _MOST_UNKNOWN * data.n_failures:
        raise FitError(
            f"{unassigned:,} of the {data.n_failures:,} failures have an unknown mode. With over a third, "
            f"the intervals would be too narrow. {_REMEDY}"
        )
    if unknown.any():
        data, codes, unknown = _allotted(data, codes, _separately(makers, data, codes, settings))
    fits = _separately(makers, data, codes, replace(settings, draws=_SURPLUS * settings.draws))
    rng, kept = np.random.default_rng(settings.seed), settings.chains * settings.draws
    posteriors = [fit._posterior for fit in fits]
    log_weights = _log_weights(posteriors, data, codes, unknown)
    effective, pareto_k = 0.0, np.inf
    if np.isfinite(log_weights.max()):
        smoothed, (pareto_k,) = smoothed_weights(np.maximum(log_weights, log_weights.max() - 700)[None], 1.5)
        weights = special.softmax(smoothed[0])
        effective = 1 / (weights @ weights)
    if pareto_k > MOST_PARETO_K or effective < _LEAST_SHARE * kept:
        raise FitError(
            "Too many failures have an unknown mode or a wide interval of age for the modes to be told apart "
            f"reliably ({effective:.0f} effective draws, Pareto k {pareto_k:.2f}). {_REMEDY}"
        )
    picks = np.searchsorted(np.cumsum(weights), (np.arange(kept) + rng.random()) / kept)
    picks = np.minimum(picks, len(weights) - 1).reshape(settings.chains, -1)
    joint = [
        Fit(_picked(fit._posterior, picks), replace(settings, seed=fit.seed), fit._record) for fit in fits
    ]
    for fit in joint:
        fit.source, fit.notes = joint[0].source, (*fit.notes, _NOTE)
    return joint
