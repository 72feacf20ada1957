"""Runs `bayes_life.simulation.calibration`."""

import sys

from bayes_life.simulation.calibration import main

if __name__ == "__main__":
    sys.exit(main())
