"""Accelerated tests: the check of the stress law, and acceleration factors."""
