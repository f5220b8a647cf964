"""The classroom app's model, map and scores, without a browser."""

import json
from itertools import combinations

import numpy as np
import pytest

import wakeline
from abm.scenario.fees import CLOSED, Schedule
from experiments.examples import EXAMPLES
from tests.builders import build, random_scenario
from wakeline.classroom import scores
from wakeline.classroom.atlas import HEIGHT, WIDTH, Atlas
from wakeline.classroom.manager import Manager
from wakeline.classroom.menu import MANAGER, PARAMETERS, POLICIES, Setup, policies_for, scenario_menu
from wakeline.classroom.model import ClassroomModel
from wakeline.classroom.scene import MOST_BOATS_DRAWN, scene

INSPECTIONS = {"policy.inspection_efficacy": 0.8, "policy.inspection_cost": 2, "policy.inspection_budget": 20}


def start(scenario, policy="none", seed=0):
    setup = Setup(scenario, policy, seed=seed)
    return ClassroomModel(setup, setup.work_out_rule(), Manager(scenario))


def play_out(model):
    while not model.finished:
        model.finish_season()
        model.resume()
    return model


def plain(scenario, rule, seed):
    model = wakeline.LakeModel(scenario, rule, seed=seed)
    model.run_model()
    return model


def outcome(model):
    return [lake.invaded_in for lake in model.lakes], np.array(model.accounts).tolist()


def all_that_is_shown(model):
    atlas = Atlas(model.world)
    parts = (scores.counts, scores.plots, scores.scoreboard, scores.message)
    return [atlas.to_dict(), scene(model, atlas), *(part(model) for part in parts)]


@pytest.mark.parametrize("seed", range(5))
def test_the_manager_and_both_rivals_are_plain_models_on_the_same_luck(seed):
    scenario = random_scenario(seed)
    model = start(scenario, MANAGER, seed)
    model.manager.invaded_fee, model.manager.own_fees[0] = 9.0, CLOSED
    play_out(model)

    def orders(season, invaded):
        return [CLOSED, *(9.0 * invaded[1:])]

    assert outcome(model) == outcome(plain(scenario, orders, seed))
    assert outcome(model.rivals["none"]) == outcome(plain(scenario, None, seed))
    assert outcome(model.rivals["horizon"]) == outcome(plain(scenario, wakeline.optimize(scenario).schedule, seed))


def test_a_manager_who_does_nothing_ties_with_no_fee():
    model = play_out(start(build(), MANAGER))
    assert "level with no fee" in scores.message(model)
    assert scores.scoreboard(model)[0]["gain"] == "$0"


def test_play_waits_for_the_manager_and_orders_wait_for_the_next_season():
    model = start(build(), MANAGER)
    model.step()
    model.manager.clean_fee = 5.0
    assert not model.fees_on_show().any()
    for _ in range(20):
        model.step()
    assert (model.season, model.day) == (1, model.world.days)
    assert model.fees_on_show().tolist() == (5.0 * ~model.invaded).tolist()
    model.resume()
    model.step()
    assert (model.season, model.day) == (2, 1)


def test_a_managers_forecast_follows_the_fees_charged_and_then_the_orders():
    scenario = build({"seasons": 3})
    model = start(scenario, MANAGER)
    model.manager.own_fees[1] = CLOSED
    model.finish_season()
    model.manager.own_fees[1] = 4.0
    fees = Schedule.of(scenario, [[0, CLOSED, 0], [0, 4, 0], [0, 4, 0]])
    assert model.outlook().welfare == pytest.approx(wakeline.forecast(scenario, fees).welfare)


def test_the_scenarios_limits_bind_the_manager():
    lakes = {"id": ["a", "b", "c"], "homes": [2, 3, 5], "invaded": [1, 0, 0], "can_charge": [1, 0, 1]}
    manager = Manager(build({"policy.max_fee": 10}, lakes))
    manager.invaded_fee, manager.clean_fee, manager.own_fees[2] = 30.0, 5.0, CLOSED
    assert manager(1, np.array([True, False, False])).tolist() == [10, 0, 10]


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_plays_and_only_fixed_fees_claim_a_forecast(policy):
    model = play_out(start(build(INSPECTIONS | {"seasons": 1}), policy))
    json.dumps(all_that_is_shown(model), allow_nan=False)
    expected = "Forecast with no fee" if policy.endswith("adaptive") else "Forecast"
    assert [plot["lines"][0]["name"] for plot in scores.plots(model)] == [expected] * 2


