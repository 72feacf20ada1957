"""What a study of life data may say. docs/studies.md describes each key."""

from __future__ import annotations

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from bayes_life.commands.history import WithHistory
from bayes_life.commands.keys import (
    Code,
    Families,
    FamilyName,
    Priors,
    Required,
    Several,
    Times,
    Whole,
    keys_of,
)
from bayes_life.kinds.life.command import DEPENDENCE, FIT
from bayes_life.kinds.life.requests import Request
from bayes_life.kinds.life.study.sources import Data
from bayes_life.results.weights import Weighting

_REPLICATES = 199
Steps = dict[str, Code | list[Code]]
_Dependence: Any = keys_of(DEPENDENCE)
_Fit: Any = keys_of(FIT)


def _as_replicates(value: Any) -> Any:
    if isinstance(value, bool):
        return _REPLICATES if value else 0
    return value


class Dependence(_Dependence):
    """A model's priors, and what life depends on. A ``profile`` is a table, or the name of a file of one."""

    priors: Priors = {}
    profile: str | Steps | None = None


class Model(Dependence):
    """One of several models to compare, where they differ in more than the family."""

    name: str
    family: FamilyName


class LifeKeys(WithHistory, Dependence, _Fit):
    """Data, the models to fit, the questions to answer and the files to write."""

    data: Data
    update: Several[Data] = []
    history: dict[str, Data] = {}
    family: FamilyName | None = None
    families: Families | None = None
    models: Annotated[list[Model], Field(max_length=200)] = []
    weights: Weighting | None = None
    flexible: bool | None = None
    at: Annotated[Several[dict[str, Code | Steps]], Field(max_length=50)] = []
    requirement: Annotated[Several[Required], Field(max_length=50)] = []
    times: Times | None = None
    hazard_unit: str | None = None
    maximum_likelihood: bool = False
    goodness_of_fit: Annotated[Whole, Field(le=100_000), BeforeValidator(_as_replicates)] = 0
    decisions: Annotated[list[Request], Field(max_length=90)] = []

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(given := [key for key in ("family", "families", "models") if getattr(self, key)]) > 1:
            raise ValueError(f"Give {given[0]} or {given[1]}, not both.")
        if self.models and (shared := [k for k in Dependence.model_fields if getattr(self, k)]):
            raise ValueError(f"Each of the models has its own {shared[0]}. Move it there.")
        if self.weights is not None and self.family is not None:
            raise ValueError("weights is for a comparison, and this is one family. Leave it out.")
        if self.flexible is not None and self.family is None:
            raise ValueError(
                "The flexible answer goes beside a single family's. Leave flexible out, and in a comparison "
                "name it among the families, or not."
            )
        names = self.families or [model.name for model in self.models]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{repeated[0]} is listed twice. Remove one.")
        if self.decisions and len(self.at) > 1:
            raise ValueError("Decisions take one condition from at. Keep one, or give each decision its own.")
        return self
