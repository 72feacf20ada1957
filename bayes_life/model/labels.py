"""The names under which PyMC and ArviZ hold a model's quantities. A column may be called anything."""

from __future__ import annotations

import numpy as np

from bayes_life.model.parameterisation import Parameterisation
from bayes_life.model.problem import Problem

#: The dimensions that ArviZ and PyMC add.
_RESERVED = ("chain", "draw", "sample", "observation")
#: With more units than this, an observation is a row of the data, and its log-likelihood is that of them all.
MOST_UNITS = 8000


def observed_rows(problem: Problem) -> np.ndarray:
    """Return the distinct row of each observation."""
    by_unit = problem.data.n_units <= MOST_UNITS
    return np.repeat(problem.row_of, problem.data.count) if by_unit else problem.row_of


def observed_ages(problem: Problem) -> np.ndarray:
    """Return the age at which each observation was last seen."""
    rows = problem.rows
    return np.where(rows.is_survivor, rows.lower, rows.upper)[observed_rows(problem)]


class Labels:
    """A safe and distinct label for everything in a model. A name is kept wherever it can be.

    A ``prefix`` keeps apart the labels of several models that are built as one.

    Attributes
    ----------
    quantities
        By name, for the family's parameters and the variables.
    levels, effects, standard
        By grouping: its dimension, what each group adds to log life, and that in standard deviations.
    logarithms
        By name, for the variables whose prior is uniform on their logarithm.
    time, likelihood
        For the observed variable, and its total log-likelihood.
    """

    def __init__(self, parameterisation: Parameterisation, prefix: str = "") -> None:
        self._taken, self._prefix = set(_RESERVED), prefix
        names = dict.fromkeys(
            [
                *parameterisation.family.parameter_names,
                *(variable.name for variable in parameterisation.joint_prior.variables),
            ]
        )
        self.quantities = {name: self.fresh(name, "value") for name in names}
        self.levels = {group: self.fresh(group, "level") for group in parameterisation.groups}
        self.effects = {group: self.fresh(f"{group}_effect", "value") for group in parameterisation.groups}
        self.standard = {group: self.fresh(f"{group}_standard", "value") for group in parameterisation.groups}
        self.logarithms = {
            variable.name: self.fresh(f"log_{self.quantities[variable.name]}", "value")
            for variable in parameterisation.free
            if variable.distribution.distribution == "LogUniform"
        }
        self.time, self.likelihood = self.fresh("time", "observed"), self.fresh("likelihood", "value")

    def fresh(self, name: str, role: str) -> str:
        """Return a label for one more thing. Where the name will not do, its role is added."""
        label = (self._prefix + name).replace("/", "÷").replace("::", ":").strip(":")
        # PyMC hides what ends in two underscores, as one of its own transforms.
        while not label or label in self._taken or label.endswith("__"):
            label += f"_{role}"
        self._taken.add(label)
        return label
