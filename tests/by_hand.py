"""Three lakes in which nothing is symmetric, and the expected-value model worked out for them with no code of ours.

Each season has its own utilities and suitability, and the stream runs only from a to b to c. A test that takes its
expected values from here cannot share a mistake with the code that it tests.
"""

from typing import NamedTuple

import numpy as np

from tests.builders import build

LAKES = ["a", "b", "c"]
HOMES = np.array([2.0, 30.0, 12.0])
BOATERS = 20
# By [season, lake].
UTILITY = np.array([[0.4, 0.0, -0.6], [-0.7, 0.5, 0.1], [0.2, -0.9, 0.8]])
SUITABILITY = np.array([[0.0, -0.5, 0.2], [0.0, 0.9, -1.2], [0.0, -1.0, 0.7]])
# By [from, to].
LINKS = np.array([[0, 1.0, 0], [0, 0, 0.5], [0, 0, 0]])
SETTINGS = {
    "seasons": 3,
    "discount_rate": 0.25,
    "spread.pressure_weight": 0.1,
    "spread.link_weight": 0.7,
    "policy.inspection_efficacy": 0.8,
    "policy.inspection_cost": 0.5,
    "policy.inspector_wage": 0.25,
    "policy.ramp_hours": 10,
    "policy.least_shift": 0,
}


class Outcome(NamedTuple):
    """By season first. Only `home_damage` and `welfare` are discounted."""

    before: np.ndarray  # the chance that each lake is invaded as the season starts
    invaded: np.ndarray
    trips: np.ndarray
    risky_boats: np.ndarray  # by [season, from, to], before any inspection
    revenue: np.ndarray
    spending: np.ndarray
    home_damage: np.ndarray  # by lake
    welfare: float


def three_lakes(changes=None, **columns):
    settings = SETTINGS | (changes or {})
    seasons = settings["seasons"]
    cells = {"lake": LAKES * seasons, "season": np.repeat(np.arange(1, seasons + 1), 3)}
    sources, targets = LINKS.nonzero()
    return build(
        settings,
        {"id": LAKES, "homes": HOMES, "invaded": [1, 0, 0], **columns},
        {"id": ["town"], "boaters": [BOATERS]},
        utilities=cells | {"utility": UTILITY[:seasons].ravel()},
        suitability=cells | {"suitability": SUITABILITY[:seasons].ravel()},
        links={"from": np.take(LAKES, sources), "to": np.take(LAKES, targets), "weight": LINKS[sources, targets]},
    )


def work_out(scenario, fees=0.0, inspect=0.0):
    """Follow `three_lakes` through its seasons. Only its settings and its first invasions are read from it."""
    settings = scenario.settings
    choice, spread, policy = settings.choice, settings.spread, settings.policy
    fees = np.broadcast_to(fees, (settings.seasons, 3))
    inspect = np.broadcast_to(inspect, (settings.seasons, 3))
    invaded = scenario.invaded_at_start
    home_damage = np.zeros(3)
    benefit = 0.0
    rows = []
    for season in range(settings.seasons):
        before = invaded
        appeal = choice.constant + UTILITY[season] - choice.invasion_aversion * before
        odds = np.exp(appeal - choice.income_utility * fees[season])
        chance = odds / (1 + odds.sum())
        trips = BOATERS * settings.days * chance

        risky_boats = BOATERS * (settings.days - 1) * spread.pickup * np.outer(chance * before, chance)
        np.fill_diagonal(risky_boats, 0)
        slips = 1 - policy.inspection_efficacy * inspect[season]
        pressure = slips @ risky_boats * slips + spread.link_weight * before @ LINKS + spread.background
        invaded = 1 - (1 - before) * np.exp(-np.exp(SUITABILITY[season]) * spread.pressure_weight * pressure)

        surplus = BOATERS * settings.days * np.log1p(odds.sum()) / choice.income_utility
        revenue = np.where(trips > 0, fees[season], 0) @ trips
        hours = inspect[season].sum() * policy.ramp_hours * settings.days
        spending = policy.inspection_cost * inspect[season] @ trips + policy.inspector_wage * hours
        discount = (1 + settings.discount_rate) ** -(season + 1)
        benefit += discount * (surplus + revenue - spending)
        home_damage = home_damage + discount * settings.damages.per_home * HOMES * invaded
        rows.append((before, invaded, trips, risky_boats, revenue, spending))
    return Outcome(*map(np.array, zip(*rows, strict=True)), home_damage, benefit - home_damage.sum())


def gains(scenario, fees=0.0, inspect=0.0):
    """The whole gain over no fee, and the damage that is avoided at each lake's homes."""
    usual, changed = work_out(scenario), work_out(scenario, fees, inspect)
    return changed.welfare - usual.welfare, usual.home_damage - changed.home_damage
