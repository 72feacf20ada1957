"""Partial non-centring: coordinates in which the bends are equally wide, whatever their common factor.

Where the data tell a bend, it is the product of two variables that they hold, which makes a funnel. If the
likelihood of the bends were normal, these coordinates would be independent of the factor. As it is they
nearly are, and either way the posterior is unchanged.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from operator import mul

import numpy as np

from bayes_life.families.flexible import SHRINKAGE, Bend
from bayes_life.families.ops import Tensor, log, sqrt
from bayes_life.model.variables import Constants, Variable


class PartialNoncentring:
    """The map from those coordinates to each free variable's own.

    Attributes
    ----------
    factor
        The place of `SHRINKAGE` among the free variables.
    """

    def __init__(self, free: Sequence[Variable]) -> None:
        self.factor = [variable.quantity for variable in free].index(SHRINKAGE)
        self._shrinkage = free[self.factor]
        self._bends = [i for i, s in enumerate(free) if isinstance(s.quantity, Bend) and not s.is_given]
        self._others = [i for i in range(len(free)) if i not in (self.factor, *self._bends)]
        self._spreads = np.array([free[i].distribution.arguments["sigma"] for i in self._bends])

    def _shapes(self) -> dict[str, tuple[int, ...]]:
        size = len(self._bends)
        return {
            "axis": (size, size),
            "information": (size,),
            "score": (size,),
            "regression": (len(self._others), size),
        }

    def _named(self, **arrays: np.ndarray) -> dict[str, float]:
        return {
            f"noncentring.{name}{place}": float(value)
            for name, shape in self._shapes().items()
            for place, value in enumerate(np.broadcast_to(arrays.get(name, 0.0), shape).flat)
        }

    @property
    def constants(self) -> dict[str, float]:
        """The constants with which the map changes nothing."""
        return self._named(axis=np.eye(len(self._bends)))

    def suited(self, mean: np.ndarray, covariance: np.ndarray) -> dict[str, float]:
        """Return the constants that suit a posterior's moments where the factor is held at 1."""
        precision = np.linalg.inv(covariance[np.ix_(self._bends, self._bends)])
        sizes, turned = np.linalg.eigh(precision * np.outer(self._spreads, self._spreads))
        # An eigenvector's sign is a matter of rounding, which must not decide the draws.
        turned *= np.sign(turned[np.abs(turned).argmax(axis=0), range(len(sizes))])
        axes, sizes = self._spreads[:, None] * turned, np.maximum(sizes, 1)
        return self._named(
            axis=axes,
            information=sizes - 1,
            score=sizes * np.linalg.solve(axes, mean[self._bends]),
            regression=covariance[np.ix_(self._others, self._bends)] @ precision @ axes,
        )

    def __call__(self, coordinates: Sequence[Tensor], constants: Constants) -> tuple[list[Tensor], Tensor]:
        """Return the variables' own coordinates, and the log Jacobian up to a constant."""
        axis, information, score, regression = (
            [constants[f"noncentring.{name}{place}"] for place in range(int(np.prod(shape)))]
            for name, shape in self._shapes().items()
        )
        size, own = len(self._bends), list(coordinates)
        shrinkage, _ = self._shrinkage.place(own[self.factor], constants)
        widths = [1 / sqrt(1 + shrinkage * shrinkage * each) for each in information]
        along = [
            width * (own[place] + width * shrinkage * slope)
            for place, width, slope in zip(self._bends, widths, score, strict=True)
        ]

        def product(matrix: list[Tensor], row: int) -> Tensor:
            return sum(matrix[size * row + column] * along[column] for column in range(size))

        for row, place in enumerate(self._bends):
            own[place] = product(axis, row)
        for row, place in enumerate(self._others):
            own[place] = own[place] + shrinkage * product(regression, row)
        return own, log(reduce(mul, widths))
