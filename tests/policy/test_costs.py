import numpy as np
import pytest

import wakeline
from abm.scenario.fees import Schedule
from policy.costs import costs_by_season, roster
from tests.builders import build

TWO_LAKES = {"id": ["a", "b"], "homes": [1, 4], "invaded": [1, 0]}
CHANGES = {"seasons": 1, "start_year": 2030, "choice.invasion_aversion": 0, "policy.inspector_wage": 15}
CHANGES |= {"policy.inspection_cost": 2, "policy.collection_cost_per_lake": 7, "policy.collection_cost_per_launch": 0.5}


def test_the_roster_in_closed_form():
    scenario = build(CHANGES, TWO_LAKES)
    found = roster(scenario, Schedule.of(scenario, 0, [0.25, 0.5]))
    chance = np.exp(-0.5) / (1 + 2 * np.exp(-0.5))
    trips, risky = 5 * 6 * chance, 0.4 * 5 * 5 * chance**2
    assert found[["year", "lake", "hours"]].to_numpy().tolist() == [[2030, "b", 36], [2030, "a", 18]]
    assert found["boats_inspected"].tolist() == pytest.approx([trips / 2, trips / 4])
    assert found["risky_boats_stopped"].tolist() == pytest.approx([risky * 0.8 * 0.4, risky * 0.2])
    assert found["cost"].tolist() == pytest.approx([36 * 15 + trips, 18 * 15 + trips / 2])


def test_a_seasons_costs_in_closed_form():
    scenario = build(CHANGES, TWO_LAKES)
    (found,) = costs_by_season(scenario, Schedule.of(scenario, [25, 0], [0, 0.5])).to_dict("records")
    odds = np.exp([-1.5, -0.5])
    a, b = 30 * odds / (1 + odds.sum())
    lost, spending = wakeline.forecast(scenario).trips.sum() - a - b, 7 + 0.5 * a + 36 * 15 + b
    expected = {"season": 1, "year": 2030, "trips": a + b, "trips_lost": lost, "revenue": 25 * a, "spending": spending}
    assert found == pytest.approx(expected)
