import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule, no_charges
from policy.explanations import likeliest_sources, threatened_lakes
from policy.forecast.expected import step
from tests.builders import build, random_scenario, random_schedule, with_fleets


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


def test_the_rest_is_the_trips_other_costs_or_what_a_cap_holds_back():
    changes = {"damages.per_home": 1000, "damages.per_trip": 2, "policy.collection_cost_per_launch": 0.25}
    # So few boaters go out that a fee sends next to nobody to another lake.
    scenario = build(changes | {"choice.constant": -7}, origins={"id": ["town"], "boaters": [100_000]})
    found = wakeline.optimize(scenario)
    parts = wakeline.explain_fees(scenario, found)
    other_costs = 2 * wakeline.forecast(scenario, found).invaded.ravel() + 0.25
    charging = (parts["fee"] > 0).to_numpy()
    assert parts["rest"].to_numpy()[charging] == pytest.approx(other_costs[charging], abs=0.1)
    assert parts["rest"].max() > 2
    assert wakeline.explain_fees(scenario, "horizon:max_fee=2")["rest"][0] < 0


@pytest.mark.parametrize("seed", range(3))
def test_a_sources_share_is_the_pressure_that_goes_when_it_is_clean(seed):
    calm = {f"{section}.invasion_aversion": 0 for section in ("choice", "fleets.anglers")}
    scenario = with_fleets(seed, calm, vary_days=seed == 1)
    shares = likeliest_sources(scenario, count=20).groupby(["lake", "source"])["share"].sum()
    start = scenario.invaded_at_start
    whole = pressure(scenario, start)
    assert shares.groupby("lake").sum().to_dict() == pytest.approx(dict.fromkeys("bcd", 1), rel=1e-5)
    for (lake, source), share in shares.items():
        target, without = "abcd".index(lake), pressure(scenario, start * (np.array([*"abcd"]) != source))
        truth = 1 - without[target] / whole[target] if source else 0.05 / whole[target]
        assert share == pytest.approx(truth, rel=1e-4)
    assert likeliest_sources(scenario, count=1)["share"].tolist() == pytest.approx(
        likeliest_sources(scenario, count=20).groupby("lake")["share"].max().tolist()
    )


def test_a_lake_threatens_by_its_share_of_the_risk_if_it_were_invaded():
    calm = {f"{section}.invasion_aversion": 0 for section in ("choice", "fleets.anglers")}
    scenario = with_fleets(0, calm)
    threats, start = threatened_lakes(scenario), scenario.invaded_at_start
    assert set(threats["lake"]) == set("abcd")
    for lake, target, chance in threats.itertuples(index=False):
        own, index = np.array([*"abcd"]) == lake, "abcd".index(target)
        invaded, clean = (pressure(scenario, np.where(own, state, start))[index] for state in (1, 0))
        risk = (1 - start[index]) * -np.expm1(-scenario.settings.spread.pressure_weight * invaded)
        assert chance == pytest.approx(risk * (1 - clean / invaded), rel=1e-4)


def pressure(scenario, invaded):
    season = step(scenario, 0, no_charges(scenario), invaded)
    return season.traffic.arrivals + season.other
