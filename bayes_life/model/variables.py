"""A quantity that carries a prior, and its map from the real line."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_life.families import Parameter
from bayes_life.families.logspace import log_expm1_exp, softplus
from bayes_life.families.ops import Tensor, exp
from bayes_life.model import priors, pymc_priors
from bayes_life.model.priors import Between, Prior, PriorLike

#: The numbers that a compiled kernel takes as inputs, by name.
Constants = Mapping[str, Tensor]
_MOST_ROUNDS = 200


@dataclass(frozen=True)
class Variable:
    """A quantity with a prior or a fixed value.

    Attributes
    ----------
    quantity
        Its name and range.
    meaning
        What it is, where the name does not say.
    is_given
        The prior is the user's. A default prior on a time is in units of the data's centre.
    spread
        The size of an unbounded quantity that the sampler sees as 1.
    ceiling
        A value above which the data rule the quantity out.
    """

    quantity: Parameter
    prior: Prior | float
    is_given: bool
    meaning: str = ""
    spread: float = 1.0
    ceiling: float = np.inf

    @classmethod
    def given(
        cls, quantity: Parameter, stated: PriorLike, meaning: str = "", spread: float = 1.0
    ) -> Variable:
        """Check a user's prior against the quantity's range."""
        name = quantity.name
        if isinstance(stated, Between):
            stated = stated.on(name, max(quantity.lower, quantity.estimable_from), quantity.upper)
        variable = cls(quantity, stated, True, meaning, spread)
        if not isinstance(stated, Prior):
            if not quantity.admits(stated):
                raise ValueError(
                    f"{name!r} must be {quantity.describe_range()}, so it cannot be fixed at {stated:g}."
                )
        elif variable.is_truncated:
            variable.draw(np.random.default_rng(0), 10)
        return variable

    @property
    def name(self) -> str:
        """The quantity's name."""
        return self.quantity.name

    @property
    def is_free(self) -> bool:
        """Whether the quantity is sampled."""
        return isinstance(self.prior, Prior)

    @property
    def distribution(self) -> Prior:
        """The prior of a quantity that is sampled."""
        assert isinstance(self.prior, Prior)
        return self.prior

    @cached_property
    def range(self) -> tuple[float, float]:
        """The values that both the quantity and its prior allow."""
        low, high = priors.support(self.distribution)
        low = max(low, self.quantity.lower, self.quantity.estimable_from)
        return low, min(high, self.quantity.upper, self.ceiling)

    @property
    def is_truncated(self) -> bool:
        """Whether the prior is cut to the quantity's range."""
        return self.range != priors.support(self.distribution)

    @cached_property
    def _ends(self) -> tuple[float, float]:
        with np.errstate(divide="ignore"):
            low, high = (float(self.quantity.working(np.float64(end))) for end in self.range)
        return low, high

    @property
    def bounded(self) -> tuple[bool, bool]:
        """Whether the working value has a lower and an upper bound."""
        return self._ends[0] > -np.inf, self._ends[1] < np.inf

    @property
    def structure(self) -> tuple[object, ...]:
        """All about the variable that affects compiled code."""
        form = (
            (self.distribution.distribution, *self.distribution.arguments, self.bounded)
            if self.is_free
            else None
        )
        return self.name, self.is_given, self.quantity.is_logged, form

    @property
    def constants(self) -> dict[str, float]:
        """All about the variable that does not."""
        if not isinstance(self.prior, Prior):
            with np.errstate(divide="ignore"):
                return {f"{self.name}.fixed": float(self.quantity.working(np.float64(self.prior)))}
        own = {"low": self._ends[0], "high": self._ends[1], "spread": self.spread, **self.prior.arguments}
        return {f"{self.name}.{key}": value for key, value in own.items()}

    def place(self, z: Tensor, constants: Constants) -> tuple[Tensor, Tensor]:
        """Map a real number to a working value, and give the log of the map's derivative up to a constant."""
        low, high = constants[f"{self.name}.low"], constants[f"{self.name}.high"]
        if all(self.bounded):
            return low + (high - low) * exp(-softplus(-z)), -softplus(z) - softplus(-z)
        if not any(self.bounded):
            return z * constants[f"{self.name}.spread"], 0.0
        end, sign = (low, 1) if self.bounded[0] else (high, -1)
        if self.quantity.is_logged:
            return end + sign * softplus(z), -softplus(-z)
        return end + sign * exp(z), z

    def locate(self, working: np.ndarray) -> np.ndarray:
        """Invert `place`. A value outside the range gives NaN."""
        low, high = self._ends
        if all(self.bounded):
            return special.logit((working - low) / (high - low))
        if not any(self.bounded):
            return working / self.spread
        log_distance = np.log(working - low if self.bounded[0] else high - working)
        return log_expm1_exp(log_distance) if self.quantity.is_logged else log_distance

    def log_density(self, working: Tensor, constants: Constants) -> Tensor:
        """Return the log prior density of the working value, as an expression."""
        prior = self.distribution
        arguments = {key: constants[f"{self.name}.{key}"] for key in prior.arguments}
        density = pymc_priors.log_density(prior.distribution, arguments, self.quantity.natural(working))
        return density + working if self.quantity.is_logged else density

    def draw(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Return working values drawn from the prior."""
        if not isinstance(self.prior, Prior):
            return np.full(size, self.constants[f"{self.name}.fixed"])
        low, high = self.range
        kept = np.empty(0)
        for _ in range(_MOST_ROUNDS):
            drawn = priors.draw(self.prior, rng, size)
            kept = np.concatenate([kept, drawn[(drawn > low) & (drawn < high)]])
            if len(kept) >= size:
                return self.quantity.working(kept[:size])
        raise ValueError(
            f"The prior {self.prior} puts almost no mass where {self.name!r} can lie: it is "
            f"{self.quantity.describe_range()}. Give a prior on that range."
        )
