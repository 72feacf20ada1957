"""The command for trials. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Group, Option
from bayes_life.kinds.trials.options import TrialOptions

READING = shared.reading(TrialOptions)
FIT: Group = {
    "family": shared.families(
        "With ages, the family of the life; several are compared. By default none is assumed."
    ),
    "duds": Option(
        bool, MODEL, "With ages, whether some units fail even when new.", flags="--duds/--no-duds"
    ),
    **shared.REGRESSION,
}
QUESTIONS: Group = {
    **shared.QUESTIONS,
    "requirement": Option(
        str, ASKED, "Such as 'R > 0.9', or with ages 'R(10) > 0.9'.", parse=shared.one_or_list
    ),
    **shared.CONDITION,
}
_DATA = shared.source("A table of the numbers tested and failed, or with a row for each trial.")
COMMANDS = {
    "trials": Command(
        "Give the reliability from trials that passed or failed, with or without ages.",
        [_DATA, FIT, shared.PRIORS, shared.HISTORY, QUESTIONS, READING, shared.FITTING],
        "trials",
    )
}
