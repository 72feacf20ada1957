"""What kind of maximum a search found, in the family's own terms."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_life.classical.maximum import TIE, Optimum, Search
from bayes_life.families.bases import MODIFIED_WEIBULL
from bayes_life.inference.draws import Draws
from bayes_life.inference.target import Target
from bayes_life.model.first_failures import SHARE
from bayes_life.model.joint_prior import RATIO
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem
from bayes_life.posterior.display import listed
from bayes_life.posterior.posterior import Posterior

_NO_ERRORS = "Standard errors would be false, so there are none."
_USE_PRIOR = "Fix a parameter, choose a simpler family, or use bl.fit."


def at_positions(problem: Problem, target: Target, positions: np.ndarray) -> Posterior:
    """Return the parameters at positions of shape (points, coordinates), as if they were draws."""
    point = target.point(positions[None])
    with np.errstate(all="ignore"):
        values = problem.parameterisation.reported(point.variables, point.values)
    zeros = np.zeros((1, len(positions)))
    filled = ({name: value + zeros for name, value in each.items()} for each in (values, point.variables))
    return Posterior(problem, Draws(next(filled), next(filled), {}, {}))


def log_likelihood(points: Posterior) -> np.ndarray:
    """Return the log-likelihood of each point, on the user's time scale."""
    return points.problem.rows.count @ points.log_likelihood()


def on_boundary(point: Posterior) -> tuple[Posterior, dict[str, float]]:
    """Move parameters to an end of their range where that costs nothing. Return the point and the ends."""
    parameterisation, moved = point.problem.parameterisation, {}
    least = log_likelihood(point)[0] - TIE
    fixed = [variable.name for variable in parameterisation.joint_prior.variables if not variable.is_free]
    for parameter in parameterisation.family.parameters:
        if parameter.name in fixed or not parameter.closed:
            continue
        for end in (max(parameter.lower, parameter.estimable_from), parameter.upper):
            if np.isinf(end):
                continue
            with np.errstate(all="ignore"):
                values = {**point.draws.values, parameter.name: parameter.working(np.full((1, 1), end))}
                tried = replace(point, draws=replace(point.draws, values=values))
                if log_likelihood(tried)[0] > least:
                    point, moved[parameter.name] = tried, end
                    break
    return point, moved


def has_spike(point: Posterior) -> bool:
    """Tell whether ``b t**c`` can put a spike on the last failure while ``a t`` explains the rest."""
    parameterisation, rows = point.problem.parameterisation, point.problem.rows
    fixed = {
        variable.name: variable.prior
        for variable in parameterisation.joint_prior.variables
        if not variable.is_free
    }
    if parameterisation.family.base is not MODIFIED_WEIBULL or {"b", "c"} & set(fixed) or fixed.get("a") == 0:
        return False
    log_factor = point.row_log_factor()
    ages = np.maximum(rows.lower, rows.entry) * (1.0 if log_factor is None else np.exp(-log_factor[:, 0]))
    return bool(rows.is_exact[ages == ages.max()].any())


def _movement(parameterisation: Parameterisation, coordinate: int, way: int) -> str:
    variable = parameterisation.free[coordinate]
    if variable.name == RATIO:
        first, second = (parameter.name for parameter in parameterisation.joint_prior.timed)
        return f"the {second if way > 0 else first} term vanishes beside the other"
    if variable.name == SHARE:
        return f"the threshold tends to {'the first failure' if way > 0 else '0'}"
    if (
        variable.name not in (*parameterisation.family.parameter_names, *parameterisation.coefficients)
        and variable not in parameterisation.joint_prior.numbers
    ):
        return f"life tends to {'infinity' if way > 0 else '0'}"
    end = variable.range[way > 0]
    return f"{variable.name} tends to {f'{end:g}'.replace('inf', 'infinity')}"


def _movements(parameterisation: Parameterisation, optimum: Optimum) -> str:
    return listed(_movement(parameterisation, i, way) for i, way in optimum.open_ends.items() if way)


def _about_boundary(parameterisation: Parameterisation, optimum: Optimum, moved: dict[str, float]) -> str:
    if moved and sum(map(abs, optimum.open_ends.values())) <= len(moved):
        ends = listed(f"{name} = {end:g}" for name, end in moved.items())
        return (
            f"The maximum is on the boundary, at {ends}. {_NO_ERRORS} Use profile intervals, or fit the "
            f"simpler model with fixed={moved}."
        )
    limit = ""
    if parameterisation.family.name == "gnle" and "alpha tends to infinity" in _movements(
        parameterisation, optimum
    ):
        limit = " In that limit every unit fails."
    return (
        f"The maximum is on the boundary: the likelihood keeps rising as "
        f"{_movements(parameterisation, optimum)}.{limit} "
        f"The parameters are one point on the way there, and not estimates. {_NO_ERRORS} {_USE_PRIOR}"
    )


def _about_ridge(parameterisation: Parameterisation, optimum: Optimum) -> str:
    names = [parameterisation.free[i].name for i, way in optimum.open_ends.items() if not way]
    own = (
        *parameterisation.family.parameter_names,
        *parameterisation.coefficients,
        *(variable.name for variable in parameterisation.joint_prior.numbers),
    )
    words = dict.fromkeys(
        name if name in own else "the balance of the two terms" if name == RATIO else "the time scale"
        for name in names
    )
    return (
        f"The likelihood has a ridge: these data cannot tell {listed(words)}. The parameters are one of many "
        "sets that fit equally well."
    )


def verdict(problem: Problem, search: Search, moved: dict[str, float], spike: bool) -> tuple[str, list[str]]:
    """Return a search's status and the messages that explain it."""
    parameterisation, best, messages = problem.parameterisation, search.best, []
    if not problem.rows.n_failures:
        return "unbounded", [
            "No unit has failed, so the likelihood keeps rising as life grows without bound, and there is no "
            "estimate. Use bl.fit with a prior, which gives a lower bound on life."
        ]
    if spike or search.runaway:
        how = (
            _movements(parameterisation, search.runaway)
            if search.runaway and not spike
            else "c tends to infinity"
        )
        where = "the last failure" if spike else "a failure time"
        outcome = "This is the best local maximum found." if best else "No local maximum was found."
        if parameterisation.joint_prior.threshold and not (best and best.kind == "converged"):
            outcome = "There is no interior maximum."
        messages.append(
            f"The likelihood is unbounded: as {how}, the density at {where} becomes infinite. "
            f"{outcome} {_NO_ERRORS} {_USE_PRIOR}"
        )
    status = "unbounded" if messages or best is None else best.kind
    if best is None:
        return status, messages
    if best.kind == "boundary":
        messages.append(_about_boundary(parameterisation, best, moved))
    if 0 in best.open_ends.values():
        messages.append(
            _about_ridge(parameterisation, best)
            + (f" {_NO_ERRORS} {_USE_PRIOR}" if status == "ridge" else "")
        )
    if best.kind == "not converged":
        messages.append(f"The search stopped short of a maximum. {_NO_ERRORS} {_USE_PRIOR}")
    return status, messages
