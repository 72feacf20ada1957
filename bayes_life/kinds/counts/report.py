"""The report on counts."""

from dataclasses import replace

from bayes_life.kinds.tallies.report import FigureReport, call_of
from bayes_life.report.brief import Verdict


class CountReport(FigureReport):
    """What is said of a fit of counts, or of a comparison of such."""

    title = "Failure rate"

    def verdicts(self) -> list[Verdict]:
        """Judge each requirement. One on the mean life is on the MTBF."""
        self.requirements = [
            replace(own, method="mtbf") if own.method == "mttf" else own for own in self.requirements
        ]
        return super().verdicts()

    def call(self) -> str:
        """Return the call that repeats the fit; in a comparison, the best."""
        fit, model = self.fit, self.fit.model
        if model.gamma_group:
            return call_of(
                "fit_counts", fit, model.priors, formula=f"(1|{model.gamma_group})", population="gamma"
            )
        return call_of("fit_counts", fit, model.priors, formula=model.formula, curved=model.curved or None)


report, glance = CountReport, CountReport.glance
