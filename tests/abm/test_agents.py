"""Boaters with their own rule or utilities, against scenarios whose welfare is known exactly."""

import numpy as np
import pytest

import wakeline
from abm import habits
from abm.scenario.fees import CLOSED, Schedule
from abm.welfare import REVENUE, SURPLUS
from tests.builders import build, with_fleets

CALM = {"spread.pressure_weight": 0, "seasons": 1, "days": 14}
CROWD = {"id": ["town"], "boaters": [400]}


def simulate(scenario, fees, boater, replicates=30):
    return wakeline.simulate(scenario, fees, boater=boater, replicates=replicates, workers=1)


def agrees(run, welfare):
    return abs(run.welfare.mean - welfare) <= 4.5 * run.welfare.se + 1e-6


class StaysHome(wakeline.Boater):
    def choose(self):
        return None


class AlwaysFirstLake(wakeline.Boater):
    def choose(self):
        return self.model.lakes[0]


@pytest.mark.parametrize("scenario", [wakeline.load("three-lakes"), with_fleets(0), with_fleets(1)], ids=repr)
def test_staying_home_is_worth_what_closing_every_lake_is(scenario):
    run = simulate(scenario, None, StaysHome, 200)
    assert run.trips.sum() == 0
    assert agrees(run, wakeline.solve_exactly(scenario, Schedule.of(scenario, CLOSED)).welfare)


def test_a_boater_who_must_go_to_one_lake_gets_its_utility():
    """With no choice left the mean surplus is that lake's utility, here −0.5 − 0.2 − 0.04 × 10."""
    scenario = build(CALM | {"discount_rate": 0, "damages.per_home": 0}, origins=CROWD)
    assert agrees(simulate(scenario, Schedule.of(scenario, 10), AlwaysFirstLake), 400 * 14 * (-1.1 / 0.04 + 10))


def test_a_closed_or_unreachable_lake_means_home():
    roads = {"from": ["town", "town"], "to": ["b", "c"], "km": [1, 1]}
    with pytest.warns(wakeline.InputWarning, match="no trip can reach"):
        cut_off = build(CALM, origins=CROWD, roads=roads)
    for scenario, fees in ((build(CALM, origins=CROWD), {"a": CLOSED}), (cut_off, 0)):
        run = simulate(scenario, Schedule.of(scenario, fees), AlwaysFirstLake)
        assert run.trips.sum() == 0
        assert agrees(run, -100 * 2 / 1.05)


def test_a_choice_that_is_no_lake_is_named():
    class Confused(wakeline.Boater):
        def choose(self):
            return "a"

    with pytest.raises(TypeError, match=r"Confused\.choose returned 'a'"):
        wakeline.LakeModel(build(), boater=Confused).step()


def test_own_utilities_equal_a_scenario_with_those_utilities():
    class Fearful(wakeline.Boater):
        def utilities(self, usual):
            return usual - 1.5 * self.model.invaded

    ours = simulate(build(), None, Fearful, 5)
    same = simulate(build({"choice.invasion_aversion": 1.7}), None, wakeline.Boater, 5)
    assert ours.welfare_by_replicate == pytest.approx(same.welfare_by_replicate)
    assert np.array_equal(ours.trips, same.trips)


def test_own_utilities_cannot_open_a_closed_lake_and_must_be_numbers():
    class Blind(wakeline.Boater):
        value = 3.0

        def utilities(self, usual):
            return np.full(3, self.value)

    assert simulate(build(), Schedule.of(build(), {"b": CLOSED}), Blind, 2).trips.sum(axis=0)[1] == 0
    Blind.value = np.nan
    with pytest.raises(wakeline.InputError, match=r"Blind\.utilities must return"):
        simulate(build(), None, Blind, 1)


def test_weekend_boaters_equal_a_scenario_with_weekends():
    wish = np.log(np.where(np.arange(14) % 7 >= 5, 0.7 * 3.5, 0.3 * 1.4))
    listed = build({"days": 14}, utilities={"lake": "home", "day": range(1, 15), "utility": -wish})
    ours, same = simulate(build({"days": 14}), None, "weekend", 5), simulate(listed, None, "ordinary", 5)
    assert ours.welfare_by_replicate == pytest.approx(same.welfare_by_replicate)


