"""The posterior of competing failure modes.

Where every failure has a known mode and an exact or a rounded age, the likelihood is a product over the
modes, each with the others' failures as survivors. Otherwise the modes are sampled together. Each then still
has data of its own, which place its default priors and show in its plots, with the unknown modes shared out.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import softmax

from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.decisions.in_service import FAILED_OTHERWISE
from bayes_life.distributions.quadrature import Array, Index
from bayes_life.families.threshold import Delayed
from bayes_life.inference.draws import Settings
from bayes_life.inference.errors import FitError
from bayes_life.inference.modes import find_modes
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.modes.coding import PIECES, Observed
from bayes_life.kinds.modes.likelihood import RUNNING, UNKNOWN
from bayes_life.kinds.modes.parameterisation import ModeParameterisation
from bayes_life.kinds.modes.pointwise import drift
from bayes_life.kinds.modes.sampling import ModeTarget, sample_modes
from bayes_life.messages import Message
from bayes_life.model.problem import Problem
from bayes_life.model.specification import Specification

#: The most that finer pieces may change the log-likelihood of one draw against another, in the mean square.
MOST_DRIFT = 0.05
_MOST_QUANTITIES = 150
TOGETHER = Message(
    "fitted_together",
    "Some failures have no exact age or no known mode, so the modes were fitted together. The data in each "
    "mode's own plots rest on a guess at those.",
)
_ALONE = "that needs the exact age and the mode of every failure"

ProblemMaker = Callable[[LifeData], Problem]


def _problem_of_mode(model: Specification, modes: int, data: LifeData) -> Problem:
    """Join one of several modes to its data. Together their default priors add as much as one fit's does."""
    problem = Problem.of(model, data)
    scaling = problem.parameterisation.scaling
    if not scaling.added_failures:
        return problem
    return Problem.of(model, data, replace(scaling, added_failures=scaling.added_failures / modes))


def _middle(data: LifeData) -> Array:
    return np.where(data.is_survivor, data.lower, np.maximum(data.lower, data.entry) / 2 + data.upper / 2)


def _problems(makers: Sequence[ProblemMaker], data: LifeData, codes: Index) -> list[Problem]:
    """Join each mode to its data, with the other failures as survivors at the middle of their intervals."""
    found = []
    for mode, make in enumerate(makers):
        is_own = codes == mode
        marked = data.covariates.assign(**{FAILED_OTHERWISE: ~is_own & (codes != RUNNING)})
        lower, upper = np.where(is_own, data.lower, _middle(data)), np.where(is_own, data.upper, np.inf)
        found.append(make(data.replace(lower=lower, upper=upper, covariates=marked)))
    return found


def _allotted(data: LifeData, codes: Index, shares: Array) -> tuple[Index, Index, Index]:
    """Split the rows of unknown mode by their ``shares``. Return each new row's source, count and mode."""
    known = np.flatnonzero(codes != UNKNOWN)
    found = [*zip(known, data.count[known], codes[known], strict=True)]
    owed, unknown = np.zeros(shares.shape[1]), np.flatnonzero(codes == UNKNOWN)
    for row in unknown[np.argsort(_middle(data)[unknown], kind="stable")]:
        owed += data.count[row] * shares[row]
        reach = np.cumsum(np.maximum(owed, 0))
        given = np.diff(np.round(reach / reach[-1] * data.count[row]), prepend=0)
        owed -= given
        found += [(row, given[mode], mode) for mode in np.flatnonzero(given)]
    source, count, modes = np.array(sorted(found), dtype=np.intp).T
    return source, count, modes


def _parameterisations(
    makers: Sequence[ProblemMaker], data: LifeData, codes: Index, shares: Array
) -> tuple[Callable[[int], ModeParameterisation], Index]:
    """Return what makes the joint parameterisation for a number of pieces, and each of its rows' source."""
    source, count, guessed = _allotted(data, codes, shares)
    split = data.select(source).replace(count=count)
    problems = _problems(makers, split, guessed)
    for model in (problem.model for problem in problems):
        if isinstance(model.family, Delayed) or model.profile is not None:
            what = "a stress profile" if model.profile is not None else "a threshold"
            raise DataError(f"A mode has {what}, and {_ALONE}. Leave it out, or fit the whole with bl.fit.")
    if (size := len(ModeParameterisation(problems, split, codes[source], 2).free)) > _MOST_QUANTITIES:
        raise DataError(
            f"The modes have {size:,} parameters and group effects. Over {_MOST_QUANTITIES}, {_ALONE}. Merge "
            "modes or groups."
        )
    return lambda pieces: ModeParameterisation(problems, split, codes[source], pieces), source


def _shares_by_hazard(parameterisation: ModeParameterisation, rows: Index) -> Array:
    """Return each mode's share of the hazard in some rows, at the posterior's peak."""
    target = ModeTarget(parameterisation, compiled=False)
    values = target.point(find_modes(target, np.random.default_rng(0))[0].position).values
    with np.errstate(all="ignore"):
        log_t = np.log(_middle(parameterisation.rows)[rows])
        causes = parameterisation.causes(values, parameterisation.log_unit, parameterisation.columns(rows))
        return softmax(np.nan_to_num([cause.hazards(log_t)[1] for cause in causes]), axis=0).T


def _makers(models: Mapping[str, Specification]) -> list[ProblemMaker]:
    return [partial(_problem_of_mode, own.replace(resolution=0), len(models)) for own in models.values()]


def _joined(models: Mapping[str, Specification], observed: Observed) -> Callable[[int], ModeParameterisation]:
    makers, data, codes = _makers(models), observed.data, observed.codes
    known = np.bincount(codes[codes >= 0], data.count[codes >= 0])
    with_pieces, source = _parameterisations(
        makers, data, codes, np.tile(known / known.sum(), (len(data), 1))
    )
    if (codes != UNKNOWN).all():
        return with_pieces
    shares = _shares_by_hazard(with_pieces(PIECES[0]), np.unique(source, return_index=True)[1])
    return _parameterisations(makers, data, codes, shares)[0]


def problems_of(models: Mapping[str, Specification], observed: Observed) -> list[Problem]:
    """Return each mode's own problem, which has its priors."""
    if observed.is_separable:
        return _problems(_makers(models), observed.data, observed.codes)
    return [part.problem for part in _joined(models, observed)(PIECES[0]).parts]


def _together(models: Mapping[str, Specification], observed: Observed, settings: Settings) -> list[Fit]:
    with_pieces = _joined(models, observed)
    for pieces in PIECES:
        fits = sample_modes(with_pieces(pieces), settings)
        if drift([fit.posterior for fit in fits], observed, pieces) < MOST_DRIFT:
            for fit in fits:
                fit.notes = (*fit.notes, TOGETHER)
            return fits
    raise FitError(
        "The modes cannot be told apart reliably, since the inspections are far wider apart than the lives "
        "are spread. Fit the life of the whole with bl.fit."
    )


def fit_each_mode(
    models: Mapping[str, Specification], observed: Observed, settings: Settings
) -> dict[str, Fit]:
    """Return a fit for each mode."""
    if observed.is_separable:
        problems = enumerate(problems_of(models, observed))
        fits = [Fit.sampled(own, replace(settings, seed=settings.seed + mode)) for mode, own in problems]
    else:
        fits = _together(models, observed, settings)
    return dict(zip(models, fits, strict=True))
