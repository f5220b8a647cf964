"""Invasions that nobody has found yet: when they come to be listed, and how likely they are until then."""
