"""Whether to believe a fit: diagnostics, predictive checks, scores and weights."""
