"""Mean outcomes without simulation: the expected-value model, its adjoint, and the exact solver."""
