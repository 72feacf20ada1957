"""Studies simulated from a fit of modes, and the one check that rests on them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayes_life.distributions.lifetime import Lifetime
from bayes_life.distributions.structures import structure
from bayes_life.kinds.life.checks.statistics import MEANINGS, of_failures
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.modes.coding import Observed
from bayes_life.kinds.modes.likelihood import UNKNOWN
from bayes_life.messages import Message, Severity
from bayes_life.model.replicates import Replicates, Scheme, chance
from bayes_life.posterior.estimate import number
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.predictive import spaced
from bayes_life.posterior.scores import some_draws
from bayes_life.results.check import Check, against_replicates

_REPLICATES, _LINES_AT_ONCE = 400, 200_000
#: Larger data are checked on a random sample of their units.
_MOST_FAILURES, _MOST_ROWS = 1000, 5000


def _batches(
    posteriors: Sequence[Posterior], observed: Observed, rows: Sequence[np.ndarray], rng: np.random.Generator
) -> Iterator[tuple[Replicates, Lifetime, list[Lifetime]]]:
    """Yield a replicate for every draw, with the life of the whole and of each mode, by row and draw."""
    data, size = observed.data, posteriors[0].size
    scheme = Scheme(
        data, [*dict.fromkeys(name for each in posteriors for name in each.problem.model.columns)]
    )
    for draws in np.array_split(np.arange(size), -(-size * (len(data) + data.n_failures) // _LINES_AT_ONCE)):
        lives = [some_draws(each, draws).row_lives(at) for each, at in zip(posteriors, rows, strict=True)]
        if len(shapes := {life.shape for life in lives}) > 1:
            full = np.zeros(max(shapes, key=len), int)
            lives = [life.take(full + np.arange(np.prod(life.shape)).reshape(life.shape)) for life in lives]
        whole = structure(lives, len(lives))
        yield scheme.draw(whole, rng), whole, lives


def unit_replicates(
    posteriors: Sequence[Posterior], observed: Observed, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Return the age at which each unit is last seen and whether it failed, with shape (draws, units)."""
    rows = [observed.rows_in(each.problem) for each in posteriors]
    lower, upper = np.concatenate(
        [b.by_unit(rng) for b, *_ in _batches(posteriors, observed, rows, rng)], axis=1
    )
    return np.where(upper < np.inf, upper, lower), (upper < np.inf).astype(np.int8)


def _failures(lines: Replicates) -> tuple[Replicates, np.ndarray]:
    """Return a line for each unit that failed, and where each came from."""
    at = np.repeat(np.arange(len(lines.row)), np.where(lines.upper < np.inf, lines.count, 0).astype(int))
    own = {name: getattr(lines, name)[at] for name in ("draw", "row", "lower", "upper")}
    return replace(lines, **own, count=np.ones(len(at), int)), at


@np.errstate(all="ignore")
def _causes(
    failed: Replicates, whole: Lifetime, lives: Sequence[Lifetime], rng: np.random.Generator
) -> np.ndarray:
    """Draw the mode of each failure, by the hazards at its age. Within an interval, that age is drawn too."""
    member = failed.draw + (failed.row * failed.size if len(whole.shape) > 1 else 0)
    log_age, within = np.log(failed.upper), failed.lower < failed.upper
    if within.any():
        life, entry = whole.take(member[within]), failed.data.entry[failed.row]
        start, end = (
            life.cumulative_hazard(t[within]) for t in (np.maximum(failed.lower, entry), failed.upper)
        )
        log_age[within] = life.log_time(np.log(start - np.log1p(-rng.random(len(end)) * chance(start, end))))
    log_hazards = np.array([life.take(member).hazards(log_age)[1] for life in lives])
    return (log_hazards + rng.gumbel(size=log_hazards.shape)).argmax(axis=0)


def _statistics(failed: Replicates, codes: np.ndarray, modes: Sequence[str]) -> dict[str, np.ndarray]:
    return {
        f"{mode}.{name}": values
        for place, mode in enumerate(modes)
        for name, values in of_failures(
            replace(failed, upper=np.where(codes == place, failed.upper, np.inf))
        ).items()
    }


def check_modes(fits: Mapping[str, Fit], observed: Observed, seed: int) -> Check:
    """Compare each mode's failures with those of replicates, in which as many modes go unrecorded."""
    rng, data = np.random.default_rng([seed, 2]), observed.data
    count = rng.binomial(data.count, min(1, _MOST_FAILURES / data.n_failures, _MOST_ROWS / len(data)))
    kept = np.flatnonzero(count)
    posteriors = [spaced(fit.posterior, _REPLICATES) for fit in fits.values()]
    rows = [observed.rows_in(each.problem)[kept] for each in posteriors]
    observed = replace(
        observed, data=data.select(kept).replace(count=count[kept]), codes=observed.codes[kept]
    )
    own, source = _failures(Replicates.copies(observed.data))
    hidden = np.mean(observed.codes[source] == UNKNOWN) if len(source) else 0.0
    seen = {
        name: float(values[0])
        for name, values in _statistics(own, observed.codes[source], list(fits)).items()
    }
    parts = []
    for batch, whole, lives in _batches(posteriors, observed, rows, rng):
        failed, _ = _failures(batch)
        codes = np.where(rng.random(len(failed.row)) < hidden, UNKNOWN, _causes(failed, whole, lives, rng))
        parts.append(_statistics(failed, codes, list(fits)))
    table = against_replicates(seen, {name: np.concatenate([each[name] for each in parts]) for name in seen})
    messages = []
    for name, row in table[table["flagged"]].iterrows():
        mode, _, statistic = str(name).rpartition(".")
        text = (
            f"{MEANINGS[statistic][int(row['observed'] > (row['lower'] + row['upper']) / 2)]} than in the "
            f"replicates ({statistic} {number(row['observed'])}, against {number(row['lower'])} to "
            f"{number(row['upper'])}). Try another family for this mode, and look for a wrong record."
        )
        messages.append(Message("misfit", text, Severity.SERIOUS).of(mode))
    verdict = (
        f"The data {'do not look' if messages else 'look'} like {_REPLICATES} replicates from the modes."
    )
    return Check(table, messages, verdict)
