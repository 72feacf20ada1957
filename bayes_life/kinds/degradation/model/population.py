"""How units differ, and the coordinates in which their differences are sampled.

A unit's working values are ``mean + root @ effects``, where the effects are standard normal, though the first
may then be `skewed`. Its readings may fix those effects tightly or hardly at all, so neither they nor the
values suit a sampler. It sees *scores* instead: the effects, standardised by Laplace's approximation to their
posterior. That is only a change of variable, so the posterior stays exact. If the path is linear, the density
at scores of zero has the effects integrated out.

Everything here takes arrays or PyTensor expressions. Vectors and matrices are lists of them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import add
from typing import NamedTuple

from bayes_life.families.ops import Tensor, exp, expm1, log, log1p, sqrt, where
from bayes_life.kinds.degradation.model.path import SPEED, Path, Term, Values
from bayes_life.model.effects import spread_name

Vector = list[Tensor]
Matrix = list[Vector]
_NO_SKEW = 1e-12
_SPEED = Term(SPEED, "", 0.0, varies=False, prior=0.0)


class Linearisation(NamedTuple):
    """A unit's path made linear about ``point``, which holds the terms that shape the mean.

    With ``J`` the slopes of the path in them and ``r`` the residuals, ``gram`` is ``J'J`` and ``projection``
    is ``J'r``, each with a row for every term that varies.
    """

    point: Sequence[Tensor]
    gram: Sequence[Sequence[Tensor]]
    projection: Sequence[Tensor]


def _dot(left: Sequence[Tensor], right: Sequence[Tensor]) -> Tensor:
    """Sum the products as far as the shorter vector goes, which makes a triangle's zeros implicit."""
    return sum(a * b for a, b in zip(left, right, strict=False))


def _cholesky(matrix: Matrix) -> Matrix:
    root: Matrix = []
    for i, row in enumerate(matrix):
        own = _forward(root, row[:i])
        root.append([*own, sqrt(row[i] - _dot(own, own))])
    return root


def _forward(root: Matrix, vector: Vector) -> Vector:
    """Solve ``root @ x = vector``."""
    found: Vector = []
    for row, entry in zip(root, vector, strict=True):
        found.append((entry - _dot(row, found)) / row[-1])
    return found


def _backward(root: Matrix, vector: Vector) -> Vector:
    """Solve ``root.T @ x = vector``."""
    found: Vector = []
    for i in reversed(range(len(root))):
        found.insert(0, (vector[i] - _dot([row[i] for row in root[i + 1 :]], found)) / root[i][i])
    return found


def _transposed_times(root: Matrix, vector: Sequence[Tensor]) -> Vector:
    return [_dot([row[i] for row in root[i:]], vector[i:]) for i in range(len(root))]


def _limit_of(function: Callable[[Tensor], Tensor], skew: Tensor, x: Tensor) -> Tensor:
    """Return ``function(skew * x) / skew``, which is x where there is no skew."""
    away = where(abs(skew) < _NO_SKEW, _NO_SKEW, skew)
    return function(away * x) / away


def skewed(effect: Tensor, skew: Tensor) -> Tensor:
    """Return the three-parameter lognormal variable whose median and slope there are a normal effect's."""
    return _limit_of(expm1, skew, effect)


def unskewed(value: Tensor, skew: Tensor) -> Tensor:
    """Invert `skewed`."""
    return _limit_of(log1p, skew, value)


def _before_skew(mean: Tensor, root: Tensor, skew: Tensor) -> tuple[Tensor, Tensor]:
    """Carry the mean and the root of the precision of a `skewed` effect back to the normal one."""
    # The slope of `skewed` is 1 + skew * mean, kept positive for a mean beyond the end of its range.
    ahead, blur = 1 + skew * mean, skew**2 * (1 - 1 / root**2) / root**2
    length = sqrt(ahead**2 + 4 * blur)
    slope = (ahead + length) / 2
    return unskewed(mean + (length - ahead) / 2 / where(abs(skew) < _NO_SKEW, 1.0, skew), skew), sqrt(
        1 + (root**2 - 1) * slope**2
    )


