"""The decisions that a study file can ask for: a ``[[decisions]]`` table for each, told apart by ``kind``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from bayes_life.decisions.decision import Decision, in_full, percent, table_of, with_interval
from bayes_life.decisions.demonstration import demonstration
from bayes_life.decisions.forecasts import forecast, spares, warranty
from bayes_life.decisions.in_service import data_of
from bayes_life.decisions.life import Life
from bayes_life.decisions.remaining import remaining_life
from bayes_life.decisions.replacement import replacement
from bayes_life.kinds.life.comparison import Comparison
from bayes_life.kinds.life.composites import columns_of, life_at
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.systems import k_out_of_n
from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.requirement import Requirement

_Positive: TypeAlias = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Probability: TypeAlias = Annotated[float, Field(gt=0, lt=1)]
_Count: TypeAlias = Annotated[int, Field(ge=1)]
_Value: TypeAlias = bool | int | float | str
_Condition: TypeAlias = dict[str, _Value]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)

    title: str | None = None
    level: _Probability = LEVEL

    def run(
        self, result: Life | Comparison, at: Mapping[str, Any] | None = None, seed: int | None = 0
    ) -> Decision:
        """Answer the request.

        Parameters
        ----------
        result
            Any life. A comparison answers with its average, or for two conditions its best regression.
        at
            The study's use condition, for whatever neither the request nor a unit's own row states.
        seed
            The seed of any simulation.
        """
        life = self._life_of(result) if isinstance(result, Comparison) else result
        decision = self._answer(life, dict(at or {}), seed or 0)
        if isinstance(result, Comparison):
            decision.notes += (f"This is based on {life.name}.",)
        decision.title = self.title or decision.title
        return decision

    def _life_of(self, comparison: Comparison) -> Life:
        return comparison.averaged

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        raise NotImplementedError

    def _options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"kind", "title", "at", "fleet"})


class _AtCondition(_Request):
    at: _Condition = {}

    def _condition(self, life: Life, at: dict[str, Any]) -> dict[str, Any]:
        if unknown := [name for name in self.at if name not in columns_of(life)]:
            raise ValueError(f"The decision's at has {unknown[0]!r}, which no formula uses. Take it out.")
        return at | self.at

    def _placed(self, life: Life, at: dict[str, Any]) -> Life:
        return life_at(life, self._condition(life, at))


class _OfFleet(_AtCondition):
    fleet: _Count | list[float] | dict[str, _Value | list[_Value]] | None = None

    def _units(self, life: Life, at: dict[str, Any]) -> tuple[Life, Any]:
        """Return the life and the fleet. Survivors keep their covariates, but for the request's ``at``."""
        condition = self._condition(life, at)
        if isinstance(self.fleet, dict):
            return life, {
                name: condition[name] for name in columns_of(life) if name in condition
            } | self.fleet
        data = data_of(life)
        if self.fleet is not None or data is None:
            return life_at(life, condition), self.fleet
        return life, data.replace(covariates=data.covariates.assign(**self.at))


class RemainingLifeRequest(_OfFleet):
    """The remaining life of each unit in service."""

    kind: Literal["remaining_life"]
    within: _Positive | None = None

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        return remaining_life(*self._units(life, at), **self._options())


class ForecastRequest(_OfFleet):
    """The failures in the coming periods."""

    kind: Literal["forecast"]
    periods: _Positive | list[_Positive]
    replace: bool = False

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        life, fleet = self._units(life, at)
        return forecast(life, fleet=fleet, seed=seed, **self._options())


class SparesRequest(_OfFleet):
    """The spares for a service level."""

    kind: Literal["spares"]
    horizon: _Positive
    service_level: _Probability = 0.95
    replace: bool = True

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        life, fleet = self._units(life, at)
        return spares(life, fleet=fleet, seed=seed, **self._options())


class WarrantyRequest(_OfFleet):
    """The cost of a warranty."""

    kind: Literal["warranty"]
    length: _Positive
    cost: _Positive
    replace: bool = True

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        life, fleet = self._units(life, at)
        return warranty(life, fleet=fleet, seed=seed, **self._options())


class ReplacementRequest(_AtCondition):
    """The best replacement age."""

    kind: Literal["replacement"]
    cost_planned: _Positive
    cost_failure: _Positive
    horizon: _Positive | None = None

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        return replacement(self._placed(life, at), **self._options())


class BurnInRequest(_AtCondition):
    """The best time to run new units before shipping them."""

    kind: Literal["burn_in"]
    mission: _Positive
    cost_per_time: _Positive
    cost_scrap: _Positive
    cost_failure: _Positive
    acceleration: _Positive = 1.0

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        return self._placed(life, at).burn_in(**self._options())


class WeakUnitsRequest(_Request):
    """Each unit's probability of being weak."""

    kind: Literal["weak_units"]

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        if not isinstance(life, Fit) or "level" in self.model_fields_set:
            raise ValueError("weak_units is for one fit of a mixture, and takes no level.")
        return life.weak_units()


