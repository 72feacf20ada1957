"""Studies of the methods themselves: simulation, calibration and the papers."""
