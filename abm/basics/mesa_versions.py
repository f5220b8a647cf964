"""What it takes for Mesa's own tools to work on the model, in both Mesa 3.3 and 3.5."""

import inspect
from collections.abc import Container, Sequence
from numbers import Integral
from random import Random
from typing import Any

import mesa
import networkx as nx
import numpy as np
import pandas as pd
from mesa.discrete_space import Cell, Network

from abm.basics.errors import InputError


class NamedNetwork(Network):  # type: ignore[misc]
    """Mesa draws only networks whose nodes count from 0. This numbers a graph's nodes, and knows their names too."""

    def __init__(self, graph: nx.Graph, random: Random) -> None:
        self._numbers = {name: number for number, name in enumerate(graph)}
        numbered = nx.Graph()  # nor does it draw arrows, or a network with no edge
        numbered.add_nodes_from(enumerate(graph.nodes.values()))
        numbered.add_edges_from((self._numbers[a], self._numbers[b], data) for a, b, data in graph.edges(data=True))
        if not numbered.number_of_edges():
            numbered.add_edge(0, len(numbered) - 1)
        # Later releases lay a network out unless told where its nodes are, which is slow.
        takes_layout = "layout" in inspect.signature(Network.__init__).parameters
        super().__init__(numbered, random=random, **({"layout": _positions(numbered)} if takes_layout else {}))

    def __getitem__(self, key: Any) -> Cell:
        return super().__getitem__(self._numbers.get(key, key))


def add_to_cell(cell: Cell, agents: Sequence[mesa.Agent]) -> None:
    """Mesa adds and removes one agent at a time, which would be most of the cost of a day."""
    cell._agents.extend(agents)


def take_from_cell(cell: Cell, agents: Container[mesa.Agent]) -> None:
    cell._agents[:] = [agent for agent in cell._agents if agent not in agents]


def _positions(graph: nx.Graph) -> dict[int, tuple[float, float]]:
    """The map's places if every node has one, or else a circle."""
    if all("lat" in data and "lon" in data for data in graph.nodes.values()):
        return {node: (data["lon"], data["lat"]) for node, data in graph.nodes.items()}
    return {node: (np.cos(2 * np.pi * node / len(graph)), np.sin(2 * np.pi * node / len(graph))) for node in graph}


class DailyCollector(mesa.DataCollector):  # type: ignore[misc]
    """Collects some of a model's attributes at the start and after each step.

    Mesa 3.3's `batch_run` reads one row for each step, and would lose the last. So there the start is kept apart.
    """

    def __init__(self, model: mesa.Model, attributes: Sequence[str]) -> None:
        super().__init__({name: name for name in attributes})
        self.collect(model)
        counts_steps = hasattr(self, "_collection_steps")
        self._start = {} if counts_steps else {name: [values.pop()] for name, values in self.model_vars.items()}

    def get_model_vars_dataframe(self) -> pd.DataFrame:
        return pd.DataFrame({name: self._start.get(name, []) + values for name, values in self.model_vars.items()})


def number_agent(model: mesa.Model, agent: mesa.Agent) -> None:
    """Mesa 3.3 counts ids in a table of its own, which keeps every model alive and starts again for a copy of one.

    So there the model keeps the count, as it does in later releases.
    """
    if hasattr(mesa.Agent, "_ids"):
        mesa.Agent._ids.pop(model, None)
        agent.unique_id = getattr(model, "agent_id_counter", 1)
        model.agent_id_counter = agent.unique_id + 1


def as_seed(rng: Any) -> int:
    """A whole number from any of Mesa's ways to seed a model. None gives a new one each time."""
    if isinstance(rng, Integral) or (isinstance(rng, str) and rng.isdigit()):  # SolaraViz's text box gives text
        rng = int(rng)
        if rng >= 0:
            return int(rng)
    try:
        return int(np.random.default_rng(rng).integers(2**63))
    except (TypeError, ValueError):
        raise InputError(f"seed is {rng!r}, but it must be a whole number, 0 or more.") from None