class DemonstrationRequest(_AtCondition):
    """The evidence for a requirement, and a test that would show it."""

    kind: Literal["demonstration"]
    requirement: str
    confidence: _Probability = 0.9
    units: _Count | None = None
    duration: _Positive | None = None
    failures: Annotated[int, Field(ge=0)] = 0

    @field_validator("requirement")
    @classmethod
    def _is_understood(cls, text: str) -> str:
        return Requirement.parse(text).text

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        return demonstration(self._placed(life, at), **self._options())


class SystemRequest(_AtCondition):
    """A system of ``n`` of the fitted component: in series, in parallel, or needing ``k`` of them."""

    kind: Literal["system"]
    n: _Count
    k: _Count | None = None
    structure: Literal["series", "parallel"] | None = None
    times: Annotated[list[_Positive], Field(max_length=200)] = []

    @model_validator(mode="after")
    def _is_one_structure(self) -> Self:
        if (self.k is None) == (self.structure is None):
            raise ValueError(
                'Give either k, the number that must work, or structure = "series" or "parallel".'
            )
        if self.k is not None and self.k > self.n:
            raise ValueError(f"k is {self.k}, but there are only n = {self.n} components.")
        return self

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        needed = self.k or (self.n if self.structure == "series" else 1)
        system = k_out_of_n(needed, self._placed(life, at), n=self.n)
        estimates = [*system.headline(self.level).values()]
        estimates += [system.reliability(time, self.level) for time in self.times]
        table = table_of(estimates)
        table.loc[len(table) - len(self.times) :, "quantity"] = [
            f"Reliability at {in_full(time)}" for time in self.times
        ]
        conclusion = (
            f"The system's B10 life is {with_interval(estimates[0])}, and its median life "
            f"{with_interval(estimates[1])}."
        )
        notes = ["The components fail independently, all run from new, and none is repaired."]
        notes += [note for estimate in estimates for note in estimate.notes]
        return Decision(f"System that needs {needed} of {self.n} components", conclusion, table, notes)


class _OfTwoConditions(_Request):
    def _life_of(self, comparison: Comparison) -> Life:
        return next((fit for fit in comparison.fits.values() if fit.model.needs_condition), comparison.best)

    @staticmethod
    def _regression(life: Life) -> Fit:
        if not isinstance(life, Fit) or not life.model.needs_condition:
            raise ValueError(
                "Two conditions can be compared only for one fit with a formula. Give a formula."
            )
        return life

    @staticmethod
    def _filled(fit: Fit, at: dict[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
        return {name: at[name] for name in columns_of(fit) if name in at} | dict(stated)


class AccelerationFactorRequest(_OfTwoConditions):
    """How many times as long units live in use as on test. ``use`` is by default the study's condition."""

    kind: Literal["acceleration_factor"]
    test: _Condition
    use: _Condition = {}

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        fit = self._regression(life)
        use = self._filled(fit, at, self.use)
        factor = fit.acceleration_factor(use, use | self.test, self.level)
        conclusion = f"{factor.name} is {with_interval(factor)}."
        return Decision("Acceleration factor", conclusion, table_of([factor]), factor.notes)


class ContrastRequest(_OfTwoConditions):
    """The difference, or the ratio, of a quantity at two conditions. By default, of the median life."""

    kind: Literal["contrast"]
    first: _Condition
    second: _Condition
    quantity: Literal["b_life", "mttf", "reliability", "cdf", "hazard", "restricted_mean"] = "b_life"
    percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    time: _Positive | None = None
    ratio: bool = False

    @model_validator(mode="after")
    def _has_its_argument(self) -> Self:
        if (self.time is None) != (self.quantity in ("b_life", "mttf")):
            raise ValueError(f"{self.quantity} {'needs a' if self.time is None else 'takes no'} time.")
        if self.percent is not None and self.quantity != "b_life":
            raise ValueError(f"{self.quantity} takes no percent.")
        return self

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        fit, arguments = self._regression(life), [x for x in (self.percent, self.time) if x is not None]
        first, second = (self._filled(fit, at, stated) for stated in (self.first, self.second))
        found = fit.contrast(first, second, self.quantity, *arguments, ratio=self.ratio, level=self.level)
        where = f", at age {in_full(self.time)}," if self.time else ""
        greater = found.probability_above(float(self.ratio))
        conclusion = f"{found.name}{where} is " + (
            f"{with_interval(found)}. The probability that the first is the greater is {percent(greater)}."
            if 0 <= greater <= 1
            else "undefined: in some draws both are infinite. Contrast a lower B-life or a reliability."
        )
        return Decision("Contrast of two conditions", conclusion, table_of([found]), found.notes)


Request: TypeAlias = Annotated[
    RemainingLifeRequest
    | ForecastRequest
    | SparesRequest
    | WarrantyRequest
    | ReplacementRequest
    | BurnInRequest
    | WeakUnitsRequest
    | DemonstrationRequest
    | SystemRequest
    | AccelerationFactorRequest
    | ContrastRequest,
    Field(discriminator="kind"),
]
