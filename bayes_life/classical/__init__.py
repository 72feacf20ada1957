"""Maximum likelihood, goodness of fit, and the estimates that assume no family."""
