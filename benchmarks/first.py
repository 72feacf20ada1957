"""The first answer of a new process."""

from __future__ import annotations

from benchmarks.timing import Line, compared, in_new_process, timed_in_turns


def ours(times: list[float], seed: int) -> list[float]:
    """Fit a Weibull, and return its MTTF and verdict."""
    import bayes_life as bl

    fit = bl.fit(bl.LifeData.from_times(times), "weibull", seed=seed)
    mttf = fit.mttf()
    return [mttf.lower, mttf.upper, fit.diagnostics.ok]


def with_surpyval(times: list[float]) -> str:
    """Do the same with SurPyval."""
    import surpyval

    return str(surpyval.Weibull.fit_bayes(times).mean_cri())


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time whole processes, after one untimed round."""
    import bayes_life as bl

    times = bl.datasets.load("electronic_components").lower.tolist()
    contenders = {
        "ours": lambda seed: in_new_process("first.ours", times, seed),
        "SurPyval": lambda _: in_new_process("first.with_surpyval", times),
    }
    timed_in_turns(contenders, 1)
    found = timed_in_turns(contenders, pairs)
    work = "New process: one Weibull fit, its MTTF and `diagnostics.ok`"
    return [compared(work, found["ours"], "SurPyval", found["SurPyval"], 0.75)]
