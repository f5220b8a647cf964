"""The world, and running it. Start with `agents.py` and `model.py`."""
