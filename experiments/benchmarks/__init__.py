"""Measurements of speed, scaling and the optimizers' quality. Each part returns a data frame."""
