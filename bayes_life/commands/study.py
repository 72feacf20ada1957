"""What every kind of study has: its common keys, its three steps, and the forms of its outcome."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from bayes_life.inference.draws import Settings
from bayes_life.posterior.estimate import LEVEL
from bayes_life.report.brief import Brief
from bayes_life.report.document import write_page
from bayes_life.report.parts import Section

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VERSION = 1


def as_list(value: Any) -> Any:
    """Let one value stand for a list of it."""
    return value if isinstance(value, list) else [value]


def located(name: str, folder: Path) -> str:
    """Return the place of a file that a study in ``folder`` names."""
    # The reader explains that it opens no URL, if it sees one as it was written.
    return name if "://" in name else str(folder / Path(name).expanduser())


Ages = list[Annotated[float, Field(ge=0, allow_inf_nan=False)]]
Times = Annotated[Ages, Field(min_length=1, max_length=200), BeforeValidator(as_list)]
_Names = Annotated[list[str], Field(max_length=100), BeforeValidator(as_list)]


class Keys(BaseModel):
    """A table of a study. It takes no key but its own, and does not turn text into numbers."""

    # A command needs one kind of study, and should not wait for the others to be built.
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class Output(Keys):
    """The files to write, by their names within the output folder."""

    report: str | bool = True
    save: str | bool = False
    tables: _Names = []
    figures: _Names = []


class Outcome(ABC):
    """What a study found, in each form that the command gives.

    Attributes
    ----------
    result
        What ``--save`` writes, by its ``save(path)``.
    brief
        The screen, the top of the report, and what ``--strict`` judges.
    """

    result: Any
    brief: Brief

    @abstractmethod
    def sections(self) -> Sequence[Section]:
        """Return the rest of the report, which ``--details`` prints without its pictures."""

    @abstractmethod
    def as_json(self) -> dict[str, Any]:
        """Return the keys of ``--json``, beyond those of the brief. Estimates and tables may stay whole."""

    def report(self, path: Path, title: str | None) -> None:
        """Write the report."""
        write_page(path, title or "Reliability analysis", self.brief, self.sections())

    def table(self, name: str) -> Any:
        """Return one of the study's `Study.table_names`, in any form that `export` takes."""
        raise NotImplementedError

    def draw(self, name: str, ax: Axes) -> None:
        """Draw one of the study's `Study.figure_names`."""
        raise NotImplementedError


class Study(Keys):
    """The keys of a study, and its steps. A command's options and a study file both become one."""

    version: Literal[1] = 1
    title: str | None = None
    level: Annotated[float, Field(gt=0, lt=1)] = LEVEL
    seed: Annotated[int, Field(ge=0)] | None = None
    output: Output = Output.model_construct()

    def inputs(self, folder: Path) -> list[Path]:
        """List the files that it reads, which no output may replace. Paths start from ``folder``."""
        return []

    def read(self, folder: Path) -> Any:
        """Return its data, and say on standard error how they were read."""
        return None

    @abstractmethod
    def fit(self, data: Any) -> Any:
        """Return the result for what `read` returned. Bad questions are refused first, before sampling."""

    @abstractmethod
    def answer(self, result: Any) -> Outcome:
        """Put its questions to a result, which may be a saved one."""

    def table_names(self) -> Sequence[str]:
        """List the tables that it can export. The first is for a file whose name ends in none of them."""
        return ()

    def figure_names(self) -> Sequence[str]:
        """List the figures that it can export."""
        return ()

    def absent_names(self) -> Collection[str]:
        """List the tables and figures that only other studies of its kind have."""
        return ()

    def can_save(self) -> bool:
        """Tell whether its result has ``save``."""
        return True

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any] | None:
        """For a saved result of this kind, return the keys that a study of it needs besides ``data``."""
        return None


class Sampled(Study):
    """A study that runs the sampler."""

    draws: int = Settings.draws
    chains: int = Settings.chains
    tune: int = Settings.tune
    target_accept: float | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """The sampler's settings, with the seed."""
        return {name: getattr(self, name) for name in ("seed", "draws", "chains", "tune", "target_accept")}

    @model_validator(mode="after")
    def _has_sound_settings(self) -> Self:
        Settings(self.seed or 0, self.draws, self.chains, self.tune, self.target_accept)
        return self
