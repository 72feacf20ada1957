"""The functions of stress that a formula may use, and the units that they take."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayes_life.data.errors import DataError

NAME = r"`[^`]+`|[^\W\d]\w*(?:\.\w+)*"
#: The term that turns Arrhenius' law into Eyring's when its coefficient is -1.
EYRING_FACTOR = "log_kelvin"

_BOLTZMANN_EV = 8.617333262e-5
_ZERO_CELSIUS = 273.15
#: Hardly a test runs this hot throughout in Celsius, or any colder in kelvin.
_LIKE_KELVIN = 230.0
#: How far a condition may lie outside the data before its unit is doubted, in degrees Celsius.
_FAR_HOTTER, _FAR_COLDER = 100.0, 130.0
_TO_CELSIUS: dict[str, Callable[[Any], Any]] = {
    "celsius": lambda degrees: degrees,
    "kelvin": lambda degrees: degrees - _ZERO_CELSIUS,
    "fahrenheit": lambda degrees: (degrees - 32) / 1.8,
}
_UNIT_WORDS = {
    "celsius": ("c", "celsius", "centigrade"),
    "kelvin": ("k", "kelvin", "kelvins"),
    "fahrenheit": ("f", "fahrenheit"),
}
_PREFIX = re.compile(r"(temperature|temp|t)?(degrees|degree|deg)?")
_DEGREE_SIGNS = str.maketrans({"°": " deg ", "º": " deg ", "℉": " deg f ", "℃": " deg c "})
_UNITS = "|".join(_TO_CELSIUS)
_THERMAL = re.compile(
    rf"\b(?P<law>arrhenius|eyring|{EYRING_FACTOR})\s*\(\s*"
    rf"(?:(?P<unit>{_UNITS})\s*\(\s*(?P<inner>{NAME})\s*\)|(?P<bare>{NAME}))\s*\)"
)
_IMPLIED = re.compile(rf"\bimplied_(?:{_UNITS})\((`[^`]+`|(?:[^()]|\([^()]*\))+)\)")


def _kelvin(celsius: Any) -> Any:
    kelvin = celsius + _ZERO_CELSIUS
    return np.where(kelvin > 0, kelvin, np.nan)


def _arrhenius(celsius: Any) -> Any:
    return 1 / (_BOLTZMANN_EV * _kelvin(celsius))


def _humidity(percent: Any) -> Any:
    if not ((percent > 1) & (percent <= 100)).all():
        raise DataError("humidity takes relative humidity in percent, above 1 and at most 100, as in 85.")
    return 100 / percent


FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "arrhenius": _arrhenius,
    "eyring": _arrhenius,
    "humidity": _humidity,
    **_TO_CELSIUS,
    "log": np.log,
    "log10": np.log10,
    "sqrt": np.sqrt,
    "exp": np.exp,
}
#: Those, and the ones that only `spelled_out` and `with_eyring_factor` write.
ALL_FUNCTIONS = {
    **FUNCTIONS,
    **{f"implied_{unit}": convert for unit, convert in _TO_CELSIUS.items()},
    EYRING_FACTOR: lambda celsius: np.log(_kelvin(celsius)),
}


def _named_unit(column: str) -> str | None:
    """Return the unit in a name such as ``temp_k``, ``TempK``, ``T (°F)`` or ``kelvin``."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column).lower().translate(_DEGREE_SIGNS)
    words = re.findall(r"[a-z]+", re.sub(r"[(\[]\s*(?=[a-z]\s*[)\]])", " deg ", spaced))
    for place, word in reversed(list(enumerate(words))):
        bare = _PREFIX.sub("", word, count=1)
        # A single letter may be a label, as in ``k_type_probe``, unless it is last or follows such a word.
        is_marked = bare != word or place == len(words) - 1 or (place and _PREFIX.fullmatch(words[place - 1]))
        for unit, spellings in _UNIT_WORDS.items():
            if bare in spellings and (len(bare) > 1 or is_marked):
                return unit
    return None


def temperature_units(terms: str) -> dict[str, str | None]:
    """Return each column that some terms take as a temperature, with its unit if that is stated."""
    columns = [((m["inner"] or m["bare"]).strip("`"), m["unit"]) for m in _THERMAL.finditer(terms)]
    return {column: unit or _named_unit(column) for column, unit in columns}


def with_eyring_factor(terms: str) -> str:
    """Add, for each Eyring term, the factor of absolute temperature that it has beyond Arrhenius'."""
    calls = [match[0] for match in _THERMAL.finditer(terms) if match["law"] == "eyring"]
    if len(calls) != len(re.findall(r"\beyring\s*\(", terms)):
        raise ValueError("eyring takes one column of temperatures, as in eyring(temp_c).")
    return " + ".join([terms, *dict.fromkeys(call.replace("eyring", EYRING_FACTOR, 1) for call in calls)])


def spelled_out(terms: str) -> str:
    """Convert each temperature whose unit is in its column's name."""

    def converted(match: re.Match[str]) -> str:
        unit = match["bare"] and _named_unit(match["bare"].strip("`"))
        return f"{match['law']}(implied_{unit}({match['bare']}))" if unit else match[0]

    return _THERMAL.sub(converted, terms)


def as_written(label: str) -> str:
    """Undo `spelled_out` in a coefficient's name, and drop its backquotes."""
    return _IMPLIED.sub(r"\1", label).replace("`", "")


def check_temperatures(units: dict[str, str | None], table: pd.DataFrame) -> None:
    """Refuse temperatures that look like kelvin, in a column whose unit is not stated."""
    for column, unit in units.items():
        if unit is None and (least := pd.to_numeric(table[column], errors="coerce").min()) >= _LIKE_KELVIN:
            raise DataError(
                f"{column!r} starts at {least:g}, which looks like kelvin and would be read as Celsius. Say "
                f"which in the formula, as kelvin({column}) or celsius({column}) in place of {column}, or "
                "end the column's name in _k or _c."
            )


def check_same_unit(units: dict[str, str | None], tested: pd.DataFrame, asked: pd.DataFrame) -> None:
    """Refuse a condition whose temperature seems to be in another unit than the data's."""
    for column in units.keys() & set(asked):
        unit = units[column]
        given, convert = pd.to_numeric(asked[column], errors="coerce"), _TO_CELSIUS[unit or "celsius"]
        coldest, hottest = (convert(end) for end in (tested[column].min(), tested[column].max()))
        if unit == "kelvin" and convert(given.min()) < min(coldest, 0.0) - _FAR_COLDER:
            value, meant = given.min(), given.min() + _ZERO_CELSIUS
            mistake = "Celsius, but the data are in kelvin"
        elif unit in (None, "celsius") and given.max() > max(hottest + _FAR_HOTTER, _ZERO_CELSIUS):
            value, meant = given.max(), given.max() - _ZERO_CELSIUS
            mistake = "kelvin, but the data are in Celsius"
        else:
            continue
        raise DataError(f"{column} = {value:g} looks like {mistake}. If so, give {meant:.5g}.")
