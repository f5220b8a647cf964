"""The pictures: plots, the animation and the report."""
