import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from tests.builders import build, random_scenario, random_schedule


@pytest.mark.parametrize("seed", range(9))
def test_the_parties_add_up_to_welfare(seed):
    scenario = random_scenario(seed)
    schedule = random_schedule(scenario, seed)
    parties = wakeline.who_pays(scenario, schedule)
    assert parties["with_policy"].sum() == pytest.approx(wakeline.forecast(scenario, schedule).welfare)
    assert parties["no_fee"].sum() == pytest.approx(wakeline.forecast(scenario).welfare)


def test_alike_origins_share_by_their_boaters():
    scenario = build()
    parties = wakeline.who_pays(scenario, Schedule.of(scenario, 10)).set_index("party")
    north, south = parties.loc["boaters", "gain"]
    assert north / south == pytest.approx(3 / 2)
    assert north < 0 < parties.loc["shoreline owners", "gain"]
    trips = wakeline.forecast(scenario, Schedule.of(scenario, 10)).trips.sum(axis=1)
    assert parties.loc["treasury", "gain"] == pytest.approx(10 * trips @ [1.05**-1, 1.05**-2])


def test_fee_parts_match_the_harm_of_one_trip_in_closed_form():
    changes = {"seasons": 1, "choice.invasion_aversion": 0, "choice.constant": -2.0}
    scenario = build(changes, {"id": ["a", "b"], "homes": [1, 4], "invaded": [1, 0]})
    parts = wakeline.explain_fees(scenario, None)
    chance = np.exp(-2) / (1 + 2 * np.exp(-2))
    pressure = 0.5 * 0.4 * 5 * 5 * chance**2
    harm = 400 * pressure * np.exp(-pressure) / (30 * chance)
    assert parts[["spreads", "receives"]].to_numpy() == pytest.approx(np.diag([harm, harm]))


def test_optimal_fees_are_their_harm_where_few_boats_go_out():
    parts = wakeline.explain_fees("region").query("season == 1 and fee > 1")
    assert (parts["spreads"] + parts["receives"]).to_numpy() == pytest.approx(parts["fee"].to_numpy(), abs=0.2)


def test_a_closed_lake_shows_the_harm_of_its_first_trip():
    scenario = build()
    first = wakeline.explain_fees(scenario, Schedule.of(scenario, {"a": CLOSED})).iloc[0]
    assert 0 < first["spreads"] < np.inf == first["fee"]
