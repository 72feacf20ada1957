"""Published field data that tests use when it is present, and that the project may not ship."""

from pathlib import Path

import pytest

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.reading.reader import read

SHARED = Path(__file__).resolve().parents[2] / "shared"


def shared_file(relative: str) -> Path:
    """Return a path under ../shared, or skip the test where the file is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"../shared/{relative} is absent: the project does not ship it")
    return path


def field(name: str) -> LifeData:
    """Return the data of ../shared/data/field/NAME.csv."""
    return read(shared_file(f"data/field/{name}.csv"), quiet=True)
