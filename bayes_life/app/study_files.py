"""The kinds of study, and the file or the saved result that calls for each."""

from __future__ import annotations

import tomllib
from pathlib import Path
from typing import Any

from bayes_life.commands.study import Study
from bayes_life.commands.validation import nearest, validate
from bayes_life.kinds.degradation.study import DegradationStudy
from bayes_life.kinds.life.study.contrast import ContrastStudy
from bayes_life.kinds.life.study.life import LifeStudy
from bayes_life.kinds.repairs.study import RepairStudy
from bayes_life.kinds.warranty.study import WarrantyStudy
from bayes_life.studies.planning.study import PlanStudy

#: By the value of a study file's ``kind``.
KINDS: dict[str, type[Study]] = {
    "life": LifeStudy,
    "contrast": ContrastStudy,
    "repairs": RepairStudy,
    "degradation": DegradationStudy,
    "warranty": WarrantyStudy,
    "plan": PlanStudy,
}
_MOST_BYTES = 10_000_000


def _kind_named(name: Any) -> type[Study]:
    if not isinstance(name, str) or name not in KINDS:
        raise ValueError(f"Unknown kind of study {name!r}. {nearest(str(name), list(KINDS))}")
    return KINDS[name]


def study_of_saved(result: Any, path: Path, **questions: Any) -> Study:
    """Return the study that puts some questions to a saved result."""
    for kind in KINDS.values():
        if (keys := kind.keys_of_saved(result)) is not None:
            return validate(kind, {"data": {"file": str(path)}, **keys, **questions})
    raise ValueError(f"{path} holds a result that the command cannot show. Open it with bl.load.")


def read_study(path: Path, **overrides: Any) -> Study:
    """Read and check a study file. Overrides that are not None take the place of its top-level keys."""
    with path.open("rb") as file:
        raw = file.read(_MOST_BYTES + 1)
    if len(raw) > _MOST_BYTES:
        raise ValueError(f"{path} is too large for a study. Put the data in a file of their own.")
    try:
        content = tomllib.loads(raw.decode("utf-8-sig"))
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not UTF-8 text. Save the study as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not a study in TOML: {error}.") from None
    try:
        return validate(
            _kind_named(content.get("kind", "life")),
            content | {key: value for key, value in overrides.items() if value is not None},
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
