"""Maximum likelihood for an S-N model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from bayes_life.classical.mle import MaximumLikelihood
from bayes_life.data.life_data import LifeData
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.kinds.fatigue.model import MEANINGS, STRESS, FatigueModel, coefficients


class CurveMaximum(MaximumLikelihood):
    """An S-N model's maximum-likelihood fit.

    Attributes
    ----------
    coefficients
        Those of the published form, ``log life = b0 + b1 log(stress - limit) + sigma z``.
    """

    def __init__(self, model: FatigueModel, data: LifeData, seed: int) -> None:
        super().__init__(model.problem(data), seed)
        self.model, self.data = model, data
        self.parameters = {name: value for name, value in self.parameters.items() if name in MEANINGS}
        self.coefficients = {
            name: b.item() for name, b in coefficients(model.family, self._point.values).items()
        }

    def _own(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        if list(condition) != [self.model.stress]:
            raise ValueError(f"Life depends on {self.model.stress}. State that, and nothing else.")
        return {STRESS: condition[self.model.stress]}

    def at(self, condition: Mapping[str, Any] | None = None, /, **columns: Any) -> Lifetime:
        """Return the fitted distribution at a stress."""
        return super().at(self._own({**(condition or {}), **columns}))

    def interval(
        self, *arguments: Any, at: Mapping[str, Any] | None = None, **options: Any
    ) -> tuple[Any, Any]:
        """Return the ends of a confidence interval. See `MaximumLikelihood.interval`."""
        return super().interval(*arguments, at=at and self._own(at), **options)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.model, self.data, self.seed)


def mle(data: LifeData, model: FatigueModel, fixed: Mapping[str, float] | None, seed: int) -> CurveMaximum:
    """Fit an S-N model by maximum likelihood. `bayes_life.mle` documents the arguments."""
    if model.priors or not all(isinstance(value, int | float) for value in (fixed or {}).values()):
        raise ValueError("Maximum likelihood uses no priors. To hold a value, give fixed={'exponent': 3}.")
    return CurveMaximum(model.replace(priors=fixed), data, seed)
