"""A study's data, from files, bundled samples or the study itself."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

from pydantic import model_validator

from bayes_life.commands.keys import Age, located, source_of
from bayes_life.data import datasets
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import standard_unit
from bayes_life.kinds.life.command import READING
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.reading.reader import read
from bayes_life.progress import listening, tell
from bayes_life.reading.options import listed
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.sources import blaming, load_table

_RAMPS = {"true": True, "yes": True, "false": False, "no": False}
_File: Any = source_of(read, READING)


def _sample(name: str, unit: str | None) -> LifeData:
    data = datasets.load(name)
    if unit and data.unit and (standard_unit(unit) or unit) != data.unit:
        raise DataError(f"The times of {name} are in {data.unit}, not {unit}. Leave the unit out.")
    return data.replace(unit=data.unit or unit)


def _read(path: str, options: dict[str, Any], used: Sequence[str]) -> LifeData:
    with listening() as told:
        data = read(path, **options)
    if data.doubts and (doubted := [name for name in used if name in data.covariates]):
        options = options | {"covariates": [*listed(options.get("covariates")), *doubted]}
        return read(path, **options)
    tell(told[0], map(str.strip, told[1:]), data.doubts)
    return data


class Data(_File):
    """Where the data are: a file with the options of `read`, a bundled sample, or times written in place."""

    file: str | None = None
    sample: str | None = None
    failures: list[Age] | None = None
    suspensions: str | list[Age] | None = None

    files = ("file", "suspensions")

    @classmethod
    def named(cls, name: str) -> dict[str, Any]:
        """Take a bundled sample's name for that sample, unless a file has it."""
        return {"sample" if name in datasets.names() and not Path(name).is_file() else "file": name}

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        is_inline = self.failures is not None or isinstance(self.suspensions, list)
        if (self.file is not None) + (self.sample is not None) + is_inline != 1:
            raise ValueError("Give one of: file, sample, or lists of failures and suspensions.")
        usable = {"unit", "suspensions"} if isinstance(self.suspensions, list) else {"unit"}
        if self.file is None and (unused := [name for name in self.given(READING) if name not in usable]):
            raise ValueError(f"The option {unused[0]} is for reading a file, and these data are in none.")
        return self

    def load(self, folder: Path, used: Sequence[str] = ()) -> LifeData:
        """Return the data, and say how they were read. Covariates that are ``used`` raise no doubt."""
        if self.file is not None:
            options = self.arguments(folder)
            if self.file.isidentifier() and not Path(options["file"]).exists():
                raise ValueError(
                    f"{self.file} is neither a file nor a bundled sample ({', '.join(datasets.names())})."
                )
            return _read(options["file"], {name: options[name] for name in self.given(READING)}, used)
        if self.sample is not None:
            data = _sample(self.sample, self.unit)
            tell(f"Read {self.sample}: {data.describe()}", [datasets.credit(self.sample)])
        else:
            data = LifeData.from_times(self.failures or [], self.suspensions or [], self.unit)
            tell(f"Read the times in the study: {data.describe()}")
        return data


def load_profile(stated: Any, folder: Path) -> Any:
    """Return a profile of stress as it is written in a study, or else from the file that it names."""
    if not isinstance(stated, str):
        return stated
    path = located(stated, folder)
    with blaming(path):
        table = load_table(path, ReadOptions())
        steps = covariate_frame(table.columns, table, None, [])
    if "ramp" in steps:
        steps["ramp"] = [_RAMPS.get(str(value).strip().lower(), value) for value in steps["ramp"]]
    return steps.to_dict("list")
