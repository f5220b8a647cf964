"""Results for other tools: GeoJSON for GIS, and GraphML for network tools."""

import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from abm.files.output import new_file
from abm.replicates.realization import Realization
from abm.scenario.lake_graph import lake_graph
from abm.scenario.tables import node
from experiments.validation.comparison import Comparison
from figures.networks import invasion_graph
from figures.routes import boat_routes

FORMAT_VERSION = 1
MOST_LINKS = 50_000
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def lake_fields(comparison: Comparison, *, in_full: bool = True) -> pd.DataFrame:
    """A row for each lake: the lakes table's own columns, then each policy's results, or only its risk and charges."""
    columns, own = dict[str, Any](), comparison.scenario.lakes.reset_index(drop=True)
    for name, result in comparison.policies.items():
        lakes, schedule = result.lakes(), result.policy.schedule
        fields = {"risk": "realized", "low": "low", "high": "high", "forecast": "forecast", "trips": "trips_per_season"}
        fields = fields if in_full else {"risk": "realized"}
        columns |= {f"{field}_{name}": lakes[column].to_numpy().round(6) for field, column in fields.items()}
        if schedule and result.baseline:
            closed = np.isinf(schedule.fees[0])
            columns[f"fee_{name}"] = np.where(closed, np.nan, schedule.fees[0]).round(6)
            columns |= {f"closed_{name}": closed, f"inspect_{name}": schedule.inspect[0].round(6)}
    own.columns = [f"input_{column}" if column in columns else column for column in own.columns]
    return pd.concat([own, pd.DataFrame(columns)], axis="columns")


def write_geojson(comparison: Comparison, path: str | Path) -> None:
    """A point for each lake, in longitude and latitude. A lake with no coordinates has no geometry."""
    features = []
    for fields in _rows(lake_fields(comparison)):
        place = [fields.pop("lon", None), fields.pop("lat", None)]
        geometry = None if None in place else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "id": fields["id"], "geometry": geometry, "properties": fields})
    about = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "name": comparison.scenario.name}
    with new_file(Path(path)) as scratch:
        text = json.dumps(about | {"features": features}, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
        scratch.write_text(text + "\n", encoding="utf-8", errors="replace")


def write_graphml(comparison: Comparison, path: str | Path) -> None:
    """The lake graph, with each lake's risk and charges, and the busiest boat routes."""
    scenario = comparison.scenario
    has_links = scenario.links.nnz <= MOST_LINKS
    graph = lake_graph(scenario.inputs, scenario.links if has_links else None)
    graph.graph.update(name=scenario.name, links_included=has_links)
    lakes = [node("lake", lake) for lake in scenario.lake_ids]
    # The XML is built in memory, at about 0.5 kB a value, so the intervals are left to the GeoJSON.
    rows = _rows(lake_fields(comparison, in_full=False))
    graph.add_nodes_from((lake, fields | {"kind": "lake"}) for lake, fields in zip(lakes, rows, strict=True))
    routes = boat_routes(scenario)
    edges = zip(routes.start, routes.end, routes.boats, strict=True)
    graph.add_weighted_edges_from(((lakes[a], lakes[b], float(f"{n:.6g}")) for a, b, n in edges), weight="boats")
    _write_graph(graph, Path(path))


def write_invasions(run: Realization, path: str | Path) -> None:
    """Which lake infected which in one replicate, as GraphML."""
    graph, lakes = invasion_graph(run), _rows(run.scenario.lakes.filter(["id", "name", "lat", "lon"]))
    graph.graph["name"] = run.scenario.name
    for lake, data in graph.nodes(data=True):
        data.update(lakes[lake], season=int(run.invaded_in[lake]))
    _write_graph(nx.relabel_nodes(graph, lambda lake: node("lake", lakes[lake]["id"])), Path(path))


def _rows(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Python's own values, with None for what is unknown."""
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    columns = list(frame.columns)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def _write_graph(graph: nx.DiGraph, path: Path) -> None:
    def escaped(text: str) -> str:
        return NOT_XML.sub(lambda found: ascii(found[0])[1:-1], text)

    def legal(data: Mapping[str, Any]) -> dict[str, Any]:
        return {keys[k]: escaped(v) if isinstance(v, str) else v for k, v in data.items() if v is not None}

    about = graph.graph | {"format_version": FORMAT_VERSION}
    names = {"label", *about, *(key for _, data in graph.nodes(data=True) for key in data)}
    keys, safe = {key: escaped(key) for key in names}, nx.DiGraph()
    safe.graph.update(legal(about))
    # Gephi and yEd show a node's `label`.
    safe.add_nodes_from((escaped(n), legal({"label": d.get("name")} | d)) for n, d in graph.nodes(data=True))
    safe.add_edges_from((escaped(a), escaped(b), data) for a, b, data in graph.edges(data=True))
    with new_file(path) as scratch:
        nx.write_graphml_xml(safe, scratch, prettyprint=len(safe) < 1000, infer_numeric_types=True)
