"""Setting fits' leave-one-out scores side by side, and weighting them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from bayes_life.assessment.fitted import Fitted
from bayes_life.data.life_data import LifeData


def _columns(fit: Fitted) -> tuple[str, ...]:
    design = fit._posterior.problem.chart.design
    return design.formula.columns if design else ()


def _refusal(first: str, second: str, one: LifeData, other: LifeData) -> ValueError:
    units = f" ({one.unit} and {other.unit})" if one.unit != other.unit else ""
    return ValueError(
        f"The fits {first!r} and {second!r} are of different data, or of data in different units{units}, so "
        "their scores cannot be compared. Fit every family to the same LifeData."
    )


def aligned_scores(fits: Mapping[str, Fitted]) -> tuple[np.ndarray, np.ndarray]:
    """Return each fit's LOO score for one unit of each common row, and the rows' counts."""
    columns = list(dict.fromkeys(column for fit in fits.values() for column in _columns(fit)))
    holders = [name for name, fit in fits.items() if set(columns) <= set(fit.data.covariates.columns)]
    if not holders:
        raise ValueError(
            f"No fit's data have all of {', '.join(columns)}. Fit every model to the same LifeData."
        )
    common, _ = fits[holders[0]].data.merged(columns)
    places = []
    for name, fit in fits.items():
        ours, place = common.merged(_columns(fit))
        rows = fit._posterior.problem.rows
        if not (ours.same_observations(rows) and np.array_equal(ours.to_frame(), rows.to_frame())):
            raise _refusal(holders[0], name, common, rows)
        places.append(place)
    return np.array(
        [fit._scores.left_out[place] for fit, place in zip(fits.values(), places, strict=True)]
    ), common.count


def stacking_weights(scores: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Return the weights of the mixture that best predicts each unit left out (Yao et al. 2018)."""
    from scipy.optimize import minimize

    densities, shares = np.exp(scores - scores.max(axis=0)), count / count.sum()

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        # The weights that minimise this sum to one by themselves, so bounds are the only constraint.
        mixed = weights @ densities
        return weights.sum() - shares @ np.log(mixed), 1 - densities @ (shares / mixed)

    start = np.full(len(scores), 1 / len(scores))
    options = {"ftol": 1e-15, "gtol": 1e-10, "maxiter": 2000}
    weights = minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[(1e-12, None)] * len(start), options=options
    ).x
    weights = np.where(weights > 1e-9, weights, 0.0)
    return weights / weights.sum()
