"""Whether truths drawn from the prior have uniform ranks in their posteriors."""

from bayes_life.experiments import Part
from bayes_life.families.catalogue import MAIN_FAMILIES
from bayes_life.studies import sbc

_CASES = [
    *(
        sbc.Case(family, censored)
        for family in (*MAIN_FAMILIES, "cure(weibull)")
        for censored in (False, True)
    ),
    *(sbc.Case("weibull", True, formula) for formula in ("load", "(1|lot)")),
    sbc.Case("weibull", True, survivors_as_failures=True),
]
PARTS = {"sbc": Part(200, _CASES, sbc.rank_table)}
