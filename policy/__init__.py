"""The planner: the expected-value model, welfare, the exact solver and the optimizers."""
