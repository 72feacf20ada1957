"""The command for counts. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Group, Option
from bayes_life.kinds.counts.options import CountOptions

READING = shared.reading(CountOptions)
FIT: Group = {
    **shared.REGRESSION,
    "population": Option(str, MODEL, "How the rates of groups vary: lognormal (the default) or gamma."),
}
_QUESTIONS: Group = {
    **shared.QUESTIONS,
    "requirement": Option(str, ASKED, "Such as 'MTBF > 5000' or 'rate < 100 FIT'.", parse=shared.one_or_list),
    **shared.CONDITION,
}
_DATA = shared.source("A table of numbers of failures, each with its running time or other exposure.")
COMMANDS = {
    "counts": Command(
        "Give the failure rate and the MTBF from counts over exposure, pooled over plants or parts.",
        [_DATA, FIT, shared.PRIORS, shared.HISTORY, _QUESTIONS, READING, shared.FITTING],
        "counts",
    )
}
