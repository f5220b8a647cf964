"""Seasons as calendar years, and distances and areas in the scenario's units."""

from typing import NamedTuple

from abm.scenario import Scenario


class Units(NamedTuple):
    distance: str
    per_km: float
    area: str
    per_hectare: float


UNITS = {"metric": Units("km", 1.0, "ha", 1.0), "us": Units("mi", 1 / 1.609344, "acres", 1 / 0.40468564224)}


def units(scenario: Scenario) -> Units:
    return UNITS[scenario.settings.units]


def season_name(scenario: Scenario, season: int) -> str:
    """ "2027" where the scenario has a start year, or else "season 3". Seasons count from 1."""
    start = scenario.settings.start_year
    return f"season {season}" if start is None else str(start + season - 1)


def season_span(scenario: Scenario, first: int, last: int) -> str:
    """ "2027 to 2030", or "seasons 1 to 4"."""
    if first == last:
        return season_name(scenario, first)
    return f"{season_name(scenario, first)} to {season_name(scenario, last).split()[-1]}".replace("season", "seasons")


def season_word(scenario: Scenario) -> str:
    return "season" if scenario.settings.start_year is None else "year"
