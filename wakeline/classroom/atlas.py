"""The parts of the map that never change: places, sizes, roads and labels, in the drawing's own units."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.tables import node
from figures.layout import layout
from figures.map_labels import Label, place_labels

WIDTH, HEIGHT = 1000, 800
TOWN_RADIUS, MOST_TOWNS_NAMED, FEW_LAKES = 11, 15, 10


def atlas(scenario: Scenario) -> dict[str, Any]:
    inputs, places, count = scenario.inputs, layout(scenario), scenario.lake_count
    largest = float(np.clip(200 / np.sqrt(count), 10, 95))
    points = np.vstack([places.lakes, places.origins]) * (1, -1)  # a page's y runs downwards
    room = np.array([WIDTH - 2 * max(largest + 25, 75), HEIGHT - 2 * largest - 70])
    scale = float((room / np.maximum(np.ptp(points, axis=0), 1e-3)).min())
    points = (points - (points.min(axis=0) + points.max(axis=0)) / 2) * scale + (WIDTH / 2, HEIGHT / 2 - 20)
    radii = max(
        min(largest, (0.36 if count <= FEW_LAKES else 0.55) * places.spacing * scale if count > 1 else largest), 8
    ) * _sizes(scenario)
    radii = np.append(radii, np.full(len(inputs.origins), TOWN_RADIUS))

    font = 32 if count <= FEW_LAKES else 19 if count <= 40 else 15
    names = [*inputs.lakes["name"], *inputs.origins["name"]]
    labels = _labels(names if len(inputs.origins) <= MOST_TOWNS_NAMED else names[:count], points, radii, font)
    drawn = [
        {"name": name, "x": x, "y": y, "r": r, "label": labels.get(index)}
        for index, (name, (x, y), r) in enumerate(zip(names, points.tolist(), radii.tolist(), strict=True))
    ]
    nodes = [node(kind, id_) for kind in ("lake", "origin") for id_ in getattr(inputs, f"{kind}s")["id"]]
    at = dict(zip(nodes, points.round().tolist(), strict=True))
    roads = [] if inputs.roads is None else zip(inputs.roads["from"], inputs.roads["to"], strict=True)
    streams = [] if inputs.links is None else zip(*scenario.links.nonzero(), strict=True)
    km = MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, 0.5 * WIDTH / scale)[1]
    return {
        "size": [WIDTH, HEIGHT],
        "font": font,
        "lakes": drawn[:count],
        "towns": drawn[count:],
        "roads": [at[a] + at[b] for a, b in roads if a in at and b in at],  # junctions have no place
        "streams": [at[nodes[a]] + at[nodes[b]] for a, b in streams],
        "scale": {"length": km * scale, "text": f"{km:g} km"} if places.to_scale else None,
    }


def _sizes(scenario: Scenario) -> Floats:
    """Radii from 0.5 to 1, growing with the root of the area. The floor leaves a small lake room for its boats."""
    areas = scenario.lakes.reindex(columns=["area_ha"])["area_ha"].to_numpy(float)
    if not (areas > 0).any():
        return np.ones(scenario.lake_count)
    sizes: Floats = 0.5 + 0.5 * np.sqrt(np.nan_to_num(areas / np.nanmax(areas)).clip(0))
    return sizes


def _labels(names: list[str], points: Floats, radii: Floats, font: int) -> dict[int, dict[str, Any]]:
    """By place. The towns and the largest lakes choose first, and a name that finds no room is left off."""
    order = sorted(range(len(names)), key=lambda i: (radii[i] != TOWN_RADIUS, -radii[i]))
    wanted = [Label(names[i], points[i], radii[i] + font / 8) for i in order]
    spots = place_labels(wanted, np.array([[0, 0], [WIDTH, HEIGHT]]), font, y_down=True)
    return {order[k]: {"text": spot.text, "x": spot.middle[0], "y": spot.middle[1]} for k, spot in spots.items()}
