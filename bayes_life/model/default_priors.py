"""Every default prior, with its reason.

All are proper and free of units. docs/methods/priors.md describes them, and docs/calibration.md has their
coverage.
"""

from __future__ import annotations

import numpy as np

from bayes_life.families.flexible import Bend
from bayes_life.model.priors import Prior


def log_normal(sigma: float, median: float = 1.0) -> Prior:
    """Return a lognormal prior."""
    return Prior("LogNormal", mu=float(np.log(median)), sigma=sigma)


def _beta(alpha: float, beta: float) -> Prior:
    return Prior("Beta", alpha=alpha, beta=beta)


# Life. Times are in units of the data's centre.

#: On a quantile that the data tell well. Any narrower, it would count against the widest distributions.
LIFE = log_normal(10.0)
#: The sigma of the log of any other time scale, or of a ratio of two.
TIME_SPREAD = 5.0
#: Where a cumulative hazard is a sum of two terms, either may dominate.
TERM_RATIO = log_normal(3.0)
#: The power of the share that fails by a cutoff, as in the prior on a fraction that can fail.
CUTOFF_POWER = 0.5


def added_failures(failures: np.ndarray, is_shape_stated: bool) -> np.ndarray:
    """Return how many failures are added to some real ones: the power of the hazard that multiplies `LIFE`.

    One gives the standard bounds of a test that ends on a time, but it costs coverage in others, so it fades.
    With a stated shape it lasts as long as the chi-square bound is much in use, and is halved at six real
    failures. Otherwise it is halved at three. No real failure takes away as much as it adds.
    """
    failures = np.minimum(failures, 12)
    added = 0.5 ** ((failures / 6) ** 6 if is_shape_stated else (failures / 3) ** 2)
    return np.where(added > 0.01, added, 0.0)


def slope_power(added: np.ndarray) -> np.ndarray:
    """Return the power of the slope on Weibull paper that goes with some added failures.

    Until a failure places life, a flat prior on log life favours shallow slopes in proportion, and a power
    of 1 takes that back. After that, 1 suits a test that ends on a time, and 0 one that ends on a failure.
    """
    return added**2


def on_hazard(added: float) -> Prior:
    """Return `LIFE` with its added failures, as a prior on the cumulative hazard. For one, it is flat."""
    return Prior("Gamma", alpha=added, beta=1e-4)


# The pure numbers of the families, by `Parameter.role`.

_BY_ROLE: dict[str, Prior | float] = {
    # Spans 0.02 to 50. Narrower priors lose coverage for steep wear-out with three failures.
    "spread": log_normal(2.0),
    # It goes as the inverse square of the spread.
    "gamma shape": log_normal(3.0, median=2.0),
    "fatigue shape": log_normal(1.75, median=0.5),
    # Gompertz and normal lives: some ageing, and a standard deviation of a quarter of the mean.
    "ageing": log_normal(2.0, median=2.0),
    "relative spread": log_normal(2.0, median=0.25),
    # Between the lognormal at 0 and the Weibull at 1.
    "skew": Prior("Normal", mu=0.5, sigma=1.0),
    # Centred on the linear hazard.
    "power of age": log_normal(1.0, median=2.0),
    # These four are centred on the base family, and wider where a change does less.
    "exponent": log_normal(1.0),
    "Harris power": log_normal(1.25),
    "shape": log_normal(1.5),
    "ratio": log_normal(2.0),
    "real": Prior("Normal", mu=0.0, sigma=2.0),
    # The whole range.
    "share": _beta(1.0, 1.0),
    "transmutation": Prior("Uniform", lower=-1.0, upper=1.0),
    "positive transmutation": Prior("Uniform", lower=0.0, upper=1.0),
    # No data can tell it.
    "unidentified": 1.0,
    # Defective fractions are often small. The latent causes reach from most units cured to almost none.
    "fraction": _beta(0.5, 1.0),
    "latent causes": log_normal(1.5, median=3.0),
    # A component of a compound. A spike on tied failures has a likelihood that grows as a power of the
    # steepness, which these outweigh where a lognormal prior would not.
    "component shape": Prior("Gamma", alpha=1.5, beta=0.3),
    "component sigma": Prior("InverseGamma", alpha=1.5, beta=0.4),
    "component gamma shape": Prior("Gamma", alpha=0.75, beta=0.04),
    # Weak units mostly fail far sooner than the rest.
    "life ratio": _beta(0.5, 1.5),
    # It leans to a shallow first cause: early failures that a small test has not seen must not be ruled out.
    "steepness ratio": _beta(1.2, 4.0),
    # A factor on all the bends of a curve: often near zero, for a straight line, and sometimes large.
    "shrinkage": Prior("LogitNormal", mu=-2.0, sigma=3.5),
}
#: With no failures, a prior under which few units can fail would pass the test by itself.
_WITHOUT_FAILURES = {"fraction": _beta(1.25, 0.05), "latent causes": Prior("LogNormal", mu=4.0, sigma=0.3)}


