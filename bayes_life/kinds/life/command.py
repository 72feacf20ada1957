"""The commands for life data. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Given, Group, Option
from bayes_life.kinds.life.reading.options import ReadOptions

READING = shared.reading(ReadOptions)
#: The arguments of `LifeModel` that say what life depends on.
DEPENDENCE: Group = {
    **shared.REGRESSION,
    "shape_formula": Option(str, MODEL, "What the shape varies with, such as design."),
    "fraction_formula": Option(str, MODEL, "Under cure(...), what the fraction that can fail varies with."),
    "profile": Option(
        str, MODEL, "A table of stress that changes with age: start, and the stresses.", "FILE"
    ),
    "resolution": Option(
        float | str,
        MODEL,
        "The step to which ages were recorded, as in 1 or '1 up'; 0 if they are exact.",
        "STEP",
    ),
}
#: Further arguments of `fit` and `compare`, which a study passes on as they are.
FIT: Group = {}
_DATA = shared.source("A CSV, text or Excel file, or a bundled sample such as electronic_components.")
_MODE = {"mode": Option(str, MODEL, "Column of failure modes, each to be fitted.", "COLUMN")}
_FAMILIES = {
    "names": Option(list[str], None, "As --families.", "[FAMILY]...", parse=shared.names),
    "families": shared.families(
        "Separated by commas, or repeated. By default, those that the command families marks.",
        "--families --family -f",
    ),
}
_GROUPS = {
    "by": Option(str, MODEL, "The column that names the designs, or any groups.", "COLUMN", is_required=True),
    "baseline": Option(str, MODEL, "The group to compare the others with; by default the first.", "LABEL"),
}
_ANALYSIS = {
    **shared.PRIORS,
    **DEPENDENCE,
    **FIT,
    **shared.HISTORY,
    **shared.QUESTIONS,
    **shared.HAZARD_UNIT,
    **shared.CONDITION,
    "maximum_likelihood": Option(bool, ASKED, "Add maximum likelihood, with AIC and BIC.", flags="--mle"),
    "goodness_of_fit": Option(bool, ASKED, "Add bootstrap p-values to that.", flags="--goodness-of-fit"),
    **shared.FITTING,
    **READING,
}
_CONTRAST = [
    shared.UPDATE,
    shared.PRIORS,
    shared.FLEXIBLE,
    shared.TIMES,
    shared.LEVEL,
    shared.OUTPUT,
    shared.SAMPLING,
]


def _with_families(given: Given) -> Given:
    if "names" in given:
        given["families"] = [*given.get("families", []), *given.pop("names")]
    return given


COMMANDS = {
    "fit": Command(
        "Fit one family, and give B10, the median life, the MTTF and the hazard.",
        [_DATA, shared.ONE_FAMILY, _MODE, shared.FLEXIBLE, _ANALYSIS],
        "life",
        shared.with_one_family,
    ),
    "compare": Command(
        "Fit several families, rank them, and answer from their average.",
        [_DATA, _FAMILIES, shared.WEIGHTS, _ANALYSIS],
        "life",
        _with_families,
    ),
    "contrast": Command(
        "Say whether B is better than A: fit each group on its own, and compare their lives.",
        [_DATA, _GROUPS, shared.ONE_FAMILY, *_CONTRAST, READING],
        "contrast",
        shared.with_one_family,
    ),
}
