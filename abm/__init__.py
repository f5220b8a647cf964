"""The world: scenarios, the lake graph, choice, hazards, the Mesa agents and the fast engine."""
