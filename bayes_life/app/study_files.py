"""The kinds of study, and the file or the saved result that calls for each."""

from __future__ import annotations

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bayes_life.app.analyses import offered
from bayes_life.commands.study import Study
from bayes_life.commands.validation import nearest, validate
from bayes_life.registry import KINDS

_MOST_BYTES = 10_000_000


def study_named(kind: Any) -> type[Study]:
    """Return the kind of study with a name. Its own kind's module is tried first, so no other is loaded."""
    known: list[str] = []
    for studies in offered("study", kind):
        if isinstance(kind, str) and kind in studies:
            return studies[kind]
        known += studies
    raise ValueError(f"Unknown kind of study {kind!r}. {nearest(str(kind), known)}")


def study_of(content: Mapping[str, Any]) -> Study:
    """Return the study that some keys state. Its ``kind`` is by default the first of the kinds."""
    study = study_named(content.get("kind", KINDS[0]))
    for key in study.variants.keys() & content.keys():
        study = study_named(study.variants[key])
    return validate(study, content)


def study_of_saved(result: Any, path: Path, **questions: Any) -> Study:
    """Return the study that puts some questions to a saved result."""
    kind = study_named(result.kind)
    return validate(kind, {"data": {"file": str(path)}, **kind.keys_of_saved(result), **questions})


def read_study(path: Path, **overrides: Any) -> Study:
    """Read and check a study file. Overrides take the place of its top-level keys."""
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
        return study_of(content | overrides)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
