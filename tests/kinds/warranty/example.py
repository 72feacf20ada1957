"""A simulated warranty chart, for the tests of the common contract."""

from functools import cache

import numpy as np

import bayes_life as bl


def chart(months):
    shares = np.diff(1 - np.exp(-((np.arange(13) / 60) ** 1.5)))
    returns = np.random.default_rng(1).multinomial(1000, [*shares, 1 - shares.sum()], 12)
    return bl.WarrantyData.from_lists(
        [1000] * months, [returns[lot, : months - lot] for lot in range(months)]
    )


def later():
    return chart(10)


RESULTS = {
    "fit": cache(lambda: bl.fit_warranty(chart(8), seed=1)),
    "named fit": cache(lambda: bl.fit_warranty(chart(8), "weibull", seed=1)),
    "comparison": cache(lambda: bl.compare([RESULTS["fit"](), RESULTS["named fit"]()])),
}
