"""Plots of what the data add to the priors, and of what they say between families."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.subjects import cases_of, varying_parameters
from bayes_life.model.joint_prior import is_life, life_percent
from bayes_life.posterior.estimate import number
from bayes_life.posterior.parameters import names
from bayes_life.report import style
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = 60


def _prior_and_posterior(fit: Fit, name: str, at: Mapping[str, Any] | None) -> tuple[Any, Any, str]:
    name = "mttf" if name == "MTTF" else name
    if not is_life(name) or (name in names(fit.posterior.problem.parameterisation) and not at):
        label = style.with_unit(name, fit.unit if is_life(name) else None)
        return fit.prior_parameter(name).draws, fit.parameter(name).draws, label
    cases, percent = cases_of(fit, at), life_percent(name)
    case = cases[len(cases) // 2]
    prior, posterior = (
        life.mttf() if percent is None else life.b_life(percent)
        for life in (fit.prior_life(case.condition), case.life)
    )
    where = style.literal(f", for {case.label}" if case.label else "")
    return prior.draws, posterior.draws, style.with_unit(posterior.name, fit.unit) + where


def _smoothed(values: np.ndarray, grid: np.ndarray, size: int) -> np.ndarray:
    """Return a density on an even grid. Local parabolas follow it up to a bound, where a kernel would sag."""
    from scipy.signal import savgol_filter

    step, density = grid[1] - grid[0], np.zeros(len(grid))
    counts = np.histogram(values, np.r_[grid - step / 2, grid[-1] + step / 2])[0] / (size * step)
    used = (grid >= values.min() - step / 2) & (grid <= values.max() + step / 2)
    width = 1.1 * np.ptp(np.quantile(values, [0.25, 0.75])) / 1.35 * len(values) ** -0.2
    # An even window would shift the curve by half a step.
    window = (int(min(max(5 * width / step, 5), used.sum())) - 1) | 1
    density[used] = counts[used]
    if window > 3:
        # One pass leaves ripples.
        density[used] = np.maximum(savgol_filter(savgol_filter(counts[used], window, 2), window, 2), 0)
    return density


def prior_posterior(
    fit: Fit,
    ax: Axes | None = None,
    *,
    parameter: str | None = None,
    at: Mapping[str, Any] | None = None,
    label: str = "Posterior",
    color: str | None = None,
) -> Axes:
    """Draw the prior and the posterior of one quantity. Where they look alike, the data have said little.

    Parameters
    ----------
    fit
        The fit.
    ax
        The axes to draw on; by default, those of a new figure.
    parameter
        A parameter, a B-life such as ``"B10"``, or ``"mttf"``. By default, the first with a prior that you
        gave, or else the first that is not fixed.
    at
        With a formula, the condition for a B-life or the MTTF. By default, the middle one of those tested.
    label, color
        Those of the posterior.
    """
    fit = fit.best if isinstance(fit, Comparison) else fit
    if not isinstance(fit, Fit):
        raise TypeError("Priors belong to one fit. Give a fit, such as ranking.best.")
    if parameter is None:
        parameter = min(varying_parameters(fit), key=lambda name: name not in fit.model.priors)
    prior, posterior, quantity = _prior_and_posterior(fit, parameter, at)
    ax = style.prepare(ax)
    ax.set(xlabel=quantity, ylabel="Density", yticks=[])
    is_log = bool((prior >= 0).all() and (posterior >= 0).all()) and np.quantile(
        prior, 0.9, method="nearest"
    ) > 12 * np.quantile(prior, 0.1, method="nearest")
    with np.errstate(divide="ignore"):
        before, after = (np.log10(draws) if is_log else draws for draws in (prior, posterior))
    before, after = before[np.isfinite(before)], after[np.isfinite(after)]
    if len(before) < 2 or len(after) < 0.1 * len(posterior) or np.ptp(after) <= 1e-12 * np.abs(after).max():
        usual = np.quantile(posterior, 0.5, method="nearest")
        share = np.isclose(posterior, usual, atol=0).mean()
        style.say(ax, f"It is {number(usual)} in {share:.1%} of the draws.")
        ax.set_xticks([])
        return style.finish(ax, [fit])
    # Show as much of the prior as leaves the posterior a shape.
    first, third = np.quantile(after, [0.25, 0.75])
    low, high = np.clip(np.quantile(after, [0.002, 0.998]), 6 * first - 5 * third, 6 * third - 5 * first)
    wide = np.clip(np.quantile(before, [0.005, 0.995]), 3 * low - 2 * high, 3 * high - 2 * low)
    low, high = min(low, wide[0]), max(high, wide[1])
    grid = np.linspace(max(low, -300), min(high, 300), 400) if is_log else np.linspace(low, high, 400)
    for values, size, name, colour, dash in (
        (before, len(prior), "Prior", style.COLOURS[1], "--"),
        (after, len(posterior), style.literal(label), style.colour(0, color), "-"),
    ):
        density = _smoothed(values, grid, size)
        name += f" ({1 - len(values) / size:.0%} off the scale)" if len(values) < 0.99 * size else ""
        ax.plot(10**grid if is_log else grid, density, color=colour, linestyle=dash, label=name)
        ax.fill_between(10**grid if is_log else grid, density, color=colour, alpha=0.15, lw=0)
    ax.set(xscale="log" if is_log else "linear", ylim=(0, None))
    ax.set_xlim(*(10 ** grid[[0, -1]] if is_log else grid[[0, -1]]))
    style.plain_ticks(ax.xaxis)
    return style.finish(ax, [fit])


def prior_predictive(
    model: LifeModel,
    ax: Axes | None = None,
    *,
    label: str = "All units",
    color: str | None = None,
    **options: Any,
) -> Axes:
    """Draw reliability curves from a model's priors, and their mean: the share of lives that reach each age.

    Parameters
    ----------
    model
        A `LifeModel` with a prior on life. It needs no data.
    ax, label, color
        The axes to draw on, and the name and the colour of the mean.
    **options
        As for `LifeModel.prior_life`.
    """
    if not isinstance(model, LifeModel):
        raise TypeError(
            "Give a LifeModel, such as fit.model. For a fit's priors beside its data, use predictive."
        )
    life, ax = model.prior_life(**options), style.prepare(ax)
    ends = life.b_life([1, 10, 50, 99]).median
    ages = np.geomspace(ends[0] / 10, 10 * ends[np.isfinite(ends)].max(), 120)
    curves, colour = life.reliability(ages).draws, style.colour(style.next_colour(ax), color)
    ax.plot(ages, curves[:_CURVES].T, color=colour, linewidth=0.5, alpha=0.3)[0].set_label(
        "Draws of the priors"
    )
    ax.plot(ages, curves.mean(axis=0), color=colour, linewidth=2.2, label=style.literal(label), gid="median")
    ax.set(
        xscale="log", xlim=(ages[0], ages[-1]), xlabel=style.with_unit("Age", life.unit), ylabel="Reliability"
    )
    style.plain_ticks(ax.xaxis)
    return style.finish(ax, corner="lower left")


def comparison(ranking: Comparison, ax: Axes | None = None) -> Axes:
    """Draw how far each family's leave-one-out score falls short of the best, with two standard errors.

    Parameters
    ----------
    ranking
        What `bayes_life.compare` returned.
    ax
        The axes to draw on; by default, those of a new figure.
    """
    if not isinstance(ranking, Comparison):
        raise TypeError(f"Expected what bl.compare returns, not {type(ranking).__name__}.")
    table, ax = ranking.table, style.prepare(ax)
    rows, leads, trusted = np.arange(len(table)), table.index.isin(ranking.leaders), table["ok"].to_numpy()
    for chosen, marker, colour, label in (
        (leads, "o", style.COLOURS[0], "Leading"),
        (trusted & ~leads, "s", style.GREY, "Clearly worse"),
        (~trusted, "x", style.COLOURS[1], "Not to be trusted"),
    ):
        if chosen.any():
            own = table[chosen]
            ax.errorbar(
                own["elpd_diff"], rows[chosen], xerr=2 * own["dse"], fmt=marker, color=colour, label=label
            )
    ax.axvline(0, color=style.GREY, linewidth=0.8, linestyle=":")
    if table["elpd_diff"].abs().max() > 100:
        ax.set_xscale("symlog", linthresh=10)
    ax.set_yticks(rows, [style.literal(name) for name in table.index])
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel="Shortfall from the best score, ± 2 standard errors")
    if ax.get_xscale() != "linear":
        ax.set_xlim(left=min(-1, 1.2 * (table["elpd_diff"] - 2 * table["dse"]).min()))
        ax.xaxis.set_major_formatter("{x:,.0f}")
    return style.finish(ax)
