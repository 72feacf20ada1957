"""What a result says of itself. Messages are ranked and selected by code and severity, never by words."""

from __future__ import annotations

from collections.abc import Iterable
from enum import IntEnum
from typing import Any


class Severity(IntEnum):
    """How far a message bears on an answer. The greater comes first."""

    #: About the method. It asks nothing of the reader of an answer.
    NOTE = 0
    #: Worth knowing, such as that a figure is an extrapolation.
    MINOR = 1
    CAUTION = 2
    #: The answer may mislead: a misfit, a conflict, or data that bound life on one side only.
    SERIOUS = 3
    #: The draws cannot be trusted.
    FAULT = 4
    #: The data may have been misread.
    DOUBT = 5


class Message(str):
    """A sentence or two for the user. It prints and compares as its text.

    Attributes
    ----------
    code
        What kind of message it is, such as ``"extrapolation"``. Unlike the text, it does not change.
    severity
        A `Severity`.
    about
        The parameters, levels or columns that it concerns, if any.
    """

    code: str
    severity: Severity
    about: tuple[str, ...]

    def __new__(
        cls, code: str, text: str, severity: int = Severity.CAUTION, about: Iterable[str] = ()
    ) -> Message:
        """Make a message."""
        message = super().__new__(cls, text)
        message.code, message.severity, message.about = code, Severity(severity), tuple(about)
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.code, self.text, int(self.severity), self.about

    @property
    def text(self) -> str:
        """The words."""
        return str(self)

    def of(self, owner: str) -> Message:
        """Return the same message, saying which fit or mode it comes from."""
        return Message(self.code, f"{owner}: {self}", self.severity, self.about)


UNTRUSTED = Message(
    "untrusted",
    "The draws may not represent the posterior: see diagnostics.messages before using this.",
    Severity.FAULT,
)


def as_messages(texts: Iterable[str], code: str, severity: int = Severity.CAUTION) -> tuple[Message, ...]:
    """Return each text once, with a code and a severity if it has none."""
    return tuple(t if isinstance(t, Message) else Message(code, t, severity) for t in dict.fromkeys(texts))


def as_doubts(texts: Iterable[str]) -> tuple[Message, ...]:
    """Return doubts about how data were read."""
    return as_messages(texts, "doubt", Severity.DOUBT)


def ranked(messages: Iterable[Message]) -> list[Message]:
    """Return each message once, the most serious first."""
    return sorted(dict.fromkeys(messages), key=lambda message: -message.severity)


def having(messages: Iterable[Message], *codes: str) -> list[Message]:
    """Return the messages with any of some codes."""
    return [message for message in messages if message.code in codes]


def without(messages: Iterable[Message], *codes: str) -> list[Message]:
    """Return the messages with none of some codes."""
    return [message for message in messages if message.code not in codes]
