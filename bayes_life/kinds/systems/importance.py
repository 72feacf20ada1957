"""Which part limits a system, and where one more test would tell most."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Duds
from bayes_life.kinds.life.systems import Block
from bayes_life.kinds.systems.evidence import log_hazards
from bayes_life.posterior.estimate import Estimate, tabulate

WHOLE = "whole system"


def _test_value(whole: np.ndarray, tested: np.ndarray) -> float:
    """Return the share of the variance of one chance of failure that a trial with another would remove."""
    variances = whole.var() * tested.mean() * (1 - tested.mean())
    return float(np.mean((whole - whole.mean()) * tested) ** 2 / variances) if variances > 0 else 0.0


def importance(
    block: Block, batches: Sequence[Lifetime], places: Mapping[str, Sequence[int]], age: float, level: float
) -> pd.DataFrame:
    """Return `SystemResult.importance`, for parts that stand at given places among the batches."""
    # Only one age matters, so each component need be worked out only once.
    frozen = [Duds(log_hazards(batch, np.array([age]))[0]) for batch in batches]
    perfect = Duds(np.full(frozen[0].shape, -np.inf))
    whole = block.lifetime(frozen).cdf(1.0)
    failing = {name: frozen[own[0]].cdf(1.0) for name, own in places.items()}
    gains = [
        whole - block.lifetime([perfect if i in own else each for i, each in enumerate(frozen)]).cdf(1.0)
        for own in places.values()
    ]
    table = tabulate({name: Estimate(1 - draws, level) for name, draws in failing.items()})
    table["share"] = np.mean(np.divide(gains, whole, out=np.zeros(np.shape(gains)), where=whole > 0), axis=1)
    is_top = np.isclose(gains, np.max(gains, axis=0), rtol=1e-9, atol=0)
    table["limiting"] = (is_top / is_top.sum(axis=0)).mean(axis=1)
    table["test_value"] = [_test_value(whole, draws) for draws in failing.values()]
    table.loc[WHOLE, "test_value"] = _test_value(whole, whole)
    return table.rename(columns={"median": "reliability"}).rename_axis("part")
