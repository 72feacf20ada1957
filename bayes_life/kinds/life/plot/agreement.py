"""Plots that ask whether a fit agrees with its data."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtri

from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.average import Averaged
from bayes_life.kinds.life.checks.replication import LifeCheck
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.plot.curves import chosen_cases, draw_band, for_band, needed_points, trial_draws
from bayes_life.kinds.life.plot.observed import Observed
from bayes_life.kinds.life.subjects import Case, has_parts, life_of, pooled_case
from bayes_life.posterior.estimate import LEVEL, check_level
from bayes_life.posterior.life import LifeDraws
from bayes_life.posterior.requirement import Requirement
from bayes_life.report import marks, style
from bayes_life.report.questions import requirements_in
from bayes_life.results.comparison import Comparison

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: For each paper, the height of a fraction failed. Against log age, its family is then a straight line.
_PAPERS: dict[str, Callable[[Any], np.ndarray]] = {
    "weibull": lambda failed: np.log(-np.log1p(-failed)),
    "lognormal": ndtri,
}
#: The rounder percentages come first, and keep their place where ticks would crowd.
_PERCENT_TICKS = (
    10,
    1,
    50,
    90,
    0.1,
    0.01,
    1e-3,
    1e-4,
    1e-5,
    1e-6,
    99,
    99.9,
    5,
    2,
    20,
    70,
    30,
    0.5,
    0.2,
    0.05,
    0.02,
)
_NO_FAILURES = "No failure gives a point to draw."
_SPAGHETTI = 20


def _pooled(result: LifeDraws | Comparison, data: LifeData | bool) -> tuple[Case, Observed, str]:
    """Return one life, its data's curve, and the label of its ages."""
    case = pooled_case(result) if data is True else chosen_cases(result, None, data)[0]
    if case.data is None:
        raise ValueError(
            "This life has no data of its own. Plot the whole fit, or give data=... to compare with."
        )
    return case, Observed.of(case.data, case.life), f"age {case.label}".strip()


def _paper_ticks(ax: Axes, height: Callable[[Any], np.ndarray]) -> None:
    bottom, top = ax.get_ylim()
    ticks: dict[float, str] = {}
    for percent in _PERCENT_TICKS:
        place = float(height(percent / 100))
        if bottom <= place <= top and all(abs(place - other) > (top - bottom) / 16 for other in ticks):
            ticks[place] = np.format_float_positional(percent, trim="-")
    ax.set_yticks(sorted(ticks), [ticks[place] for place in sorted(ticks)])


def _place(requirement: Requirement) -> tuple[float, float | None]:
    """Return the age and the fraction failed at which a requirement lies. The MTTF has only an age."""
    if requirement.method == "hazard":
        raise ValueError(f"{requirement.text} has no place on probability paper. Leave it out.")
    if requirement.method in ("reliability", "cdf"):
        failed = requirement.limit if requirement.method == "cdf" else 1 - requirement.limit
        return requirement.arguments[0], failed
    return requirement.limit, requirement.arguments[0] / 100 if requirement.arguments else None


