"""The command for warranty data. Imports nothing heavy."""

from bayes_life.commands import options as shared
from bayes_life.commands.options import ASKED, MODEL, READ, Command, Group, Option
from bayes_life.kinds.warranty.reading.options import WarrantyOptions

READING: Group = {
    "claims": Option(str, READ, "A list of claims, where DATA holds the sales.", "FILE"),
    **shared.reading(WarrantyOptions),
}
#: Further arguments of `fit_warranty`, which a study passes on as they are.
FIT: Group = {
    "formula": Option(str, MODEL, "How the chart's further columns act on a lot's hazard, such as 'plant'."),
    "reported": Option(
        list[float],
        MODEL,
        "The share of the claims that is in for each of the last periods, as in 0.9,0.5.",
        "SHARES",
        parse=shared.numbers,
    ),
}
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
    "family": shared.families("One life for all the lots; several are averaged. By default none is assumed."),
}
COMMANDS = {
    "warranty": Command(
        "Forecast warranty returns and their cost by month, and show how well that would have done.",
        [_OWN, FIT, shared.QUESTIONS, shared.PRIORS, shared.FLEXIBLE, READING, shared.FITTING],
        "warranty",
    )
}
