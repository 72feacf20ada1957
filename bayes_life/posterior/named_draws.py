"""A posterior's draws under the names that PyMC and ArviZ have for them."""

from __future__ import annotations

import numpy as np

from bayes_life.model.effects import spread_name
from bayes_life.model.labels import Labels
from bayes_life.posterior.parameters import natural_draws
from bayes_life.posterior.posterior import Posterior


@np.errstate(over="ignore")
def named_draws(posterior: Posterior) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
    """Return each variable's dimensions beyond chain and draw, and its draws.

    Every free variable of the built model is among them, since PyMC draws a missing one from its prior. No
    constant is, since that would spoil ArviZ's tables and plots.
    """
    parameterisation, draws, labels = (
        posterior.problem.parameterisation,
        posterior.draws,
        Labels(posterior.problem.parameterisation),
    )
    fixed = {variable.name for variable in parameterisation.joint_prior.variables if not variable.is_free}
    natural = natural_draws(posterior) | {
        s.name: s.quantity.natural(draws.variables[s.name]) for s in parameterisation.free
    }
    found: dict[str, tuple[tuple[str, ...], np.ndarray]] = {
        labels.quantities.get(name) or labels.fresh(name, "value"): ((), value)
        for name, value in natural.items()
        if name not in fixed
    }
    found.update({label: ((), np.log(natural[name])) for name, label in labels.logarithms.items()})
    for group, effects in draws.effects.items():
        levels, spread = (labels.levels[group],), np.exp(draws.variables[spread_name(group)])[..., None]
        found.update(
            {labels.effects[group]: (levels, effects), labels.standard[group]: (levels, effects / spread)}
        )
    return found
