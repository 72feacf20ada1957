"""The options that every reader has, and the way in which a kind declares its own. Imports nothing heavy."""

import codecs
from dataclasses import dataclass, field, fields
from typing import Any

from bayes_life.data.errors import DataError, option


def setting(text: str, *choices: Any) -> Any:
    """Declare an option by its help, and by the values that it takes if they are few."""
    return field(default=None, metadata={"help": text, "choices": choices})


def role(text: str, or_value: str = "") -> Any:
    """Declare an option that names a column. It may instead take one ``"age"`` or ``"date"`` for all rows."""
    return field(default=None, metadata={"help": text, "or_value": or_value})


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """How to read a table. Whatever is left as None is taken from the file, if the file shows it.

    A column is given by its name, or by its position from 1. Lists are separated by commas.
    """

    covariates: str | None = setting("Columns that get no role, whatever they look like.")
    day_first: bool | None = setting("Whether 03/04/2024 is 3 April (true) or March 4 (false).", True, False)
    sheet: str | None = setting("Sheet of a workbook, by name or by position from 1.")
    separator: str | None = setting("Separator of columns: one character, 'tab' or 'space'.")
    decimal: str | None = setting("Decimal mark: '.' or ','.", ".", ",")
    encoding: str | None = setting("Encoding of a text file, such as cp1252.")

    def __post_init__(self) -> None:
        for own in fields(self):
            value, choices = getattr(self, own.name), own.metadata.get("choices")
            if choices and value not in (None, *choices):
                raise DataError(f"{option(own.name)} is {' or '.join(map(repr, choices))}, not {value!r}.")
        if self.separator not in (None, "tab", "space", "\\t") and (
            not isinstance(self.separator, str) or len(self.separator) != 1 or self.separator in '"\r\n'
        ):
            raise DataError(f"separator= must be one character, 'tab' or 'space', not {self.separator!r}.")
        try:
            "".encode(codecs.lookup(self.encoding or "ascii").name)
        except (LookupError, UnicodeError):
            raise DataError(f"encoding={self.encoding!r} is not a known text encoding.") from None

    @classmethod
    def roles(cls) -> dict[str, str]:
        """List the options that name columns, each with the kind of value that it takes too, if any."""
        return {own.name: own.metadata["or_value"] for own in fields(cls) if "or_value" in own.metadata}

    @property
    def columns(self) -> dict[str, Any]:
        """The options that were given, and can only name a column."""
        given = {key: getattr(self, key) for key, or_value in self.roles().items() if not or_value}
        return {key: name for key, name in given.items() if name is not None}

    def refuse(self, names: tuple[str, ...], form: str) -> None:
        """Refuse those of some options that are given, since they are for another form of data."""
        for name in names:
            if getattr(self, name) is not None:
                raise DataError(f"{option(name)} is for {form}. Leave it out.")


def listed(value: Any) -> list[Any]:
    """Return the items of an option that takes one value, a list, or text separated by commas."""
    if value is None:
        return []
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]
