"""The roads that a drawing shows, and the way that boats take over them from each town to each lake."""

from dataclasses import dataclass

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.lake_graph import lake_graph

MOST_ROUTES = 5000  # with more pairs of town and lake than this, boats go straight
FEW_ROUTES = 24
MOST_IDLE_ROADS = 300  # more are drawn only where a route uses them
NEIGHBOURS = 8
POINTS_ON_A_ROAD, BEND = 21, 0.04


@dataclass(frozen=True)
class Network:
    """Nodes are numbered: the lakes, then the towns, then any junctions."""

    points: Floats
    roads: list[tuple[int, int]]
    routes: list[list[list[int]]]  # by [town, lake]: the nodes on the way, and none where there is no way
    sketched: bool  # whether the roads are made up for the picture


def road_network(scenario: Scenario, points: Floats, *, direct: bool) -> Network:
    """`points` places the lakes and the towns. If `direct`, a few routes with no roads get a track each."""
    lakes, towns = range(scenario.lake_count), range(scenario.lake_count, len(points))
    sketched = scenario.inputs.roads is None
    if len(lakes) * len(towns) > MOST_ROUTES:
        return Network(points, [], [], sketched)
    if not sketched:
        graph = nx.convert_node_labels_to_integers(lake_graph(scenario.inputs))
        points = _with_junctions(graph, points)
    elif direct and len(lakes) * len(towns) <= FEW_ROUTES:
        graph = nx.Graph((town, lake) for town in towns for lake in lakes)
    else:
        graph = _between_neighbours(points)

    routes = []
    for town in towns:
        ways = nx.single_source_dijkstra_path(graph, town, weight="km")
        routes.append([ways.get(lake, []) for lake in lakes])
    steps = {step for from_town in routes for route in from_town for step in nx.utils.pairwise(route)}
    if not sketched and graph.number_of_edges() <= 2 * MOST_IDLE_ROADS:
        steps = set(graph.edges)
    roads = sorted({(min(step), max(step)) for step in steps if step[0] != step[1]})
    return Network(points, roads, routes, sketched)


def ramp_sides(network: Network, lake_count: int) -> Floats:
    """The angle from each lake's centre to its ramp, which faces its roads so that they keep out of the water."""
    bearings: list[list[float]] = [[] for _ in network.points]
    for road in network.roads:
        for start, end in (road, road[::-1]):
            across, down = network.points[end] - network.points[start]
            bearings[start].append(float(np.arctan2(down, across)))
    sides = np.full(lake_count, np.pi / 2)
    for lake, angles in enumerate(bearings[:lake_count]):
        if angles:
            angles.sort()
            gaps = np.diff([*angles, angles[0] + 2 * np.pi])
            sides[lake] = angles[gaps.argmax()] + gaps.max() / 2 + np.pi
    return sides


def winding(start: Floats, end: Floats, number: int) -> Floats:
    """Points along a road. Each road's `number` gives it bends of its own."""
    along = np.linspace(0, 1, POINTS_ON_A_ROAD)[:, None]
    sideways = (end - start)[::-1] * (1, -1)
    bow = np.sin(2.4 * number + 1) * np.sin(np.pi * along)
    wiggle = 0.6 * np.cos(1.7 * number) * np.sin(2 * np.pi * along)
    line: Floats = start + along * (end - start) + BEND * (bow + wiggle) * sideways
    return line


def around_lakes(road: Floats, centres: Floats, radii: Floats) -> Floats:
    """The road, bent to keep out of those circles. Its ends stay where they are."""
    road = road.copy()
    for _ in range(4):
        road[1:-1] = (road[:-2] + 2 * road[1:-1] + road[2:]) / 4
        offsets = road[1:-1, None] - centres
        distances = np.maximum(np.linalg.norm(offsets, axis=2), 1e-6)
        # Crossing a lake near its middle is better than the sharp detour.
        pushes = np.where(distances > 0.3 * radii, np.maximum(radii / distances - 1, 0), 0)
        road[1:-1] += (pushes[..., None] * offsets).sum(axis=1)
    return road


def _with_junctions(graph: nx.DiGraph, points: Floats) -> Floats:
    """Junctions have no coordinates, so each stands amid its neighbours, nearer to those at the end of short roads."""
    known = len(points)
    if len(graph) == known:
        return points
    pull = nx.to_scipy_sparse_array(graph, weight="km", dtype=float)
    pull.data = 1 / np.maximum(pull.data, 0.01)
    pull = pull + pull.T
    # A faint pull to the middle places junctions that no road joins to any lake or town.
    faint = 1e-9
    balance = (sparse.diags_array(pull.sum(axis=1) + faint) - pull).tocsr()
    placed = spsolve(balance[known:, known:], pull[known:, :known] @ points + faint * points.mean(axis=0))
    return np.vstack([points, np.reshape(placed, (-1, 2))])


def _between_neighbours(points: Floats) -> nx.Graph:
    """Tracks between near places. Long ones count for more than their length, so that routes share the short ones."""
    graph = nx.empty_graph(len(points))
    distances, nearest = KDTree(points).query(points, k=min(NEIGHBOURS, len(points)))
    for place, (lengths, others) in enumerate(zip(distances, nearest.tolist(), strict=True)):
        graph.add_weighted_edges_from(zip([place] * len(others), others, lengths**1.6, strict=True), weight="km")
    return graph
