"""Whether to believe a fit of lives: predictive checks and cautions."""
