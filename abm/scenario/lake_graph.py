"""The graph of lakes, origins, roads and links, and the distances that it implies."""

import warnings
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from abm.basics.arrays import Floats, Ints
from abm.basics.errors import InputError, InputWarning
from abm.scenario.tables import Inputs, node


def lake_graph(inputs: Inputs, links: sparse.csr_array | None = None) -> nx.DiGraph:
    """Nodes have a `kind` and an `id`. Roads have a `km`, and run both ways unless `one_way`. Links have a `link`."""
    graph = nx.DiGraph()
    for kind, frame in (("lake", inputs.lakes), ("origin", inputs.origins)):
        for row in frame.to_dict("records"):
            known = {key: value for key, value in row.items() if not pd.isna(value)}
            graph.add_nodes_from([(node(kind, row["id"]), known | {"kind": kind})])
    if inputs.roads is not None:
        # Longest first, so that the shortest of two parallel roads is the one that stays.
        for road in inputs.roads.sort_values("km", ascending=False).to_dict("records"):
            ways = [(road["from"], road["to"]), (road["to"], road["from"])]
            marks = {"one_way": True} if "one_way" in road else {}  # each direction then stands for itself
            graph.add_edges_from(ways[: 1 if road.get("one_way") else 2], km=float(road["km"]), **marks)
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
            rows["road"].append({"from": ids[start], "to": ids[end], "km": data["km"]} | _one_way(graph, data))
        if "link" in data:
            ways = [(start, end)] if graph.is_directed() else [(start, end), (end, start)]
            rows["link"] += [{"from": ids[a], "to": ids[b], "weight": data["link"]} for a, b in ways]
    for kind in ("lake", "origin"):
        if not rows[kind]:
            raise InputError(f"The graph has no {kind}. Add a node with kind='{kind}'.")
    return {f"{kind}s": pd.DataFrame(found) for kind, found in rows.items() if found and kind != "junction"}


def _one_way(graph: nx.Graph, road: dict[str, Any]) -> dict[str, Any]:
    """An edge's cell in the roads table's column `one_way`, if it has one. OSMnx spells the key `oneway`."""
    mark = road.get("one_way", road.get("oneway"))
    if isinstance(mark, list):  # OSMnx lists the marks of the stretches that it joined, and any one of them binds
        mark = next((stretch for stretch in mark if not _is_no(stretch)), None)
    if _is_no(mark):
        return {}
    if not graph.is_directed():
        message = "The graph has no directions, so its one-way roads run both ways. Use a networkx.DiGraph."
        warnings.warn(message, InputWarning, 2)
        return {}
    return {"one_way": True}


def _is_no(mark: Any) -> bool:
    """A graph that was read from a file has its marks as text."""
    return str(mark).strip().lower() in ("none", "nan", "<na>", "", "false", "no", "n", "0", "0.0")


def road_km(inputs: Inputs, origins: Ints) -> Floats:
    """Half the shortest round trip by [origin, lake], and infinite where there is none. Origins are positions."""
    lakes = len(inputs.lakes)
    lengths = nx.to_scipy_sparse_array(lake_graph(inputs), weight="km", dtype=float)
    ways = (lengths, lengths.T.tocsr()) if inputs.roads is not None and "one_way" in inputs.roads else (lengths,)
    km: Floats = np.mean(
        [[dijkstra(way, indices=lakes + origin)[:lakes] for origin in origins] for way in ways], axis=0
    )
    cut_off = {"origins": inputs.origins["id"].iloc[origins][np.isinf(km).all(axis=1)]}
    if len(origins) == len(inputs.origins):  # otherwise another fleet may reach them
        cut_off["lakes"] = inputs.lakes["id"][np.isinf(km).all(axis=0)]
    for kind, ids in cut_off.items():
        if len(ids):
            warnings.warn(
                f"{inputs.names['roads']}: no trip can reach or leave {len(ids)} of the {kind}, such as "
                f"'{ids.iloc[0]}'. If that is not meant, look for a misspelt id or a one-way road with no way back.",
                InputWarning,
                2,
            )
    return km
