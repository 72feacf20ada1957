"""The command for degradation readings. Imports nothing heavy."""

from typing import Annotated, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.options import Group, option, taking
from bayes_life.commands.running import conduct, work

_PATH: Group = {
    "path": option(
        list[str],
        "Model",
        "linear, exponential, power, paris, saturating, wiener or gamma. Several are set side by side, as "
        "the usual ones are by default.",
        metavar="NAMES",
    ),
}
_MODEL: Group = {
    "start": option(float, "Model", "Every unit's value when new. By default, from the readings."),
    "rates": option(str, "Model", "How one path's rate varies between units: normal or lognormal."),
    "shared": option(list[str], "Model", "A parameter that is the same for every unit.", metavar="NAME"),
    "error": option(str, "Model", "The error of measurement: additive, the default, or relative."),
    "resolution": option(float, "Model", "For the gamma path, the gauge's smallest step."),
    "formula": option(str, "Model", "How each unit's condition speeds time, such as 'arrhenius(temp_c)'."),
    "within": option(float, "Questions", "Give each unit's chance of failing within this further time."),
}
_PRIORS: Group = {
    "prior": option(
        list[str],
        "Model",
        "For one path, such as 'rate=between(0.001,0.004)', or noise=0.2 to fix it. Repeat it for more.",
        "--prior",
        "-p",
        metavar="NAME=PRIOR",
    )
}
_READING: Group = {
    "label": option(str, "Reading the data", "Column that names the units."),
    "time": option(str, "Reading the data", "Column of ages, or of dates."),
    "value": option(str, "Reading the data", "Column of readings; in a wide table, the columns."),
    **{
        name: shared.READING[name]
        for name in ("unit", "day_first", "sheet", "separator", "decimal", "encoding")
    },
}


@taking(
    _PATH,
    _MODEL,
    _PRIORS,
    shared.QUESTIONS,
    shared.CONDITION,
    shared.OUTPUT,
    shared.SAVE,
    shared.SAMPLING,
    _READING,
)
def degradation(
    data: Annotated[str, typer.Argument(help="Readings in CSV, text or Excel, such as unit,time,value.")],
    threshold: Annotated[
        float, typer.Option(help="The value at which a unit has failed.", rich_help_panel="Model")
    ],
    **options: Any,
) -> None:
    """Find life, and each unit's remaining life, from readings that drift towards a threshold."""
    with work():
        from bayes_life.kinds.degradation.study import DegradationStudy

        names = shared.family_names(options["path"] or [])
        keys = {"path": names[0]} if len(names) == 1 else {"paths": names or None}
        source = {"file": data, **shared.given(options, _READING)}
        conduct(
            DegradationStudy,
            {"data": source, "threshold": threshold, **keys, **shared.given(options, _MODEL)},
            options,
        )
