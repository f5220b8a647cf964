import pickle
import shutil
from dataclasses import FrozenInstanceError
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import wakeline
from abm.basics.sphere import great_circle_km
from experiments import examples
from tests.builders import SETTINGS, build, random_scenario, random_schedule

THREE_LAKES = Path(examples.__file__).parent / "three-lakes"


def test_it_is_frozen():
    scenario = build()
    with pytest.raises(FrozenInstanceError):
        scenario.settings = None
    with pytest.raises(ValueError, match="read-only"):
        scenario.homes[0] = 9
    with pytest.raises(nx.NetworkXError):
        scenario.graph.add_node("x")
    table = scenario.lakes
    table.loc[0, "homes"] = 9
    assert scenario.lakes["homes"][0] == 2


@pytest.mark.parametrize(
    ("columns", "pair", "lake", "home"),
    [
        ({}, (1, 1, 1, 3), (1, 1, 3), (1, 1, 1)),
        ({"day": [2]}, (1, 1, 1, 3), (1, 6, 3), (1, 1, 1)),
        ({"season": [2]}, (1, 1, 1, 3), (2, 1, 3), (1, 1, 1)),
        ({"origin": ["north"]}, (1, 1, 2, 3), (1, 1, 3), (1, 1, 2)),
        ({"lake": ["home"], "origin": ["north"], "day": [1]}, (1, 1, 2, 3), (1, 1, 3), (1, 6, 2)),
        ({"lake": ["a"] * 6, "day": range(1, 7), "utility": [1] * 6}, (1, 1, 1, 3), (1, 1, 3), (1, 1, 1)),
    ],
)
def test_only_axes_that_vary_are_built(columns, pair, lake, home):
    utility = build(utilities={"lake": ["a"], "utility": [1.0]} | columns).utility
    assert (utility.pair.shape, utility.lake.shape, utility.home.shape) == (pair, lake, home)


def test_utility_rows_reach_their_own_cells():
    rows = {"lake": ["a", "b", "home"], "origin": ["north", "", "south"], "day": [2, "", ""], "season": ["", 2, 1]}
    utility = build(utilities=rows | {"utility": [1.0, 2.0, 4.0]}).utility
    expected = np.full((2, 6, 2, 3), -0.5)
    expected[:, 1, 0, 0] += 1
    expected[1, :, :, 1] += 2
    expected[0, :, 1] -= 4
    assert utility.pair + utility.lake[:, :, None] - utility.home[..., None] == pytest.approx(expected)


@pytest.mark.parametrize("origin", [[""] * 3, ["north"] * 3])
def test_seasons_and_repeating_days_hold_in_the_fast_engine(origin):
    rows = {"lake": ["a", "b", "home"], "origin": origin, "season": [2, 1, ""], "utility": [1.0, 2.0, -1.0]}
    for days in (["", "", ""], [1, 1, 4]):
        scenario = build(utilities=rows | {"day": days})
        run, exact = wakeline.simulate(scenario, engine="fast", replicates=20_000), wakeline.solve_exactly(scenario)
        assert run.welfare.mean == pytest.approx(exact.welfare, abs=4.5 * run.welfare.se)


def test_travel_follows_the_shortest_road():
    roads = {"from": ["north", "north", "j", "j", "north", "south"], "to": ["a", "j", "a", "b", "j", "b"]}
    with pytest.warns(wakeline.InputWarning, match="1 of the lakes, such as 'c'"):
        scenario = build({"choice.cost_per_km": 0.5}, roads=roads | {"km": [10, 3, 4, 0, 8, 2]})
    assert scenario.km.tolist() == [[7, 3, np.inf], [6, 2, np.inf]]
    assert scenario.utility.pair[0, 0, 0, 0] == pytest.approx(-0.5 - 0.04 * 0.5 * 2 * 7)
    assert not wakeline.simulate(scenario, engine="agents", replicates=20).trips[:, 2].any()


def test_great_circles_and_links_by_distance():
    assert great_circle_km(np.array([[0.0, 0]]), np.array([[90.0, 0], [0, 180]]))[0] == pytest.approx(
        [10007.557, 20015.114]
    )
    lakes = {"id": list("abc"), "homes": [1] * 3, "invaded": [1, 0, 0], "lat": [45, 45.08, 45.2], "lon": [0] * 3}
    assert build({"spread.link_km": 10}, lakes).links.toarray().tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


def test_a_graph_makes_the_same_scenario():
    region = wakeline.load("region", {"spread.link_km": 9, "spread.link_weight": 0.3})
    again = wakeline.Scenario.from_graph(region.settings.model_dump(), region.graph)
    assert wakeline.forecast(again).welfare == pytest.approx(wakeline.forecast(region).welfare, rel=1e-12)


