"""A comparison of eight families, from the start of a process to its end."""

from __future__ import annotations

import tempfile
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import bayes_life as bl
from bayes_life.stack import array_stats, import_pymc
from benchmarks.timing import Line, compared, few, in_new_process, seconds, timed_in_turns

FAMILIES = ["exponential", "weibull", "lognormal", "gled", "ted", "gnle", "mglfr", "helbe"]
_SAMPLE = "electronic_components"


def ours(seed: int) -> dict[str, float]:
    """Fit and rank the families, and return their scores. A fit that cannot be trusted is an error."""
    ranking = bl.compare(bl.datasets.load(_SAMPLE), FAMILIES, seed=seed)
    print(ranking)
    if ranking.failed or not all(fit.diagnostics.ok for fit in ranking.fits.values()):
        raise RuntimeError(f"Not every fit is sound:\n{ranking}")
    return {family: float(fit.loo().elpd) for family, fit in ranking.fits.items()}


def stages(seed: int) -> dict[str, float]:
    """Do the same work in steps, and return the seconds that each takes."""
    found: dict[str, float] = {}

    def timed(stage: str, work: Callable[[], Any]) -> Any:
        start = time.perf_counter()
        result = work()
        found[stage] = time.perf_counter() - start
        return result

    data = timed(
        "importing the package, NumPy, pandas and SciPy", lambda: bl.fit and bl.datasets.load(_SAMPLE)
    )
    timed("importing ArviZ's statistics", array_stats)
    fits = timed("the eight fits", lambda: [bl.fit(data, family, seed=seed) for family in FAMILIES])
    timed("LOO and its refits", lambda: [fit.loo() for fit in fits])
    timed("the weights, estimates and cautions", lambda: print(bl.compare(fits)))
    return found


def imported() -> None:
    """Import what a first fit needs, so that its bytecode is on disk."""
    bl.fit(bl.datasets.load(_SAMPLE), "exponential", seed=0).summary()


def with_pymc() -> float:
    """Return the seconds that importing PyMC adds to what a warm cache needs."""
    array_stats()
    return seconds(import_pymc)


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time both sides with empty caches, and then with the caches that this has filled."""
    times, scores = bl.datasets.load(_SAMPLE).lower.tolist(), {}
    in_new_process("by_hand.imported")
    in_new_process("compare.imported")
    with tempfile.TemporaryDirectory() as folder:

        def timed(count: int, is_cold: bool) -> dict[str, list[float]]:
            def run(job: str, seed: int, *arguments: object) -> None:
                caches = f"{folder}/{seed if is_cold else 1}"
                scores[job] = in_new_process(job, *arguments, seed, caches=caches)

            contenders = {
                "ours": lambda seed: run("compare.ours", seed),
                "PyMC": lambda seed: run("by_hand.compare", seed, times, FAMILIES),
            }
            return timed_in_turns(contenders, count)

        cold, warm = timed(few(pairs), is_cold=True), timed(pairs, is_cold=False)
        steps = [in_new_process("compare.stages", seed, caches=f"{folder}/1") for seed in range(1, pairs + 1)]
        stack = [in_new_process("compare.with_pymc", caches=f"{folder}/1") for _ in cold["PyMC"]]
    left = [median(warm["ours"])] * len(stack)
    rest = [whole - warmed - pymc for whole, warmed, pymc in zip(cold["ours"], left, stack, strict=True)]
    gaps = [abs(scores["compare.ours"][name] - scores["by_hand.compare"][name]) for name in FAMILIES]
    return [
        compared("New process, warm cache: compare eight families", warm["ours"], "PyMC", warm["PyMC"], 0.1),
        *(
            compared(f"Of that: {step}", [run[step] for run in steps], "PyMC", warm["PyMC"])
            for step in steps[0]
        ),
        compared("Eight families with nothing cached", cold["ours"], "PyMC", cold["PyMC"], 0.15),
        compared("Of that: the work that a warm cache leaves", left, "PyMC", cold["PyMC"]),
        compared("Of that: importing PyMC", stack, "PyMC", cold["PyMC"]),
        compared("Of that: writing, compiling and checking eight kernels", rest, "PyMC", cold["PyMC"]),
        Line(
            "The two sides' LOO scores, under their own priors",
            f"{median(gaps):.2f} apart, at most {max(gaps):.2f}",
        ),
    ]