def test_inspections_are_offered_only_with_their_settings():
    assert set(policies_for(build(INSPECTIONS))) - set(policies_for(build())) == {"inspect-and-fees"}


@pytest.mark.parametrize(
    "scenario",
    [
        build(lakes={"id": ["a"], "homes": [0], "invaded": [0]}),
        build({"days": 1, "seasons": 1}, lakes={"id": ["a", "b"], "homes": [1, 1], "invaded": [1, 1]}),
        build(origins={"id": ["empty", "full"], "boaters": [0, 1]}),
        build({"choice.constant": -1000}),
        build(lakes={"id": ["a", "b"], "homes": [1, 1], "invaded": [0.5, 0], "lat": [45, 45], "lon": [-90, -90]}),
        *map(wakeline.load, EXAMPLES),
    ],
)
def test_any_scenario_fits_the_map_and_the_axes(scenario):
    model = start(scenario)
    for _ in range(2):
        shown = json.loads(json.dumps(all_that_is_shown(model), allow_nan=False))
        for place in shown[0]["lakes"] + shown[0]["towns"]:
            assert place["r"] <= place["x"] <= WIDTH - place["r"]
            assert place["r"] <= place["y"] <= HEIGHT - place["r"]
        for plot in scores.plots(model):
            values = [value for line in plot["lines"] for _, value in line["points"]]
            low, high = plot["levels"][0][0], plot["levels"][-1][0]
            assert low - 1e-6 <= min(values) <= max(values) <= high + 1e-6
            assert len({text for _, text in plot["levels"]}) == len(plot["levels"]) > 1
        play_out(model)


def test_the_regions_lakes_are_all_named_and_do_not_overlap():
    lakes = Atlas(wakeline.load("region")).to_dict()["lakes"]
    assert all(lake["label"] for lake in lakes)
    assert all(np.hypot(a["x"] - b["x"], a["y"] - b["y"]) > a["r"] + b["r"] for a, b in combinations(lakes, 2))


def test_a_sample_of_boats_and_every_carrier_are_drawn_on_their_own_lakes():
    model = start(build(origins={"id": ["town"], "boaters": [3 * MOST_BOATS_DRAWN]}))
    atlas = Atlas(model.world)
    model.step()
    shown = scene(model, atlas)
    assert (shown["every"], len(shown["boats"])) == (3, MOST_BOATS_DRAWN)
    other_carriers = [boater for boater in model.boaters if boater.number % 3 and boater.carrying]
    assert other_carriers
    boats = zip(model.boaters[::3] + other_carriers, shown["boats"] + shown["more_carriers"], strict=True)
    for boater, (x, y, state) in boats:
        assert state == ("carrier" if boater.carrying else "out" if boater.lake else "home")
        on = np.flatnonzero(np.hypot(*(atlas.lakes - (x, y)).T) < atlas.radii)
        assert [model.lakes[index] for index in on] == ([boater.lake] if boater.lake else [])


@pytest.mark.parametrize(
    "scenario", [*map(wakeline.load, EXAMPLES), build({"spread.pickup": 1, "damages.per_home": 0})]
)
@pytest.mark.parametrize("parameter", PARAMETERS, ids=lambda parameter: parameter.key)
def test_a_slider_stops_at_the_scenarios_value_and_both_its_ends_are_valid(scenario, parameter):
    low, high, step = parameter.slider_range(scenario)
    own = scenario.settings.value(parameter.key)
    assert low <= own <= high
    assert (own - low) / step == pytest.approx(round((own - low) / step))
    for end in (low, high):
        assert np.isfinite(wakeline.forecast(Setup(scenario, changes=((parameter.key, end),)).scenario).welfare)


def test_the_menu_starts_with_the_given_scenario_and_loses_no_example():
    assert list(scenario_menu(wakeline.load("three-lakes")))[:2] == ["three-lakes", "region"]
    assert list(scenario_menu(build({"name": "region"}))) == ["region (yours)", *EXAMPLES]
