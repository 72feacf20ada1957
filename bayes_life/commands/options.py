"""The options that several commands share, and their text as a study's values. Imports nothing heavy."""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from bayes_life.kinds.life.reading.options import ReadOptions

Group: TypeAlias = dict[str, Any]


def option(kind: Any, panel: str, text: str, *flags: str, metavar: str | None = None) -> Any:
    """Return the annotation of an option that is None unless it is given."""
    found = typer.Option(*flags, help=text, rich_help_panel=panel, metavar=metavar, show_default=False)
    return Annotated[kind | None, found]


PRIORS: Group = {
    "prior": option(
        list[str],
        "Model",
        "Such as 'shape=between(1.5,3)', 'sigma=LogNormal(mu=0,sigma=1)', 'B10=between(500,4000)', shape=2 "
        "to fix it, or weibull.shape=... for one family. Repeat it for more.",
        "--prior",
        "--priors",
        "-p",
        metavar="NAME=PRIOR",
    ),
}
REGRESSION: Group = {
    "formula": option(str, "Model", "How covariates scale life, such as 'arrhenius(temp_c) + (1|lot)'."),
    "reference": option(
        list[str], "Model", "With a formula, the condition for a prior on a life.", metavar="NAME=VALUE"
    ),
}
DEPENDENCE: Group = {
    "shape_formula": option(str, "Model", "What the shape varies with, such as design."),
    "fraction_formula": option(str, "Model", "Under cure(...), what the fraction that can fail varies with."),
    "profile": option(
        str, "Model", "A table of stress that changes with age: start, and the stresses.", metavar="FILE"
    ),
}
WEIGHTS: Group = {
    "weights": option(str, "Model", "How a comparison averages: balanced (the default) or stacking.")
}
FLEXIBLE: Group = {
    "flexible": option(
        bool,
        "Model",
        "Whether the flexible answer goes beside a single family's, and into its verdicts.",
        "--flexible/--no-flexible",
    )
}
BACKEND: Group = {"backend": option(str, "Sampling", "kernel or pymc. By default, whichever works.")}
MODES: Group = {"mode": option(str, "Model", "Column of failure modes, each to be fitted.", metavar="COLUMN")}
LEVEL: Group = {"level": option(float, "Questions", "Probability in each interval; 0.95 by default.")}
TIMES: Group = {
    "times": option(list[str], "Questions", "Ages to tabulate, separated by commas.", metavar="AGES")
}
QUESTIONS: Group = {
    "requirement": option(
        list[str], "Questions", "Such as 'B10 > 8000' or 'R(500) > 0.9'.", "--requirement", "--require"
    ),
    **TIMES,
    **LEVEL,
}
CONDITION: Group = {
    "at": option(
        list[str], "Questions", "With a formula, the use condition, such as temp_c=40.", metavar="NAME=VALUE"
    ),
}
LIKELIHOOD: Group = {
    "maximum_likelihood": option(bool, "Questions", "Add maximum likelihood, with AIC and BIC.", "--mle"),
    "goodness_of_fit": option(bool, "Questions", "Add bootstrap p-values to that.", "--goodness-of-fit"),
}
SEED: Group = {
    "seed": option(
        int, "Sampling", "The same seed gives the same answer. By default one is chosen and shown."
    ),
}
SAMPLING: Group = {
    **SEED,
    "draws": option(int, "Sampling", "Draws kept from each chain; 1000 by default."),
    "chains": option(int, "Sampling", "Number of chains; 4 by default."),
    "tune": option(int, "Sampling", "Tuning steps in the first attempt."),
    "target_accept": option(float, "Sampling", "Target acceptance rate in the first attempt."),
}
JSON: Group = {"as_json": option(bool, "Output", "Print JSON in place of tables.", "--json")}
STRICT: Group = {
    "strict": option(
        bool,
        "Output",
        "Exit with 3 if the reading is in doubt, the result is not ok, or a requirement is not shown.",
        "--strict",
    )
}
OUTPUT: Group = {
    "details": option(bool, "Output", "Print everything, and not just one screen.", "--details"),
    **JSON,
    **STRICT,
    "report": option(Path, "Output", "Write a self-contained report.", metavar="FILE.html"),
    "title": option(str, "Output", "The report's title."),
    "export": option(
        list[Path],
        "Output",
        "Write a table, such as summary.csv or hazard.xlsx (also .md, .tex), or a figure, such as "
        "hazard.svg or probability.png (also .pdf). Repeat it for more.",
        metavar="FILE",
    ),
}
SAVE: Group = {"save": option(Path, "Output", "Save the result, for show and bl.load.", metavar="FILE.nc")}
READING: Group = {
    field.name: option(str, "Reading the data", field.metadata["help"]) for field in fields(ReadOptions)
} | {
    "day_first": option(
        bool, "Reading the data", "Whether 03/04/2024 is 3 April or March 4.", "--day-first/--month-first"
    )
}


