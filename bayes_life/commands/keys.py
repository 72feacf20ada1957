"""The tables of a study, derived from a command's options and from the signatures of methods."""

from __future__ import annotations

import datetime as dt
import inspect
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar, get_args

import pandas as pd
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    create_model,
    model_validator,
)

from bayes_life.commands.options import Group
from bayes_life.commands.priors import parse_priors
from bayes_life.families import get_family
from bayes_life.posterior.requirement import Requirement
from bayes_life.results.result import Contains

_Item = TypeVar("_Item")


def _readable_priors(priors: dict[str, Any]) -> dict[str, Any]:
    parse_priors(priors)
    return priors


#: A list, or one value that stands for a list of it.
Several = Annotated[list[_Item], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]
Code = str | bool | int | float
Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Finite, Field(gt=0)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Whole = Annotated[int, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Age = Annotated[Finite, Field(ge=0)]
Times = Annotated[Several[Age | str], Field(min_length=1, max_length=200)]
FamilyName = Annotated[str, AfterValidator(lambda name: get_family(name).name)]
Families = Annotated[Several[FamilyName], Field(min_length=1, max_length=200)]
Priors = Annotated[dict[str, Any], AfterValidator(_readable_priors)]
Required = Annotated[str, AfterValidator(lambda text: Requirement.parse(text).text)]

#: What a method's argument may be, by its name or else its annotation. A fit must not come before a refusal.
_ARGUMENTS: dict[str, Any] = {
    **dict.fromkeys(("level", "service_level", "confidence"), Probability),
    "requirement": Required,
    "periods": Positive | list[Positive],
    "units": Count,
    "float": Positive,
    "int": Whole,
    "bool": bool,
    "str": str,
}


class Keys(BaseModel):
    """A table of a study. It takes no key but its own, and does not turn text into numbers."""

    # A command needs few of the tables, and should not wait for the others to be built.
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)

    def given(self, *groups: Iterable[str]) -> dict[str, Any]:
        """Return those keys of some groups that have a value. The others keep a function's defaults."""
        return {
            name: value for group in groups for name in group if (value := getattr(self, name)) is not None
        }


def keys_of(*groups: Group) -> Any:
    """Return a base class with a key for each option. A subclass restates those that it must narrow."""
    fields: dict[str, Any] = {
        name: (own.kind | None, None) for group in groups for name, own in group.items()
    }
    return create_model("Options", __base__=Keys, **fields)


def keys_of_call(method: Callable[..., Any], base: Any = Keys, **own: Any) -> Any:
    """Return a table with a key for each argument of a method, but the seed. ``own`` overrides keys."""
    fields: dict[str, Any] = {}
    for name, argument in list(inspect.signature(method).parameters.items())[1:]:
        if name != "seed" and name not in base.model_fields:
            kind = _ARGUMENTS.get(name, _ARGUMENTS.get(argument.annotation.removesuffix(" | None"), Any))
            fields[name] = (kind, ...) if argument.default is argument.empty else (kind | None, None)
    return create_model(method.__name__, __base__=base, **fields | own)


def located(name: str, folder: Path) -> str:
    """Return the place of a file that a study in ``folder`` names."""
    # The reader explains that it opens no URL, if it sees one as it was written.
    return name if "://" in name else str(folder / Path(name).expanduser())


class Source(Keys):
    """A file, with the options of its reader. Its name alone stands for the table."""

    file: str
    contains: Contains = None

    files: ClassVar[tuple[str, ...]] = ("file",)
    reader: ClassVar[Callable[..., Any]]

    @classmethod
    def named(cls, name: str) -> dict[str, Any]:
        """Return the keys that a name alone stands for."""
        return {"file": name}

    def arguments(self, folder: Path) -> dict[str, Any]:
        """Return the keys that are given, with paths that start from ``folder``."""
        return {
            name: located(value, folder) if name in self.files and isinstance(value, str) else value
            for name, value in self.given(type(self).model_fields).items()
            if name != "contains"
        }

    def inputs(self, folder: Path) -> list[Path]:
        """List the files."""
        found = self.arguments(folder)
        return [Path(found[name]) for name in self.files if isinstance(found.get(name), str)]

    def load(self, folder: Path) -> Any:
        """Return the data, and say how they were read."""
        arguments = self.arguments(folder)
        return type(self).reader(arguments.pop("file"), **arguments)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, value: Any) -> Any:
        return cls.named(value) if isinstance(value, str) else value


def _as_typed(kinds: tuple[Any, ...], value: Any) -> Any:
    """Give a reader the text that the command line would, unless it takes the value as it is."""
    if str not in kinds or type(value) in kinds or (type(value) is int and float in kinds):
        return value
    if isinstance(value, list) and all(isinstance(item, Code) for item in value):
        items = [str(item) for item in value]
        return items if any("," in item for item in items) else ",".join(items) or None
    return str(value) if isinstance(value, Code | dt.date) else value


def source_of(reader: Callable[..., Any], options: Group) -> Any:
    """Return the `Source` with a reader's options."""
    fields: dict[str, Any] = {}
    for name, own in options.items():
        kinds = get_args(own.kind) or (own.kind,)
        kind = own.kind | list[str] if str in kinds else own.kind
        fields[name] = (Annotated[kind | None, BeforeValidator(partial(_as_typed, kinds))], None)
    table = create_model("Source", __base__=Source, **fields)
    table.reader = reader
    table.files = ("file", *(name for name, own in options.items() if own.metavar == "FILE"))
    return table


def typed_condition(condition: Mapping[str, Any], table: pd.DataFrame) -> dict[str, Any]:
    """Give each value the type of its column, since a command line has only text and a lot may be "007"."""
    typed = dict(condition)
    # A stress that only a profile holds has no column.
    for name in set(condition) - {*table, "profile"}:
        with suppress(TypeError, ValueError):
            typed[name] = float(condition[name])
    for name in table.columns.intersection(list(condition)):
        value = condition[name]
        if table[name].dtype.kind not in "iuf":
            known = {str(label): label for label in table[name].unique()}
            typed[name] = known.get(str(value), str(value))
        elif isinstance(value, str):
            try:
                number = float(value)
            except ValueError:
                raise ValueError(f"{name} is a number in the data, so it cannot be {value!r}.") from None
            typed[name] = int(number) if number.is_integer() and abs(number) < 2**53 else number
    return typed
