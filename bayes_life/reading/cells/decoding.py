"""From a text file's bytes to its characters."""

import codecs
import re
import unicodedata

from bayes_life.data.errors import DataError, option

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = [
    "cp1251",
    "cp1250",
    "cp932",
    "gb18030",
    "cp949",
    "big5",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp1252",
]
_SAMPLE = 100_000
_NOT_TEXT = "This is not a text file or a workbook. Save the table as CSV or xlsx."


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode a file, and end its lines with a line feed. A guessed encoding is added to `notes`."""
    if raw.startswith((b"%PDF", b"\x1f\x8b", b"\x89", b"\x80", b"\xff\xd8")):
        raise DataError(_NOT_TEXT)
    encoding = encoding or _marked(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            raise DataError(f"The file is not valid {encoding}. Set {option('encoding')}.") from None
        text, encoding = _guess(raw)
        notes.append(f"The text was read as {encoding}. If names look wrong, set {option('encoding')}.")
    head = text[:_SAMPLE]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 0.02 * len(head):
        raise DataError(_NOT_TEXT)
    for old, new in (("\r\n", "\n"), ("\r", "\n"), ("\ufeff", ""), ("\u200b", ""), ("\0", ""), ("\x1a", "")):
        text = text.replace(old, new)
    return unicodedata.normalize("NFC", re.sub(r"\x1b\[[\d;]*m", "", text))  # Less a terminal's colours.


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _guess(raw: bytes) -> tuple[str, str]:
    escaped = raw.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    foreign = "".join(re.findall(r"[^\x00-\x7f]", escaped)[:_SAMPLE])
    if len(stray.findall(foreign)) <= len(foreign) / 4:
        repaired = stray.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), escaped)
        return repaired, "UTF-8 with some cp1252"
    # Western text has its accents one or two at a time, and a few of them mislead a statistical detector.
    candidates = ["cp1252"]
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", raw):
        from charset_normalizer import from_bytes

        lines = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:500])
        candidates[:0] = [match.encoding for match in from_bytes(lines, cp_isolation=_CODE_PAGES)]
    for encoding in candidates:
        try:
            return raw.decode(encoding), encoding
        except UnicodeError:
            continue
    return raw.decode("latin-1"), "latin-1"
