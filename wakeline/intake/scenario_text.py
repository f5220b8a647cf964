"""The commented scenario file, with starting values for all that the user's files do not give."""

import textwrap
from collections.abc import Mapping
from typing import NamedTuple

import tomli_w

from abm.scenario import Scenario
from experiments.calibration.trips import constant_for_trips

TRIPS_PER_BOAT = 15
WIDTH = 116


class Assumed(NamedTuple):
    key: str
    value: float
    meaning: str


def starting_values(constant: float, *, ramp: bool) -> list[Assumed]:
    values = [
        Assumed("days", 150, "days in a boating season"),
        Assumed("discount_rate", 0.05, "by season"),
        Assumed("choice.income_utility", 0.04, "utility of a dollar"),
        Assumed("choice.invasion_aversion", 0.1, "dislike of an invaded lake"),
        Assumed("choice.cost_per_km", 0.375, "dollars for a km of towing"),
        Assumed("choice.constant", constant, f"set so that a boat makes about {TRIPS_PER_BOAT} trips a season"),
        Assumed("choice.weights.log(area_ha)", 0.7, "larger lakes draw more boats"),
        Assumed("choice.weights.ramp", 1.0, "so do lakes with a ramp"),
        Assumed("spread.pickup", 0.03, "chance that a boat leaves an invaded lake with propagules"),
        Assumed("spread.pressure_weight", 0.0005, "hazard from one arrival, before the weights below"),
        Assumed("spread.background", 0.02, "arrivals a season from outside the model"),
        Assumed("spread.link_weight", 0.1, "arrivals a season from each invaded neighbour"),
        Assumed("spread.link_km", 10, "lakes this near are neighbours; `wakeline fit` tries others"),
        Assumed("spread.weights.log(area_ha)", 0.3, "larger lakes are more easily invaded"),
        Assumed("damages.per_home", 1400, "dollars a season for a home on an invaded lake"),
        Assumed("damages.per_trip", 0, "invasion_aversion already counts the boaters' loss"),
        Assumed("fit.trips_per_boat", TRIPS_PER_BOAT, "trips a season; `wakeline fit` sets choice.constant to match"),
    ]
    return [value for value in values if ramp or value.key != "choice.weights.ramp"]


def scenario_text(name: str, values: list[Assumed], assumed_columns: Mapping[str, str]) -> str:
    """`assumed_columns` gives the assumption behind columns such as "lakes.homes"."""
    assumed = ", ".join(f'"{key}"' for key in [*assumed_columns, *(value.key for value in values)])
    listed = textwrap.fill(assumed, WIDTH, initial_indent="    ", subsequent_indent="    ")
    sections = {
        "": [
            "# Values marked as assumed are starting points, not findings about these lakes.",
            "# `wakeline fit` estimates the spread from the years of invasion, and `wakeline hindcast` tests it.",
            tomli_w.dumps({"name": name}).strip(),
            'welfare = "social"  # fees count as a transfer, not as a loss',
            "seasons = 20",
        ],
        "tables": [
            'lakes = "lakes.csv"',
            'origins = "origins.csv"',
            *(f"# {column} is assumed: {why}" for column, why in assumed_columns.items()),
        ],
        "choice": [],
        "choice.weights": [],
        "spread": ['hazard = "exponential"  # no arrivals, no invasion'],
    }
    for key, value, meaning in values:
        section, _, last = key.rpartition(".")
        sections.setdefault(section, []).append(f"{tomli_w.dumps({last: value}).strip()}  # assumed: {meaning}")
    sections[""] += ["", "# Reports repeat this list. Remove an entry once you have a value of your own."]
    sections[""] += ["assumed = [", f"{listed},", "]"]
    blocks = ("\n".join([f"[{section}]", *lines] if section else lines) for section, lines in sections.items())
    return "\n\n".join(blocks) + "\n"


def constant_for_usual_trips(scenario: Scenario) -> float:
    """The choice constant at which the mean boat makes `TRIPS_PER_BOAT` trips in the first season."""
    return round(constant_for_trips(scenario, TRIPS_PER_BOAT), 3)
