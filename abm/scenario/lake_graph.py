"""The graph of lakes, origins, roads and links, and the distances that it implies."""

import warnings
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError, InputWarning
from abm.scenario.tables import Inputs, node

EARTH_RADIUS_KM = 6371.0088
MOST_LINKS = 20_000_000


def lake_graph(inputs: Inputs, links: sparse.csr_array | None = None) -> nx.DiGraph:
    """Nodes have a `kind` and an `id`. Roads run both ways with a `km`; links run one way with a `link` weight."""
    graph = nx.DiGraph()
    for kind, frame in (("lake", inputs.lakes), ("origin", inputs.origins)):
        for row in frame.to_dict("records"):
            known = {key: value for key, value in row.items() if not pd.isna(value)}
            graph.add_nodes_from([(node(kind, row["id"]), known | {"kind": kind})])
    if inputs.roads is not None:
        # Longest first, so that the shortest of two parallel roads is the one that stays.
        for start, end, km in inputs.roads.sort_values("km", ascending=False)[["from", "to", "km"]].to_numpy():
            graph.add_edges_from([(start, end), (end, start)], km=float(km))
        for name, data in graph.nodes(data=True):
            if "kind" not in data:
                data.update(kind="junction", id=name.partition(":")[2])
    if links is not None:
        lakes, pairs = [node("lake", name) for name in inputs.lakes["id"]], links.tocoo()
        edges = zip(pairs.row, pairs.col, pairs.data.tolist(), strict=True)
        graph.add_weighted_edges_from(((lakes[j], lakes[i], weight) for j, i, weight in edges), weight="link")
    return graph


def graph_tables(graph: nx.Graph) -> dict[str, pd.DataFrame]:
    """The tables that describe a graph: the inverse of `lake_graph`."""
    rows: dict[str, list[dict[str, Any]]] = {"lake": [], "origin": [], "junction": [], "road": [], "link": []}
    ids = {name: str(data.get("id", name)) for name, data in graph.nodes(data=True)}
    for name, data in graph.nodes(data=True):
        if data.get("kind") not in ("lake", "origin", "junction"):
            raise InputError(f"Graph node {name!r} needs a 'kind' attribute: 'lake', 'origin' or 'junction'.")
        rows[data["kind"]].append({key: value for key, value in data.items() if key != "kind"} | {"id": ids[name]})
    for start, end, data in graph.edges(data=True):
        if "km" not in data and "link" not in data:
            raise InputError(f"Graph edge {start!r}-{end!r} needs 'km' if it is a road, or 'link' if it is a link.")
        if "km" in data:
            rows["road"].append({"from": ids[start], "to": ids[end], "km": data["km"]})
        if "link" in data:
            ways = [(start, end)] if graph.is_directed() else [(start, end), (end, start)]
            rows["link"] += [{"from": ids[a], "to": ids[b], "weight": data["link"]} for a, b in ways]
    for kind in ("lake", "origin"):
        if not rows[kind]:
            raise InputError(f"The graph has no {kind}. Add a node with kind='{kind}'.")
    return {f"{kind}s": pd.DataFrame(found) for kind, found in rows.items() if found and kind != "junction"}


def travel_km(inputs: Inputs) -> Floats:
    """One-way km by [origin, lake]: over the roads if there are any, and infinite where none leads."""
    if inputs.roads is None:
        why = "'choice.cost_per_km' needs places or a roads table"
        return great_circle_km(places(inputs, "origins", why), places(inputs, "lakes", why))
    graph = lake_graph(inputs)
    lakes, origins = len(inputs.lakes), len(inputs.origins)
    lengths = nx.to_scipy_sparse_array(graph, weight="km", dtype=float)
    km: Floats = np.array([dijkstra(lengths, indices=lakes + origin)[:lakes] for origin in range(origins)])
    for kind, axis in (("lakes", 0), ("origins", 1)):
        cut_off = getattr(inputs, kind)["id"][np.isinf(km).all(axis=axis)]
        if len(cut_off):
            warnings.warn(
                f"{inputs.names['roads']}: no trip can reach or leave {len(cut_off)} of the {kind}, such as "
                f"'{cut_off.iloc[0]}'. If that is not meant, look for a misspelt id.",
                InputWarning,
                2,
            )
    return km


def link_weights(inputs: Inputs, link_km: float) -> sparse.csr_array:
    """Link weights by [from, to]: the links table, or else 1 between lakes within `link_km`."""
    if inputs.links is not None:
        weights, ends = inputs.links["weight"].to_numpy(float), inputs.links[["from", "to"]].to_numpy()
    else:
        pairs = _pairs_within(inputs, link_km) if link_km else np.empty((0, 2), int)
        weights, ends = np.ones(2 * len(pairs)), np.concatenate([pairs, pairs[:, ::-1]])
    # One type of index, so that the fast engine compiles once.
    return sparse.csr_array((weights, tuple(ends.T.astype(np.int32))), shape=(len(inputs.lakes),) * 2)


def _pairs_within(inputs: Inputs, km: float) -> Ints:
    tree = KDTree(_on_unit_sphere(places(inputs, "lakes", "'spread.link_km' needs places")))
    chord = 2 * np.sin(min(km / EARTH_RADIUS_KM, np.pi) / 2)
    if tree.count_neighbors(tree, chord) > MOST_LINKS:
        raise InputError(f"'spread.link_km' = {km:g} makes more than {MOST_LINKS:,} links. Lower it.")
    pairs: Ints = tree.query_pairs(chord, output_type="ndarray").astype(np.int32)
    return pairs


def places(inputs: Inputs, kind: str, why: str) -> Floats:
    """Latitude and longitude of every lake or origin."""
    frame = getattr(inputs, kind)
    degrees: Floats = frame.reindex(columns=["lat", "lon"]).to_numpy(float)
    if (unplaced := np.isnan(degrees).any(axis=1)).any():
        name = frame["id"][unplaced].iloc[0]
        raise InputError(f"{inputs.names[kind]}: '{name}' has no lat and lon, but {why}. Add them.")
    return degrees


def great_circle_km(starts: Floats, ends: Floats) -> Floats:
    """Distances by [start, end], from rows of latitude and longitude in degrees."""
    half_chord = cdist(_on_unit_sphere(starts), _on_unit_sphere(ends)) / 2
    km: Floats = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(half_chord, 1))
    return km


def _on_unit_sphere(degrees: Floats) -> Floats:
    lat, lon = np.radians(degrees).T
    return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
