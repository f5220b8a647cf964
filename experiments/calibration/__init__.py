"""Estimating a scenario's coefficients from its records, and testing them on later years."""
