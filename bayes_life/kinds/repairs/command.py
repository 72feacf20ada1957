"""The command for logs of repairs. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Given, Group, Option
from bayes_life.kinds.repairs.reading.options import RepairOptions

READING = shared.reading(RepairOptions)
#: Arguments of `fit_repairs`, which a study passes on.
FIT: Group = {
    **shared.REGRESSION,
    "resolution": Option(
        str | float,
        MODEL,
        "The step to which ages were rounded, or 0 if exact. By default, from the log.",
        "STEP",
    ),
}
_OWN: Group = {
    **shared.source("A log in CSV, text or Excel, such as system,time,event."),
    "repair": Option(
        str,
        MODEL,
        "minimal (the default), perfect, kijima1 or kijima2. Several, or all, are compared.",
        "KINDS",
        parse=shared.names,
    ),
    "family": shared.families(
        "weibull is the power law. By default, one that may bend. Several are compared."
    ),
}
_QUESTIONS: Group = {
    "forecast": Option(
        float, ASKED, "Further running times, such as 500,1000.", "TIMES", parse=shared.numbers
    ),
    "cost_repair": Option(float, ASKED, "The cost of a repair, for a forecast or an overhaul."),
    "cost_overhaul": Option(float, ASKED, "The cost of an overhaul, to find the best age for one."),
    "target_mtbf": Option(float, ASKED, "The MTBF that a growth test is to reach."),
    "by": Option(float, ASKED, "The time on test by which it is to be reached."),
    "downtime": Option(
        str, ASKED, "Column of the time that each repair took, for the MTTR and availability."
    ),
    "subsystem": Option(str, ASKED, "Column by which to split those."),
}
_REQUIRED: Group = {
    "requirement": Option(
        str, ASKED, "Such as 'MTBF > 500' or 'repairs(2000) < 3'.", parse=shared.one_or_list
    ),
    "at": Option(
        shared.Condition,
        ASKED,
        "One system or a condition, such as system=A.",
        "NAME=VALUE",
        parse=shared.pairs,
    ),
}


def _with_questions(keys: Given) -> Given:
    """Gather the options of each question into its table."""
    asked = {name: keys.pop(name) for name in _QUESTIONS if name in keys}
    if "forecast" in asked:
        keys["forecast"] = {"periods": asked["forecast"], "cost": asked.get("cost_repair")}
    if "cost_overhaul" in asked or ("cost_repair" in asked and "forecast" not in asked):
        if not {"cost_repair", "cost_overhaul"} <= set(asked):
            raise ValueError(
                "--cost-overhaul needs --cost-repair, which needs --cost-overhaul or --forecast."
            )
        keys["overhaul"] = {name: asked[name] for name in ("cost_repair", "cost_overhaul")}
    if given := {"target_mtbf", "by"} & set(asked):
        if len(given) < 2:
            raise ValueError("--target-mtbf and --by go together. Give both.")
        keys["growth"] = {"target": asked["target_mtbf"], "by": asked["by"]}
    if {"downtime", "subsystem"} & set(asked):
        keys["availability"] = {"downtime": asked.get("downtime"), "by": asked.get("subsystem")}
    return keys


COMMANDS = {
    "repairs": Command(
        "Fit a log of systems that are repaired and fail again, and give their MTBF and its trend.",
        [
            _OWN,
            shared.PRIORS,
            FIT,
            shared.FLEXIBLE,
            _QUESTIONS,
            _REQUIRED,
            shared.TIMES,
            shared.LEVEL,
            shared.FITTING,
            READING,
        ],
        "repairs",
        _with_questions,
    )
}
