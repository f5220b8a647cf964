"""The Mesa boaters in view, day by day: a player for the browser, and the same picture as a film."""
