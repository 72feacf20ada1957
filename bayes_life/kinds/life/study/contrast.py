"""The study that asks whether one group of units is better than another."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from bayes_life.commands.keys import FamilyName, Priors, Several, Times
from bayes_life.commands.options import SAMPLING
from bayes_life.commands.priors import priors_of
from bayes_life.commands.study import Figures, Outcome, Sampled, Tables
from bayes_life.data.life_data import LifeData
from bayes_life.data.units import in_unit
from bayes_life.data.updates import combined
from bayes_life.kinds.life.contrast import contrast
from bayes_life.kinds.life.fit import Fit
from bayes_life.kinds.life.model import LifeModel
from bayes_life.kinds.life.report.contrast import ContrastReport
from bayes_life.kinds.life.second_opinion import flexible_beside
from bayes_life.kinds.life.study.sources import Data

_MOST_GROUPS = 12


def _label(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class ContrastStudy(Sampled):
    """Separate fits of the groups that a column names, each compared with a baseline."""

    data: Data
    update: Several[Data] = []
    by: str
    baseline: str | int | float | None = None
    family: FamilyName = "weibull"
    priors: Priors = {}
    flexible: bool = True
    times: Times | None = None

    # There is a fit for each group.
    can_save = False

    def read(self, folder: Path) -> list[LifeData]:
        """Read the data, and join each update to them."""
        data = self.data.load(folder, [self.by])
        for source in self.update:
            data = combined(data, source.load(folder, [self.by]), [self.by], source.contains)
        return [data]

    def _groups(self, data: LifeData) -> dict[str, LifeData]:
        table = data.covariates
        if self.by not in table:
            others = (
                f"Choose from {', '.join(table)}."
                if len(table.columns)
                else "Add one that names each unit's group."
            )
            raise ValueError(f"The data have no column {self.by!r} to group by. {others}")
        if blank := int(data.count[table[self.by].isna()].sum()):
            raise ValueError(f"{blank:,} of the units have no {self.by}. Fill it in, or take them out.")
        values = table[self.by].drop_duplicates()
        if not 2 <= len(values) <= _MOST_GROUPS:
            raise ValueError(
                f"A contrast takes 2 to {_MOST_GROUPS} groups, and {self.by} has {len(values):,}. "
                "For many, use the command fleet."
            )
        names = {_label(value): value for value in values}
        first = next(iter(names)) if self.baseline is None else _label(self.baseline)
        if first not in names:
            raise ValueError(
                f"No unit's {self.by} is {first!r}. Choose the baseline from {', '.join(names)}."
            )
        return {name: data.select((table[self.by] == names[name]).to_numpy()) for name in (first, *names)}

    def fit_first(self, data: LifeData) -> dict[str, Fit]:
        """Fit each group, the baseline first."""
        model, settings = LifeModel(self.family, priors_of(self.family, self.priors)), self.given(SAMPLING)
        fits = {}
        for name, own in self._groups(data).items():
            fits[name] = model.fit(own, **settings)
            settings["seed"] = fits[name].seed
        return fits

    def answer(self, result: dict[str, Fit]) -> Outcome:
        """Compare them."""
        beside = {
            name: flexible_beside(fit)
            for name, fit in result.items()
            if self.flexible and fit.data.n_failures
        }
        flexible = {name: fit for name, fit in beside.items() if fit is not None and fit.diagnostics.ok}

        def ratio(first: Any, second: Any, quantity: str, argument: float) -> Any:
            return contrast(first, second, quantity, argument, ratio=True, level=self.level)

        times = in_unit(self.times, next(iter(result.values())).unit)
        return Outcome(result, ContrastReport(self.by, result, flexible, ratio, self.level, times))

    def as_json(self, found: Outcome) -> dict[str, Any]:
        """Return the ratios, and each group's own figures."""
        groups = {
            name: {
                "n_units": fit.data.n_units,
                "n_failures": fit.data.n_failures,
                "estimates": fit.headline(self.level),
            }
            for name, fit in found.result.items()
        }
        return {"baseline": found.report.baseline, "contrasts": found.report.to_frame(), "groups": groups}

    def tables(self) -> Tables:
        """Offer the ratios."""
        return {"contrast": lambda found: found.report.to_frame()}

    def figures(self) -> Figures:
        """Offer plots of the groups together."""
        names = ("hazard", "reliability", "probability")
        return {name: partial(lambda name, found, ax: found.report.draw(name, ax), name) for name in names}
