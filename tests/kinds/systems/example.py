"""A system of a life, trials and a rate, for the tests of the common contract."""

from functools import cache

import bayes_life as bl
from tests.kinds.counts.example import RESULTS as COUNTS
from tests.kinds.life.example import RESULTS as LIVES


def later():
    return bl.Trials(6, 1, age=150, unit="h")


def system():
    pumps = bl.parallel(pump=COUNTS["fit"]().at(plant="A"), n=2)
    starter, valve = (bl.fit_trials(tested=40, failed=failed, seed=1) for failed in (0, 1))
    whole = bl.series(pumps, motor=LIVES["fit"](), starter=starter, valve=valve)
    return whole.update(bl.Trials([10, 8], [0, 1], age=[0, 100], unit="h"))


RESULTS = {"system": cache(system)}
