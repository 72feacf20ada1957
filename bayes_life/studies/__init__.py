"""Many simulated fits: calibration, test plans and the papers' tables."""