@pytest.mark.parametrize("scenario", [random_scenario(1), random_scenario(5, vary_days=True), wakeline.load("region")])
def test_saved_and_pickled_scenarios_and_fees_come_back_whole(scenario, tmp_path):
    again, schedule = wakeline.load(wakeline.save_scenario(scenario, tmp_path)), random_schedule(scenario, 0)
    assert again.fingerprint == scenario.fingerprint == pickle.loads(pickle.dumps(scenario)).fingerprint
    assert again.with_values({"spread.pickup": 0.01}).fingerprint != scenario.fingerprint
    wakeline.write_fees(schedule, scenario, tmp_path / "fees.csv")
    assert "closed" in (tmp_path / "fees.csv").read_text()
    read = wakeline.read_fees(tmp_path / "fees.csv", again)
    assert np.array_equal([read.fees, read.inspect], [schedule.fees, schedule.inspect])


def test_ids_are_text():
    scenario = build(lakes={"id": ["0090", "90", "NA"], "homes": [1] * 3, "invaded": [1, 0, 0]})
    fees = wakeline.read_fees(pd.DataFrame({"season": [1, 1], "lake": ["90", "NA"], "fee": [5, 6]}), scenario)
    assert fees.fees[0].tolist() == [0, 5, 6]


FAULTS = [
    ("scenario.toml", "pickup =", "pickupp =", "unknown key 'spread.pickupp'. Did you mean 'spread.pickup'"),
    (
        "scenario.toml",
        "pickup = 0.2",
        "pickup = 1.2",
        "'spread.pickup' is 1.2, but it should be less than or equal to 1",
    ),
    ("scenario.toml", "pickup = 0.2", "", "'spread.pickup' is missing"),
    ("scenario.toml", "days = 12", "days = 12\npickup = 1", "Did you mean 'spread.pickup'"),
    ("scenario.toml", "days = 12", "days = 1.5", "'days' is 1.5"),
    ("scenario.toml", "= 200", "= nan", "'damages.per_home' is nan"),
    ("scenario.toml", '"logistic"', '"logit"', "'ramp', 'logistic' or 'exponential'"),
    ("scenario.toml", "days = 12", "days 12", "not valid TOML.*line 3"),
    ("scenario.toml", '"origins.csv"', '"towns.csv"', "'tables.origins' names .*towns.csv, which is missing"),
    ("scenario.toml", "log(area_ha)", "log(area)", "Did you mean 'area_ha'"),
    ("lakes.csv", "03,Jewel", "02,Jewel", "lakes.csv, row 4: duplicate id '02'"),
    ("lakes.csv", "400,2,1", "400,2,1.5", "lakes.csv, row 2: invaded is '1.5'"),
    ("lakes.csv", "400,2,1", "0,2,1", "lake '01' needs a number above 0 for area_ha"),
    ("lakes.csv", ",homes,", ",hommes,", "Did you mean 'homes'"),
    ("lakes.csv", "46.10,", ",", "'02' has no lat and lon"),
    ("origins.csv", ",6", ",-6", "origins.csv, row 2: boaters is '-6'"),
    ("fees.csv", "1,03,10", "1,03,-10", "fees.csv, row 3: fee is '-10'. A fee cannot be negative"),
    ("fees.csv", "1,03,10", "1,04,10", "fees.csv, row 3.*'04'"),
    ("fees.csv", "1,03,10", "1,01,10", "row 3: duplicate season '1', lake '01'"),
    ("fees.csv", "1,03,10", "5,03,10", "row 3: season is '5'"),
]


@pytest.mark.parametrize(("file", "old", "new", "message"), FAULTS)
def test_a_fault_is_named(tmp_path, file, old, new, message):
    folder = shutil.copytree(THREE_LAKES, tmp_path / "case")
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(wakeline.InputError, match=message):
        wakeline.forecast(folder, folder / "fees.csv")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"utilities": {"lake": ["a"], "utility": [1], "day": [7]}}, "day is 7, but the scenario has 6"),
        ({"utilities": {"lake": ["a"], "utility": [1], "seasn": [1]}}, "Did you mean 'season'"),
        ({"links": {"from": ["a"], "to": ["a"]}}, "cannot link to itself"),
        ({"roads": {"from": ["a"], "to": ["north"], "km": [-1]}}, "km is '-1'"),
        ({"utilites": {"lake": ["a"]}}, "Unknown table 'utilites'"),
    ],
)
def test_a_fault_in_an_optional_table_is_named(tables, message):
    with pytest.raises(wakeline.InputError, match=message):
        build(**tables)


def test_sizes_past_the_limit_are_refused():
    many = {"id": range(20_000), "homes": 1, "invaded": 0, "lat": 45.0, "lon": 0.0}
    with pytest.raises(wakeline.InputError, match="above the limit"):
        build({"choice.cost_per_km": 1}, many, many | {"boaters": 1})


def test_a_graph_node_needs_a_kind():
    with pytest.raises(wakeline.InputError, match="'a' needs a 'kind'"):
        wakeline.Scenario.from_graph(SETTINGS, nx.path_graph("ab"))