def probability(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    paper: str = "weibull",
    level: float = LEVEL,
    at: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
    data: LifeData | bool = True,
    label: str | None = None,
    color: str | None = None,
    requirement: str | Requirement | Sequence[str | Requirement] | None = None,
) -> Axes:
    """Draw the fraction failed on probability paper, with its credible band and the data.

    With a formula, each tested condition has its own line. Where there are too many for that, every age is
    rescaled to the data's mean condition.

    Parameters
    ----------
    result, ax, level, at, data, label, color
        As for `hazard`.
    paper
        ``"weibull"`` or ``"lognormal"``: the family that plots as a straight line.
    requirement
        One or several to mark, on a B-life, the reliability, the fraction failed or the MTTF.
    """
    if paper not in _PAPERS:
        raise ValueError(f"paper is 'weibull' or 'lognormal', not {paper!r}.")
    height, cases, age = _PAPERS[paper], chosen_cases(result, at, data), "Age"
    shown = sum(case.data.n_units for case in cases if case.data)
    if not at and data is True and cases[0].label and not has_parts(result):
        pooled = pooled_case(result)
        if len(cases) == 1 or (pooled.data and shown < pooled.data.n_units):
            cases, age = [pooled], f"Age {pooled.label}".strip()
    observed = [Observed.of(case.data, case.life) if case.data else None for case in cases]
    points = [found.positions() if found else (np.empty(0), np.empty(0)) for found in observed]
    times, failed = (np.concatenate(column) for column in zip(*points, strict=True))
    ends = [case.horizon for case in cases]
    first = times.min() if len(times) else min(ends) / 20
    margin = np.clip((max(ends) / first) ** 0.2, 1.1, 2)
    asked = requirements_in(cases[0].life.unit, requirement)
    places = [(own, *_place(own)) for own in asked if _place(own)[0] > 0]
    ends += [required for _, required, _ in places]
    ages = np.geomspace(min(first, *ends) / margin, max(ends) * margin, 101)
    trials = [height(np.clip(trial_draws("cdf", case.life, ages), 1e-9, 1 - 1e-9)) for case in cases]
    ages = ages[np.any([needed_points(np.log(ages), each.mean(axis=0), 0.02) for each in trials], axis=0)]
    curves = [for_band(case.life).cdf(ages, level) for case in cases]
    ax = style.prepare(ax)
    start = style.next_colour(ax)
    earlier = (ax.get_xlim(), ax.get_ylim()) if start else ((), ())
    for position, (case, curve, found, own) in enumerate(
        zip(cases, curves, observed, points, strict=True), start
    ):
        values = height(np.clip([curve.median, curve.lower, curve.upper], 1e-300, 1 - 1e-16))
        is_alone = len(cases) == 1 and not start and label is None
        name = ", ".join(filter(None, [label, case.label])) or case.life.name
        draw_band(ax, ages, values, position, "" if is_alone else name, level, color)
        if found and len(own[0]):
            colour = style.INK if is_alone else style.colour(position, color)
            marker, name = style.MARKERS[position % len(style.MARKERS)], found.name if is_alone else "_"
            ax.plot(own[0], height(own[1]), marker, color=colour, markersize=3.5, label=name)
    lowest = min(failed.min() / 3, 0.01) if len(failed) else 0.001
    highest = np.nanmax(
        [
            1 - (1 - failed.max(initial=0.0)) / 3 if failed.max(initial=0) > 0.5 else 0.15,
            *(min(curve.upper[-1], 0.99) for curve in curves),
        ]
    )
    across, up = [ages[0], ages[-1], *earlier[0]], [*height(np.array([lowest, highest])), *earlier[1]]
    ax.set(xscale="log", xlim=(min(across), max(across)), ylim=(min(up), max(up)))
    ax.set(
        xlabel=style.with_unit(age, cases[0].life.unit), ylabel=f"Percent failed ({paper.capitalize()} scale)"
    )
    for each, required, share in places:
        marks.mark(ax, each, required, None if share is None else float(height(share)))
    if any(each.method == "mttf" for each in asked) and len(cases) == 1 and not cases[0].life.unfailed:
        mean = cases[0].life.mttf(level)
        span = np.clip([mean.lower, mean.median, mean.upper], *ax.get_xlim())
        look: dict[str, Any] = {"color": style.INK, "transform": ax.get_xaxis_transform(), "markevery": [1]}
        ax.plot(span, [0.08] * 3, "-s", label=f"MTTF, with its {100 * level:g}% interval", **look)
    _paper_ticks(ax, height)
    style.plain_ticks(ax.xaxis)
    style.mark_extrapolation(ax, cases[0].life.last_time)
    return style.finish(ax, [case.life for case in cases], "upper left" if len(cases) == 1 else "lower right")


def qq(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    data: LifeData | bool = True,
    label: str = "Failures",
    color: str | None = None,
) -> Axes:
    """Draw each observed age against the age at which the fit has the same fraction failed.

    Points near the diagonal agree with the fit. With a formula, every age is rescaled to the data's mean
    condition. The arguments are those of `hazard`.
    """
    check_level(level)
    case, observed, age = _pooled(result, data)
    times, failed = observed.positions()
    ax = style.prepare(ax)
    ax.set(xlabel=style.with_unit(f"Fitted {age}", case.life.unit))
    ax.set(ylabel=style.with_unit("Observed age", case.life.unit))
    if not len(times):
        style.say(ax, _NO_FAILURES)
        return style.finish(ax, [case.life])
    fitted = case.life.b_life(100 * failed, level)
    reached = np.isfinite(fitted.median) & (fitted.median > 0)
    both = np.concatenate([times, fitted.median[reached]])
    is_log = both.max() > 100 * both.min()
    low, high = (both.min() / 2, both.max() * 2) if is_log else (0.0, both.max() * 1.15)
    if not is_log and both.min() > 0.5 * both.max():
        low = 0.85 * both.min()
    ax.plot([low, high], [low, high], color=style.GREY, linewidth=0.8, linestyle="--")
    ends = np.clip([fitted.lower, fitted.upper], low, high)
    ax.hlines(times, *ends, color=style.colour(0, color), alpha=0.35, label=f"{100 * level:g}% interval")
    ax.plot(
        fitted.median[reached],
        times[reached],
        "o",
        color=color or style.INK,
        markersize=3.5,
        label=style.literal(label),
    )
    if not reached.all():
        beyond = times[~reached]
        ax.plot(
            np.full(len(beyond), high),
            beyond,
            ">",
            color=style.COLOURS[1],
            clip_on=False,
            label="Never reached",
        )
    scale = "log" if is_log else "linear"
    ax.set(xscale=scale, yscale=scale, xlim=(low, high), ylim=(low, high))
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [case.life])