def test_evaders_mix_a_world_with_the_fee_and_one_without():
    scenario = build(CALM | {"policy.inspection_cost": 2}, origins=CROWD)
    fees = Schedule.of(scenario, {"a": 30, "b": CLOSED}, 0.5)
    paying, free = (wakeline.forecast(scenario, own) for own in (fees, Schedule.of(scenario, {"b": CLOSED})))
    run = simulate(scenario, fees, "evading")
    assert agrees(run, 0.7 * paying.welfare + 0.3 * free.welfare)
    assert run.accounts[0, REVENUE] == pytest.approx(0.7 * paying.accounts[0, REVENUE], rel=0.03)
    assert run.trips[0, 1] == 0


def test_evaders_pass_no_inspector():
    class AlwaysEvades(habits.EvadingBoater):
        evasion = 1.0

    scenario = build({"policy.inspection_efficacy": 1})
    inspected = simulate(scenario, Schedule.of(scenario, 9, 1), AlwaysEvades)
    assert np.array_equal(inspected.invaded, simulate(scenario, None, "ordinary").invaded)
    assert inspected.invaded[-1, 1:].sum() > 0


def test_loyal_boaters_make_the_usual_trips_but_move_between_lakes_less():
    scenario = build(CALM | {"choice.weights.homes": 0.3}, origins=CROWD)
    usual, run = wakeline.forecast(scenario), simulate(scenario, None, "loyal")
    assert run.trips == pytest.approx(usual.trips, rel=0.06)
    assert run.accounts[0, SURPLUS] == pytest.approx(usual.accounts[0, SURPLUS])
    arrivals = []
    for boater in ("loyal", "ordinary"):
        (model := wakeline.LakeModel(scenario, seed=0, boater=boater)).run_model()
        arrivals.append(sum(len(lake.arrivals) for lake in model.lakes))
    assert arrivals[0] / arrivals[1] == pytest.approx(1 - 0.7**2, abs=0.15)


def test_the_mixed_population_has_every_kind():
    model = wakeline.LakeModel(build(origins=CROWD), boater="mixed")
    assert [len(model.agents_by_type[kind]) for kind in habits.MixedBoaters.kinds] == [100] * 4
    with pytest.raises(wakeline.InputError, match="Did you mean 'loyal'"):
        wakeline.LakeModel(build(), boater="loyl")


def test_a_lake_carries_its_columns():
    lakes = {"id": ["a"], "homes": [2], "invaded": [0.0], "county": ["007"], "depth": [9.5], "trips": [70]}
    (lake,) = wakeline.LakeModel(build(lakes=lakes)).lakes
    assert (lake.homes, lake.county, lake.depth, lake.trips, lake.columns["trips"]) == (2, "007", 9.5, 0, 70)


def test_skipping_the_day_is_staying_home():
    class Idle(wakeline.Boater):
        def step(self):
            pass

    assert simulate(build(), None, Idle, 2).welfare == simulate(build(), None, StaysHome, 2).welfare


@pytest.mark.parametrize("days", [5, 6, 9])
def test_weekend_boaters_go_out_as_often_in_a_season_of_any_length(days):
    scenario = build(CALM | {"days": days, "choice.constant": -6}, origins={"id": ["town"], "boaters": [4000]})
    usual = wakeline.forecast(scenario).trips.sum()
    assert simulate(scenario, None, "weekend", 2).trips.sum() == pytest.approx(usual, abs=4.5 * (usual / 2) ** 0.5)


def test_labelled_utilities_follow_their_lakes():
    class Fond(wakeline.Boater):
        def utilities(self, usual):
            return {"c": 50, "b": 0, "a": 0}

    assert simulate(build(), None, Fond, 1).trips[0].tolist() == [0, 0, 30]
