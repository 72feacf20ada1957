"""The verdict on a fit."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_life.inference.draws import LEAST_ESS, MOST_R_HAT, Record
from bayes_life.kinds.life.checks import cautions
from bayes_life.kinds.life.checks.condition_cautions import about_conditions
from bayes_life.kinds.life.checks.family_cautions import about_family
from bayes_life.model.effects import spread_name
from bayes_life.posterior import display
from bayes_life.posterior.posterior import Posterior
from bayes_life.posterior.scores import MOST_PARETO_K, Score
from bayes_life.posterior.sensitivity import Sensitivity


class Convergence:
    """Whether some draws represent their posterior.

    Attributes
    ----------
    ok
        True if the draws represent the posterior. Cautions in `messages` leave it true.
    r_hat, ess_bulk, ess_tail
        The worst over all parameters. `table` has each.
    divergences
        The number of draws at which NUTS diverged.
    attempts
        How many runs of the sampler it took.
    """

    def __init__(self, record: Record, name: str, remedy: str) -> None:
        self.record, self._name, self._remedy = record, name, remedy
        self.ok = not record.faults
        self.r_hat, self.divergences, self.attempts = record.r_hat, record.divergences, record.attempts
        self.ess_bulk, self.ess_tail = (min(row[i] for row in record.convergence.values()) for i in (1, 2))

    @property
    def table(self) -> pd.DataFrame:
        """R-hat and the effective sample sizes of each sampled quantity."""
        return pd.DataFrame.from_dict(
            self.record.convergence, orient="index", columns=["r_hat", "ess_bulk", "ess_tail"]
        )

    @property
    def faults(self) -> list[str]:
        """Why the fit is not `ok`, and what to do. Empty if it is."""
        record, name, remedy = self.record, self._name, self._remedy
        words = {
            "r_hat": f"The chains disagree (R-hat {record.r_hat:.3f}; at most {MOST_R_HAT} is sound), so the "
            f"intervals cannot be trusted. Raise draws. If that fails: {remedy[0].lower()}{remedy[1:]}",
            "ess": f"The draws are worth only {record.ess:.0f} independent ones (effective sample size; "
            f"{LEAST_ESS} are needed), so the ends of the intervals are noisy. Raise draws.",
            "divergences": f"The sampler diverged in {record.divergences} of {record.transitions} draws even "
            f"with small steps, so it may have missed part of the posterior. {remedy}",
            "modes": f"The posterior of {name} has several modes, and their shares could not be settled. "
            f"{remedy}",
        }
        return [words[fault] for fault in record.faults]

    def _sampling_cautions(self) -> list[str]:
        found = []
        if self.ok and self.divergences:
            found.append(
                f"The sampler diverged in {self.divergences} of {self.record.transitions} draws. Further "
                "steps that cannot diverge then moved the draws, and importance sampling confirmed them."
            )
        return found

    @property
    def messages(self) -> list[str]:
        """The `faults`, then any caution about the sampling."""
        return [*self.faults, *self._sampling_cautions()]

    @property
    def _heading(self) -> str:
        verdict = "The draws represent the posterior" if self.ok else "The draws cannot be trusted"
        return f"{verdict} ({self.divergences} divergences)."

    def __repr__(self) -> str:
        return display.as_text(self._heading, self.table, self.messages)

    def _repr_html_(self) -> str:
        return display.as_html(self._heading, self.table, self.messages)


class Diagnostics(Convergence):
    """Whether a fit's draws represent its posterior, and what to bear in mind about that posterior."""

    def __init__(
        self, posterior: Posterior, record: Record, loo: Callable[[], Score], prior: Callable[[], Posterior]
    ) -> None:
        self.posterior, self._loo, self._prior = posterior, loo, prior
        remedy = "Give firmer priors on the shape parameters, or use a simpler family."
        if groups := self.posterior.problem.parameterisation.groups:
            remedy = (
                f"Give a firmer prior on {spread_name(groups[0])}. With only two or three groups, write "
                f"C({groups[0]}) in the formula in place of (1|{groups[0]})."
            )
        super().__init__(record, posterior.problem.model.family.name, remedy)

    @property
    def pareto_k(self) -> np.ndarray:
        """The Pareto k of each row of the data, before any refit."""
        return self._loo().pareto_k

    @property
    def sensitivity(self) -> pd.DataFrame:
        """How much each quantity owes to the prior.

        The columns ``prior`` and ``likelihood`` are power-scaling sensitivities, ``width_ratio`` is
        the posterior's spread over the prior's, and ``diagnosis`` is empty where the data decide.
        """
        return Sensitivity.of(self.posterior, self._prior()).table

    def _loo_cautions(self) -> list[str]:
        found = []
        if self.ok and (rows := np.flatnonzero(self._loo().unreliable) + 1).size:
            found.append(
                f"The LOO score is unreliable: Pareto k is above {MOST_PARETO_K} in {len(rows)} of the rows "
                f"(the first is row {rows[0]}), and refits did not repair it. The estimates stand, but rank "
                "families with care."
            )
        return found

    @cached_property
    def _messages_without_loo(self) -> tuple[str, ...]:
        about_meaning = (
            cautions.about_model(self.posterior)
            + about_conditions(self.posterior)
            + about_family(self.posterior)
            + cautions.about_estimates(self.posterior)
        )
        about_priors = []
        problem = self.posterior.problem
        # With no failures, the first caution has said what the default priors decide.
        if self.ok and (problem.rows.n_failures or problem.joint_prior.has_prior_on_time):
            sensitivity = Sensitivity.of(self.posterior, self._prior(), in_full=False)
            about_priors = cautions.about_priors(problem, sensitivity)
        gravest = (*problem.data.doubts, *self.faults, *cautions.about_reference(problem))
        return (*gravest, *about_meaning, *about_priors, *self._sampling_cautions())

    @property
    def messages(self) -> list[str]:
        """Doubts about the reading of the data, the `faults`, then cautions. Empty for a healthy fit."""
        return [*self._messages_without_loo, *self._loo_cautions()]