def residuals(
    result: LifeDraws | Comparison,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    data: LifeData | bool = True,
    label: str = "Failures",
    color: str | None = None,
) -> Axes:
    """Draw the observed fraction failed less the fitted one, against age, with the fit's credible band.

    Neighbouring residuals share most of their data, so they wander together: look for a sweep well outside
    the band. With a formula, every age is rescaled to the data's mean condition. The arguments are those of
    `hazard`.
    """
    case, observed, age = _pooled(result, data)
    times, failed = observed.positions()
    last = observed.data.last_time
    is_log = len(times) > 2 and last > 30 * np.median(times)
    ages = np.geomspace(times.min() / 1.5, last * 1.2, 100) if is_log else np.linspace(0, 1.05 * last, 100)
    curve = case.life.cdf(ages, level)
    ax = style.prepare(ax)
    ax.axhline(0, color=style.colour(0, color), linewidth=1)
    band = curve.lower - curve.median, curve.upper - curve.median
    ax.fill_between(ages, *band, color=style.colour(0, color), alpha=0.2, lw=0, label=style.band_label(level))
    if len(times):
        gaps = failed - case.life.cdf(times).median
        ax.plot(times, gaps, "o", color=color or style.INK, markersize=3.5, label=style.literal(label))
    else:
        style.say(ax, _NO_FAILURES)
    reach = np.abs(ax.get_ylim()).max()
    ax.set(xscale="log" if is_log else "linear", xlim=(ages[0], ages[-1]), ylim=(-reach, reach))
    ax.set(xlabel=style.with_unit(age.capitalize(), case.life.unit), ylabel="Observed − fitted CDF")
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [case.life])


def predictive(
    result: Fit | Comparison | Averaged | LifeCheck,
    ax: Axes | None = None,
    *,
    level: float = LEVEL,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the data's reliability curve among those of data sets simulated from the fit.

    Parameters
    ----------
    result
        A fit, or what its ``check()`` returned. For a comparison, the average is checked.
    ax, level, label, color
        As for `hazard`.
    """
    check_level(level)
    life = life_of(result) if isinstance(result, Comparison) else result
    check = life.check() if isinstance(life, Fit | Averaged) else life
    if not isinstance(check, LifeCheck):
        raise TypeError("A predictive check repeats one study. Give a fit or a comparison.")
    times, replicated = np.asarray(check.times), np.asarray(check.replicated)
    ax = style.prepare(ax)
    look: dict[str, Any] = {
        "color": style.colour(0, color),
        "drawstyle": "steps-post",
        "linewidth": 0.5,
        "alpha": 0.4,
    }
    lower, upper = np.nanquantile(replicated, [(1 - level) / 2, (1 + level) / 2], axis=0)
    band = f"{100 * level:g}% of simulations"
    ax.fill_between(
        times, lower, upper, step="post", color=style.colour(0, color), alpha=0.16, lw=0, label=band
    )
    shown = replicated[:: max(len(replicated) // _SPAGHETTI, 1)]
    ax.plot(times, shown.T, **look)[0].set_label(
        style.literal(label or ("Simulated from the priors" if check.prior else "Simulated"))
    )
    ax.plot(times, check.observed, color=style.INK, drawstyle="steps-post", linewidth=1.6, label="Observed")
    ax.set(xlabel=style.with_unit("Age", check.unit), ylabel="Reliability")
    ax.set_xlim(0, 1.04 * times[-1])
    # Failures that crowd near zero would hide in the axis.
    half = times[np.argmax(check.observed <= (1 + check.observed[-1]) / 2)]
    if 0 < 30 * half < times[-1]:
        ax.set(xscale="log", xlim=(times[times > 0][0] / 1.5, 1.3 * times[-1]))
    style.plain_ticks(ax.xaxis)
    style.plain_ticks(ax.yaxis)
    return style.finish(ax, [life] if isinstance(life, LifeDraws) else [], "lower left")
