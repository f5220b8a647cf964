"""The questions: validation, calibration, studies, benchmarks and built-in scenarios."""
