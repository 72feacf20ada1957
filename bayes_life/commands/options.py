"""What a command is, and the options that several share. Imports nothing heavy, so help answers at once.

An option is stated here or in a kind's ``command`` module, and nowhere else. Its name is that of its key in a
study, and of the argument that it becomes.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, TypeAlias, get_args, get_type_hints

MODEL, ASKED, SAMPLER, WRITTEN, READ = "Model", "Questions", "Sampling", "Output", "Reading the data"


@dataclass(frozen=True)
class Option:
    """One option of a command.

    Attributes
    ----------
    kind
        The type of its value in a study.
    panel
        Its heading in the help, or None for a positional argument. Those under `READ` go to ``[data]``.
    help, metavar
        What the help shows. A ``"FILE"`` is found from the study's folder, and is never overwritten.
    flags
        Its spellings, separated by spaces, where they do not follow from its name.
    parse
        Makes the value from the texts of an option that may be repeated.
    """

    kind: Any
    panel: str | None
    help: str
    metavar: str | None = None
    flags: str = ""
    parse: Callable[[list[str]], Any] | None = None
    is_required: bool = False


Group: TypeAlias = dict[str, Option]
#: The options that were given, by name, or the keys of a study.
Given: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Command:
    """A command. A kind's module ``command`` offers its own as ``COMMANDS``, a dict by name.

    Attributes
    ----------
    study
        The ``kind`` of the study that it carries out.
    as_keys
        Makes the study's keys from the options, where they are not simply the same.
    """

    help: str
    groups: Sequence[Group]
    study: str | None = None
    as_keys: Callable[[Given], Given] = dict


def names(texts: Iterable[str]) -> list[str]:
    """Split names that are separated by commas or spaces, outside brackets."""
    found = []
    for text in texts:
        depths = list(accumulate((sign == "(") - (sign == ")") for sign in text))
        ends = [m.span() for m in re.finditer(r"[,;\s]++(?!\()", text) if depths[m.start()] <= 0]
        found += [text[a:b] for (_, a), (b, _) in pairwise([(0, 0), *ends, (len(text), 0)]) if a < b]
    return found


def pairs(texts: Iterable[str]) -> dict[str, str]:
    """Read NAME=VALUE items."""
    found: dict[str, str] = {}
    # A comma starts another pair only if it is outside brackets and a name and = follow.
    for item in (part for text in texts for part in re.split(r"[,;](?![^()]*\))(?=[^,;=]+=)", text)):
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value or name.count("(") != name.count(")"):
            raise ValueError(f"takes NAME=VALUE, as in shape=2 or temp_c=40, not {item!r}.")
        if name in found:
            raise ValueError(f"gives {name} twice. Keep one.")
        found[name] = value
    return found


def texts_by_name(texts: Iterable[str]) -> dict[str, str]:
    """Read one NAME=TEXT from each item, whatever the text holds."""
    found: dict[str, str] = {}
    for name, sign, text in (item.partition("=") for item in texts):
        if not sign or name.strip() in found:
            raise ValueError(f"takes NAME=TEXT once for each name, as in revision=B. See {name!r}.")
        found[name.strip()] = text
    return found


def named_files(texts: Iterable[str]) -> dict[str, str]:
    """Read NAME=FILE items. A file alone is named for itself."""
    return texts_by_name(text if "=" in text else f"{Path(text).stem}={text}" for text in texts)


def numbers(texts: Iterable[str]) -> list[float]:
    """Read numbers that are separated by commas. A group such as 000 shows a thousands separator."""
    words = [word for text in texts for word in re.split(r"[,;\s]+", text) if word]
    try:
        if not any(re.fullmatch(r"0\d\d", word) for word in words):
            return [float(word) for word in words]
    except ValueError:
        pass
    raise ValueError("takes plain numbers separated by commas, as in 500,1000,2000.")


def ages(texts: Iterable[str]) -> list[float | str]:
    """Read ages that are separated by commas. One with a unit stays text, until the data's is known."""
    found: list[float | str] = []
    for text in texts:
        if re.search(r"\d,\d{3}\s*[^\W\d]", text):
            raise ValueError("takes no thousands separators. Put a space after a comma between two ages.")
        for part in re.split("[,;]", text):
            has_unit = re.match(r"\s*[1-9.]|\s*0\D", part) and re.search(r"[^\W\deE]", part)
            found += [part.strip()] if has_unit else numbers([part])
    return found


def one_or_list(items: Sequence[Any]) -> Any:
    """Let a list of one stand for its item."""
    return items[0] if len(items) == 1 else list(items)


def with_one_family(given: Given) -> Given:
    """Join the two ways of naming a family, and refuse several."""
    stated = list(dict.fromkeys([*given.pop("names", []), *given.pop("family", [])]))
    if len(stated) > 1:
        raise ValueError(
            f"This command takes one family, not {' and '.join(stated)}. For several, use compare."
        )
    return {**given, "family": stated[0] if stated else "weibull"}


def source(text: str) -> Group:
    """Return the argument that names the data."""
    return {"data": Option(str, None, text, is_required=True)}


def families(text: str, flags: str = "--family -f") -> Option:
    """Return an option that names families."""
    return Option(list[str], MODEL, text, "NAMES", flags, names)


def reading(options: type) -> Group:
    """Return an option for each field of a reader's dataclass of options, the inherited ones last."""
    hints, group = get_type_hints(options), {}
    for field in sorted(fields(options), key=lambda field: field.name not in options.__annotations__):
        flag, text = field.name.replace("_", "-"), field.metadata["help"]
        opposite = "month-first" if flag == "day-first" else f"no-{flag}"
        is_switch = set(get_args(hints[field.name])) == {bool, type(None)}
        group[field.name] = Option(
            hints[field.name], READ, text, flags=f"--{flag}/--{opposite}" if is_switch else ""
        )
    return group


