"""The command for fatigue data. Imports nothing heavy."""

from dataclasses import replace

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, Command, Group, Option
from bayes_life.kinds.life.command import READING

_OWN: Group = {
    **shared.source(
        "A CSV, text or Excel file with each specimen's stress, its life, and whether it failed."
    ),
    "stress": Option(str, MODEL, "The column of stress or strain.", "COLUMN", is_required=True),
    "model": Option(
        str, MODEL, "basquin, curved, fixed_limit or random_limit. By default they are averaged."
    ),
    "priors": replace(
        shared.PRIORS["priors"],
        help="Such as 'limit=between(150,220)', or exponent=3 to fix it. Repeat it for more.",
    ),
    "flexible": replace(
        shared.FLEXIBLE["flexible"], help="Whether the average's answer goes beside a named model's."
    ),
    "survival": Option(float, ASKED, "The share that survives on the design curve; 0.95 by default."),
    "confidence": Option(float, ASKED, "The design curve's confidence; 0.9 by default."),
    "at": replace(shared.CONDITION["at"], help="The stress in use, such as stress_mpa=300."),
    **shared.QUESTIONS,
    "times": replace(
        shared.TIMES["times"], help="Lives at which to give the strength, as in 1e6,1e7.", metavar="LIVES"
    ),
}
COMMANDS = {
    "fatigue": Command(
        "Fit an S-N curve with run-outs, and give strength, life, the fatigue limit and the design curve.",
        [_OWN, shared.FITTING, READING],
        "fatigue",
    )
}