@dataclass(frozen=True)
class Population:
    """The units of a path. ``variables`` hold working values; ``log_factor`` adds to log life."""

    path: Path

    @cached_property
    def varying(self) -> list[Term]:
        """The terms that differ from unit to unit."""
        return [term for term in self.path.terms if term.varies]

    @cached_property
    def shaping(self) -> list[Term]:
        """The terms that shape the mean. On a clock, so does the log of time's speed."""
        terms = [term for term in self.path.terms if term.shapes_mean]
        return [*terms, _SPEED] if self.path.clock else terms

    def correlation_name(self, first: int, second: int) -> str:
        """Name the correlation of two varying terms, given all that come before the first."""
        names = [term.name for term in self.varying]
        given = f" | {', '.join(names[:first])}" if first else ""
        return f"corr({names[first]}, {names[second]}{given})"

    def skew(self, variables: Values) -> Tensor:
        """Return the skew of the first effect, whose long tail is towards the threshold if ``skew`` > 0."""
        return self.path.known["sign"] * variables["skew"]

    def means(self, variables: Values, log_factor: Tensor) -> dict[str, Tensor]:
        """Return the working values of the typical unit."""

        def paced(term: Term) -> Tensor:
            value = variables[term.name]
            return (
                value - term.pace * log_factor if term.is_positive else value * exp(-term.pace * log_factor)
            )

        means = {term.name: paced(term) if term.pace else variables[term.name] for term in self.path.terms}
        return {SPEED: -log_factor, **means}

    def root(self, variables: Values, log_factor: Tensor) -> Matrix:
        """Return the lower triangular root of the varying terms' covariance."""
        root = []
        for i, term in enumerate(self.varying):
            log_spread = variables[spread_name(term.name)]
            is_paced = term.pace and not term.is_positive
            row, left = [], exp(log_spread - term.pace * log_factor if is_paced else log_spread)
            for j in range(i):
                correlation = variables[self.correlation_name(j, i)]
                row.append(correlation * left)
                left = left * sqrt(1 - correlation**2)
            root.append([*row, left])
        return root

    def working(self, variables: Values, log_factor: Tensor, effects: Sequence[Tensor]) -> dict[str, Tensor]:
        """Return the working values of a unit with given effects. With none, it is the typical unit."""
        values = self.means(variables, log_factor)
        if not len(effects):
            return values
        if self.path.is_skewed:
            effects = [skewed(effects[0], self.skew(variables)), *effects[1:]]
        for term, row in zip(self.varying, self.root(variables, log_factor), strict=True):
            values[term.name] = values[term.name] + _dot(row, effects)
        return values

    def natural(self, working: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return what the path's formulas take."""
        own = {t.name: exp(working[t.name]) if t.is_positive else working[t.name] for t in self.path.terms}
        if clock := self.path.clock:
            # Its pace has given the rate one power of the speed, and the rest differs by unit.
            own["rate"] = own["rate"] * exp(working[SPEED] * (own[clock] - 1))
        return {**self.path.known, **own}

    def values(
        self, variables: Values, log_factor: Tensor, effects: Sequence[Tensor] = ()
    ) -> dict[str, Tensor]:
        """Return what the path's formulas take, for a unit with given effects."""
        return self.natural(self.working(variables, log_factor, effects))

    def effects(
        self,
        variables: Values,
        log_factor: Tensor,
        linearisation: Linearisation,
        scores: Sequence[Tensor] = (),
    ) -> tuple[Vector, Tensor]:
        """Return the effects at given scores, and the scores' log prior density less its constant.

        With no scores, they are taken as zero.
        """
        if not self.varying:
            return [], 0.0
        means, root = self.means(variables, log_factor), self.root(variables, log_factor)
        weight = exp(-2 * means[self.path.noise])
        offsets = [means[term.name] - at for term, at in zip(self.shaping, linearisation.point, strict=True)]
        projection = [
            own - _dot(row, offsets)
            for own, row in zip(linearisation.projection, linearisation.gram, strict=True)
        ]
        places = [self.shaping.index(term) for term in self.varying]
        half = [_transposed_times(root, [row[place] for place in places]) for row in linearisation.gram]
        precision = [
            [weight * entry + int(i == j) for j, entry in enumerate(_transposed_times(root, column))]
            for i, column in enumerate(zip(*half, strict=True))
        ]
        # In reverse order, the first effect has its marginal distribution, and the rest follow from it.
        factor = _cholesky([row[::-1] for row in precision[::-1]])
        moved = _forward(factor, [weight * entry for entry in _transposed_times(root, projection)[::-1]])
        *scores, last = [*scores][::-1] or [0.0] * len(moved)
        moved, roots = [*map(add, moved, scores), moved[-1]], [row[-1] for row in factor]
        mean = moved[-1] / roots[-1]
        if self.path.is_skewed:
            mean, roots[-1] = _before_skew(mean, roots[-1], self.skew(variables))
        first = mean + last / roots[-1]
        moved[-1] = factor[-1][-1] * (skewed(first, self.skew(variables)) if self.path.is_skewed else first)
        effects = [first, *_backward(factor, moved)[-2::-1]]
        return effects, -0.5 * _dot(effects, effects) - sum(map(log, roots))
