"""The flexible rate: a power law whose exponent may change with age, for systems that may differ.

The rate is a power of age between knots, which lie at fixed multiples of an age near the end of observation.
The last knot lies beyond that, where only the prior speaks.
With no bends and no variation between systems, it is the power law.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bayes_life.families.bases import SHAPE
from bayes_life.families.family import ASYMPTOTIC, Base, Family, Parameter, Values
from bayes_life.families.flexible import SHRINKAGE, Bend, relative_name
from bayes_life.families.logspace import maximum, minimum
from bayes_life.families.ops import Tensor, exp, expm1, log, log1p, where
from bayes_life.model.joint_prior import time_name
from bayes_life.model.priors import Prior

#: The age that places the knots, the mean repairs by then, and the coefficient of variation of the rates.
KNOT_AGE, REPAIRS, VARIATION = "knot_age", "knot_repairs", "system_cv"
#: Saved fits depend on these three. A row for each bend gives the change in the exponent at each knot. The
#: first is a broad turn, such as wear brings, so a turn that has begun is taken to go on.
_KNOTS = np.log([0.1, 0.3, 0.55, 0.8, 1.1])
_BENDS = {
    "turn": [0.0, 0.4, 1.4, 1.6, 1.0],
    "bend_early": [1.0, 0.0, 0.0, 0.0, 0.0],
    "bend_middle": [0.0, 1.5, 0.0, 0.0, 0.0],
    "bend_late": [0.0, 0.0, 1.2, 0.0, 0.0],
    "bend_beyond": [0.0, 0.0, 0.0, 0.0, 1.0],
}
_KNOT_AGE = Parameter(KNOT_AGE, time_power=1)
#: What each default prior says, for a report.
STATEMENTS = {
    REPAIRS: "Next to nothing is assumed about how frequent repairs are. Where they are few, one is added.",
    "shape": "The rate of repairs may fall or rise with age, as steeply as the log shows.",
    time_name(_KNOT_AGE): "This only places the bends, at about the ages observed.",
    VARIATION: "Systems may differ in their rates of repairs, by as much as the log shows.",
    SHRINKAGE.name: "The rate of repairs is probably near a power law, but may bend sharply.",
    "turn_relative": "The rate may turn late in the log. To err on the safe side, upwards is likelier.",
    "bend_early_relative": "The rate may bend either way early in the log.",
    "bend_middle_relative": "The rate may bend either way a third of the way through the log.",
    "bend_late_relative": "The rate may bend either way halfway through the log.",
    "bend_beyond_relative": "The rate may bend either way just beyond the log.",
}


class _Piece(NamedTuple):
    """At a knot: log age, the log of age times the rate, and ``log H``; and the exponent from there on."""

    log_t: Tensor
    log_pace: Tensor
    log_H: Tensor
    exponent: Tensor

    def after(self, span: Tensor) -> Tensor:
        """Return ``log H`` when log age has risen by some span."""
        size, rise = abs(self.exponent), maximum(self.exponent * span, 0.0)
        return self.log_pace + rise + log(exp(self.log_H - self.log_pace - rise) - expm1(-size * span) / size)


def _positive(shape: Tensor, change: Tensor) -> Tensor:
    """Change an exponent that must stay positive, so that repairs are finite at first and never cease."""
    return where(change > 0, shape + change, shape * shape / (shape + abs(change)))


def _pieces(values: Sequence[Tensor]) -> tuple[Tensor, list[_Piece]]:
    """Return the first exponent, and the piece that starts at each knot."""
    log_shape, later, level, _, *bends = values
    shape = exp(log_shape)
    changes = [
        sum(np.float64(size) * bend for size, bend in zip(sizes, bends, strict=True) if size)
        for sizes in zip(*_BENDS.values(), strict=True)
    ]
    # These weights keep the shape at what a power law's fit would find, whatever the bends.
    change = sum(
        each * (exp(shape * knot) * (1 - shape * knot) - 1)
        for each, knot in zip(changes[:-1], _KNOTS, strict=False)
    )
    first = _positive(shape, change)
    pieces = [_Piece(_KNOTS[0], np.float64(0), -log(first), shape + (change := change + changes[0]))]
    for knot, each in zip(_KNOTS[1:], changes[1:], strict=True):
        last, change = pieces[-1], change + each
        exponent, span = _positive(shape, change) if knot > 0 else shape + change, knot - last.log_t
        pieces.append(_Piece(knot, last.log_pace + last.exponent * span, last.after(span), exponent))
    higher = level - pieces[-2].after(-_KNOTS[-2])
    return first, [_Piece(t + later, pace + higher, log_H + higher, b) for t, pace, log_H, b in pieces]


def _chosen(pieces: Sequence[_Piece], is_reached: Sequence[Tensor]) -> _Piece:
    found = pieces[0]
    for piece, reached in zip(pieces[1:], is_reached[1:], strict=True):
        found = _Piece(*(where(reached, new, old) for new, old in zip(piece, found, strict=True)))
    return found


def _hazards(log_t: Tensor, *values: Tensor) -> tuple[Tensor, Tensor]:
    first, pieces = _pieces(values)
    piece = _chosen(pieces, [log_t > each.log_t for each in pieces])
    before, span = first * minimum(log_t - piece.log_t, 0.0), maximum(log_t - piece.log_t, 0.0)
    return piece.after(span) + before, piece.log_pace + piece.exponent * span + before - log_t


def _log_time(log_H: Tensor, *values: Tensor) -> Tensor:
    first, pieces = _pieces(values)
    piece = _chosen(pieces, [log_H > each.log_H for each in pieces])
    rise = log_H - piece.log_H
    held = minimum(maximum(rise, 0.0), ASYMPTOTIC)
    span = log1p(piece.exponent * exp(piece.log_H - piece.log_pace) * expm1(held)) / piece.exponent
    return piece.log_t + span + (rise - held) / where(rise > 0, piece.exponent, first)


_PARAMETERS = (
    SHAPE,
    _KNOT_AGE,
    Parameter(REPAIRS),
    Parameter(VARIATION, closed=True),
    *(Bend(name, lower=-np.inf) for name in _BENDS),
)


class _FlexibleRate(Family):
    def __reduce__(self) -> str:
        return "FLEXIBLE_RATE"


# Free of scale, its knots would move with the mean repairs, and a sharp bend would fix both.
FLEXIBLE_RATE = _FlexibleRate(
    "flexible_rate",
    "A power law that may bend",
    Base.of_hazards(_PARAMETERS, _hazards, _log_time, scale_free=False),
)


def default_priors(
    age: float, repairs: int, exposure: float, systems_differ: bool
) -> tuple[tuple[str, Prior | float], ...]:
    """Return the default priors of all but the shape. Each bend's is over the global shrinkage.

    The mean repairs have Jeffreys' prior, which becomes flat where ``repairs`` are few, as the chi-square
    bound has it. Rates turn up with wear more often than down, and the harm is greater, so the turn leans up.
    Wear, growth and levelling off all build over the whole log, so the turn is far wider than a local bend.
    A forecast lies wholly beyond the log, so the bends are shrunk less than those of a life.
    """
    alpha = round(0.5 + 0.5 * 0.9**repairs, 3)
    beta = float(f"{0.01 * exposure / (age * (repairs + 1)):.3g}")
    bends = dict.fromkeys(_BENDS, Prior("Normal", mu=0.0, sigma=0.5))
    bends["turn"] = Prior("Normal", mu=1.2, sigma=1.7)
    return (
        (time_name(_KNOT_AGE), age),
        (REPAIRS, Prior("Gamma", alpha=alpha, beta=beta)),
        (VARIATION, Prior("HalfNormal", sigma=0.5) if systems_differ else 0.0),
        (SHRINKAGE.name, Prior("LogitNormal", mu=-1.0, sigma=3.5)),
        *((relative_name(name), prior) for name, prior in bends.items()),
    )


def scale(values: Values) -> np.ndarray:
    """Return the scale of the power law with the same shape, and the same mean repairs at `KNOT_AGE`."""
    with np.errstate(over="ignore"):
        return np.exp(values[KNOT_AGE] - values[REPAIRS] * np.exp(-values["shape"]))


def multiplied(values: Values, factor: np.ndarray) -> dict[str, np.ndarray]:
    """Return the working values under which the rate is some factor times as high at every age."""
    return {**values, REPAIRS: values[REPAIRS] + np.log(np.maximum(factor, np.finfo(float).tiny))}
