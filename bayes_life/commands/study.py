"""What every kind of study has: its common keys, its three steps, and the forms of its outcome.

A kind's module ``study`` offers its own as ``STUDIES``, a dict by the value of a study file's ``kind``.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self, TypeAlias

from pydantic import Field, model_validator

from bayes_life.commands.keys import Keys, Probability, Several, Whole, keys_of
from bayes_life.commands.options import SAMPLING, SETTINGS
from bayes_life.data.units import in_unit
from bayes_life.decisions.decision import Decision
from bayes_life.inference.draws import Backend, Settings
from bayes_life.posterior.estimate import LEVEL

VERSION = 1
_MOST_UPDATES = 1000


class Output(Keys):
    """The files to write, by their names within the output folder."""

    report: str | bool = True
    save: str | bool = False
    tables: Annotated[Several[str], Field(max_length=100)] = []
    figures: Annotated[Several[str], Field(max_length=100)] = []


@dataclass(frozen=True)
class Outcome:
    """What a study found: its result, the report on that, and its decisions by the names of their tables."""

    result: Any
    report: Any
    decisions: Mapping[str, Decision] = field(default_factory=dict)


#: By name, what makes each table from an outcome, in a form that `export` takes. None marks one that only
#: other studies of the kind have. The first is for a file whose name ends in none of them.
Tables: TypeAlias = Mapping[str, Callable[[Any], Any] | None]
#: The same for figures, each drawn from an outcome on some axes.
Figures: TypeAlias = Mapping[str, Callable[[Any, Any], Any] | None]


class Study(Keys):
    """The keys of a study, and its steps. A command's options and a study file both become one."""

    version: Literal[1] = 1
    kind: str | None = None
    title: str | None = None
    document: dict[str, Any] = {}
    template: str | None = None
    level: Probability = LEVEL
    seed: Whole | None = None
    output: Output = Output.model_construct()

    can_save: ClassVar[bool] = True
    #: The keys that call for another kind of study.
    variants: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def inputs(self, folder: Path) -> list[Path]:
        """List the files that it reads, which no output may replace. Paths start from ``folder``."""

    @abstractmethod
    def read(self, folder: Path) -> Any:
        """Return its data, and say how they were read."""

    @abstractmethod
    def fit(self, data: Any) -> Any:
        """Return the result for what `read` returned. Bad questions are refused first, before sampling."""

    @abstractmethod
    def answer(self, result: Any) -> Outcome:
        """Put its questions to a result, which may be a saved one."""

    @abstractmethod
    def as_json(self, found: Any) -> dict[str, Any]:
        """Return an outcome's keys in ``--json``, beyond the common ones. Estimates and tables stay whole."""

    @abstractmethod
    def tables(self) -> Tables:
        """Return the tables that it can export."""

    @abstractmethod
    def figures(self) -> Figures:
        """Return the figures that it can export."""

    def for_data(self, data: Any) -> Self:
        """Return it with ages such as ``"5 years"`` in the unit of some data."""
        if not any(isinstance(age, str) for age in getattr(self, "times", None) or ()):
            return self
        return self.model_copy(update={"times": in_unit(dict(self)["times"], getattr(data, "unit", None))})

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """For a saved result of this kind, return the keys that a study of it needs besides ``data``."""
        return {}


_Sampling: Any = keys_of(SAMPLING)


class Sampled(Study, _Sampling):
    """A study that reads and samples. A subclass gives ``data`` and ``update`` its `Source`."""

    data: Any
    update: Any = ()
    backend: Backend | None = None

    @model_validator(mode="after")
    def _has_sound_settings(self) -> Self:
        Settings(**{"seed": 0, **self.given(SETTINGS)})
        if self.data.contains:
            raise ValueError("contains says what later data hold. Give it with an update.")
        if len(self.update) > _MOST_UPDATES:
            raise ValueError(f"A study takes at most {_MOST_UPDATES:,} updates. Join the files.")
        return self

    def inputs(self, folder: Path) -> list[Path]:
        """List the data files."""
        return [path for source in (self.data, *self.update) for path in source.inputs(folder)]

    def read(self, folder: Path) -> list[Any]:
        """Read the first data, and each update."""
        return [source.load(folder) for source in (self.data, *self.update)]

    def fit(self, data: list[Any]) -> Any:
        """Fit the first data, and take in each update that `read` has not joined to them."""
        result = self.fit_first(data[0])
        for later, source in zip(data[1:], self.update, strict=False):
            result = result.update(later, contains=source.contains)
        return result

    @abstractmethod
    def fit_first(self, data: Any) -> Any:
        """Return the result for one data set."""
