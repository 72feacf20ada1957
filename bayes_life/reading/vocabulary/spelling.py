"""One spelling for words that people write in many ways."""

import re
import unicodedata


def words(name: str) -> list[str]:
    """Split a name into lower-case words, without accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z](?:[a-z]|$))", " ", name)
    return re.findall(r"[^\W_]+", _unaccented(spaced).casefold())


def plain(text: str) -> str:
    """Return the `words` of a text, with one space between them."""
    return " ".join(words(text))


def phrases(text: str) -> frozenset[str]:
    """Return the items of a list that is separated by commas, each made `plain`."""
    return frozenset(plain(phrase) for phrase in text.split(","))


def any_of(text: str) -> re.Pattern[str]:
    """Return a pattern that finds, in `plain` text, any phrase of a list. ``*`` stands for more letters."""
    items = (re.escape(_unaccented(item.strip())).replace(r"\*", r"\w*") for item in text.split(","))
    return re.compile(rf"\b(?:{'|'.join(items)})\b")


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
