"""A fleet on a local Dask cluster, with more and more workers."""

from __future__ import annotations

import loky
from distributed import Client, LocalCluster

import bayes_life as bl
from benchmarks.simulated import parts
from benchmarks.timing import Line, compared, few, seconds

_PROJECTED_GROUPS, _PROJECTED_WORKERS = 100_000, 32


def _times(workers: int, size: int, pairs: int) -> list[float]:
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        bl.fit_groups(parts(10 * workers), "weibull", seed=0, client=client)
        return [seconds(bl.fit_groups, parts(size), "weibull", seed=i, client=client) for i in range(pairs)]


def measure(pairs: int, quick: bool) -> list[Line]:
    """Time warm workers, up to one for each core, and project from the most."""
    size, cores = 30 if quick else 300, loky.cpu_count()
    counts = sorted({cores, *(2**power for power in range(cores.bit_length()))})
    found = {count: _times(count, size, few(pairs)) for count in counts}
    hours = min(found[cores]) * cores * _PROJECTED_GROUPS / size / 3600
    return [
        *(
            compared(f"{size} groups on Dask, {n} workers", found[n], "1 worker", found[1])
            for n in counts[1:]
        ),
        Line(
            f"**Projected, not measured:** {_PROJECTED_GROUPS:,} groups, at that pace",
            f"{60 * hours / cores:.0f} min on {cores} workers",
            f"{60 * hours / _PROJECTED_WORKERS:.1f} min on {_PROJECTED_WORKERS}, if the scheduler keeps up",
        ),
    ]
