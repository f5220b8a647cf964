"""The fast engine: the agents' law of invasions, drawn by counts in compiled code."""
