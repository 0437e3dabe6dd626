"""Compiled twins of the sampler's innermost NumPy functions."""
