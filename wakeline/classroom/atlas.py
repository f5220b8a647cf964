"""The parts of the map that never change: places, sizes, roads and labels, in the drawing's own units."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from abm.basics.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.tables import node
from figures.layout import layout

WIDTH, HEIGHT = 1000, 800
LETTER_WIDTH, LINE_HEIGHT, LONGEST_NAME = 0.58, 1.15, 24  # the first two in units of the font's size
TOWN_RADIUS, MOST_TOWNS_NAMED, FEW_LAKES = 11, 15, 10


def atlas(scenario: Scenario) -> dict[str, Any]:
    inputs, places, count = scenario.inputs, layout(scenario), scenario.lake_count
    largest = float(np.clip(200 / np.sqrt(count), 10, 95))
    points = np.vstack([places.lakes, places.origins]) * (1, -1)  # a page's y runs downwards
    room = np.array([WIDTH - 2 * max(largest + 25, 75), HEIGHT - 2 * largest - 70])
    scale = float((room / np.maximum(np.ptp(points, axis=0), 1e-3)).min())
    points = (points - (points.min(axis=0) + points.max(axis=0)) / 2) * scale + (WIDTH / 2, HEIGHT / 2 - 20)
    radii = max(min(largest, 0.4 * places.spacing * scale if count > 1 else largest), 8) * _sizes(scenario)
    radii = np.append(radii, np.full(len(inputs.origins), TOWN_RADIUS))

    font = 32 if count <= FEW_LAKES else 19 if count <= 40 else 15
    names = [*inputs.lakes["name"], *inputs.origins["name"]]
    labels = _place_labels(names if len(inputs.origins) <= MOST_TOWNS_NAMED else names[:count], points, radii, font)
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


def _place_labels(names: list[str], points: Floats, radii: Floats, font: int) -> dict[int, dict[str, Any]]:
    """Put each name on the first free side of its place, the towns and largest lakes first. The rest go unnamed."""
    taken = np.hstack([points - 0.85 * radii[:, None], points + 0.85 * radii[:, None]])
    labels = {}
    for index in sorted(range(len(names)), key=lambda i: (radii[i] != TOWN_RADIUS, -radii[i])):
        text = names[index] if len(names[index]) <= LONGEST_NAME else names[index][: LONGEST_NAME - 1] + "…"
        half = np.array([LETTER_WIDTH * len(text), LINE_HEIGHT]) * font / 2
        for side in ((0, 1), (0, -1), (1, 0), (-1, 0), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8)):
            middle = points[index] + np.sign(side) * half + np.array(side) * (radii[index] + font / 3)
            low, high = middle - half, middle + half
            on_page = (low >= 0).all() and (high <= (WIDTH, HEIGHT)).all()
            if on_page and not ((low < taken[:, 2:]) & (high > taken[:, :2])).all(axis=1).any():
                taken = np.vstack([taken, [*low, *high]])
                labels[index] = {"text": text, "x": float(middle[0]), "y": float(middle[1])}
                break
    return labels
