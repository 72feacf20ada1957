"""A study's data, from files, bundled samples or the study itself."""

from __future__ import annotations

import sys
from pathlib import Path

from bayes_life.data import datasets
from bayes_life.data.errors import DataError
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import standard_unit
from bayes_life.reading.reader import read
from bayes_life.study_files.base import located
from bayes_life.study_files.schema import Data, LifeKeys


def files_of(study: LifeKeys, folder: Path) -> list[Path]:
    """List the data files that a study reads."""
    names = [name for source in (study.data, *study.update) for name in (source.file, source.suspensions)]
    return [Path(located(name, folder)) for name in names if isinstance(name, str)]


def _sample(name: str, unit: str | None) -> LifeData:
    data = datasets.load(name)
    if unit and data.unit and (standard_unit(unit) or unit) != data.unit:
        raise DataError(f"The times of {name} are in {data.unit}, not {unit}. Leave the unit out.")
    return data.replace(unit=data.unit or unit)


def load_data(source: Data, folder: Path) -> LifeData:
    """Return a source's data, and say on standard error how they were read. Paths start from ``folder``."""
    if source.file is not None:
        options = source.reading
        if isinstance(source.suspensions, str):
            options["suspensions"] = located(source.suspensions, folder)
        return read(located(source.file, folder), **options)
    if source.sample is not None:
        data = _sample(source.sample, source.unit)
    else:
        data = LifeData.from_times(source.failures or [], source.suspensions or [], source.unit)
    print(f"Read {source.sample or 'the times in the study'}: {data.describe()}", file=sys.stderr)
    if source.sample is not None:
        print(f"  {datasets.credit(source.sample)}", file=sys.stderr)
    return data
