"""The search for the likelihood's maximum, and the test of whether it is one.

In the sampler's coordinates every boundary lies at infinity, so a boundary, a ridge and an unbounded
likelihood all show as a direction with next to no curvature. Profiles along it tell the first two
apart, and a spike of density marks the third.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from bayes_life.classical.profile import ascend, best_holding
from bayes_life.data.life_data import LifeData
from bayes_life.families.compounds import Compound
from bayes_life.inference.errors import FitError
from bayes_life.inference.modes import Mode
from bayes_life.inference.target import Evaluation, Target
from bayes_life.model.first_failures import SHARE
from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.scaling import on_grid

#: Log-likelihoods closer than this are equal.
TIE = 1e-6
#: A coordinate with a larger standard error may not be at a maximum at all.
_LOOSE = 10.0
_PROBE = 1.5
_REACHES = (1.0, 1.0, 2.5, 2.5, 6.0)
#: A shape beyond ``exp(_FAR_OUT)``, or below its reciprocal, is on its way to a limit.
_FAR_OUT, _STEEP_COMPONENT = 9.0, 6.0
#: A peak of density this many times narrower than the gap to the next time is a spike.
_SPIKE = 20.0
#: Beyond this log shape the likelihood turns on the last digits of the times, and an ascent finds noise.
_SHARPEST = 20.0
_MOST_ROUNDS = 4
_MOST_EXAMINED = 12


class Likelihood(Target):
    """A target with no prior, which is level beyond the sharpest shape that the times' digits can support."""

    def __init__(self, parameterisation: Parameterisation, rows: LifeData) -> None:
        super().__init__(parameterisation, rows, compiled=None)
        unweighted = self.changed(prior_weight=0)
        self.memory, self.constants = unweighted.memory, unweighted.constants
        shapes = [
            p.name for p in parameterisation.family.base.parameters if p.time_power is None and p.is_logged
        ]
        self.fence = np.array(
            [_SHARPEST if variable.name in shapes else np.inf for variable in parameterisation.free]
        )

    def __call__(self, positions: np.ndarray) -> Evaluation:
        """Evaluate at positions of shape (..., dimension)."""
        found = super().__call__(self.fenced(positions))
        found.gradient[np.abs(positions) >= self.fence] = 0.0
        return found

    def fenced(self, positions: np.ndarray) -> np.ndarray:
        """Return the positions with each shape brought back to the fence."""
        return np.minimum(np.maximum(positions, -self.fence), self.fence)


