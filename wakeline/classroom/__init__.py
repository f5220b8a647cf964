"""The classroom app: Mesa's SolaraViz over the real agent model. It is no part of the public API."""