ONE_FAMILY: Group = {
    "names": Option(list[str], None, "The same as the option.", "[FAMILY]", parse=names),
    "family": families("The lifetime family; weibull by default."),
}
PRIORS: Group = {
    "priors": Option(
        dict[str, Any],
        MODEL,
        "Such as 'shape=between(1.5,3)', 'sigma=LogNormal(mu=0,sigma=1)', 'B10=between(500,4000)', shape=2 "
        "to fix it, or weibull.shape=... for one family. Repeat it for more.",
        "NAME=PRIOR",
        "--prior -p",
        pairs,
    ),
}
Condition = dict[str, str | bool | int | float]
FORMULA: Group = {
    "formula": Option(str, MODEL, "How covariates scale life, such as 'arrhenius(temp_c) + (1|lot)'.")
}
REGRESSION: Group = {
    **FORMULA,
    "reference": Option(
        Condition, MODEL, "With a formula, the condition for a prior on a life.", "NAME=VALUE", parse=pairs
    ),
}
HISTORY: Group = {
    "history": Option(
        dict[str, str],
        MODEL,
        "An earlier design to borrow from: a saved fit, or data that are read with the same options. Repeat "
        "it for more.",
        "[NAME=]FILE",
        parse=named_files,
    ),
    "new": Option(
        Condition,
        MODEL,
        "Where the data hold several designs, the new one, as in design=Mk3. The others are its history.",
        "COLUMN=LABEL",
        parse=pairs,
    ),
}
WEIGHTS: Group = {
    "weights": Option(str, MODEL, "How a comparison averages: balanced (the default) or stacking.")
}
FLEXIBLE: Group = {
    "flexible": Option(
        bool,
        MODEL,
        "Whether the flexible answer goes beside a single family's, and into its verdicts.",
        flags="--flexible/--no-flexible",
    )
}
LEVEL: Group = {"level": Option(float, ASKED, "Probability in each interval; 0.95 by default.")}
TIMES: Group = {
    "times": Option(
        list[float | str], ASKED, "Ages to tabulate, as in 500,1000 or '1 year,5 years'.", "AGES", parse=ages
    )
}
QUESTIONS: Group = {
    "requirement": Option(str, ASKED, "Such as 'B10 > 5 years' or 'R(500) > 0.9'.", parse=one_or_list),
    **TIMES,
    **LEVEL,
}
HAZARD_UNIT: Group = {
    "hazard_unit": Option(str, ASKED, "The unit of the hazard table, such as FIT or '% per 1000 h'.", "UNIT")
}
CONDITION: Group = {
    "at": Option(
        Condition, ASKED, "With a formula, the use condition, such as temp_c=40.", "NAME=VALUE", parse=pairs
    ),
}
SEED: Group = {
    "seed": Option(int, SAMPLER, "The same seed gives the same answer. By default one is chosen and shown."),
}
SETTINGS: Group = {
    **SEED,
    "draws": Option(int, SAMPLER, "Draws kept from each chain; 1000 by default."),
    "chains": Option(int, SAMPLER, "Number of chains; 4 by default."),
    "tune": Option(int, SAMPLER, "Tuning steps in the first attempt."),
    "target_accept": Option(float, SAMPLER, "Target acceptance rate in the first attempt."),
}
SAMPLING: Group = {
    **SETTINGS,
    "backend": Option(str, SAMPLER, "kernel or pymc. By default, whichever works."),
}
JSON: Group = {"as_json": Option(bool, WRITTEN, "Print JSON in place of tables.", flags="--json")}
STRICT: Group = {
    "strict": Option(
        bool,
        WRITTEN,
        "Exit with 3 if the reading is in doubt, the result is not ok, or a requirement is not shown.",
        flags="--strict",
    )
}
OUTPUT: Group = {
    "details": Option(bool, WRITTEN, "Print everything, and not just one screen.", flags="--details"),
    **JSON,
    **STRICT,
    "report": Option(Path, WRITTEN, "Write a report: .html, .docx or .pdf.", "FILE"),
    "title": Option(str, WRITTEN, "The report's title."),
    "document": Option(
        dict[str, str],
        WRITTEN,
        "The report's number, revision, part, author, approver, date, comments or paper, as in revision=B; "
        "or why a prior was stated, as in reasons.shape=TEXT. Repeat it for more.",
        "NAME=TEXT",
        parse=texts_by_name,
    ),
    "template": Option(Path, WRITTEN, "A Word file whose styles the report takes.", "FILE.docx"),
    "export": Option(
        list[Path],
        WRITTEN,
        "Write a table, such as summary.csv or hazard.xlsx (also .md, .tex), or a figure, such as "
        "hazard.svg or probability.png (also .pdf). Repeat it for more.",
        "FILE",
        parse=lambda texts: [Path(text) for text in texts],
    ),
}
SAVE: Group = {"save": Option(Path, WRITTEN, "Save the result, for show and bl.load.", "FILE.nc")}
UPDATE: Group = {
    "update": Option(
        list[str], MODEL, "Later data, read with the same options. Repeat it for more.", "FILE", parse=list
    ),
    "contains": Option(
        str, MODEL, "Whether the later data are all the record to date, or only what is new.", "all|new"
    ),
}
#: What every command that fits a kind of data takes.
FITTING: Group = {**UPDATE, **OUTPUT, **SAVE, **SAMPLING}
