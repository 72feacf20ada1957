"""A fit's parameters and priors, under the names and in the units that the user knows."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_life.families.flexible import bend_names, local_slopes, slope_names
from bayes_life.model.joint_prior import TESTED
from bayes_life.model.parameterisation import Chart
from bayes_life.model.priors import Prior
from bayes_life.model.problem import Problem
from bayes_life.model.variables import Slot
from bayes_life.posterior.estimate import Estimate
from bayes_life.posterior.posterior import Posterior

_TAILS = np.array([0.025, 0.975])


def names(chart: Chart) -> list[str]:
    """List the family's parameters, then a life that has the user's prior, then the formula's."""
    life = chart.layout.life
    own = [life.name] if life is not None and life.is_given else []
    family = [name for name in chart.family.parameter_names if name not in bend_names(chart.family)]
    return [*family, *own, *(slot.name for slot in chart.layout.effects)]


def shown(chart: Chart) -> list[str]:
    """List `names`, with the local slopes of a curve that bends after the family's parameters."""
    every = names(chart)
    own = sum(name in chart.family.parameter_names for name in every)
    return [*every[:own], *slope_names(chart.family), *every[own:]]


def natural_draws(posterior: Posterior, only: str | None = None) -> dict[str, np.ndarray]:
    """Return the natural values of everything `shown` and of any bends, with shape (chain, draw).

    Local slopes are dear, so where ``only`` one name is wanted, the other slopes are left out.
    """
    chart, draws = posterior.problem.chart, posterior.draws
    with np.errstate(over="ignore"):
        found = {slot.name: slot.quantity.natural(draws.slots[slot.name]) for slot in chart.layout.slots}
        found.update(chart.family.natural(draws.values))
    # Through its logarithm, a fixed 2 would come back as 1.9999999999999998.
    found.update({s.name: np.full(draws.shape, s.prior) for s in chart.layout.slots if not s.is_free})
    slopes = [name for name in slope_names(chart.family) if only in (None, name)]
    found.update(local_slopes(chart.family, draws.values, slopes))
    return {name: found[name] for name in (*shown(chart), *bend_names(chart.family)) if name in found}


def estimate(posterior: Posterior, name: str, level: float, notes: Sequence[str] = ()) -> Estimate:
    """Estimate one of `names`, or a group's effect."""
    chart, found = posterior.problem.chart, natural_draws(posterior, only=name)
    known = ", ".join([*shown(chart), *bend_names(chart.family), *(f"{g}[label]" for g in chart.groups)])
    for group, labels in (chart.design.levels if chart.design else {}).items():
        found.update(zip((f"{group}[{label}]" for label in labels), posterior.effects(group), strict=True))
    if name not in found:
        raise ValueError(f"This fit has no parameter {name!r}. It has {known}.")
    notes = list(notes)
    working = posterior.draws.values.get(name)
    if working is not None and (np.isfinite(working) & (np.abs(working) > 700)).any():
        notes.append(
            f"Some draws of {name} are beyond the range of a float in this unit of time. Other estimates are "
            "unaffected."
        )
    if chart.family.unidentified and name == chart.family.unidentified[0]:
        notes.append(f"{name} is not identified: the data tell only {chart.family.unidentified[1]}.")
    return Estimate(found[name].ravel(), level, name, notes=tuple(notes))


def _in_user_unit(slot: Slot, chart: Chart) -> Prior | float:
    if slot.is_given or slot.name == TESTED or slot not in (chart.layout.life, *chart.layout.timed_slots):
        return slot.prior
    arguments = slot.distribution.arguments
    return Prior("LogNormal", mu=arguments["mu"] + chart.log_unit, sigma=arguments["sigma"])


def _range(slot: Slot, prior: Prior) -> np.ndarray:
    if (
        prior.distribution in ("Normal", "LogNormal")
        and len(prior.arguments) == 2
        and "sigma" in prior.arguments
        and not slot.is_truncated
    ):
        ends = prior.arguments.get("mu", 0.0) + prior.arguments["sigma"] * ndtri(_TAILS)
        return np.exp(ends) if prior.distribution == "LogNormal" else ends
    drawn = slot.quantity.natural(slot.draw(np.random.default_rng(0), 100_000))
    return np.array(
        [float(f"{end:.2g}") if abs(end) < 10 * drawn.std() else end for end in np.quantile(drawn, _TAILS)]
    )


def prior_table(problem: Problem) -> pd.DataFrame:
    """Return the `slot_table` of a problem, in the user's unit of time."""
    chart = problem.chart
    return slot_table(replace(slot, prior=_in_user_unit(slot, chart)) for slot in chart.layout.slots)


def slot_table(slots: Iterable[Slot]) -> pd.DataFrame:
    """Return each quantity's prior, its central 95% range, whether it is a default, and what it means."""
    rows = {}
    for slot in slots:
        prior = slot.prior
        if isinstance(prior, Prior):
            text = repr(prior) + (", cut to {:g} to {:g}".format(*slot.range) if slot.is_truncated else "")
            low, high = _range(slot, prior)
        else:
            text, low, high = f"fixed at {prior:g}", prior, prior
        rows[slot.name] = (text, low, high, "given" if slot.is_given else "default", slot.meaning)
    return pd.DataFrame.from_dict(
        rows, orient="index", columns=["prior", "lower", "upper", "source", "meaning"]
    )
