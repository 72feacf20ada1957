"""The ways in which people write a month, a quarter or a week."""

import re
from datetime import date
from typing import Any

from bayes_life.reading.vocabulary.spelling import plain

# English, German, French, Spanish, Italian, Portuguese and Dutch, by how each name begins.
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|mrz|maa|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic",
)
_NAME_ENDINGS = (
    "|uary|uar|vier|v|ero|naio|eiro|uari|ruary|ruar|rier|r|rero|braio|ereiro|ruari|ch|z|s|zo|co|rt|il|ile|"
    "o|gio|e|i|io|gno|ho|y|let|lio|ust|t|sto|ustus|tember|tembre|tiembre|embro|ober|obre|ubre|ubro|ember|"
    "embre|iembre|emb"
)
_YEAR = r"((?:19|20)\d\d)"


def month_number(word: str) -> int | None:
    """Return 1 to 12 for a month's name, in lower case and without accents."""
    for number, stems in enumerate(_MONTHS, 1):
        if re.fullmatch(f"(?:{stems})(?:{_NAME_ENDINGS})", word):
            return number
    return None


def named_period(cell: Any) -> tuple[str, int | None, int] | None:
    """Read text such as "Jan-25", "2025 Q1" or "2025-W07".

    Returns the kind ("M", "Q" or "W"), the year if it is given, and the number within the year.
    """
    if isinstance(cell, date) or len(text := str(cell).removesuffix(".0")) > 40:
        return None
    text = plain(text)
    for kind, mark, most in (("M", "m?", 12), ("Q", "[qt]", 4), ("W", "(?:w|wk|week|kw|cw)", 53)):
        if match := re.fullmatch(
            rf"{_YEAR}(?:[ 年]?{mark} ?(\d\d)|[ 年]{mark} ?(\d)|(?=\D){mark}(\d))月?", text
        ):
            year, number = int(match[1]), int(match[2] or match[3] or match[4])
        elif match := re.fullmatch(rf"{mark} ?(\d\d?) {_YEAR}", text):
            year, number = int(match[2]), int(match[1])
        elif kind == "Q" and (match := re.fullmatch(r"q(\d)(?: (\d\d))?", text)):
            year, number = _year(match[2]), int(match[1])  # type: ignore[assignment]
        else:
            continue
        return (kind, year, number) if 1 <= number <= most else None
    parts = [part for part in re.findall(r"[a-z]+|\d+", text) if part != "de"]
    months = [month for part in parts if (month := month_number(part))]
    years = [part for part in parts if re.fullmatch(rf"{_YEAR}|\d\d", part)]
    if len(months) == 1 and len(years) == len(parts) - 1 <= 1:
        return "M", _year(years[0] if years else None), months[0]
    return None


def _year(digits: str | None) -> int | None:
    if digits is None:
        return None
    return int(digits) + (0 if len(digits) == 4 else 2000 if int(digits) < 69 else 1900)
