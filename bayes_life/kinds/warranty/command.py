"""The command for warranty data. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, READ, Command, Group, Option
from bayes_life.kinds.warranty.reading.options import WarrantyOptions

READING: Group = {
    "claims": Option(str, READ, "A list of claims, where DATA holds the sales.", "FILE"),
    **shared.reading(WarrantyOptions),
}
#: Further arguments of `fit_warranty`, which a study passes on as they are.
FIT: Group = {}
_OWN: Group = {
    **shared.source("A Nevada chart of shipments and returns, or a table of sales."),
    "periods": Option(int, ASKED, "Months, or other periods, to forecast; 12 by default."),
    "future": Option(
        float,
        ASKED,
        "Units to ship in every coming period, or a list for the first few.",
        "UNITS",
        parse=lambda texts: shared.one_or_list(shared.numbers(texts)),
    ),
    "cost": Option(float, ASKED, "The mean cost of a return."),
    "hold_out": Option(int, ASKED, "Last periods to forecast from the earlier ones; 3 by default, or 0."),
    "family": shared.families("weibull by default. Several are averaged."),
}
COMMANDS = {
    "warranty": Command(
        "Forecast warranty returns and their cost by month, and show how well that would have done.",
        [_OWN, FIT, shared.LEVEL, shared.PRIORS, shared.FLEXIBLE, READING, shared.FITTING],
        "warranty",
    )
}
