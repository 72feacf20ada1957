"""Units of life, as headers and options spell them, and conversions of ages, rates and fractions."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

NUMBER = r"(?!0,)(?:(?:\d{1,3}(?:,\d{3})+|\d+)(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_SPELLINGS = {
    "ms": "ms milliseconds",
    "s": "s sec secs seconds sekunden",
    "min": "min mins minutes minuten",
    "h": "h hr hrs hour hours std stunden betriebsstunden heures horas ore uren timmar ч часы",
    "days": "d day days tage jours dias giorni",
    "weeks": "wk wks week weeks wochen semaines semanas",
    "months": "mo mos month months monate mois meses",
    "years": "y yr yrs year years jahre ans annees anos",
    "cycles": "cyc cycle cycles zyklen lastwechsel ciclos cicli",
    "kcycles": "kcycles kilocycles",
    "Mcycles": "mcycles megacycles",
    "km": "km kms kilometres kilometers kilometer",
    "miles": "mi mile miles",
    "rev": "rev revs revolutions",
    "operations": "operations actuations",
    "landings": "landings",
    "flights": "flights",
    "starts": "starts",
}
UNITS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}

SECONDS = {
    "ms": 1e-3,
    "s": 1.0,
    "min": 60.0,
    "h": 3600.0,
    "days": 86400.0,
    "weeks": 7 * 86400.0,
    "months": 365.25 / 12 * 86400.0,
    "years": 365.25 * 86400.0,
}
#: What each unit measures, and its size. Running time is apart from the calendar, since a duty may part them.
_MEASURES = {
    **{unit: ("running" if size <= 3600 else "calendar", size) for unit, size in SECONDS.items()},
    "kcycles": ("cycles", 1e3),
    "Mcycles": ("cycles", 1e6),
    "miles": ("km", 1.609344),
}
FRACTIONS = {"": 1.0, "%": 1e-2, "percent": 1e-2, "ppm": 1e-6}
_MULTIPLES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
_MULTIPLE = re.compile(rf"({NUMBER}|{'|'.join(_MULTIPLES)})\s*(\D.*)", re.IGNORECASE)
_RATE = re.compile(r"(%|percent|ppm|)\s*(?:failures\s*)?(?:per\s|/)\s*(.+)", re.IGNORECASE)
_AGE = re.compile(rf"({NUMBER})\s*([^\W\d].*)?", re.IGNORECASE)
_DUTY = re.compile(rf"({NUMBER})\s*(\D+?)\s*(?:/|\s(?:per|an?)\s)\s*(.+)", re.IGNORECASE)


def standard_unit(text: str) -> str | None:
    """Return the usual spelling of a unit, or None if it is not one that we know."""
    return UNITS.get(text.strip(" .()[]").casefold())


def as_number(text: str) -> float:
    """Read what matches `NUMBER`."""
    return float(text.replace(",", ""))


def measure(unit: str) -> tuple[str, float]:
    """Return what a unit of age measures, and its size. One that we do not know measures only itself."""
    if found := _MULTIPLE.fullmatch(unit.strip()):
        kind, size = measure(found[2])
        if not (times := _MULTIPLES.get(found[1].lower()) or as_number(found[1])):
            raise ValueError(f"{unit!r} is no unit, since its size is zero.")
        return kind, size * times
    name = standard_unit(unit) or unit.strip().casefold().removesuffix("s")
    return _MEASURES.get(name, (name, 1.0))


def as_rate(unit: str) -> tuple[float, str] | None:
    """Return the failures and the unit of age in a unit of rate, such as FIT or "% per 1,000 h"."""
    if unit.strip().casefold() in ("fit", "fits"):
        return 1e-9, "h"
    found = _RATE.fullmatch(unit.strip())
    return (FRACTIONS[found[1].lower()], found[2]) if found else None


@dataclass(frozen=True)
class Duty:
    """How much a unit is used: ``amount`` of one measure of age in each of another."""

    amount: float
    used: str
    each: str

    @classmethod
    def parse(cls, text: str) -> Duty:
        """Read text such as ``"15,000 km per year"``."""
        if not (found := _DUTY.fullmatch(text.strip())) or not as_number(found[1]):
            raise ValueError(f"A duty cycle is written like '2000 h per year', unlike {text!r}.")
        duty = cls(as_number(found[1]), found[2], found[3])
        (used, size), (each, span) = measure(duty.used), measure(duty.each)
        if (used, each) == ("running", "calendar") and duty.amount * size > span:
            raise ValueError(f"{text} is more than all the time. Check the duty cycle.")
        return duty


def _age_factor(source: str, target: str, duty: Duty | None) -> float:
    (old, size), (new, other) = measure(source), measure(target)
    if old == new or (duty is None and {old, new} == {"running", "calendar"}):
        return size / other
    if duty and {old, new} == {measure(duty.used)[0], measure(duty.each)[0]}:
        pace = duty.amount * measure(duty.used)[1] / measure(duty.each)[1]
        return size / other * (pace if new == measure(duty.used)[0] else 1 / pace)
    used, each = (source, target) if new == "calendar" else (target, source)
    raise ValueError(f"Going from {source} to {target} needs a duty cycle, such as '500 {used} per {each}'.")


def factor(source: str, target: str, duty: Duty | None = None) -> float:
    """Return what turns an age, a rate or a fraction in one unit into another.

    With no duty cycle, hours and years are converted as for a unit that runs all the time.
    """
    old, new = as_rate(source), as_rate(target)
    shares = [FRACTIONS[unit.lower()] for unit in (source, target) if unit.lower() in FRACTIONS]
    if old and new:
        return old[0] / new[0] / _age_factor(old[1], new[1], duty)
    if len(shares) == 2:
        return shares[0] / shares[1]
    if old or new or shares:
        raise ValueError(
            f"A figure {f'in {source}' if source else 'with no unit'} cannot be put in {target}."
        )
    return _age_factor(source, target, duty)


def split_duty(text: str) -> tuple[str, Duty | None]:
    """Take a duty cycle off the end of text such as ``"5 years at 2000 h per year"``."""
    rest, *duty = re.split(r"\sat\s", text, maxsplit=1)
    return rest.strip(), Duty.parse(duty[0]) if duty else None


def in_unit(ages: Any, unit: str | None) -> Any:
    """Turn each age that is text, such as ``"5 years"``, into a number in the data's unit."""
    if isinstance(ages, list | tuple):
        return [in_unit(age, unit) for age in ages]
    if not isinstance(ages, str):
        return ages
    text, duty = split_duty(ages)
    if not (found := _AGE.fullmatch(text)) or (duty and not found[2]):
        raise ValueError(f"An age must be a number, or text such as '5 years', not {ages!r}.")
    if found[2] and not unit:
        raise ValueError(f"The data have no unit, so {ages!r} cannot be converted. Give a plain number.")
    return as_number(found[1]) * (factor(found[2], unit, duty) if found[2] and unit else 1)
