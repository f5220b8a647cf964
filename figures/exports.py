"""Results for other tools: GeoJSON for GIS, and GraphML for network tools."""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import quoteattr

import networkx as nx
import numpy as np
import pandas as pd

from abm.files.inputs import note_inputs, protecting_inputs
from abm.files.output import new_file
from abm.replicates.realization import Realization
from abm.scenario.lake_graph import lake_graph
from abm.scenario.tables import node
from experiments.validation.comparison import Comparison
from figures.networks import invasion_graph
from figures.routes import boat_routes

FORMAT_VERSION = 1
MOST_LINKS = 50_000
GRAPHML_START = '<?xml version="1.0" encoding="utf-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def lake_fields(comparison: Comparison, *, in_full: bool = True) -> pd.DataFrame:
    """A row for each lake: the lakes table's own columns, then each policy's results, or only its risk and charges."""
    columns: dict[str, Any] = {}
    inputs = comparison.scenario.lakes.reset_index(drop=True)
    for name, result in comparison.policies.items():
        lakes, schedule = result.lakes(), result.policy.schedule
        fields = {"risk": "realized", "low": "low", "high": "high", "forecast": "forecast", "trips": "trips_per_season"}
        fields = fields if in_full else {"risk": "realized"}
        columns |= {f"{field}_{name}": lakes[column].to_numpy().round(6) for field, column in fields.items()}
        if schedule and result.baseline:
            closed = np.isinf(schedule.fees[0])
            columns[f"fee_{name}"] = np.where(closed, np.nan, schedule.fees[0]).round(6)
            columns |= {f"closed_{name}": closed, f"inspect_{name}": schedule.inspect[0].round(6)}
    inputs.columns = [f"input_{column}" if column in columns else column for column in inputs.columns]
    return pd.concat([inputs, pd.DataFrame(columns)], axis="columns")


@protecting_inputs()
def write_geojson(comparison: Comparison, path: str | Path) -> None:
    """A point for each lake, in longitude and latitude. A lake with no coordinates has no geometry."""
    note_inputs(*comparison.scenario.inputs.files)
    features = []
    for fields in _rows(lake_fields(comparison)):
        place = [fields.pop("lon", None), fields.pop("lat", None)]
        geometry = None if None in place else {"type": "Point", "coordinates": place}
        features.append({"type": "Feature", "id": fields["id"], "geometry": geometry, "properties": fields})
    about = {"type": "FeatureCollection", "format_version": FORMAT_VERSION, "name": comparison.scenario.name}
    with new_file(Path(path)) as scratch:
        text = json.dumps(about | {"features": features}, allow_nan=False, ensure_ascii=False, separators=(",", ":"))
        scratch.write_text(text + "\n", encoding="utf-8", errors="replace")


@protecting_inputs()
def write_graphml(comparison: Comparison, path: str | Path) -> None:
    """The lake graph, with each lake's risk and charges, and the busiest boat routes."""
    scenario = comparison.scenario
    note_inputs(*scenario.inputs.files)
    has_links = scenario.links.nnz <= MOST_LINKS
    graph = lake_graph(scenario.inputs, scenario.links if has_links else None)
    graph.graph.update(name=scenario.name, links_included=has_links)
    lakes = [node("lake", lake) for lake in scenario.lake_ids]
    # XML is wordy, so the intervals are left to the GeoJSON.
    rows = _rows(lake_fields(comparison, in_full=False))
    graph.add_nodes_from((lake, fields | {"kind": "lake"}) for lake, fields in zip(lakes, rows, strict=True))
    routes = boat_routes(scenario)
    edges = zip(routes.start.tolist(), routes.end.tolist(), routes.boats.tolist(), strict=True)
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
    """GraphML, written as text: networkx builds a tree first, which takes seconds for a state's lakes."""
    keys: dict[tuple[str, str], tuple[int, set[type]]] = {}

    @cache
    def quoted(text: str) -> str:
        return quoteattr(NOT_XML.sub(lambda match: ascii(match[0])[1:-1], text), {">": "&gt;", '"': "&quot;"})

    def data(scope: str, values: Mapping[str, Any]) -> Iterator[str]:
        for name, value in values.items():
            if value is not None:
                number, kinds = keys.get((scope, name)) or keys.setdefault((scope, name), (len(keys), set()))
                kinds.add(type(value))
                text = quoted(value)[1:-1] if isinstance(value, str) else str(value).lower()
                yield f'<data key="d{number}">{text}</data>'

    body = [*data("graph", graph.graph | {"format_version": FORMAT_VERSION})]
    for name, values in graph.nodes(data=True):
        labelled = {"label": values.get("name")} | values  # Gephi and yEd show a node's `label`
        body.append(f"<node id={quoted(name)}>{''.join(data('node', labelled))}</node>")
    for start, end, values in graph.edges(data=True):
        body.append(f"<edge source={quoted(start)} target={quoted(end)}>{''.join(data('edge', values))}</edge>")
    head = [
        f'<key id="d{number}" for="{scope}" attr.name={quoted(name)} attr.type="{_graphml_type(kinds)}"/>'
        for (scope, name), (number, kinds) in keys.items()
    ]
    lines = [GRAPHML_START, *head, '<graph edgedefault="directed">', *body, "</graph></graphml>\n"]
    with new_file(path) as scratch:
        scratch.write_text("\n".join(lines), encoding="utf-8")


def _graphml_type(kinds: set[type]) -> str:
    for name, allowed in (("boolean", "b"), ("long", "iu"), ("double", "iuf")):
        if all(np.dtype(kind).kind in allowed for kind in kinds):
            return name
    return "string"
