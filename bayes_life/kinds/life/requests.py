"""The decisions that a study file can ask for: a ``[[decisions]]`` table for each, told apart by ``kind``."""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bayes_life.commands.keys import Code, Count, Keys, Positive, Probability, keys_of_call
from bayes_life.commands.options import Condition
from bayes_life.commands.study import Tables
from bayes_life.decisions.decision import Decision, in_full, percent, table_of, with_interval
from bayes_life.decisions.in_service import data_of
from bayes_life.decisions.life import Life
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.systems import System, assembled
from bayes_life.messages import Message, Severity
from bayes_life.posterior.estimate import LEVEL
from bayes_life.posterior.life import life_at
from bayes_life.results.comparison import Comparison


class _Request(Keys):
    kind: str
    title: str | None = None
    level: Probability = LEVEL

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
            decision.notes += (Message("basis", f"This is based on {life.name}.", Severity.MINOR),)
        decision.title = self.title or decision.title
        return decision

    def _life_of(self, comparison: Comparison) -> Life:
        return comparison.averaged

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        raise NotImplementedError


class _AtCondition(_Request):
    at: Condition = {}

    def _condition(self, life: Life, at: dict[str, Any]) -> dict[str, Any]:
        if unknown := [name for name in self.at if name not in life.columns]:
            raise ValueError(f"The decision's at has {unknown[0]!r}, which no formula uses. Take it out.")
        return at | self.at


class _OfMethod(_AtCondition):
    """The method of a life that has the name of the ``kind``. Its other keys are that method's arguments."""

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        arguments = self.model_dump(exclude={"kind", "title", "at"}, exclude_none=True)
        takes = inspect.signature(getattr(Life, self.kind)).parameters
        if "seed" in takes:
            arguments["seed"] = seed
        fleet, data = arguments.get("fleet"), data_of(life)
        condition = self._condition(life, at)
        if isinstance(fleet, dict):
            arguments["fleet"] = {name: condition[name] for name in life.columns if name in condition} | fleet
        elif "fleet" in takes and fleet is None and data is not None:
            # Survivors keep their covariates, but for the request's own condition.
            arguments["fleet"] = data.replace(covariates=data.covariates.assign(**self.at))
        else:
            life = life_at(life, condition)
        return getattr(life, self.kind)(**arguments)


def _request_for(method: Callable[..., Decision]) -> Any:
    own: dict[str, Any] = {"kind": (Literal[method.__name__], ...)}
    if "fleet" in inspect.signature(method).parameters:
        own["fleet"] = (Count | list[float] | dict[str, Code | list[Code]] | None, None)
    return keys_of_call(method, _OfMethod, **own)


class WeakUnitsRequest(_Request):
    """Each unit's probability of being weak."""

    kind: Literal["weak_units"]

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        if not isinstance(life, Fit):
            raise ValueError("weak_units is for one fit of a mixture.")
        return life.weak_units()


class SystemRequest(_AtCondition):
    """A system of ``n`` of the fitted component: in series, in parallel, or needing ``k`` of them."""

    kind: Literal["system"]
    n: Count
    k: Count | None = None
    structure: Literal["series", "parallel"] | None = None
    times: Annotated[list[Positive], Field(max_length=200)] = []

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
        system = System(*assembled(needed, [life_at(life, self._condition(life, at))], self.n))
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
    def _filled(fit: Life, at: dict[str, Any], stated: Mapping[str, Any]) -> dict[str, Any]:
        return {name: at[name] for name in fit.columns if name in at} | dict(stated)


class AccelerationFactorRequest(_OfTwoConditions):
    """How many times as long units live in use as on test. ``use`` is by default the study's condition."""

    kind: Literal["acceleration_factor"]
    test: Condition
    use: Condition = {}

    def _answer(self, life: Life, at: dict[str, Any], seed: int) -> Decision:
        fit = life if isinstance(life, Averaged) and life.columns else self._regression(life)
        use = self._filled(fit, at, self.use)
        factor = fit.acceleration_factor(use, use | self.test, self.level)
        conclusion = f"{factor.name} is {with_interval(factor)}."
        return Decision("Acceleration factor", conclusion, table_of([factor]), factor.notes)


class ContrastRequest(_OfTwoConditions):
    """The difference, or the ratio, of a quantity at two conditions. By default, of the median life."""

    kind: Literal["contrast"]
    first: Condition
    second: Condition
    quantity: Literal["b_life", "mttf", "reliability", "cdf", "hazard", "restricted_mean"] = "b_life"
    percent: Annotated[float, Field(gt=0, lt=100)] | None = None
    time: Positive | None = None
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


_METHODS = ("remaining_life", "forecast", "spares", "warranty", "replacement", "burn_in", "demonstration")
_REQUESTS = (
    *(_request_for(getattr(Life, name)) for name in _METHODS),
    WeakUnitsRequest,
    SystemRequest,
    AccelerationFactorRequest,
    ContrastRequest,
)
Request: Any = Annotated[reduce(operator.or_, _REQUESTS), Field(discriminator="kind")]


def decided(
    requests: Sequence[Any], result: Life | Comparison, at: Mapping[str, Any] | None, seed: int, level: float
) -> dict[str, Decision]:
    """Answer a study's requests, by the names of their tables. Each may have a ``level`` of its own."""
    decisions = {}
    for place, request in enumerate(requests, start=1):
        if "level" not in request.model_fields_set:
            request = request.model_copy(update={"level": level})
        try:
            decisions[f"decision_{place}"] = request.run(result, at, seed)
        except ValueError as error:
            raise ValueError(f"decisions[{place}] ({request.kind}): {error}") from None
    return decisions


def decision_tables(requests: Sequence[Any]) -> Tables:
    """Return the table of each request."""
    names = (f"decision_{place + 1}" for place in range(len(requests)))
    return {name: partial(lambda name, found: found.decisions[name], name) for name in names}
