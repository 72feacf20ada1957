"""The verdict on a fit's draws."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

from bayes_life.inference.draws import LEAST_ESS, MOST_R_HAT, Record
from bayes_life.messages import Message, Severity
from bayes_life.posterior import display
from bayes_life.posterior.scores import Score


class Diagnosed(Protocol):
    """What diagnostics need of a fit."""

    name: str
    record: Record

    @property
    def remedy(self) -> str:
        """What to try if the sampler fails."""

    @property
    def doubts(self) -> Sequence[Message]:
        """Doubts about how its data were read."""

    @property
    def cautions(self) -> Sequence[Message]:
        """What to bear in mind about the posterior."""

    def sensitivity(self) -> pd.DataFrame:
        """Return how much each quantity owes to the prior."""

    def loo(self) -> Score:
        """Return the leave-one-out score."""


class Diagnostics:
    """Whether a fit's draws represent its posterior, and what to bear in mind about that posterior.

    Attributes
    ----------
    ok
        True if the draws represent the posterior. Cautions in `messages` leave it true.
    divergences
        The number of draws at which NUTS diverged.
    attempts
        How many runs of the sampler it took.
    """

    def __init__(self, fit: Diagnosed) -> None:
        self._fit, record = fit, fit.record
        self.ok = not record.faults
        self.divergences, self.attempts = record.divergences, record.attempts

    @property
    def r_hat(self) -> float:
        """The highest R-hat in `table`."""
        return self._fit.record.r_hat

    @property
    def ess_bulk(self) -> float:
        """The least bulk effective sample size in `table`."""
        return min(row[1] for row in self._fit.record.convergence.values())

    @property
    def ess_tail(self) -> float:
        """The least tail effective sample size in `table`."""
        return min(row[2] for row in self._fit.record.convergence.values())

    @property
    def table(self) -> pd.DataFrame:
        """ArviZ's R-hat and effective sample sizes of each sampled quantity."""
        return pd.DataFrame.from_dict(
            dict(self._fit.record.convergence), orient="index", columns=["r_hat", "ess_bulk", "ess_tail"]
        )

    @property
    def pareto_k(self) -> np.ndarray:
        """The Pareto k of each observation, before any refit."""
        return self._fit.loo().pareto_k

    @property
    def sensitivity(self) -> pd.DataFrame:
        """How much each quantity owes to the prior.

        The columns ``prior`` and ``likelihood`` are power-scaling sensitivities, ``width_ratio`` is
        the posterior's spread over the prior's, and ``diagnosis`` is empty where the data decide.
        """
        return self._fit.sensitivity()

    @property
    def faults(self) -> list[Message]:
        """Why the fit is not `ok`, and what to do. Empty if it is."""
        if self.ok:
            return []
        record, name, remedy = self._fit.record, self._fit.name, self._fit.remedy
        words = {
            "r_hat": f"The chains disagree (R-hat {record.r_hat:.3f}; at most {MOST_R_HAT} is sound), so the "
            f"intervals cannot be trusted. Raise draws. If that fails: {remedy[0].lower()}{remedy[1:]}",
            "ess": f"The draws are worth only {record.ess:.0f} independent ones (effective sample size; "
            f"{LEAST_ESS} are needed), so the ends of the intervals are noisy. Raise draws.",
            "divergences": f"The sampler diverged in {record.divergences} of {record.transitions} draws even "
            f"with small steps, so it may have missed part of the posterior. {remedy}",
            "modes": f"The posterior of {name} has several modes, and their shares could not be found. "
            f"{remedy}",
        }
        return [Message(fault, words[fault], Severity.FAULT) for fault in record.faults]

    @property
    def remarks(self) -> list[Message]:
        """The `messages` that do not wait for the leave-one-out score."""
        found = [*self._fit.doubts, *self.faults, *self._fit.cautions]
        if self.ok and self.divergences:
            text = (
                f"The sampler diverged in {self.divergences} of {self._fit.record.transitions} draws. "
                "Further steps that cannot diverge then moved the draws, and importance sampling confirmed "
                "them."
            )
            found.append(Message("confirmed", text, Severity.NOTE))
        return found

    @property
    def messages(self) -> list[Message]:
        """Doubts about the reading of the data, the `faults`, then cautions. Empty for a healthy fit."""
        return [*self.remarks, *(self._fit.loo().messages if self.ok else ())]

    @property
    def _heading(self) -> str:
        verdict = "The draws represent the posterior" if self.ok else "The draws cannot be trusted"
        return f"{verdict} ({self.divergences} divergences)."

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.table, self.messages)