@dataclass(frozen=True)
class Optimum:
    """Where an ascent ended, and what kind of place that is.

    Attributes
    ----------
    kind
        ``"converged"``, ``"boundary"``, ``"ridge"``, ``"unbounded"`` or ``"not converged"``.
    root
        At a proper maximum, ``root @ root.T`` is the inverse of the observed information.
    open_ends
        For each coordinate along which the likelihood does not fall: 1 or -1 for the way, or 0 for both.
    """

    position: np.ndarray
    height: float
    kind: str
    root: np.ndarray | None = None
    open_ends: dict[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Search:
    """What the ascents found.

    Attributes
    ----------
    best
        The highest optimum that is not on the way to an infinite likelihood, if there is one.
    others
        The lower proper maxima.
    runaway
        An ascent along which the likelihood grows without bound, if there was one.
    ends
        Where each ascent no higher than the best ended.
    """

    best: Optimum | None
    others: list[Optimum]
    runaway: Optimum | None
    ends: list[Mode]


def _shape_coordinates(target: Target) -> list[int]:
    parameterisation = target.parameterisation
    return [
        i
        for i, variable in enumerate(parameterisation.free)
        if variable.name in parameterisation.family.parameter_names
    ]


def _starts(target: Target, rng: np.random.Generator) -> np.ndarray:
    parameterisation = target.parameterisation
    richness = target.dimension - len(parameterisation.coefficients)
    wanted = (8, 12, 48, 96)[min(max(richness, 1), 4) - 1]
    candidates = parameterisation.starts(rng, 2 * wanted, target.constants)
    # The priors keep a rich family near the simple one inside it, but its maxima need not be there.
    if richness > 2:
        candidates[:, _shape_coordinates(target)] *= rng.choice(_REACHES, (len(candidates), 1))
    heights = target(candidates).logp
    ranked = np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]
    if not len(ranked):
        raise FitError(
            f"{parameterisation.family.name} gives the data no probability from any start. Check that "
            "fixed values "
            "are in the data's unit of time."
        )
    first = max(wanted // 4, 1)
    rest = rng.permutation(ranked[first : max(3 * len(ranked) // 4, wanted)])
    return candidates[np.concatenate([ranked[:first], rest])[:wanted]]


def _curvature(target: Target, mode: Mode) -> tuple[np.ndarray, bool]:
    """Return a root of the inverse information, and whether the point is a maximum by both derivatives."""
    axes = mode.root / np.maximum(np.linalg.norm(mode.root, axis=0), 1.0)
    step, size = 1e-3, target.dimension
    offsets = step * np.concatenate([np.zeros((1, size)), axes.T, -axes.T])
    gradients = target(mode.position + offsets).gradient @ axes
    information = (gradients[size + 1 :] - gradients[1 : size + 1]) / (2 * step)
    information = (information + information.T) / 2
    if not np.isfinite(information).all():
        return np.full((size, size), np.inf), False
    sizes, directions = np.linalg.eigh(information)
    whitening = directions / np.sqrt(np.maximum(np.abs(sizes), 1e-14))
    still_to_gain = np.sum((gradients[0] @ whitening) ** 2) / 2
    root, is_maximum = axes @ whitening, bool(sizes[0] > 0 and still_to_gain < TIE)
    if is_maximum and (np.abs(mode.position[_shape_coordinates(target)]) > _FAR_OUT).any():
        # So far out, rounding can pass for curvature. A true peak falls as its curvature says.
        falls = mode.logp - target(mode.position + 0.01 * np.concatenate([root.T, -root.T])).logp
        is_maximum = bool(np.allclose(falls, 0.01**2 / 2, rtol=0.5, atol=0))
    return root, is_maximum


def _proper(target: Target, mode: Mode) -> Optimum | None:
    root, is_maximum = _curvature(target, mode)
    if is_maximum and np.linalg.norm(root, axis=1).max() < _LOOSE:
        return Optimum(mode.position, mode.logp, "converged", root)
    return None


def _walk(target: Target, position: np.ndarray, coordinate: int, values: np.ndarray) -> list[float]:
    """Return the profile of a coordinate at each value in turn, each ascent starting from the last."""
    heights, starts = [], position[None]
    for value in values:
        height, at = best_holding(target, starts, coordinate, value)
        heights.append(height)
        starts = np.array([at, 2 * at - starts[0], position])
    return heights


def _unbounded(target: Target, rows: LifeData, mode: Mode) -> Optimum | None:
    """Look for a spike of density on a failure, so narrow that no other time can limit its height."""
    parameterisation, shapes = target.parameterisation, _shape_coordinates(target)
    # A component's spike moves the other coordinates with it, so an ascent stalls sooner.
    reach = _STEEP_COMPONENT if isinstance(parameterisation.family.base, Compound) else _FAR_OUT
    far = [i for i in shapes if abs(mode.position[i]) > reach]
    far += [
        i
        for i, variable in enumerate(parameterisation.free)
        if variable.name == SHARE and mode.position[i] > _FAR_OUT
    ]
    if not far or not rows.is_exact.any():
        return None
    point, times = target.point(mode.position), np.r_[rows.lower, rows.upper, rows.entry]
    log_times = np.unique(on_grid(np.log(times[(times > 0) & (times < np.inf)]) - parameterisation.log_unit))
    gaps = np.diff(log_times, prepend=log_times[0] - 1, append=log_times[-1] + 1)
    log_t = on_grid(np.log(rows.lower[rows.is_exact]) - parameterisation.log_unit)
    room = np.minimum(gaps[:-1], gaps[1:])[np.searchsorted(log_times, log_t)]
    if parameterisation.design is not None:
        terms = parameterisation.design.matrix[rows.is_exact] - parameterisation.design.centre
        log_t = log_t - terms @ [point.variables[name] for name in parameterisation.coefficients]
    if not (
        parameterisation.family.log_density(log_t, point.values) + log_t + np.log(room) > np.log(_SPIKE)
    ).any():
        return None
    ways = {i: int(np.sign(mode.position[i])) for i in far}
    return Optimum(mode.position, mode.logp, "unbounded", open_ends=ways)


def _open_end(target: Target, mode: Mode, coordinate: int) -> int | None:
    """Return the way in which a coordinate can go at no cost: 0 for both, and None for neither."""
    here, level = mode.position[coordinate], []
    for way, end in ((-1, min(here, 0.0) - _PROBE), (1, max(here, 0.0) + _PROBE)):
        if way * here > _FAR_OUT:
            level.append(True)
            continue
        values = np.linspace(here, end, min(int(abs(end - here) / 2), 6) + 2)[1:]
        level.append(_walk(target, mode.position, coordinate, values)[-1] > mode.logp - TIE)
    return level[1] - level[0] if any(level) else None


def _ascents(target: Likelihood, starts: np.ndarray) -> list[Mode]:
    return [replace(mode, position=target.fenced(mode.position)) for mode in ascend(target, starts)]


def _examine(target: Likelihood, rows: LifeData, mode: Mode) -> Optimum:
    for _ in range(_MOST_ROUNDS):
        if found := _proper(target, mode) or _unbounded(target, rows, mode):
            return found
        further = _ascents(target, mode.position[None])[0]
        gain, mode = further.logp - mode.logp, further
        if gain < TIE:
            break
    root, is_maximum = _curvature(target, mode)
    loose = ~(np.linalg.norm(root, axis=1) < _LOOSE)
    shapes = _shape_coordinates(target)
    loose[shapes] |= np.abs(mode.position[shapes]) > _FAR_OUT
    scaling = [
        i
        for i, variable in enumerate(target.parameterisation.free)
        if variable == target.parameterisation.joint_prior.life
    ]
    ways = {int(i): _open_end(target, mode, int(i)) for i in np.flatnonzero(loose)}
    open_ends = {coordinate: way for coordinate, way in ways.items() if way is not None}
    if any(way == 0 or i not in scaling for i, way in open_ends.items()):
        # The time scale only follows the others, so where it ends says nothing more.
        open_ends = {i: way for i, way in open_ends.items() if way == 0 or i not in scaling}
    if open_ends:
        kind = "boundary" if any(open_ends.values()) else "ridge"
        return Optimum(mode.position, mode.logp, kind, open_ends=open_ends)
    if is_maximum:
        return Optimum(mode.position, mode.logp, "converged", root)
    return Optimum(mode.position, mode.logp, "not converged")


def _distinct(modes: list[Mode]) -> list[Mode]:
    """Keep, of the ascents that reached one height, the one that stayed nearest the centre."""
    groups: list[list[Mode]] = []
    for mode in modes:
        if groups and groups[-1][0].logp - mode.logp < TIE / 10:
            groups[-1].append(mode)
        elif np.isfinite(mode.logp):
            groups.append([mode])
    return [min(group, key=lambda mode: np.abs(mode.position).max()) for group in groups]


def _polished(target: Target, optimum: Optimum) -> Optimum:
    """Take a last Newton step, which rounding in the log-likelihood itself would hide from an ascent."""
    if optimum.root is None:
        return optimum
    step = optimum.root @ (target(optimum.position[None]).gradient[0] @ optimum.root)
    return replace(optimum, position=optimum.position + step)


@np.errstate(all="ignore")
def maximise(target: Likelihood, rows: LifeData, rng: np.random.Generator) -> Search:
    """Maximise a log-likelihood from many starts."""
    ascents = _ascents(target, _starts(target, rng))
    ends = _distinct(ascents)
    runaway, examined = None, 0
    for rank, mode in enumerate(ends):
        if runaway and _unbounded(target, rows, mode):
            continue
        examined += 1
        optimum = _examine(target, rows, mode) if examined <= _MOST_EXAMINED else _proper(target, mode)
        if optimum is None:
            continue
        if optimum.kind == "unbounded":
            runaway = runaway or optimum
        elif optimum.kind != "not converged" or not runaway:
            others: list[Optimum] = []
            for lower in ends[rank + 1 :]:
                if (others or [optimum])[-1].height - lower.logp > 1e-4 and (other := _proper(target, lower)):
                    others.append(other)
            below = [end for end in ascents if end.logp < optimum.height + TIE]
            return Search(_polished(target, optimum), others, runaway, below)
    return Search(None, [], runaway, [])
