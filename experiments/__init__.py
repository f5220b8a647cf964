"""The questions: Monte Carlo, validation, fitting, sweeps, benchmarks and built-in scenarios."""
