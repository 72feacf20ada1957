"""The stored form of a system: its parts, its diagram, its tests and its draws.

A part that is a fit is stored whole. Of any other, such as a fit at a condition, the distributions are.
"""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayes_life.data.life_data import LifeData
from bayes_life.decisions.life import Life
from bayes_life.distributions import integrals
from bayes_life.distributions.frozen import Distribution
from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import Duds, Scaled, WithDuds
from bayes_life.distributions.tabulated import KNOTS, Knots, tabulated
from bayes_life.families.catalogue import saved_family
from bayes_life.inference.draws import Settings
from bayes_life.kinds.counts.data import Counts
from bayes_life.kinds.counts.fit import Rate
from bayes_life.kinds.life.systems import Block, Component
from bayes_life.kinds.systems.evidence import Evidence, Test
from bayes_life.kinds.systems.joint import Picks, added_failure
from bayes_life.kinds.systems.result import Drawn, SystemResult
from bayes_life.kinds.tallies.storage import add_tally, tally_at
from bayes_life.kinds.trials.data import Trials
from bayes_life.kinds.trials.life import TrialLife
from bayes_life.messages import UNTRUSTED
from bayes_life.posterior.unfailed import Unfailed
from bayes_life.results import stored_rows
from bayes_life.results.loading import unpacked
from bayes_life.results.result import FitResult
from bayes_life.results.store import archive
from bayes_life.results.store.archive import Archive, Contents, Entry

_LIVES: dict[str, Any] = {"trials": TrialLife, "counts": Rate, "life": Life}
_TALLIES = {"trials": Trials, "counts": Counts}


def _put(array: Any, into: Archive) -> int:
    """Store an array among the data, and return its place."""
    array = np.asarray(array)
    return into.add("data", array, lambda own: ({"shape": own.shape}, {"values": (("place",), own.ravel())}))


def _got(place: int, contents: Contents) -> np.ndarray:
    return contents.get("data", place, lambda entry, arrays: arrays["values"].reshape(entry["shape"]))


def _pack_lifetime(life: Lifetime, into: Archive) -> Entry:
    put = partial(_put, into=into)
    if isinstance(life, Distribution):
        values = {name: put(value) for name, value in life.values.items()}
        return {"family": life.family.name, "is_registered": life.family.base.custom, "values": values}
    if isinstance(life, Duds):
        return {"duds": put(life.log_H)}
    if isinstance(life, WithDuds):
        return {"duds": put(life.duds.log_H), "life": _pack_lifetime(life.life, into)}
    if isinstance(life, Scaled):
        return {"log_factor": put(life.log_factor), "life": _pack_lifetime(life.unit, into)}
    # What has no formula, such as a life from degradation, is kept as a curve on lognormal paper.
    first, _, early, late, last = life.landmarks(integrals.LEVELS).T
    knots = Knots.spanning((early + late) / 2, np.maximum(late - early, 1e-6), first, last)
    ages = np.exp(knots.log_time(np.arange(KNOTS)[:, None]))
    curve = (life.cdf(ages).T, life.sf(ages).T, life.cured_fraction())
    is_heavy = bool(np.median(life.tail_index()) <= 1.01)
    return {"knots": [*map(put, knots)], "curve": [*map(put, curve)], "is_heavy": is_heavy}


def _unpack_lifetime(entry: Entry, contents: Contents) -> Lifetime:
    got = partial(_got, contents=contents)
    if "family" in entry:
        family = saved_family(entry["family"], entry["is_registered"])
        return Distribution(family, {name: got(place) for name, place in entry["values"].items()})
    if "knots" in entry:
        failed, surviving, never = map(got, entry["curve"])
        return tabulated(Knots(*map(got, entry["knots"])), failed, surviving, never, entry["is_heavy"])
    if "life" not in entry:
        return Duds(got(entry["duds"]))
    life = _unpack_lifetime(entry["life"], contents)
    return (
        WithDuds(life, Duds(got(entry["duds"])))
        if "duds" in entry
        else Scaled(life, got(entry["log_factor"]))
    )


