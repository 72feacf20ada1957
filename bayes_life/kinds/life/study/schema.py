"""What a study of life data may say. docs/studies.md describes each key."""

from __future__ import annotations

import datetime as dt
from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    create_model,
    model_validator,
)

from bayes_life.commands.priors import parse_priors
from bayes_life.commands.study import Ages, Keys, Sampled, Times, as_list
from bayes_life.data import datasets
from bayes_life.families import get_family
from bayes_life.inference.draws import Backend
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.study.requests import Request
from bayes_life.posterior.requirement import Requirement
from bayes_life.results.weights import Weighting

_REPLICATES = 199


def _as_replicates(value: Any) -> Any:
    return _REPLICATES * value if isinstance(value, bool) else value


def _readable_priors(priors: dict[str, Any]) -> dict[str, Any]:
    parse_priors(priors)
    return priors


def _as_source(value: Any) -> Any:
    if isinstance(value, str):
        return {"sample" if value in datasets.names() else "file": value}
    return value


FamilyName = Annotated[str, AfterValidator(lambda name: get_family(name).name)]
Priors = Annotated[dict[str, Any], AfterValidator(_readable_priors)]
_Code = str | bool | int | float
Condition = dict[str, _Code]
Steps = dict[str, _Code | list[_Code]]
_Requirement = Annotated[str, AfterValidator(lambda text: Requirement.parse(text).text)]


_READING_TYPES: dict[str, Any] = {
    **{option.name: str | int for option in fields(ReadOptions)},
    **dict.fromkeys(("failed", "running", "found_failed", "covariates"), _Code | list[_Code]),
    **dict.fromkeys(("unit", "separator", "decimal", "encoding"), str),
    "end_date": str | int | dt.date,
    "day_first": bool,
}
_reading: dict[str, Any] = {name: (kind | None, None) for name, kind in _READING_TYPES.items()}
_Reading: Any = create_model("_Reading", __base__=Keys, **_reading)


class Data(_Reading):
    """Where the data are: a file with the options of `read`, a bundled sample, or times written in place."""

    file: str | None = None
    sample: str | None = None
    failures: Ages | None = None
    suspensions: str | Ages | None = None

    @property
    def reading(self) -> dict[str, Any]:
        """The options of `read` that are given."""
        return {name: getattr(self, name) for name in _READING_TYPES if getattr(self, name) is not None}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        is_inline = self.failures is not None or isinstance(self.suspensions, list)
        if (self.file is not None) + (self.sample is not None) + is_inline != 1:
            raise ValueError("Give one of: file, sample, or lists of failures and suspensions.")
        if self.file is None:
            usable = {"unit", "suspensions"} if isinstance(self.suspensions, list) else {"unit"}
            if unused := [name for name in self.reading if name not in usable]:
                raise ValueError(f"The option {unused[0]} is for reading a file, and these data are in none.")
        return self


Source = Annotated[Data, BeforeValidator(_as_source)]


class Update(Data):
    """Later data, to be fitted together with the first under the same priors."""

    contains: Literal["new", "all"] | None = None


class Dependence(Keys):
    """A model's priors, and what life depends on. A ``profile`` is a table, or the name of a file of one."""

    priors: Priors = {}
    formula: str | None = None
    reference: Condition | None = None
    shape_formula: str | None = None
    fraction_formula: str | None = None
    profile: str | Steps | None = None


class Model(Dependence):
    """One of several models to compare, where they differ in more than the family."""

    name: str
    family: FamilyName


class LifeKeys(Sampled, Dependence):
    """Data, the models to fit, the questions to answer and the files to write."""

    kind: Literal["life"] = "life"
    data: Source
    update: Annotated[
        list[Annotated[Update, BeforeValidator(_as_source)]], Field(max_length=1000), BeforeValidator(as_list)
    ] = []
    family: FamilyName | dict[str, FamilyName] | None = None
    families: Annotated[list[FamilyName], Field(min_length=1), BeforeValidator(as_list)] | None = None
    models: Annotated[list[Model], Field(max_length=200)] = []
    weights: Weighting | None = None
    flexible: bool | None = None
    backend: Backend | None = None
    at: Annotated[list[dict[str, _Code | Steps]], Field(max_length=50), BeforeValidator(as_list)] = []
    mode: str | None = None
    requirement: Annotated[list[_Requirement], Field(max_length=50), BeforeValidator(as_list)] = []
    times: Times | None = None
    maximum_likelihood: bool = False
    goodness_of_fit: Annotated[int, Field(ge=0, le=100_000), BeforeValidator(_as_replicates)] = 0
    decisions: Annotated[list[Request], Field(max_length=90)] = []

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len(given := [key for key in ("family", "families", "models") if getattr(self, key)]) > 1:
            raise ValueError(f"Give {given[0]} or {given[1]}, not both.")
        if self.models and (shared := [k for k in Dependence.model_fields if getattr(self, k)]):
            raise ValueError(f"Each of the models has its own {shared[0]}. Move it there.")
        if self.weights is not None and self.family is not None:
            raise ValueError("weights is for a comparison, and this is one family. Leave it out.")
        if self.flexible is not None and (self.family is None or self.mode is not None):
            raise ValueError(
                "The flexible answer goes beside a single family's. Leave flexible out, and in a comparison "
                "name it among the families, or not."
            )
        names = self.families or [model.name for model in self.models]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"{repeated[0]} is listed twice. Remove one.")
        if self.decisions and len(self.at) > 1:
            raise ValueError("Decisions take one condition from at. Keep one, or give each decision its own.")
        if self.mode is None and isinstance(self.family, dict):
            raise ValueError("A family for each failure mode needs mode, the name of their column.")
        if self.mode is not None and self.family is None:
            raise ValueError("With mode, give family: one name, or a table with one for each mode.")
        if self.mode is not None and (self.maximum_likelihood or self.goodness_of_fit):
            raise ValueError("Maximum likelihood is not offered for competing modes. Leave it out.")
        return self
