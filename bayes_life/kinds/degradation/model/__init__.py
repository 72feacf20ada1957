"""Models of a measure that drifts: the paths, the spread between units, and the readings' density."""
