"""A new kernel against the PyTensor graph that it stands for, as PyTensor's own operations work that out."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.model.density import Joint
from bayes_life.model.interpreter import Interpreter
from bayes_life.model.likelihood import terms
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.stack import double_precision

_CANDIDATES, _POINTS, _ROWS_OF_A_KIND = 24, 6, 9
_STEPS = np.array([1e-5, 2e-5])
#: Loose enough for a constant that PyTensor holds in single precision.
_VALUE_TOLERANCE, _SLOPE_TOLERANCE = 1e-6, 1e-4
#: The bounds of a row of each kind, as multiples of an age.
_BOUNDS = {"survived": (1, np.inf), "exact": (1, 1), "found": (0, 1), "within": (1, 1.2)}
#: Between them, these use every way in which a kernel can read its coordinates.
_READINGS = ({"centring": 0.0}, {"centring": 0.6, "anchored": 0.0})


def _trials(data: LifeData) -> Iterator[tuple[LifeData, np.ndarray]]:
    """Yield counts for a few of the data's rows, then made-up rows of the kinds that later data may have."""
    found, count = terms(data), np.zeros(len(data))
    for term in found:
        count[term.rows[np.linspace(0, len(term.rows) - 1, _ROWS_OF_A_KIND).astype(int)]] = 1
    yield data, count
    for kind, bounds in _BOUNDS.items():
        if all(term.kind != kind for term in found):
            ages = data.last_time * np.resize([1.0, 1.1], len(data))
            made_up = LifeData(ages * bounds[0], ages * bounds[1], covariates=data.covariates)
            yield made_up, 1.0 * (np.arange(len(data)) < 2)


def _likely_positions(kernel: Any, rng: np.random.Generator) -> np.ndarray:
    starts = kernel.starts(rng, _CANDIDATES)
    starts = np.column_stack(
        [starts, rng.normal(0, 0.3, (len(starts), kernel.dimension - kernel.n_variables))]
    )
    return starts[np.argsort(-kernel(starts).logp)[:_POINTS]]


def compare_kernel(
    graph: Callable[[np.ndarray], np.ndarray],
    kernel: Any,
    is_exact: bool,
    rng: np.random.Generator,
    positions: np.ndarray | None = None,
) -> None:
    """Compare values, up to a constant unless ``is_exact``, and slopes along random directions."""
    positions = _likely_positions(kernel, rng) if positions is None else positions
    directions = rng.normal(size=positions.shape)
    logp = graph(positions + np.r_[0, _STEPS, -_STEPS][:, None, None] * directions)
    best = np.flatnonzero(np.isfinite(logp).all(axis=0))
    found, expected = kernel(positions[best]), logp[0, best]
    # Either side may overflow where the other does not, but not as a rule.
    is_finite = np.isfinite(found.logp)
    error = found.logp - expected
    if not is_exact and is_finite.any():
        error -= error[is_finite][0]
    is_wrong = is_finite & (np.abs(error) > _VALUE_TOLERANCE * (10 + np.abs(expected)))
    if is_wrong.any() or is_finite.sum() < len(best) / 2:
        raise ArithmeticError("its compiled value differs from PyTensor's")
    fine, coarse = (logp[1:3, best] - logp[3:, best]) / (2 * _STEPS[:, None])
    slope = (found.gradient * directions[best]).sum(axis=1)
    # At a kink the two differences disagree, and say nothing.
    allowed = _SLOPE_TOLERANCE * (1 + np.abs(fine) + np.abs(expected)) + 10 * np.abs(fine - coarse)
    if (is_finite & (np.abs(slope - fine) > allowed)).sum() > 1:
        raise ArithmeticError("its compiled gradient differs from PyTensor's")


def _compare_batch(kernel: Any, positions: np.ndarray) -> None:
    """Compare the code that takes many positions at once with the code that takes one."""
    expected, found = kernel(positions).logp, kernel.logp(positions)
    is_right = np.abs(found - expected) <= _VALUE_TOLERANCE * (10 + np.abs(expected))
    if not is_right[np.isfinite(expected)].all():
        raise ArithmeticError("its compiled value differs from one way of working it out to the other")


def check_kernel(
    parameterisation: Parameterisation,
    data: LifeData,
    compiled: Callable[[LifeData, np.ndarray, dict[str, float]], Any],
) -> None:
    """Raise an error unless a kernel has the graph's value and gradient, for every kind of row.

    ``compiled`` gives the kernel's target for some rows, their counts, and changes to the constants.
    """
    with double_precision(), np.errstate(all="ignore"):
        import pytensor.tensor as pt

        rng, positions = np.random.default_rng(0), pt.dmatrix()
        symbols = {name: pt.dscalar() for name in parameterisation.constants}
        joint = Joint(parameterisation, positions, {**symbols, "prior_weight": 1.0})
        likely: dict[int, np.ndarray] = {}
        for place, (rows, count) in enumerate(_trials(data)):
            interpreter = Interpreter([joint.given(rows, count)[0]])
            has_ways = place == 0 and (parameterisation.groups or parameterisation.can_anchor)
            for way in range(len(_READINGS) if has_ways else 1):
                target = compiled(rows, count, _READINGS[way])
                # Made-up rows alone would favour positions at the very edge of the prior.
                if place == 0:
                    likely[way] = _likely_positions(target, rng)
                inputs = {symbols[name]: np.asarray(value, float) for name, value in target.constants.items()}

                def graph(at: np.ndarray, run: Interpreter = interpreter, inputs: Any = inputs) -> np.ndarray:
                    return run({**inputs, positions: at.reshape(-1, at.shape[-1]).T})[0].reshape(
                        at.shape[:-1]
                    )

                # Other records than plain life data may count their densities in their own way.
                compare_kernel(graph, target, type(rows) is LifeData, rng, likely[way])
                if parameterisation.is_batched:
                    _compare_batch(target, likely[way])