def taking(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command's ``**options`` the options of some groups. One that is not given is None."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        signature = inspect.signature(command)
        *own, _ = signature.parameters.values()
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for group in groups
            for name, annotation in group.items()
        ]
        command.__signature__ = signature.replace(parameters=[*own, *added])  # type: ignore[attr-defined]
        command.__annotations__.update({parameter.name: parameter.annotation for parameter in added})
        return command

    return decorate


def given(options: Mapping[str, Any], *groups: Group) -> dict[str, Any]:
    """Return those options of some groups that were given."""
    return {name: options[name] for group in groups for name in group if options.get(name) not in (None, [])}


def family_names(texts: Iterable[str]) -> list[str]:
    """Split names that are separated by commas or spaces, outside brackets."""
    found = []
    for text in texts:
        depths = list(accumulate((sign == "(") - (sign == ")") for sign in text))
        ends = [m.span() for m in re.finditer(r"[,;\s]++(?!\()", text) if depths[m.start()] <= 0]
        found += [text[a:b] for (_, a), (b, _) in pairwise([(0, 0), *ends, (len(text), 0)]) if a < b]
    return found


def pairs(flag: str, texts: Iterable[str], example: str) -> dict[str, str]:
    """Read an option's NAME=VALUE items."""
    found: dict[str, str] = {}
    # A comma starts another pair only if it is outside brackets and a name and = follow.
    for item in (part for text in texts for part in re.split(r"[,;](?![^()]*\))(?=[^,;=]+=)", text)):
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value or name.count("(") != name.count(")"):
            raise ValueError(f"{flag} takes NAME=VALUE, as in {flag} {example}, not {item!r}.")
        if name in found:
            raise ValueError(f"{flag} gives {name} twice. Keep one.")
        found[name] = value
    return found


def numbers(flag: str, texts: Iterable[str]) -> list[float]:
    """Read the numbers of an option that may be repeated, or separated by commas."""
    words = [word for text in texts for word in re.split(r"[,;\s]+", text) if word]
    try:
        if not any(re.fullmatch(r"0\d\d", word) for word in words):
            return [float(word) for word in words]
    except ValueError:
        pass
    raise ValueError(f"{flag} takes plain numbers separated by commas, as in {flag} 500,1000,2000.")


def study_keys(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options that were given, as the top-level keys of a study."""
    model = (REGRESSION, DEPENDENCE, MODES, WEIGHTS, FLEXIBLE)
    keys = given(options, *model, QUESTIONS, CONDITION, LIKELIHOOD, SAMPLING, BACKEND)
    if len(keys.get("requirement", ())) == 1:
        keys["requirement"] = keys["requirement"][0]
    if options.get("title"):
        keys["title"] = options["title"]
    if options.get("prior"):
        keys["priors"] = pairs("--prior", options["prior"], "'shape=between(1.5,3)'")
    for name in {"at", "reference"} & set(keys):
        keys[name] = pairs(f"--{name}", keys[name], "temp_c=40")
    if "times" in keys:
        keys["times"] = numbers("--times", keys["times"])
    return keys