def of_role(role: str, has_no_failure: bool = False) -> Prior | float:
    """Return the prior of a family's pure number."""
    return _WITHOUT_FAILURES[role] if has_no_failure and role in _WITHOUT_FAILURES else _BY_ROLE[role]


def of_bend(bend: Bend) -> Prior:
    """Return the prior of a flexible curve's bend, over the global shrinkage.

    The log slope takes a random walk along ``log H``, of unit variance. Early failures most often give way to
    wear when about a fifth have failed, so about there its steps are up to 3.5 times as long.
    """
    distance = (bend.level - np.log(-np.log(0.8))) / (bend.spacing / 2)
    sigma = np.sqrt(bend.spacing) * (1 + 2.5 * np.exp(-(distance**2) / 2))
    return Prior("Normal", mu=0.0, sigma=round(float(sigma), 2))


def threshold_share(tied: int) -> Prior:
    """Return the prior on a threshold over the first failure's age, which ``tied`` more failures share.

    Half its mass is on shares under 0.1%, so that a threshold has to be earned. With k tied failures the
    likelihood grows as ``gap**(k (shape - 1))``, and k - 1 powers of the gap tame it.
    """
    return _beta(0.1, 1.0 + tied)


# Formulas.

#: The sigma of a coefficient: of log life over a term's standard deviation, which allows a factor of 18,000;
#: and of a log shape, or the log odds of a fraction, over a term's range.
LIFE_EFFECT, SHAPE_EFFECT, FRACTION_EFFECT = 5.0, 2.0, 4.0
#: A stress that changes during a unit's life is told from the shape only faintly, and all strong effects
#: look alike. Under a wide prior they would outweigh the rest, and make life at a mild stress look far too
#: long. So its coefficient is Cauchy, with this scale over its standard deviation.
CHANGING_EFFECT = 0.3
#: The variance inflation factor up to which those stand.
ORDINARY_INFLATION = 4.0
#: Groups seldom differ in life by more than a factor of ten.
GROUP_SPREAD = Prior("HalfNormal", sigma=1.0)
#: Nor in shape by more than a factor of three.
SHAPE_SPREAD = Prior("HalfNormal", sigma=0.5)
#: A change of slope at a tested level, in log life over the whole range. Most are slight, a few large.
KINK = Prior("StudentT", mu=0.0, nu=3.0, sigma=0.5)


# Paths of a measure that drifts. Each parameter has a scale, from how far and how long the readings go.

#: The prior of a term's mean has this many of its scales as standard deviation. Its spread has one.
TERM_WIDTH = 4.0
CORRELATION = Prior("Uniform", lower=-1.0, upper=1.0)
#: A named power path may be far from straight.
PATH_POWER = log_normal(1.0)
#: The flexible path is centred on a straight line. A square root or a square is two sigmas away.
FLEXIBLE_POWER = log_normal(0.35)
#: Units' powers differ by a few percent, or by up to a third. A half-normal's long tail in the logarithm
#: would take the sampler twice the draws.
POWER_SPREAD = Prior("Gamma", alpha=2.0, beta=16.0)
#: A bend of 0.7 doubles the slope over the readings, and one of -1 halves it.
PATH_BEND = Prior("Normal", mu=0.0, sigma=0.5)
#: Normal rates have no skew. That of lognormal ones is the standard deviation of their logarithm.
RATE_SKEW = Prior("Normal", mu=0.2, sigma=0.3)
#: With fewer readings than this beyond the units' own parameters, the readings cannot rule out no scatter.
FEWEST_SPARE = 3


def scatter_prior(size: float, spare_readings: int) -> Prior:
    """Return a prior that is flat in the log, unless there are too few readings to spare."""
    if spare_readings < FEWEST_SPARE:
        return Prior("HalfNormal", sigma=size)
    return Prior("LogUniform", lower=1e-6 * size, upper=100 * size)


# History. Life is the log cumulative hazard at one age, and shape the log slope on Weibull paper there.

#: The sigma of the half-normal spread between designs. Shapes vary less than lives.
DESIGN_SPREAD = {"life": 1.0, "shape": 0.5}
#: The sigma of the designs' mean.
MEAN_SPREAD = {"life": 10.0, "shape": 3.0}
#: The probability that a new design is unlike the old, and the sigma by which it then differs: for life,
#: mostly by a factor of a few, and sometimes by anything. A few failures hardly show a changed shape, so
#: more is left for that.
UNLIKE = {"life": ((0.14, 2.5), (0.04, 10.0), (0.02, 40.0)), "shape": ((0.35, 0.9),)}
