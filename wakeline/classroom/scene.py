"""The parts of the map that change: boats, fees and invasions."""

import math
from typing import Any

import numpy as np

from abm.agents import Lake
from abm.fees import CLOSED
from figures.layout import GOLDEN_ANGLE
from wakeline.classroom.atlas import Atlas
from wakeline.classroom.model import ClassroomModel

MOST_BOATS_DRAWN, MOST_ARRIVALS_DRAWN = 500, 150


def scene(model: ClassroomModel, atlas: Atlas) -> dict[str, Any]:
    place = {lake: index for index, lake in enumerate(model.lakes)}
    every = max(1, math.ceil(len(model.boaters) / MOST_BOATS_DRAWN))
    arrivals = {(place[source], place[lake]) for lake in model.lakes_at_risk for source in lake.arrivals}
    return {
        "lakes": [_lake(model, lake, fee) for lake, fee in zip(model.lakes, model.fees_on_show(), strict=True)],
        "boats": _boats(model, atlas, place, every),
        "every": every,
        "arrivals": [] if model.between_seasons else sorted(arrivals)[:MOST_ARRIVALS_DRAWN],
        "infections": [[place[lake.source], place[lake]] for lake in model.lakes if lake.source is not None],
    }


def fee_text(fee: float) -> str:
    return "closed" if fee == CLOSED else "" if fee < 0.005 else f"${fee:,.{2 if fee < 1 else 0}f}"


def _lake(model: ClassroomModel, lake: Lake, fee: float) -> dict[str, Any]:
    if lake.invaded_in:
        story = f"invaded in season {lake.invaded_in}"
    else:
        story = "invaded from the start" if lake.invaded else "clean"
    return {
        "invaded": lake.invaded,
        "new": bool(lake.invaded_in) and lake.invaded_in == model.season,
        "exposed": not lake.invaded and bool(lake.arrivals),
        "fee": fee_text(fee),
        "story": f"{story}; trips this season: {lake.trips:,}",
    }


def _boats(model: ClassroomModel, atlas: Atlas, place: dict[Lake, int], every: int) -> list[list[Any]]:
    """The x, y and state of each boat drawn. A boat keeps its row from day to day, so the browser can slide it."""
    towns = dict(zip(model.world.inputs.origins["id"], atlas.towns, strict=True))
    boats = []
    for boater in model.boaters[::every]:
        carrier = model.is_carrier(boater)
        if boater.lake is None:
            spot, state = towns[boater.origin], "carrier" if carrier else "home"
        else:
            # Each boat has its own mooring, which spreads them evenly over a lake.
            lake, angle = place[boater.lake], GOLDEN_ANGLE * len(boats)
            reach = atlas.radii[lake] * (0.45 + 0.4 * (len(boats) * math.sqrt(2) % 1))
            spot = atlas.lakes[lake] + reach * np.array([math.cos(angle), math.sin(angle)])
            state = "carrier" if carrier else "out"
        boats.append([round(spot[0]), round(spot[1]), state])
    return boats
