"""Trials that pass or fail, with or without ages."""
