"""The command for degradation readings. Imports nothing heavy."""

from dataclasses import replace

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Given, Group, Option
from bayes_life.kinds.degradation.reading.options import DegradationOptions

READING = shared.reading(DegradationOptions)
#: The arguments of `fit_degradation` that differ from one path to another.
PATH: Group = {
    "path": Option(
        str,
        MODEL,
        "flexible, the default; or linear, exponential, power, paris, saturating, wiener or gamma. Several "
        "are set side by side, and averaged.",
        "NAMES",
        parse=lambda texts: shared.one_or_list(shared.names(texts)),
    ),
    "priors": replace(
        shared.PRIORS["priors"],
        help="For one path, such as 'rate=between(0.001,0.004)', or noise=0.2 to fix it. Repeat it for more.",
    ),
    "rates": Option(str, MODEL, "How one path's rate varies between units: normal or lognormal."),
    "shared": Option(str, MODEL, "A parameter that is the same for every unit.", "NAME", parse=list),
    "error": Option(str, MODEL, "The error of measurement: additive, the default, or relative."),
    "resolution": Option(float, MODEL, "For the gamma path, the gauge's smallest step."),
}
#: Those that `compare_degradation` takes too.
FIT: Group = {
    "threshold": Option(float, MODEL, "The value at which a unit has failed.", is_required=True),
    "start": Option(float, MODEL, "Every unit's value when new. By default, from the readings."),
    "formula": Option(
        str, MODEL, "How each unit's condition speeds time, such as 'arrhenius(temp_c)' or '(1|lot)'."
    ),
}
_OWN: Group = {
    **shared.source("Readings in CSV, text or Excel, such as unit,time,value."),
    "within": Option(float, ASKED, "Give each unit's chance of failing within this further time."),
    "target_life": Option(float, ASKED, "With a formula, give the stress at which the median life is this."),
}


def _with_paths(given: Given) -> Given:
    if isinstance(given.get("path"), list):
        given["paths"] = given.pop("path")
    return given


COMMANDS = {
    "degradation": Command(
        "Find life, and each unit's remaining life, from readings that drift towards a threshold.",
        [FIT, PATH, _OWN, shared.QUESTIONS, shared.HAZARD_UNIT, shared.CONDITION, shared.FITTING, READING],
        "degradation",
        _with_paths,
    )
}
