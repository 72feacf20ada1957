"""How units differ, and the coordinates in which their differences are sampled.

A unit's working values are ``mean + root @ effects``, where the effects are standard normal. Its readings
may fix those effects tightly or hardly at all, so neither they nor the values suit a sampler. It sees
*scores* instead: the effects, standardised by the normal posterior that they would have if the path were
linear in its terms. That is only a change of variable, so the posterior stays exact. If the path is linear,
the density at scores of zero has the effects integrated out.

Everything here takes arrays or PyTensor expressions. Vectors and matrices are lists of them.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bayes_life.families.ops import Tensor, exp, log, sqrt
from bayes_life.kinds.degradation.model.path import Path, Term, Values
from bayes_life.model.effects import spread_name

Vector = list[Tensor]
Matrix = list[Vector]


class Tangent(NamedTuple):
    """A unit's path made linear about ``point``, which holds the terms that shape the mean.

    With ``J`` the slopes of the path in them and ``r`` the residuals, ``gram`` is ``J'J`` and ``pull`` is
    ``J'r``, each with a row for every term that varies.
    """

    point: Sequence[Tensor]
    gram: Sequence[Sequence[Tensor]]
    pull: Sequence[Tensor]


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
        """The terms that shape the mean."""
        return [term for term in self.path.terms if term.shapes_mean]

    def correlation_name(self, first: int, second: int) -> str:
        """Name the correlation of two varying terms, given all that come before the first."""
        names = [term.name for term in self.varying]
        return f"corr({names[first]}, {names[second]}{' | ' * bool(first)}{', '.join(names[:first])})"

    def _means(self, variables: Values, log_factor: Tensor) -> dict[str, Tensor]:
        def paced(term: Term) -> Tensor:
            value = variables[term.name]
            return (
                value - term.pace * log_factor if term.is_positive else value * exp(-term.pace * log_factor)
            )

        return {term.name: paced(term) if term.pace else variables[term.name] for term in self.path.terms}

    def _root(self, variables: Values, log_factor: Tensor) -> Matrix:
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
        values = self._means(variables, log_factor)
        for term, row in zip(self.varying, self._root(variables, log_factor), strict=True):
            values[term.name] = values[term.name] + _dot(row, effects)
        return values

    def natural(self, working: Mapping[str, Tensor]) -> dict[str, Tensor]:
        """Return what the path's formulas take."""
        own = {t.name: exp(working[t.name]) if t.is_positive else working[t.name] for t in self.path.terms}
        return {**self.path.known, **own}

    def values(
        self, variables: Values, log_factor: Tensor, effects: Sequence[Tensor] = ()
    ) -> dict[str, Tensor]:
        """Return what the path's formulas take, for a unit with given effects."""
        return self.natural(self.working(variables, log_factor, effects))

    def effects(
        self, variables: Values, log_factor: Tensor, tangent: Tangent, scores: Sequence[Tensor] = ()
    ) -> tuple[Vector, Tensor]:
        """Return the effects at given scores, and the scores' log prior density less its constant.

        With no scores, they are taken as zero.
        """
        if not self.varying:
            return [], 0.0
        means, root = self._means(variables, log_factor), self._root(variables, log_factor)
        weight = exp(-2 * means[self.path.noise])
        offsets = [means[term.name] - at for term, at in zip(self.shaping, tangent.point, strict=True)]
        pull = [own - _dot(row, offsets) for own, row in zip(tangent.pull, tangent.gram, strict=True)]
        places = [self.shaping.index(term) for term in self.varying]
        half = [_transposed_times(root, [row[place] for place in places]) for row in tangent.gram]
        precision = [
            [weight * entry + int(i == j) for j, entry in enumerate(_transposed_times(root, column))]
            for i, column in enumerate(zip(*half, strict=True))
        ]
        factor = _cholesky(precision)
        centre = _forward(factor, [weight * entry for entry in _transposed_times(root, pull)])
        moved = [own + score for own, score in zip(centre, scores, strict=True)] if scores else centre
        effects = _backward(factor, moved)
        return effects, -0.5 * _dot(effects, effects) - sum(log(row[-1]) for row in factor)
