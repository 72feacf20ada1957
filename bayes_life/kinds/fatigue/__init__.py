"""Fatigue: S-N curves from the lives of specimens at several stresses, with run-outs."""
