"""The command for logs of repairs. Imports nothing heavy."""

from dataclasses import fields
from typing import Annotated, Any

import typer

from bayes_life.commands import options as shared
from bayes_life.commands.options import Group, option, taking
from bayes_life.commands.running import conduct, work
from bayes_life.kinds.repairs.reading.options import RepairOptions

_MODEL: Group = {
    "repair": option(
        list[str],
        "Model",
        "minimal (the default), perfect, kijima1 or kijima2. Several, or all, are compared.",
        metavar="KINDS",
    ),
    "family": option(
        list[str], "Model", "weibull by default. Several are compared.", "--family", "-f", metavar="NAMES"
    ),
}
_QUESTIONS: Group = {
    "forecast": option(
        list[str], "Questions", "Further running times to forecast, such as 500,1000.", metavar="TIMES"
    ),
    "cost_repair": option(float, "Questions", "The cost of a repair, for a forecast or an overhaul."),
    "cost_overhaul": option(float, "Questions", "The cost of an overhaul, to find the best age for one."),
    "target_mtbf": option(float, "Questions", "The MTBF that a growth test is to reach."),
    "by": option(float, "Questions", "The time on test by which it is to be reached."),
}
_HELP = {field.name: field.metadata["help"] for field in fields(RepairOptions)}
_READING: Group = {name: option(str, "Reading the data", text) for name, text in _HELP.items()} | {
    "periods": option(bool, "Reading the data", _HELP["periods"], "--periods/--no-periods"),
    "day_first": shared.READING["day_first"],
}


def _questions(asked: dict[str, Any]) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if "forecast" in asked:
        keys["forecast"] = {
            "periods": shared.numbers("--forecast", asked["forecast"]),
            "cost": asked.get("cost_repair"),
        }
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
    return keys


@taking(
    _MODEL,
    shared.PRIORS,
    shared.REGRESSION,
    _QUESTIONS,
    shared.TIMES,
    shared.LEVEL,
    shared.OUTPUT,
    shared.SAVE,
    shared.SAMPLING,
    _READING,
)
def repairs(
    data: Annotated[str, typer.Argument(help="A log in CSV, text or Excel, such as system,time,event.")],
    **options: Any,
) -> None:
    """Fit a log of systems that are repaired and fail again, and give their MTBF and its trend."""
    with work():
        from bayes_life.kinds.repairs.study import RepairStudy

        model = {name: shared.family_names(texts) for name, texts in shared.given(options, _MODEL).items()}
        source = {"file": data, **shared.given(options, _READING)}
        conduct(
            RepairStudy, {"data": source, **model, **_questions(shared.given(options, _QUESTIONS))}, options
        )
