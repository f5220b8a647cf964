"""The parts of the map that never change, in the drawing's own units. The player, the film and the game share it."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from scipy.spatial import KDTree

from abm.basics.arrays import Floats, Ints
from abm.scenario import Scenario
from figures.layout import Layout, layout
from figures.map_labels import Label, place_labels
from figures.replay.roads import around_lakes, ramp_sides, road_network, winding
from figures.units import units

WIDTH, LOWEST, TALLEST = 1000, 600, 820
FEW_LAKES, MOST_WITH_TAGS = 15, 60  # a crowded map has no room for a tag on each ramp
MOST_TOWNS_NAMED, MOST_LAKES_NAMED, MOST_STREAMS = 15, 30, 300
POINTS_ON_A_SHORE = 36


def atlas(scenario: Scenario) -> dict[str, Any]:
    inputs, places, count = scenario.inputs, layout(scenario), scenario.lake_count
    largest = float(np.clip(230 / np.sqrt(count), 5, 105))
    font = 30 if count <= 5 else 25 if count <= FEW_LAKES else 20
    points, height, scale = _fit(places, margin=max(1.2 * largest, 30) + 8, headroom=font)
    town_radius = 0.8 * font if len(inputs.origins) <= MOST_TOWNS_NAMED else 5.0
    reaches = _reaches(scenario, points, largest, town_radius)
    radii = reaches[:count]

    network = road_network(scenario, points, direct=not places.to_scale)
    sides = ramp_sides(network, count)
    to_ramps = radii * (1 + _bays(sides, np.arange(count))) + 7 if count <= MOST_WITH_TAGS else radii
    ramps = points[:count] + to_ramps[:, None] * _directions(sides)
    stops = np.vstack([ramps, network.points[count:]])
    roads = [winding(stops[start], stops[end], number) for number, (start, end) in enumerate(network.roads)]
    roads = [around_lakes(road, points[:count], 1.08 * radii + 7) for road in roads]
    # A route lists its roads from 1, and a road that is taken backwards is negative.
    numbers = {road: number for number, road in enumerate(network.roads, 1)}
    numbers |= {road[::-1]: -number for road, number in numbers.items()}
    routes = [[[numbers[step] for step in pairwise(route)] for route in from_town] for from_town in network.routes]

    names = [*inputs.lakes["name"], *inputs.origins["name"]]
    drawn = [
        {"name": name, "x": x, "y": y, "r": r, "label": None}
        for name, (x, y), r in zip(names, _rounded(points), _rounded(reaches), strict=True)
    ]
    for index, lake in enumerate(drawn[:count]):
        lake["homes"] = float(scenario.homes[index])
        lake["ramp"] = _rounded(ramps[index])
        lake["shore"] = _rounded(_shore(points[index], radii[index], index)) if count <= MOST_WITH_TAGS else None
    tags = [(ramp, 0.95 * font) for ramp in ramps] if count <= MOST_WITH_TAGS else []
    _add_labels(drawn, count, (WIDTH, height), font, tags, roads)

    streams = [] if inputs.links is None else list(zip(*scenario.links.nonzero(), strict=True))
    return {
        "size": [WIDTH, height],
        "font": font,
        "boat": float(np.clip(largest / 3.6, 12, 28)),  # a boat's length
        "lakes": drawn[:count],
        "towns": drawn[count:],
        "roads": [_rounded(road) for road in roads],
        "routes": routes,
        "sketched": network.sketched,
        "streams": [_rounded(points[[start, end]].ravel()) for start, end in streams[:MOST_STREAMS]],
        "scale": _scale_bar(scenario, scale) if places.to_scale else None,
    }


def _fit(places: Layout, margin: float, headroom: float) -> tuple[Floats, int, float]:
    """The lakes and towns on a page whose y runs downwards, the page's height, and its units to the layout's one."""
    points = np.vstack([places.lakes, places.origins]) * (1, -1)
    if not places.to_scale:  # a diagram may be stretched to a pleasant shape
        points = points / np.maximum(np.ptp(points, axis=0), 1e-3) * (1, 0.55)
    span = np.maximum(np.ptp(points, axis=0), 1e-3)
    foot = 15  # for the scale bar
    scale = float(((WIDTH - 2 * margin, TALLEST - 2 * margin - foot - headroom) / span).min())
    height = max(round(span[1] * scale + 2 * margin + foot + headroom), LOWEST)
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    return (points - middle) * scale + (WIDTH / 2, (height - foot + headroom) / 2), height, scale


def _reaches(scenario: Scenario, centres: Floats, largest: float, town_radius: float) -> Floats:
    """The radius of each lake and town. A lake's grows with the root of its area, and shrinks where it has no room."""
    areas = scenario.lakes.reindex(columns=["area_ha"])["area_ha"].to_numpy(float)
    radii = np.full(scenario.lake_count, 0.85 * largest)
    if (areas > 0).any():
        radii = largest * (0.38 + 0.72 * np.sqrt(np.nan_to_num(areas / np.nanmax(areas)).clip(0)))
    towns = np.full(len(centres) - len(radii), town_radius)
    wanted = np.append(radii, 1.5 * towns)
    distances, nearest = KDTree(centres).query(centres[: len(radii)], k=list(range(2, min(len(centres), 5) + 1)))
    room = 0.85 * distances / (radii[:, None] + wanted[nearest])
    return np.append(radii * room.min(axis=1).clip(0.45, 1), towns)


