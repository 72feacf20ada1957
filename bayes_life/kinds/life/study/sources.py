"""A study's data, from files, bundled samples or the study itself."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any

from bayes_life.commands.study import located
from bayes_life.data import datasets
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import standard_unit
from bayes_life.kinds.life.reading.options import ReadOptions
from bayes_life.kinds.life.reading.reader import read
from bayes_life.kinds.life.study.schema import Data, LifeKeys
from bayes_life.reading.options import listed
from bayes_life.reading.tables.covariates import covariate_frame
from bayes_life.reading.tables.sources import blaming, load_table

_RAMPS = {"true": True, "yes": True, "false": False, "no": False}


def files_of(study: LifeKeys, folder: Path) -> list[Path]:
    """List the data files that a study reads."""
    names: list[Any] = [
        name for source in (study.data, *study.update) for name in (source.file, source.suspensions)
    ]
    names += [own.profile for own in (study, *study.models)] + [at.get("profile") for at in study.at]
    return [Path(located(name, folder)) for name in names if isinstance(name, str)]


def _sample(name: str, unit: str | None) -> LifeData:
    data = datasets.load(name)
    if unit and data.unit and (standard_unit(unit) or unit) != data.unit:
        raise DataError(f"The times of {name} are in {data.unit}, not {unit}. Leave the unit out.")
    return data.replace(unit=data.unit or unit)


def _read(path: str, options: dict[str, Any], used: Sequence[str]) -> LifeData:
    with redirect_stderr(io.StringIO()) as echo:
        data = read(path, **options)
    if doubted := [name for name in used if name in data.covariates and repr(name) in " ".join(data.doubts)]:
        options = options | {"covariates": [*listed(options.get("covariates")), *doubted]}
        return read(path, **options)
    sys.stderr.write(echo.getvalue())
    return data


def load_data(source: Data, folder: Path, used: Sequence[str] = ()) -> LifeData:
    """Return a source's data, and say on standard error how they were read.

    Paths start from ``folder``. Columns that the study has ``used`` as covariates raise no doubt.
    """
    if source.file is not None:
        options = source.reading
        if isinstance(source.suspensions, str):
            options["suspensions"] = located(source.suspensions, folder)
        return _read(located(source.file, folder), options, used)
    if source.sample is not None:
        data = _sample(source.sample, source.unit)
    else:
        data = LifeData.from_times(source.failures or [], source.suspensions or [], source.unit)
    print(f"Read {source.sample or 'the times in the study'}: {data.describe()}", file=sys.stderr)
    if source.sample is not None:
        print(f"  {datasets.credit(source.sample)}", file=sys.stderr)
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
