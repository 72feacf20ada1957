"""What the formulas make of each row, on arrays and on tensors alike. The last axis is the draws."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.families import Values
from bayes_life.families.ops import Tensor, exp, log
from bayes_life.model.effects import modified
from bayes_life.model.likelihood import AddedTerm, terms
from bayes_life.model.parameterisation import Parameterisation

#: What is added to log life, under None, and to the log or the log odds of other parameters.
Changes = Mapping[str | None, Tensor]


def _sums(
    parameterisation: Parameterisation, variables: Values, excess: np.ndarray
) -> dict[str | None, Tensor]:
    """Return what terms add to log life, under None, and to each parameter. Later terms may be left out."""
    sums: dict[str | None, Tensor] = {None: np.zeros((*excess.shape[:-1], 1))}
    for place, target in enumerate(
        parameterisation.design.acts_on[: excess.shape[-1]] if parameterisation.design else ()
    ):
        sums[target] = (
            sums.get(target, 0.0) + variables[parameterisation.coefficients[place]] * excess[..., place, None]
        )
    return sums


def moved_by(
    parameterisation: Parameterisation,
    variables: Values,
    values: Values,
    excess: np.ndarray,
    further: Changes | None = None,
) -> tuple[Values, Tensor]:
    """Return the values and the log factor on life where the terms exceed those at which ``values`` hold."""
    sums = _sums(parameterisation, variables, excess)
    for target, change in (further or {}).items():
        sums[target] = sums.get(target, 0.0) + change
    log_factor = sums.pop(None)
    return modified(
        parameterisation.family, values, {key: own for key, own in sums.items() if key}
    ), log_factor


def group_changes(
    parameterisation: Parameterisation, effects: Mapping[str, Tensor], rows: slice | np.ndarray
) -> Changes:
    """Return what their groups add in some rows. Each effect has shape (groups, draws)."""
    design, changes = parameterisation.design, dict[str | None, Tensor]({None: 0.0})
    if design is not None:
        for group, (_, target) in design.groupings.items():
            changes[target] = changes.get(target, 0.0) + effects[group][design.membership[group][rows]]
    return changes


def log_pace(
    parameterisation: Parameterisation, variables: Values, share: np.ndarray, excess: np.ndarray
) -> Tensor:
    """Return the log of the mean speed of ageing over a `Design.history`, relative to its speed now."""
    return log((exp(-_sums(parameterisation, variables, excess)[None]) * share[..., None]).sum(axis=1))


def row_loglik(
    parameterisation: Parameterisation,
    data: LifeData,
    variables: Values,
    values: Values,
    effects: Mapping[str, Tensor],
    rows: slice | np.ndarray = slice(None),
    reported: bool = False,
) -> Iterator[tuple[np.ndarray, Tensor]]:
    """Yield each term of the log-likelihood of one unit of some rows, in the user's unit of time.

    A term is the places among ``rows`` of those that have it, and its value with shape (places, draws).
    ``values`` are the parameterisation's own, or else as it `reported` them.
    """
    design, index = (
        parameterisation.design,
        np.arange(*rows.indices(len(data))) if isinstance(rows, slice) else rows,
    )
    log_unit = 0.0 if reported else parameterisation.log_unit
    for term in terms(data, rows):
        own, log_times = index[term.rows], [log_t[:, None] for log_t in term.log_times]
        row_values, log_factor = values, log_unit
        if design is not None:
            now = design.terms_by(own, np.exp(term.log_times[-1]))
            origin = parameterisation.origin if reported else design.centre
            groups = group_changes(parameterisation, effects, own)
            row_values, log_factor = moved_by(parameterisation, variables, values, now - origin, groups)
            log_factor = log_factor + log_unit
            if design.histories is not None:
                # By cumulative exposure, an age counts as the one that is as worn at the present stress.
                histories = (design.history(own, np.exp(log_t), now) for log_t in term.log_times)
                log_times = [
                    t + log_pace(parameterisation, variables, *h)
                    for t, h in zip(log_times, histories, strict=True)
                ]
        yield term.rows, term.evaluate(parameterisation.family, row_values, log_factor, *log_times)


def added_log_prior(
    parameterisation: Parameterisation, variables: Values, values: Values, effects: Mapping[str, Tensor]
) -> Tensor:
    """Return the part of the default prior that the variables do not carry, from unreported values."""

    def of(term: AddedTerm) -> Tensor:
        excess = term.terms - getattr(parameterisation.design, "centre", 0)
        groups = group_changes(parameterisation, effects, term.rows)
        row_values, log_factor = moved_by(parameterisation, variables, values, excess, groups)
        log_factor = log_factor + parameterisation.log_unit
        each = parameterisation.kinds[term.kind].formula(
            parameterisation.family, row_values, log_factor, term.log_age[:, None]
        )
        return (each * term.weight[:, None]).sum(axis=0)

    return sum(map(of, parameterisation.added), 0.0)
