"""What is said of a life."""

from bayes_life.kinds.life.report.whole import glance, report

__all__ = ["glance", "report"]