def _directions(angles: Floats) -> Floats:
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _shore(centre: Floats, radius: float, number: int) -> Floats:
    """A symbol that reads as a lake. It is not the lake's true shape."""
    angles = np.linspace(0, 2 * np.pi, POINTS_ON_A_SHORE, endpoint=False)
    shore: Floats = centre + (radius * (1 + _bays(angles, number)))[:, None] * _directions(angles)
    return shore


def _bays(angles: Floats, number: int | Ints) -> Any:
    """How far a lake's shore lies beyond its circle at those angles, as a share of the radius."""
    depths = {2: 0.07, 3: 0.05, 5: 0.025}
    return sum(depth * np.sin(bays * (angles + 1.9 * number + 1)) for bays, depth in depths.items())


def _add_labels(
    places: list[dict[str, Any]],
    lake_count: int,
    size: tuple[int, int],
    font: int,
    tags: list[tuple[Floats, float]],
    roads: list[Floats],
) -> None:
    """The towns and the largest lakes choose first, and a name that finds no room is left off."""
    lakes, towns = sorted(places[:lake_count], key=lambda lake: -lake["r"]), places[lake_count:]
    named = lakes[: MOST_LAKES_NAMED if lake_count <= MOST_WITH_TAGS else 12]
    if len(towns) <= MOST_TOWNS_NAMED:
        named = towns + named
    wanted = []
    for place in named:
        name = place["name"].removesuffix(" Lake") if "ramp" in place else place["name"]  # the map shows what it is
        wanted.append(Label(name, np.array([place["x"], place["y"]]), place["r"] * 1.05))
    frame = np.array([[4, 4], size]) - [[0, 0], [4, 30]]
    tarmac = [(point, 2.0) for road in roads for point in road]
    spots = place_labels(wanted, frame, font, y_down=True, obstacles=tags, better_clear=tarmac)
    for position, spot in spots.items():
        x, y = _rounded(spot.middle)
        named[position]["label"] = {"text": spot.text, "x": x, "y": y}


def _scale_bar(scenario: Scenario, per_km: float) -> dict[str, Any]:
    unit = units(scenario)
    per_unit = per_km / unit.per_km
    distance = MaxNLocator(5, steps=[1, 2, 5]).tick_values(0, 0.5 * WIDTH / per_unit)[1]
    return {"length": distance * per_unit, "text": f"{distance:g} {unit.distance}"}


def _rounded(values: Floats) -> Any:
    return values.round(1).tolist()
