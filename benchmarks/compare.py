"""A comparison of eight families, from the start of a process to its end."""

from __future__ import annotations

import tempfile
from statistics import median

import bayes_life as bl
from benchmarks.timing import Line, compared, few, in_new_process, timed_in_turns

FAMILIES = ["exponential", "weibull", "lognormal", "gled", "ted", "gnle", "mglfr", "helbe"]
_SAMPLE = "electronic_components"


def ours(seed: int) -> dict[str, float]:
    """Fit and rank the families, and return their scores. A fit that cannot be trusted is an error."""
    ranking = bl.compare(bl.datasets.load(_SAMPLE), FAMILIES, seed=seed)
    print(ranking)
    if ranking.failed or not all(fit.diagnostics.ok for fit in ranking.fits.values()):
        raise RuntimeError(f"Not every fit is sound:\n{ranking}")
    return {family: float(fit.loo().elpd) for family, fit in ranking.fits.items()}


def imported() -> None:
    """Import what a first fit needs, so that its bytecode is on disk."""
    bl.fit(bl.datasets.load(_SAMPLE), "exponential", seed=0).summary()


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
    gaps = [abs(scores["compare.ours"][name] - scores["by_hand.compare"][name]) for name in FAMILIES]
    return [
        compared("New process, warm cache: compare eight families", warm["ours"], "PyMC", warm["PyMC"], 0.1),
        compared("The same, nothing cached", cold["ours"], "PyMC", cold["PyMC"], 0.15),
        Line(
            "The two sides' LOO scores, under their own priors",
            f"{median(gaps):.2f} apart, at most {max(gaps):.2f}",
        ),
    ]
