"""The kernel of a degradation model, and its route through the sampler."""
