"""Ten times as many distinct times, with LOO and a report."""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import psutil

import bayes_life as bl
from benchmarks.timing import Line, compared, few, in_new_process, in_turns, seconds, verdict

_MOST_GIGABYTES = 2


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def study(size: int, seed: int) -> dict[str, float]:
    """Return the seconds for each step after a small study has warmed the process, and the peak memory."""
    from benchmarks.simulated import weibull_units

    with tempfile.TemporaryDirectory() as folder:
        for data in (weibull_units(30), weibull_units(size)):
            fits = []
            steps = {
                "fit": seconds(lambda data=data, fits=fits: fits.append(bl.fit(data, "weibull", seed=seed)))
            }
            steps["LOO"] = seconds(fits[0].loo)
            steps["report"] = seconds(fits[0].report, Path(folder, "report.html"))
    return {**steps, "gigabytes": _peak_bytes() / 1e9}


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time each size in a process of its own, so that the peak memory is that size's."""
    small, large = (300, 3000) if quick else (10_000, 100_000)
    contenders = {
        "small": lambda seed: in_new_process("scale.study", small, seed),
        "large": lambda seed: in_new_process("scale.study", large, seed),
    }
    found = in_turns(contenders, few(pairs))
    peaks = {size: max(run.pop("gigabytes") for run in runs) for size, runs in found.items()}
    totals = {size: [sum(run.values()) for run in runs] for size, runs in found.items()}
    steps = {step: [run[step] for run in found["large"]] for step in found["large"][0]}
    work, beside = f"{large:,} distinct times: fit, LOO and a report", f"{small:,} times"
    return [
        compared(work, totals["large"], beside, totals["small"], 12),
        *(
            compared(f"{large:,} distinct times: {step}", steps[step], "the fit", steps["fit"], 1)
            for step in ("LOO", "report")
        ),
        Line(
            f"{large:,} distinct times",
            f"peak memory {peaks['large']:.2f} GB",
            f"{beside}: {peaks['small']:.2f} GB",
            target=f"under {_MOST_GIGABYTES} GB",
            verdict=verdict(peaks["large"] < _MOST_GIGABYTES),
        ),
    ]