def _pack_part(part: Component, into: Archive) -> Entry:
    if isinstance(part, Lifetime):
        return {"known": _pack_lifetime(part, into)}
    if isinstance(part, FitResult):
        return {"fit": part.packed(into), "source": into.source(part.source)}
    return {
        **archive.fields_of(part, ("name", "unit")),
        "kind": next(kind for kind, own in _LIVES.items() if isinstance(part, own)),
        "lives": [_pack_lifetime(own, into) for own in part.parts],
        "ages": _put(np.r_[part.last_time, getattr(part, "ages", [])], into),
        "source": into.source(part.source),
        "notes": archive.pack_messages(part.notes),
        "is_trusted": UNTRUSTED not in part.notes,
        "added_failure": [float(each) for each in added_failure(part)],
        "unfailed": [into.add("data", test.data, stored_rows.pack_data) for test in part.unfailed],
    }


def _unpack_part(entry: Entry, contents: Contents) -> Component:
    if "known" in entry:
        return _unpack_lifetime(entry["known"], contents)
    if "fit" in entry:
        life = unpacked(entry["fit"], contents)
    else:
        lives, ages = (
            [_unpack_lifetime(own, contents) for own in entry["lives"]],
            _got(entry["ages"], contents),
        )
        notes = [*([] if entry["is_trusted"] else [UNTRUSTED]), *archive.unpack_messages(entry["notes"])]
        life = _LIVES[entry["kind"]](lives, entry["name"], entry["unit"], float(ages[0]), notes=notes)
        life.ages, life.added_failure = ages[1:], tuple(entry["added_failure"])
        life.unfailed = tuple(
            Unfailed(contents.get("data", i, stored_rows.unpack_data)) for i in entry["unfailed"]
        )
    life.source = contents.source(entry["source"])
    return life


def _pack_block(block: Block | int) -> Any:
    return (
        [block.needed, [*map(_pack_block, block.members)], block.copies]
        if isinstance(block, Block)
        else block
    )


def _unpack_block(plain: Any) -> Any:
    return (
        Block(plain[0], tuple(map(_unpack_block, plain[1])), plain[2]) if isinstance(plain, list) else plain
    )


def _pack_test(test: Test, into: Archive) -> Entry:
    data = test.data
    place = (
        into.add("data", data, stored_rows.pack_data) if isinstance(data, LifeData) else add_tally(data, into)
    )
    return {"block": _pack_block(test.block), "kind": getattr(data, "kind", "life"), "data": place}


def _unpack_test(entry: Entry, contents: Contents) -> Test:
    if entry["kind"] in _TALLIES:
        return Test(_unpack_block(entry["block"]), tally_at(entry["data"], _TALLIES[entry["kind"]], contents))
    return Test(_unpack_block(entry["block"]), contents.get("data", entry["data"], stored_rows.unpack_data))


def pack(system: SystemResult, into: Archive) -> Entry:
    """Put a system in a file's contents."""
    places, drawn = list(system.places.values()), system.drawn
    return {
        **archive.fields_of(system, ("name", "unit")),
        "parts": [_pack_part(system.given[own[0]], into) for own in places],
        "places": places,
        "labels": list(system.labels),
        "block": _pack_block(system.block),
        "tests": [_pack_test(test, into) for test in system.data.tests],
        "settings": archive.fields_of(system.settings, ("seed", "draws", "chains")),
        "picks": [picks and [_put(array, into) for array in picks] for picks in (drawn.whole, drawn.parts)],
        "convergence": {name: [*map(float, row)] for name, row in drawn.convergence.items()},
    }


def unpack(entry: Entry, contents: Contents) -> SystemResult:
    """Invert `pack`."""
    parts = [_unpack_part(own, contents) for own in entry["parts"]]
    placed = {place: part for part, own in zip(parts, entry["places"], strict=True) for place in own}
    whole, own = (places and Picks(*(_got(i, contents) for i in places)) for places in entry["picks"])
    return SystemResult(
        [placed[place] for place in range(len(placed))],
        _unpack_block(entry["block"]),
        entry["name"],
        entry["labels"],
        Evidence(tuple(_unpack_test(test, contents) for test in entry["tests"]), entry["unit"]),
        Settings(**entry["settings"]),
        Drawn(whole, own, {name: tuple(row) for name, row in entry["convergence"].items()}),
    )
