"""The study of competing failure modes: a study of life data that names its ``mode``."""

from __future__ import annotations

from typing import Any, Self

from pydantic import model_validator

from bayes_life.commands.keys import FamilyName
from bayes_life.commands.priors import parse_priors
from bayes_life.data.life_data import LifeData
from bayes_life.kinds.life.study.answers import Findings
from bayes_life.kinds.life.study.life import LifeStudy
from bayes_life.kinds.modes.coding import coded_modes
from bayes_life.kinds.modes.fit import Modes
from bayes_life.kinds.modes.lives import ModeLives
from bayes_life.kinds.modes.model import fit_modes
from bayes_life.registry import check_options


class ModesStudy(LifeStudy):
    """A fit of each failure mode. ``family`` is one name, or a table with one for each mode."""

    mode: str
    family: FamilyName | dict[str, FamilyName]  # type: ignore[assignment]

    @model_validator(mode="after")
    def _asks_what_modes_give(self) -> Self:
        if self.flexible is not None:
            raise ValueError("The flexible answer goes beside a single family's. Leave flexible out.")
        if self.maximum_likelihood or self.goodness_of_fit:
            raise ValueError("Maximum likelihood is not offered for competing modes. Leave it out.")
        return self

    def fit_first(self, data: LifeData) -> Modes:
        """Fit each mode."""
        check_options(fit_modes, arguments := self._arguments(data), "A fit of competing modes")
        modes = coded_modes(data, self.mode)[0]
        priors = parse_priors(self.priors, lambda text: text if text in modes else None)
        return fit_modes(data, self.family, priors, mode=self.mode, **arguments)

    def as_json(self, found: Findings) -> dict[str, Any]:
        """Add each mode's share, where there is one condition."""
        figures, lives = super().as_json(found), [answer.case.life for answer in found.answers]
        if len(lives) == 1 and isinstance(lives[0], ModeLives):
            figures["modes"] = lives[0].to_frame(self.level)
        return figures

    @classmethod
    def keys_of_saved(cls, result: Any) -> dict[str, Any]:
        """Name the column. Which family is named does not matter, since none is fitted."""
        return {"family": "weibull", "mode": getattr(result, "best", result).column}


STUDIES = {"modes": ModesStudy}
