"""Counting the units at risk."""

from __future__ import annotations

import numpy as np


def range_sums(first: np.ndarray, stop: np.ndarray, weight: np.ndarray, size: int) -> np.ndarray:
    """For each j below `size`, add the weights of the rows with first <= j < stop."""
    return np.cumsum(np.bincount(first, weight, size + 1) - np.bincount(stop, weight, size + 1))[:size]
