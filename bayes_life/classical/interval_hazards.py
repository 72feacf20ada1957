"""The optimisation behind Turnbull's estimate.

Let step j add h[j] >= 0 to the cumulative hazard. If survived[j] units were seen to pass it, and each
failed row lies in the steps first <= j < stop, the log-likelihood is

    sum(count * log(1 - exp(-sum(h[first:stop])))) - sum(survived * h).

It is concave, with or without late entry, and needs only running sums: no matrix of rows by steps.
"""

import numpy as np

from bayes_life.data.risk_sets import range_sums

_TOLERANCE = 1e-7
_MAX_ITERATIONS = 2000


def solve_hazards(
    first: np.ndarray, stop: np.ndarray, count: np.ndarray, survived: np.ndarray
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Return each step's hazard, the earliest step that could equally hold it, and whether it converged."""
    size = len(survived)
    hazard, earliest = np.zeros(size), np.arange(size)
    # Where no unit is known to have passed, all fail, and that fully explains the rows which reach there.
    final = (survived == 0) & (range_sums(first, stop, count, size) > 0)
    hazard[final] = np.inf
    finals_before = np.concatenate([[0], np.cumsum(final)])
    rest = finals_before[first] == finals_before[stop]
    first, stop, count = first[rest], stop[rest], count[rest]
    if not rest.any():
        return hazard, earliest, True

    # Of neighbouring steps that explain the same failures, only the one that fewest units passed is used.
    steps = np.flatnonzero(range_sums(first, stop, count, size) > 0)
    group = np.searchsorted(np.unique(np.concatenate([first, stop])), steps, side="right")
    heads = np.flatnonzero(np.diff(group, prepend=-1))
    used = steps[np.lexsort((-steps, survived[steps], group))[heads]]
    earliest[used] = steps[np.lexsort((steps, survived[steps], group))[heads]]

    base = len(used) + 1
    pairs, row = np.unique(
        np.searchsorted(used, first) * base + np.searchsorted(used, stop), return_inverse=True
    )
    hazard[used], converged = _maximise(pairs // base, pairs % base, np.bincount(row, count), survived[used])
    return hazard, earliest, converged


def _maximise(
    first: np.ndarray, stop: np.ndarray, count: np.ndarray, survived: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Alternate EM, which moves single steps well, with the iterative convex minorant, which moves runs."""
    size = len(survived)
    hazard = np.log1p(range_sums(first, stop, count / (stop - first), size) / survived)
    if (stop - first == 1).all():
        return hazard, True

    from scipy.optimize import isotonic_regression  # Slow to import, and most data never need it.

    covering = range_sums(first, stop, count, size)

    def spans(h: np.ndarray) -> np.ndarray:
        total = np.concatenate([[0.0], np.cumsum(h)])
        return total[stop] - total[first]

    def slopes(span: np.ndarray) -> np.ndarray:
        return count * np.exp(-span) / -np.expm1(-span)

    for _ in range(_MAX_ITERATIONS):
        hazard *= (range_sums(first, stop, slopes(spans(hazard)), size) + covering) / (survived + covering)

        span = spans(hazard)
        slope = slopes(span)
        gradient = range_sums(first, stop, slope, size) - survived
        # At the maximum no step gains from more hazard, and no step in use gains from less.
        if (np.where(hazard > 0, np.abs(gradient), gradient) <= _TOLERANCE * survived).all():
            return hazard, True

        bend = slope * (1 + slope / count)
        curvature = (np.bincount(first, bend, size + 1) + np.bincount(stop, bend, size + 1))[1:]
        curvature = np.maximum(curvature, np.finfo(float).eps)  # It underflows for very long spans.
        target = np.cumsum(hazard) - np.diff(gradient, append=0.0) / curvature
        total = np.maximum(isotonic_regression(target, weights=curvature).x, 0)
        move = np.diff(total, prepend=0.0) - hazard
        for _ in range(30):
            # The gain is summed term by term, since the log-likelihood itself is too large to show it.
            with np.errstate(all="ignore"):
                gain = count @ np.log1p(-np.expm1(-spans(move)) * slope / count) - survived @ move
            if gain >= 0.1 * (gradient @ move) and (spans(hazard + move) > 0).all():
                hazard = hazard + move
                break
            move /= 2
    return hazard, False
