"""The command for systems. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import MODEL, Command, Group, Option
from bayes_life.kinds.trials.command import QUESTIONS, READING

_OWN: Group = {
    "data": Option(
        str, None, "Trials, with a column that names each row's part, or 'system' for the whole.", "[DATA]"
    ),
    "diagram": Option(
        str, MODEL, "Such as 'series(valve, k_out_of_n(2, pump, n=3))'. By default, all the parts in series."
    ),
    "by": Option(str, MODEL, "The column that names the parts, if that is not clear.", "COLUMN"),
    "parts": Option(
        dict[str, str],
        MODEL,
        "A further part: a saved fit of lives, trials or counts. Repeat it for more.",
        "NAME=FILE.nc",
        "--part",
        shared.texts_by_name,
    ),
}
COMMANDS = {
    "system": Command(
        "Combine parts, update them by tests of the whole, and show which limits the system.",
        [_OWN, shared.PRIORS, QUESTIONS, READING, shared.FITTING],
        "systems",
    )
}
