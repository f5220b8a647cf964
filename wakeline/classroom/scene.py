"""The parts of the map that change: boats, fees and invasions."""

import math
from typing import Any

import numpy as np

from abm.agents import Boater, Lake
from abm.basics.arrays import Floats
from abm.scenario.fees import CLOSED
from figures.layout import GOLDEN_ANGLE
from wakeline.classroom.atlas import Atlas
from wakeline.classroom.model import ClassroomModel

MOST_BOATS_DRAWN, MOST_ARRIVALS_DRAWN = 500, 150
SMALLEST_FEE_WRITTEN = 0.02  # as a share of the highest: pennies on every lake would hide the fees that matter


def scene(model: ClassroomModel, atlas: Atlas) -> dict[str, Any]:
    place = {lake: index for index, lake in enumerate(model.lakes)}
    every = max(1, math.ceil(len(model.boaters) / MOST_BOATS_DRAWN))
    arrivals = {(place[source], place[lake]) for lake in model.lakes_at_risk for source in lake.arrivals}
    towns = dict(zip(model.world.inputs.origins["id"], atlas.towns, strict=True))
    left_out = [boater for boater in model.boaters if boater.number % every and model.is_carrier(boater)]
    fees = model.fees_on_show()
    least = SMALLEST_FEE_WRITTEN * fees[fees < CLOSED].max(initial=0)
    return {
        "lakes": [_lake(model, lake, fee, least) for lake, fee in zip(model.lakes, fees, strict=True)],
        # A boat keeps its row from day to day, so the browser can slide it.
        "boats": [_boat(model, atlas, boater, place, towns) for boater in model.boaters[::every]],
        "more_carriers": [_boat(model, atlas, boater, place, towns) for boater in left_out[:MOST_BOATS_DRAWN]],
        "every": every,
        "arrivals": [] if model.between_seasons else sorted(arrivals)[:MOST_ARRIVALS_DRAWN],
        "infections": [[place[lake.source], place[lake]] for lake in model.lakes if lake.source is not None],
    }


def fee_text(fee: float) -> str:
    return "closed" if fee == CLOSED else "" if fee < 0.005 else f"${fee:,.{2 if fee < 1 else 0}f}"


def _lake(model: ClassroomModel, lake: Lake, fee: float, least_written: float) -> dict[str, Any]:
    if lake.invaded_in:
        story = f"invaded in season {lake.invaded_in}"
    else:
        story = "invaded from the start" if lake.invaded else "clean"
    return {
        "invaded": lake.invaded,
        "new": bool(lake.invaded_in) and lake.invaded_in == model.season,
        "exposed": not lake.invaded and bool(lake.arrivals),
        "fee": fee_text(fee) if fee >= least_written else "",
        "story": f"{story}; fee: {fee_text(fee) or 'none'}; trips this season: {lake.trips:,}",
    }


def _boat(
    model: ClassroomModel, atlas: Atlas, boater: Boater, place: dict[Lake, int], towns: dict[str, Floats]
) -> list[Any]:
    """A boat's x, y and state."""
    if boater.lake is None:
        spot = towns[boater.origin]
    else:
        # Each boat has its own mooring, which spreads them evenly over a lake.
        lake, angle = place[boater.lake], GOLDEN_ANGLE * boater.number
        reach = atlas.radii[lake] * (0.45 + 0.4 * (boater.number * math.sqrt(2) % 1))
        spot = atlas.lakes[lake] + reach * np.array([math.cos(angle), math.sin(angle)])
    state = "carrier" if model.is_carrier(boater) else "home" if boater.lake is None else "out"
    return [round(spot[0]), round(spot[1]), state]
