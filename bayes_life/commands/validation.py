"""From plain keys and values to a `Study`, with each mistake named."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from bayes_life.commands.study import VERSION, Study

StudyT = TypeVar("StudyT", bound=Study)

_MOST_LISTED = 10


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _sections_in(argument)


def _follow(kind: type[Study], location: tuple[Any, ...]) -> tuple[str, list[type[BaseModel]]]:
    """Return the key at pydantic's location, without its labels for unions, and the tables it may hold."""
    key: str = ""
    sections: list[type[BaseModel]] = [kind]
    for step in location:
        fields = [section.model_fields[step] for section in sections if step in section.model_fields]
        tagged = [s for s in sections if "kind" in s.model_fields and step in _kinds(s)]
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif tagged and len(sections) > 1:
            sections = tagged
        elif fields:
            key += f".{step}"
            sections = [inner for field in fields for inner in _sections_in(field.annotation)]
    return key.lstrip("."), sections


def _kinds(section: type[BaseModel]) -> tuple[Any, ...]:
    return get_args(section.model_fields["kind"].annotation)


def _homes(kind: type[Study], key: str) -> list[str]:
    """List the places in a study where a key belongs."""
    tables = [
        f"under [{name}]"
        for name in ("data", "output")
        if any(key in section.model_fields for section in _follow(kind, (name,))[1])
        and name in kind.model_fields
    ]
    return ["above the first [table]"] if key in kind.model_fields else tables


def _unknown_key(kind: type[Study], location: tuple[Any, ...]) -> str:
    table, sections = _follow(kind, location[:-1])
    key, known = str(location[-1]), [name for section in sections for name in section.model_fields]
    text = f"Unknown key {key!r} in {table}." if table else f"Unknown key {key!r}."
    if homes := _homes(kind, key):
        return f"{text} It belongs {homes[0]}."
    return f"{text} {nearest(key, known)}"


def nearest(word: str, known: list[str]) -> str:
    """Suggest what a wrong word should have been."""
    close = difflib.get_close_matches(word.lower().replace("-", "_"), known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use {', '.join(dict.fromkeys(known))}."


def _explained(study: type[Study], error: Mapping[str, Any]) -> tuple[str, str]:
    """Return what an error is about, and its words."""
    if error["type"] == "extra_forbidden":
        return str(error["loc"]), _unknown_key(study, error["loc"])
    key, sections = _follow(study, error["loc"])
    if error["type"] == "missing":
        return key, f"The key {key} is missing."
    if error["type"] == "union_tag_not_found":
        return key, f"The key {key}.kind is missing."
    if error["type"] == "union_tag_invalid":
        kinds = [kind for section in sections for kind in _kinds(section)]
        return key, f"Unknown kind {error['ctx']['tag']!r} in {key}. {nearest(error['ctx']['tag'], kinds)}"
    if error["type"] == "value_error":
        return key, f"{key}: {error['ctx']['error']}" if key else str(error["ctx"]["error"])
    if error["type"] in ("too_short", "too_long"):
        limit = error["ctx"].get("max_length")
        return key, f"{key}: give {f'at most {limit} items' if limit else 'at least one item'}."
    wanted = error["msg"].replace("Input should", "should").split(" or instance of")[0]
    wanted = wanted.replace("a valid dictionary", "a table").replace("a valid string", "text")
    return key, f"{key}: {wanted.replace('a valid ', 'a ')}, not {str(repr(error['input']))[:60]}."


def validate(kind: type[StudyT], content: Mapping[str, Any]) -> StudyT:
    """Check a study's keys and values, and raise a ValueError that lists what is wrong."""
    version = content.get("version", VERSION)
    if isinstance(version, int) and version > VERSION:
        raise ValueError(
            f"This is a version {version} study, and {VERSION} is the latest here. Upgrade bayes_life."
        )
    try:
        return kind.model_validate(content)
    except ValidationError as failure:
        # A value that may have several types fails once for each, and a wrong type says the least.
        problems: dict[str, str] = {}
        for error in sorted(failure.errors(), key=lambda error: error["type"].endswith("_type")):
            problems.setdefault(*_explained(kind, error))
        raise ValueError("\n".join(list(problems.values())[:_MOST_LISTED])) from None
