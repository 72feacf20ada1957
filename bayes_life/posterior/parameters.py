"""A fit's parameters and priors, under the names and in the units that the user knows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_life.families.flexible import bend_names, local_slopes, slope_names
from bayes_life.messages import Message, Severity
from bayes_life.model.history import HISTORY
from bayes_life.model.joint_prior import TESTED
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem
from bayes_life.model.variables import Variable
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.posterior import Posterior, draw_prior
from bayes_life.posterior.prior_statements import of_history, plain_statement, statement

_TAILS = np.array([0.025, 0.975])
_PRIOR_DRAWS = 10_000


def names(parameterisation: Parameterisation) -> list[str]:
    """List the family's parameters, then a life that has the user's prior, then the formula's."""
    life = parameterisation.joint_prior.life
    own = [life.name] if life is not None and life.is_given else []
    family = [
        name
        for name in parameterisation.family.parameter_names
        if name not in bend_names(parameterisation.family)
    ]
    return [*family, *own, *(variable.name for variable in parameterisation.joint_prior.effects)]


def shown(parameterisation: Parameterisation) -> list[str]:
    """List `names`, with the local slopes of a curve that bends after the family's parameters."""
    every = names(parameterisation)
    own = sum(name in parameterisation.family.parameter_names for name in every)
    return [*every[:own], *slope_names(parameterisation.family), *every[own:]]


def natural_draws(posterior: Posterior, only: str | None = None) -> dict[str, np.ndarray]:
    """Return the natural values of everything `shown` and of any bends, with shape (chain, draw).

    Local slopes are dear, so where ``only`` one name is wanted, the other slopes are left out.
    """
    parameterisation, draws = posterior.problem.parameterisation, posterior.draws
    with np.errstate(over="ignore"):
        found = {
            variable.name: variable.quantity.natural(draws.variables[variable.name])
            for variable in parameterisation.joint_prior.variables
        }
        found.update(parameterisation.family.natural(draws.values))
    # Through its logarithm, a fixed 2 would come back as 1.9999999999999998.
    found.update(
        {
            s.name: np.full(draws.shape, s.prior)
            for s in parameterisation.joint_prior.variables
            if not s.is_free
        }
    )
    slopes = [name for name in slope_names(parameterisation.family) if only in (None, name)]
    found.update(local_slopes(parameterisation.family, draws.values, slopes))
    return {
        name: found[name]
        for name in (*shown(parameterisation), *bend_names(parameterisation.family))
        if name in found
    }


def estimate(posterior: Posterior, name: str, level: float, notes: Sequence[Message] = ()) -> Estimate:
    """Estimate one of `names`, or a group's effect."""
    parameterisation, found = posterior.problem.parameterisation, natural_draws(posterior, only=name)
    known = ", ".join(
        [
            *shown(parameterisation),
            *bend_names(parameterisation.family),
            *(f"{g}[label]" for g in parameterisation.groups),
        ]
    )
    for group, labels in (parameterisation.design.levels if parameterisation.design else {}).items():
        found.update(zip((f"{group}[{label}]" for label in labels), posterior.effects(group), strict=True))
    if name not in found:
        raise ValueError(f"This fit has no parameter {name!r}. It has {known}.")
    notes = list(notes)
    working = posterior.draws.values.get(name)
    if working is not None and (np.isfinite(working) & (np.abs(working) > 700)).any():
        text = (
            f"Some draws of {name} are beyond the range of a float in this unit of time. Other estimates are "
            "unaffected."
        )
        notes.append(Message("overflow", text, Severity.MINOR, [name]))
    if (unidentified := parameterisation.family.unidentified) and name == unidentified[0]:
        text = f"{name} is not identified: the data tell only {unidentified[1]}."
        notes.append(Message("unidentified", text, Severity.MINOR, [name]))
    return Estimate(found[name].ravel(), level, name, notes=tuple(notes))


def _in_user_unit(variable: Variable, parameterisation: Parameterisation) -> Prior | float:
    if (
        variable.is_given
        or not variable.is_free
        or variable.name == TESTED
        or variable not in (parameterisation.joint_prior.life, *parameterisation.joint_prior.timed_variables)
    ):
        return variable.prior
    arguments = variable.distribution.arguments
    return Prior("LogNormal", mu=arguments["mu"] + parameterisation.log_unit, sigma=arguments["sigma"])


def _range(variable: Variable, prior: Prior) -> np.ndarray:
    if (
        prior.distribution in ("Normal", "LogNormal")
        and len(prior.arguments) == 2
        and "sigma" in prior.arguments
        and not variable.is_truncated
    ):
        ends = prior.arguments.get("mu", 0.0) + prior.arguments["sigma"] * ndtri(_TAILS)
        return np.exp(ends) if prior.distribution == "LogNormal" else ends
    drawn = variable.quantity.natural(variable.draw(np.random.default_rng(0), 100_000))
    return np.array(
        [float(f"{end:.2g}") if abs(end) < 10 * drawn.std() else end for end in np.quantile(drawn, _TAILS)]
    )


def prior_table(problem: Problem) -> pd.DataFrame:
    """Return the `variable_table` of a problem, in the user's unit of time."""
    parameterisation = problem.parameterisation
    variables = parameterisation.joint_prior.variables
    in_user_unit = (replace(each, prior=_in_user_unit(each, parameterisation)) for each in variables)
    table = variable_table(in_user_unit, partial(statement, problem))
    if (borrowed := parameterisation.scaling.borrowed) is None:
        return table
    prior = draw_prior(problem, (1, _PRIOR_DRAWS), np.random.default_rng(0))
    with np.errstate(all="ignore"):
        drawn = borrowed.measured(parameterisation.family, prior.values, borrowed.log_age)[0]
    ends = {name: np.nanquantile(drawn[name], _TAILS) for name in borrowed.predicted}
    rows = {f"{HISTORY}_{name}": of_history(problem, name, ends[name]) for name in ends}
    return pd.concat([pd.DataFrame.from_dict(rows, orient="index", columns=table.columns), table])


def variable_table(
    variables: Iterable[Variable], state: Callable[[Variable, float, float], str] = plain_statement
) -> pd.DataFrame:
    """Return each quantity's prior, its central 95% range, its source, its meaning, and a sentence on it."""
    rows = {}
    for variable in variables:
        prior = variable.prior
        if isinstance(prior, Prior):
            text = repr(prior) + (
                ", cut to {:g} to {:g}".format(*variable.range) if variable.is_truncated else ""
            )
            low, high = _range(variable, prior)
        else:
            text, low, high = f"fixed at {prior:g}", prior, prior
        source = "given" if variable.is_given else "default"
        rows[variable.name] = (text, low, high, source, variable.meaning, state(variable, low, high))
    columns = ["prior", "lower", "upper", "source", "meaning", "statement"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)
