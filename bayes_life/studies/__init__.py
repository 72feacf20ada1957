"""The addresses at which the documented study commands run. The studies are in `bayes_life.simulation`."""
