"""Runs `bayes_life.simulation.papers`."""

from bayes_life.simulation.papers import main

if __name__ == "__main__":
    main()
