"""A fleet of small groups, beside the same fits made one after another."""

from __future__ import annotations

import tempfile
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import bayes_life as bl
from benchmarks.simulated import parts
from benchmarks.timing import Line, compared, few, seconds, verdict

_MOST_GROWTH = 1.1


def _resident_gigabytes() -> float:
    total, own = 0, psutil.Process()
    for process in (own, *own.children(recursive=True)):
        with suppress(psutil.Error):
            total += process.memory_info().rss
    return total / 1e9


def _whole_fleet(data: bl.LifeData, seed: int, memory: list[float]) -> None:
    """Fit every group, noting the memory of all processes twice a second."""
    finished = threading.Event()

    def watch() -> None:
        memory.append(_resident_gigabytes())
        while not finished.wait(0.5):
            memory.append(_resident_gigabytes())

    threading.Thread(target=watch, daemon=True).start()
    with tempfile.TemporaryDirectory() as folder:
        table = bl.fit_groups(data, "weibull", by="part", seed=seed, output=Path(folder, "fleet.csv"))
    finished.set()
    if table["error"].notna().any():
        raise RuntimeError(f"Some groups were not fitted:\n{table['error'].dropna()}")


def _one_by_one(groups: list[bl.LifeData], seed: int) -> np.ndarray:
    """Return the mean seconds for a fit alone, and for the fit with its summary and messages."""
    fits: list[bl.Fit] = []
    fitting = seconds(lambda: fits.extend(bl.fit(data, "weibull", seed=seed) for data in groups))
    reading = seconds(lambda: [(fit.summary(), fit.diagnostics.messages) for fit in fits])
    return np.array([fitting, fitting + reading]) / len(groups)


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time the whole fleet, between single fits of a tenth of its groups."""
    size = 40 if quick else 1000
    data = parts(size)
    sample = [data.select(data.covariates["part"] == number) for number in range(size // 10)]
    _one_by_one(sample[:1], 0)
    fleets, singles = [], []
    for seed in range(few(pairs)):
        memory: list[float] = []
        before = _one_by_one(sample[::2], seed)
        fleets.append(seconds(_whole_fleet, data, seed, memory))
        singles.append(size * (before + _one_by_one(sample[1::2], seed)) / 2)
    alone, summarised = np.transpose(singles).tolist()
    early, late = max(memory[: len(memory) // 2 + 1]), max(memory[len(memory) // 2 :])
    work = f"{size:,} groups of 20 units, with estimates and messages, written to a file"
    return [
        compared(work, fleets, f"{size:,} warm fits alone", alone, 1),
        compared(work, fleets, "those fits with their summaries and messages", summarised),
        Line(
            work,
            f"memory of all processes, second half: {late:.2f} GB",
            f"first half: {early:.2f} GB",
            f"{late / early:.2f}",
            target=f"flat (at most {_MOST_GROWTH})",
            verdict=verdict(late / early <= _MOST_GROWTH),
        ),
    ]
