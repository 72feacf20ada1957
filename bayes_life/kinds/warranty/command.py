"""The command for warranty data. Imports nothing heavy."""

from dataclasses import fields
from typing import Annotated, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.options import Group, option, taking
from bayes_life.commands.running import conduct, work
from bayes_life.kinds.warranty.reading.options import WarrantyOptions

_HELP = {field.name: field.metadata["help"] for field in fields(WarrantyOptions)}
_FAMILY: Group = {
    "family": option(
        list[str], "Model", "weibull by default. Several are averaged.", "--family", "-f", metavar="NAMES"
    ),
}
_QUESTIONS: Group = {
    "periods": option(
        int, "Questions", "Months, or other periods, to forecast; 12 by default.", "--periods", "--months"
    ),
    "future": option(
        list[str],
        "Questions",
        "Units to ship in every coming period, or a list for the first few.",
        metavar="UNITS",
    ),
    "cost": option(float, "Questions", "The mean cost of a return."),
    "hold_out": option(
        int, "Questions", "Last periods to forecast from the earlier ones; 3 by default, or 0."
    ),
}
_READING: Group = {
    "claims": option(
        str, "Reading the data", "A list of claims, where DATA holds the sales.", metavar="FILE"
    ),
    **{name: option(str, "Reading the data", text) for name, text in _HELP.items()},
    "cover": option(float, "Reading the data", _HELP["cover"]),
    "cumulative": option(bool, "Reading the data", _HELP["cumulative"], "--cumulative/--no-cumulative"),
    "day_first": shared.READING["day_first"],
}


@taking(
    _QUESTIONS,
    shared.LEVEL,
    _FAMILY,
    shared.PRIORS,
    shared.FLEXIBLE,
    _READING,
    shared.OUTPUT,
    shared.SAVE,
    shared.SAMPLING,
)
def warranty(
    data: Annotated[
        str, typer.Argument(help="A Nevada chart of shipments and returns, or a table of sales.")
    ],
    **options: Any,
) -> None:
    """Forecast warranty returns and their cost by month, and show how well that would have done."""
    with work():
        from bayes_life.kinds.warranty.study import WarrantyStudy

        keys = shared.given(options, _QUESTIONS, _FAMILY)
        if "family" in keys:
            keys["family"] = shared.family_names(keys["family"])
        if "future" in keys:
            plan = shared.numbers("--future", keys["future"])
            keys["future"] = plan[0] if len(plan) == 1 else plan
        conduct(WarrantyStudy, {"data": {"file": data, **shared.given(options, _READING)}, **keys}, options)
