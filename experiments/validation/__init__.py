"""Policies tested on the agents, beside their forecasts: comparisons, verdicts and saved results."""
