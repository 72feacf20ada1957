"""Accelerated tests: the check of the stress law, acceleration factors, and how they are shown."""
