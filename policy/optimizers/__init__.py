"""The optimizers: the paper's, full-horizon, stochastic, adaptive, and inspections."""
